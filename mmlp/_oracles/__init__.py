"""Oracles: the search that a policy runs once a round, to turn its estimates into a set of paths.

A policy calls ``estimates.new_estimates`` and ``workspace.new_workspace`` once. The second picks an
oracle from the policy's ``Criterion`` and the size of the graph, and allocates its arrays. In each
round the policy then overwrites its estimates and makes one compiled call::

    Estimates --> dispatch.choose_set --> one of five oracles --> PathSet

    Oracle               Reads    Minimises           Builds on
    exact.incremental    CDFs     the cost            cheapest_sets, path_listing
    exact.from_scratch   CDFs     the cost            cheapest_sets, path_listing
    exact.bottleneck     lengths  the longest path    path_listing
    approximate          either   cost, or longest    mmlp._heuristics
    least_total          lengths  the paths' total    mmlp._graphs.flow

The three oracles in ``exact`` list every path, so they serve small graphs only, and ``approximate``
stands in for them on large ones. ``oracle.Oracle`` is the public wrapper, for policies in Python.

To add an oracle, write its struct and an ``@inlined`` function that chooses a set. Then build the
struct in ``workspace``, and enter the function in the table in ``dispatch``.

Terms
-----
step
    The unit of all times here: one step of the policy's lattice.
cost
    A set's value under the objective and the estimated CDFs; by default the expected longest time.
length
    One number that a policy puts in place of an edge's law, such as a lowered mean.
key
    The round's random key, from which every random choice is hashed.
workspace
    An oracle's struct: all the arrays that it keeps from round to round.
vector, lane
    Compiled code works on vectors of ``LANES`` (eight) floats. Arrays are *padded* to whole ones.
"""
