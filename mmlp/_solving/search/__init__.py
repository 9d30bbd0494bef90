"""The branch and bound: a state comes in, and leaves with a better incumbent and a higher bound.

A search works in *passes*, and each pass has two phases:

1. ``path_listing`` lists every path whose *score* is under a threshold, by depth-first search. A
   score is defined so that a set which holds a path with a high score must cost much.
2. ``set_building`` goes through the feasible sets of listed paths that could cost less than a
   *pruning threshold*. It picks one path at each *level*, from that level's *candidates*.

After a pass, every set has either been dealt with, or holds a path whose score was too high. That
raises the lower bound. The next pass admits higher scores, until the bound meets the cost.

From the bottom up:

- ``stacks`` has the arrays that the phases work on, and ``pruning/`` the bounds that they apply.
- ``path_listing`` and ``set_building`` are the two compiled phases.
- ``branch_and_bound`` has the base class, which runs the phases in slices and provides their
  memory. It first tries the second phase on ``equivalence_classes`` of paths.
- Three subclasses choose the bounds and the thresholds:

  =====================  ===========================  ========================
  Module                 Objective                    Prunes by
  =====================  ===========================  ========================
  ``lagrangian_search``  the expected longest time    the Lagrangian bound
  ``relaxed_search``     the same, if still unproven  that, and dominance
  ``envelope_search``    a spare or a deadline        the envelope bound
  =====================  ===========================  ========================

  The last serves the expected longest time too, where a set must hold both fast and slow paths.
- ``comparison`` decides between a set and the incumbent under the true laws. ``close_sets`` uses it
  to turn a proof on an inexact lattice into a true one.

Costs, scores and thresholds are on the search's lattice, unless they are called true.
"""
