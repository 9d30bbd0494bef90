"""A backtracking walk through the sets of k candidates that fit the capacities.

The candidates are sorted by score. Slot 0 takes a set's highest rank, and each later slot a rank no
higher than the one before. So each set is met once, and all sets of the first r candidates come
before any other. With three candidates and k = 2, the ranks come in this order::

    (0, 0)  (1, 0)  (1, 1)  (2, 0)  (2, 1)  (2, 2)

A pick is skipped if it does not fit, or if the set's scores could no longer total less than a
*budget*. In the worst case all C(n + k - 1, k) sets of n candidates are met.

Compiled code has no cheap generators, so the caller drives the walk, and may prune it further::

    slot = restart(enumerator, capacity, 0)
    slot = advance(enumerator, paths, slot, count, budget)
    while slot >= 0:
        if slot == k - 1:
            ...  # enumerator.picks is a whole set.
        elif ...:  # enumerator.picks[: slot + 1] is worth completing.
            slot = descend(enumerator, paths, slot)
        slot = advance(enumerator, paths, slot, count, budget)
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, add_capacity, path_fits
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class SetEnumerator(Struct):
    """The candidates, which the caller writes and counts, and the state of a walk through them.

    Attributes
    ----------
    candidates : (paths + 1,) ints
        The path at each rank. The extra cell lets a caller write one beyond a full list.
    scores : (paths + 1,) floats
        The score at each rank. ``sort_candidates`` makes them ascend.
    ranks : (k,) ints
        The rank in each slot. ``advance`` goes on from the next one.
    picks : (k,) ints
        The path in each slot.
    score_before : (k,) floats
        The total score of the slots before each one.
    capacity_left : (edges,) ints
        What the slots before the current one leave of each edge's capacity.
    """

    candidates: Ints
    scores: Floats
    ranks: Ints
    picks: Ints
    score_before: Floats
    capacity_left: Ints


def new_set_enumerator(paths: int, k: int, edges: int) -> SetEnumerator:
    return SetEnumerator(
        candidates=int_zeros(paths + 1),
        scores=float_zeros(paths + 1),
        ranks=int_zeros(k),
        picks=int_zeros(k),
        score_before=float_zeros(k),
        capacity_left=int_zeros(edges),
    )


@helper
def sort_candidates(enumerator: SetEnumerator, first: int, stop: int) -> None:
    """Sort the candidates from rank ``first`` up to ``stop`` by score.

    This is Shell sort with Knuth's gaps 1, 4, 13, 40, ... It needs no memory, and is quick on a
    list that is nearly in order.
    """
    candidates, scores = enumerator.candidates[first:stop], enumerator.scores[first:stop]
    count = stop - first
    gap = 1
    while gap < count // 9:  # So the first gap is at most about a third of the list.
        gap = 3 * gap + 1
    while gap:
        for rank in range(gap, count):
            path, score = candidates[rank], scores[rank]
            hole = rank
            while hole >= gap and scores[hole - gap] > score:
                candidates[hole], scores[hole] = candidates[hole - gap], scores[hole - gap]
                hole -= gap
            candidates[hole], scores[hole] = path, score
        gap //= 3


@inlined
def restart(enumerator: SetEnumerator, capacity: Ints, first_rank: int) -> int:
    """Begin a walk through the sets whose highest rank is ``first_rank`` or more. Return slot 0."""
    for edge in range(len(capacity)):
        enumerator.capacity_left[edge] = capacity[edge]
    enumerator.ranks[0] = first_rank - 1
    return 0


@inlined
def descend(enumerator: SetEnumerator, paths: PathSet, slot: int) -> int:
    """Keep the pick in ``slot``, and return the next slot, which has no pick yet."""
    add_capacity(enumerator.capacity_left, paths, enumerator.picks[slot], -1)
    score = enumerator.scores[enumerator.ranks[slot]]
    enumerator.score_before[slot + 1] = enumerator.score_before[slot] + score
    enumerator.ranks[slot + 1] = -1
    return slot + 1


@inlined
def slot_limits(
    enumerator: SetEnumerator, slot: int, count: int, budget: float
) -> tuple[int, float]:
    """Return the rank and the score that a pick in ``slot`` must stay under.

    Each later slot will use up at least the lowest score of the budget.
    """
    rank_limit = enumerator.ranks[slot - 1] + 1 if slot else count
    later_slots = len(enumerator.ranks) - slot - 1
    score_limit = budget - enumerator.score_before[slot] - later_slots * enumerator.scores[0]
    return rank_limit, score_limit


@inlined
def advance(enumerator: SetEnumerator, paths: PathSet, slot: int, count: int, budget: float) -> int:
    """Make the next pick, among ``count`` candidates, that fits and stays within ``budget``.

    Return the slot of that pick. It is an earlier one if ``slot`` has run out of candidates, and
    -1 when the walk is over.
    """
    while slot >= 0:
        rank_limit, score_limit = slot_limits(enumerator, slot, count, budget)
        for rank in range(enumerator.ranks[slot] + 1, rank_limit):
            if enumerator.scores[rank] >= score_limit:
                break
            path = enumerator.candidates[rank]
            # Any listed path fits on its own.
            if not slot or path_fits(enumerator.capacity_left, paths, path):
                enumerator.ranks[slot] = rank
                enumerator.picks[slot] = path
                return slot
        slot -= 1
        if slot >= 0:
            add_capacity(enumerator.capacity_left, paths, enumerator.picks[slot], 1)
    return slot
