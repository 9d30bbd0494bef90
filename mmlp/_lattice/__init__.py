"""Laws in, a lattice out: the edges' laws discretised on one time axis, ready to be convolved.

Every lattice comes from ``builders``, which has one function for each use. Each goes this way::

    laws -> LawTable -> Resolution -> Lattice

1. ``law_table`` flattens the laws into arrays, and measures them.
2. ``resolution`` chooses the axis. It asks ``exactness`` whether the laws' common step is
   affordable, and ``path_width`` how many points the law of a path takes.
3. ``discretisation`` places the laws on that axis.

The result is a ``lattice.Lattice``. Compiled code reads its ``edge_pmfs.EdgePmfs``, which hold an
``axis.TimeAxis`` and the ``tail_buffers`` that a convolution needs. ``error_bounds`` proves how far
a cost on the lattice can be from the true cost. Nothing here convolves: ``mmlp._scoring`` does.

``clock`` lets a time limit give up a lattice, or a costing, that would take too long.

A policy does not know the laws, so it builds no lattice. ``learning_resolution`` chooses its axis.

Terms
-----
step
    The unit of time on a lattice.
point, cell
    A point is the index of a time on the axis. A cell reaches from one point to the next.
knee, geometric tail
    Points are one step apart up to the knee. Beyond it, each is later than the last by a fixed
    share, the *growth*. Times up to the knee are *early*, and the others are *late*.
common step
    The largest step that divides all times. A lattice on it, without a knee, is *exact*.
atom
    One point of an edge's law, with its probability.
spread
    The distance from a law's earliest time to its latest.
splitting
    Dividing a time's probability between the points on either side, so that the mean stays. This
    is stochastic rounding. A lattice for lower bounds rounds down instead.
work
    Multiplications, counted so that budgets do not depend on the clock.
"""
