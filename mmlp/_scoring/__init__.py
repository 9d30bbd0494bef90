"""Paths and their edges' laws in, a cost out.

Every traversal is its own draw, so paths are independent. The law of a path's *total* is the
convolution of its edges' laws. The job is *late* at a time if more than ``spare`` paths are still
under way, and the expected finishing time is the integral of that chance over all times.

There are two halves, for two needs:

``many_sets``
    The compiled scorer. Searches and runs build one lattice, and compare a great many sets on it.
    It gives a *lattice cost*, in steps.
``one_set``
    The *true cost* of one set, in the network's unit and with a proven error interval. It fits a
    lattice to that set alone, and uses the compiled scorer where that is exact and quick.

``evaluation`` checks a user's arguments and calls ``one_set``. It holds the public functions
``expected_longest`` and ``finishing_time``. ``mmlp._lattice`` defines the terms for lattices.
"""
