"""Walking through the sets of k listed paths that fit the capacities, cheapest first.

Candidates are sorted by a score. Slot 0 holds a set's last candidate and later slots earlier or
equal ones, so each set is met once, and sets of early candidates come first. The caller steers:

    slot = advance(packing, paths, restart(packing, capacity, 0), count, budget)
    while slot >= 0:
        if slot is the last: use packing.picks
        elif picks[: slot + 1] is promising: slot = descend(packing, paths, slot)
        slot = advance(packing, paths, slot, count, budget)
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, add_capacity, path_fits
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class Packing(Struct):
    order: Ints  # The candidates, as rows of a table of paths.
    score: Floats  # Ascending, in step with ``order``.
    rank: Ints  # Per slot, a place in ``order``.
    picks: Ints  # Per slot, the path at that place.
    spent: Floats  # Per slot, the scores of the slots before it.
    room: Ints  # Per edge.


def new_packing(candidates: int, k: int, edges: int) -> Packing:
    return Packing(
        int_zeros(candidates),
        float_zeros(candidates),
        int_zeros(k),
        int_zeros(k),
        float_zeros(k),
        int_zeros(edges),
    )


@helper
def sort_candidates(packing: Packing, count: int) -> None:
    """Shell sort: it needs no memory, and is quick on a list that is nearly in order."""
    order, score = packing.order, packing.score
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, count):
            path, value, hole = order[i], score[i], i
            while hole >= gap and score[hole - gap] > value:
                order[hole], score[hole] = order[hole - gap], score[hole - gap]
                hole -= gap
            order[hole], score[hole] = path, value
        gap //= 3


@inlined
def restart(packing: Packing, capacity: Ints, first: int) -> int:
    """Open slot 0 at rank ``first``."""
    for edge in range(len(capacity)):
        packing.room[edge] = capacity[edge]
    packing.rank[0] = first - 1
    return 0


@inlined
def descend(packing: Packing, paths: PathSet, slot: int) -> int:
    """Keep the pick in ``slot`` and open the next slot."""
    add_capacity(packing.room, paths, packing.picks[slot], -1)
    packing.spent[slot + 1] = packing.spent[slot] + packing.score[packing.rank[slot]]
    packing.rank[slot + 1] = -1
    return slot + 1


@inlined
def reach(packing: Packing, slot: int, count: int, budget: float) -> tuple[int, float]:
    """A pick in ``slot`` needs a rank under the first result and a score under the second."""
    later = len(packing.rank) - slot - 1
    allowed = budget - packing.spent[slot] - later * packing.score[0]
    return packing.rank[slot - 1] + 1 if slot else count, allowed


@inlined
def advance(packing: Packing, paths: PathSet, slot: int, count: int, budget: float) -> int:
    """Make the next pick that fits and lets the scores total under ``budget``.

    Returns the slot of that pick, which is an earlier one if ``slot`` ran out, or -1 at the end.
    """
    while slot >= 0:
        stop, allowed = reach(packing, slot, count, budget)
        for rank in range(packing.rank[slot] + 1, stop):
            if packing.score[rank] >= allowed:
                break
            if path_fits(packing.room, paths, packing.order[rank]):
                packing.rank[slot], packing.picks[slot] = rank, packing.order[rank]
                return slot
        slot -= 1
        if slot >= 0:
            add_capacity(packing.room, paths, packing.picks[slot], 1)
    return slot
