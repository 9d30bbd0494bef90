"""The compiled scorer: the lattice costs of many sets under one list of laws. Times are in steps.

``scorer.score_set`` takes a set through these stages::

    edges' PMFs -> each path's PMF -> each path's CDF -> the set's cost

1. ``lazy_pmfs`` supplies the edges' PMFs. They are a lattice's, or come from a ``cdf_table`` that a
   policy rewrites in every round.
2. ``convolution`` adds one edge to a path. ``tail_convolution`` does the part beyond the knee.
3. ``ragged_rows`` stores the paths' CDFs.
4. ``scorer`` combines them, under the ``objective_weights`` if there is a spare or a deadline.

Searches that extend paths edge by edge use the stages directly.

A path's PMF or CDF is a dense array with a first point ``low``: entry x belongs to point
``low + x``. Such a CDF is 0 before its first point and 1 after its last.
"""
