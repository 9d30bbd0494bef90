"""The search that the two exact oracles for CDFs share: the cheapest sets of listed paths.

A ``PathTable``, a ``CdfTable`` and a lower bound on each path's score come in. A ``WatchList`` of
the cheapest sets, with their costs, goes out. ``set_search`` runs the search, and is the place to
start. The data passes through the other modules in this order:

path_survival
    Convolves the edges' laws into a path's survival function, on demand. ``batch_convolution`` is
    its fast way for coarse lattices.
set_costs
    Turns survival functions into the costs of sets, bounds on them, and the scores of paths.
candidates
    Selects the paths whose score allows them to be in a cheap set.
last_path_filter
    Completes k - 1 picks with eight leaders at a time.
watch_list
    Holds the sets that were found, and breaks ties between them.

Terms
-----
late
    At a point of the time axis, a path is late if its total is beyond it. The job is late if more
    than ``spare`` paths are. A set's cost is a weighted sum, over the points, of the chance that
    the job is late. A path's *survival function* is its own chance to be late at each point.
score
    A number for each path, such that a set costs at least the mean of its paths' scores.
    ``set_costs.path_score`` defines it, and says why.
threshold
    The pruning threshold: a set is wanted only if it costs less.
leader, follower
    A leader is a path that scores less than the threshold. So the path with the least score in a
    wanted set is one. Any other candidate is a follower.
envelope
    The pointwise least of the candidates' survival functions, which no candidate beats. With a
    spare, it stands in for the paths that are not picked yet.
minimiser
    A set whose cost ties with the least.
rank, slot, pick
    These describe the walk through the sets, and are defined in ``mmlp._oracles.path_listing``.
"""
