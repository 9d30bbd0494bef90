"""Oracles: the search that a policy runs once a round, to turn its estimates into a set of paths.

A *policy* learns the laws of the edges' random times by playing a *set* in each round: k paths from
the source to the sink, which may repeat, and which *fit* the edges' capacities together. Each path
carries one part of a *job*. The job ends when all parts have arrived, or all but ``spare`` of them.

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
stands in for them on large ones. ``least_total`` is exact too, but on any graph, as it lists no
paths. On a network with several ends or disjoint routes, ``translated`` stands in front of any of
them. ``oracle.Oracle`` is the public wrapper, for policies in Python.

To add an oracle, write its struct and an ``@inlined`` function that chooses a set. Then add the
struct to the ``Workspace`` union, build it in ``_new_search``, and see that ``method_of`` names
it rightly. In ``dispatch``, wrap the function in an ``_ask_...``, and enter that in the table.

Terms
-----
step
    The unit of all times here: one step of the *lattice* to which the policy rounds times.
axis, point
    The law of a path's total is held at the numbered points of a time axis. They lie one step
    apart up to the *knee*. An axis with a *geometric tail* has ever wider gaps beyond that.
histogram
    A table of CDFs in which row x stands for x steps, for every edge. In any other table, the
    ``times`` say which time each cell stands for.
cost
    A set's value under the objective and the estimated CDFs; by default the expected longest time.
    With a deadline, it is a weighted sum of the chance to miss it and the job's expected time.
length
    One number that a policy puts in place of an edge's law, such as a lowered mean.
key
    The round's random key, from which every random choice is hashed.
workspace
    An oracle's struct: all the arrays that it keeps from round to round.
vector, lane
    Compiled code works on vectors of ``LANES`` (eight) floats. Arrays are *padded* to whole ones.
"""
