"""The three exact oracles. Each takes a ``PathTable`` of all paths, and writes a minimiser a round.

incremental
    The least cost under CDFs that move little, as optimistic policies' do. It keeps bounds on all
    sets' costs from round to round, which ``drift_bounds`` loosens as the CDFs move.
from_scratch
    The least cost under CDFs that are drawn anew, as in Thompson sampling. It searches in every
    round, after ``cumulant_bound`` has ruled out most paths.
bottleneck
    The shortest longest path, under one length for each edge.

The first two differ only in when they search, and in how they bound the paths' scores beforehand.
The search itself, and its terms, are in ``mmlp._oracles.cheapest_sets``.
"""
