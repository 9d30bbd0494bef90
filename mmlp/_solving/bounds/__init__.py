"""Lower bounds on the optimum that take polynomial time.

``registry`` has the list of the bounds on the expected longest time, and their contract. Each reads
a `LatticeState`, and yields bounds in steps:

- ``spread``: the average mean, plus the spread that every path must have.
- ``bottleneck``: the mean that the slowest of k paths must reach.
- ``acyclic_envelope``: k copies of a CDF that no path exceeds.

Two more hold for every objective, so ``stages`` reaches them in other ways:

- ``symmetry`` proves the first incumbent, if all shortest paths have the same law.
- ``ranked_envelopes`` finds CDFs that the best, second best, ... path of a set cannot exceed. It
  needs a lattice that rounds times down, which `EnvelopeSearch` builds.

``priced_chance`` bounds the chance to meet a deadline without a spare, on that same lattice.

The mean bound, from which every solve starts, is part of `SolverState`.
"""
