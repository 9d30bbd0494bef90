"""The bounds by which the branch and bound prunes. Their functions are compiled into its phases.

- ``lagrangian_bound`` is for the expected longest time.
- ``dominance`` adds to that where capacities are relaxed. It keeps laws in a ``dominance_table``,
  and branches on ``required_edges``.
- ``envelope_bound`` is for any objective.

The contract
------------
Each of the three defines a *score* for paths, such that a high score implies a high cost for every
set that holds the path. It provides a struct for each phase, and three functions. A set is *wanted*
if it is feasible and costs less than the pruning threshold. In the first two functions,
``threshold`` is the limit on a path's score. In ``fill_level`` it is the pruning threshold.

``may_extend(path_bounds, partial, edge, head, threshold) -> bool``
    It is called before the law of the longer prefix is known. It may return False only if every
    path that continues ``partial`` by ``edge`` scores ``threshold`` or more, or is in no wanted
    set.

``score_extension(path_bounds, partial, axis, edge, head, threshold) -> float``
    It is called once that law is in row ``partial.depth[0] + 1``. It writes the prefix's score, and
    any price, at that index. It returns a lower bound on the score of every path that starts with
    the prefix.

``fill_level(set_bounds, stack, listed, level, threshold) -> int``
    It copies candidates from the level before, up to and including its pick, to
    ``stack.start[level]`` and onwards, and returns where they end. It must drop those that do not
    fit into ``stack.capacity_left``. It may drop any that is in no wanted set together with the
    picks so far. It may reorder them, and advance ``stack.pick[level]`` past some, if every wanted
    set has a path among the rest. At level k, each candidate's value must be the cost of the set
    that it completes. It adds its work to ``listed.work``.

Dominance keeps a weaker promise: for each wanted set that it drops, it keeps one that costs no
more. So it serves to find the best set, but not to visit all sets under a threshold.

Adding a bound
--------------
To sharpen one of these, change its functions within the contract. For a new one:

1. Write a module here with the two structs and the three functions.
2. Add them to the unions and the dispatch tables in ``path_listing`` and ``set_building``.
3. Subclass `BranchAndBound` to build the structs and run the passes, and call it from ``stages``.
4. Test it as ``tests/mmlp/solving/test_pruning.py`` does: no wanted set may be lost.
"""
