"""Arithmetic on eight floats at a time, for compiled code.

A *vector* is a value of eight floats, and a *lane* is one of its eight places. Compiled code loads
a vector from an array, computes with ``+``, ``-``, ``*`` and ``/``, and stores it or sums it::

    sums = broadcast(0.0)
    for start in range(0, len(row), LANES):
        sums += load(row, start) * load(weights, start)
    return lane_sum(sums)

Arrays are padded to a multiple of eight, so that such a loop needs no special last step.

LLVM can vectorise loops itself. But our rows are only a few vectors long, which is too short for
that to pay, and LLVM may not reorder a sum of floats. An explicit vector fixes the order of
operations. A CPU with narrower registers does each one in pieces, and rounds in the same way.

``width`` has the number of lanes and the padding. ``lanes`` has the operations, and ``row_sums``
and ``log_exp`` build on them. ``vector_type`` teaches numba the type and its operators; you need it
only to add an operation.
"""
