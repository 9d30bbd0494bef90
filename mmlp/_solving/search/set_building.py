"""The second phase of the branch and bound: the sets of listed paths that cost under a threshold.

A depth-first search picks one path at each of k levels. Each pick is at or before the previous one
in the order of the candidates, so a set is met once, and its least promising path is picked first.
That lets the bounds rule out much early on: after each pick, they drop the candidates that cannot
complete a set under the threshold. At worst, n listed paths give about n^k / k! sets.
"""

from mmlp._compiled.decorators import dispatch_on_first, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, add_capacity, copy_path
from mmlp._model.arrays import Floats
from mmlp._solving.search.pruning import dominance, envelope_bound, lagrangian_bound
from mmlp._solving.search.pruning.dominance import DominanceSetBounds
from mmlp._solving.search.pruning.envelope_bound import EnvelopeSetBounds
from mmlp._solving.search.pruning.lagrangian_bound import LagrangianSetBounds
from mmlp._solving.search.stacks import (
    FINISHED,
    OUT_OF_MEMORY,
    PAUSED,
    SET_FOUND,
    CandidateStack,
    ListedPaths,
)

SetBounds = LagrangianSetBounds | DominanceSetBounds | EnvelopeSetBounds


class SetQuery(Struct):
    """Which sets are wanted, and what to do with each.

    Attributes
    ----------
    cost : ndarray of shape (1,)
    tolerance : float
        The pruning threshold is ``cost[0] - tolerance``. The caller may lower it between calls.
    found : PathSet
        The last set that was found under the threshold.
    minimise : bool
        If true, each set found lowers ``cost`` to its own, and the search goes on. Otherwise each
        is handed to the caller.
    skipped_class : int
        Sets of this equivalence class are not handed to the caller.
    """

    cost: Floats
    tolerance: float
    found: PathSet
    minimise: bool
    skipped_class: int


@dispatch_on_first(
    {
        LagrangianSetBounds: lagrangian_bound.fill_level,
        DominanceSetBounds: dominance.fill_level,
        EnvelopeSetBounds: envelope_bound.fill_level,
    }
)
def _fill_level(
    bounds: SetBounds, stack: CandidateStack, listed: ListedPaths, level: int, threshold: float
) -> int:
    """Write a level's candidates and their values, and return where they end."""
    raise NotImplementedError


@inlined
def _open_level(
    bounds: SetBounds, stack: CandidateStack, listed: ListedPaths, level: int, threshold: float
) -> None:
    """Fill a level, and leave its pick just before the first candidate to try."""
    stack.pick[level] = stack.start[level] - 1
    stack.start[level + 1] = _fill_level(bounds, stack, listed, level, threshold)


@inlined
def _class_of_picks(stack: CandidateStack) -> int:
    """Return what `SolverState.set_class` would for the k picks."""
    set_class = 0
    for pick in stack.pick[1:]:
        set_class += stack.path_classes[stack.candidates[pick]]
    return set_class


@kernel
def build_sets(
    bounds: SetBounds, stack: CandidateStack, listed: ListedPaths, query: SetQuery, max_work: float
) -> int:
    """Go through the sets that ``query`` wants, going on from ``stack``.

    Return FINISHED, OUT_OF_MEMORY, SET_FOUND, or PAUSED once ``listed.work`` has reached
    ``max_work``.
    """
    k = len(query.found.hops)
    level = stack.level[0]
    if level == 0:
        level = 1
        _open_level(bounds, stack, listed, level, query.cost[0] - query.tolerance)

    while listed.work[0] < max_work:
        stack.pick[level] += 1
        pick = stack.pick[level]
        threshold = query.cost[0] - query.tolerance
        if pick == stack.start[level + 1]:  # All were tried, so undo the pick of the level before.
            level -= 1
            if level == 0:
                return FINISHED
            add_capacity(stack.capacity_left, listed.paths, stack.candidates[stack.pick[level]], 1)
        elif level < k:
            last_entry_needed = stack.start[level + 1] + pick - stack.start[level]
            if last_entry_needed >= len(stack.candidates):
                return OUT_OF_MEMORY
            add_capacity(stack.capacity_left, listed.paths, stack.candidates[pick], -1)
            level += 1
            _open_level(bounds, stack, listed, level, threshold)
        elif stack.values[pick] < threshold:
            for j in range(k):
                copy_path(listed.paths, stack.candidates[stack.pick[j + 1]], query.found, j)
            if query.minimise:
                query.cost[0] = stack.values[pick]
            elif _class_of_picks(stack) != query.skipped_class:
                stack.level[0] = level
                return SET_FOUND
    stack.level[0] = level
    return PAUSED
