"""Trying many leaders at once as the last path of a set.

Most of a search's time would go on its last slot. That holds the set's least score, so only leaders
need be tried. With k - 1 paths picked, the cost is linear in the last path's survival function:
``base + slopes @ survival``. So the leaders' survival functions are stored side by side, and one
pass over the points gives the costs of eight sets. Two cheaper tests come first:

- Bit masks rule out the leaders that need an edge of capacity 1 that is taken, 64 at a time.
- No term of the sum is negative, so its part over a window of likely times is a lower bound.

Leaders are known by their rank here. In a mask of ranks from ``first``, bit i stands for rank
``first + i``.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import lanes_below, lowest_bit, store
from mmlp._compiled.simd.row_sums import ROWS_AT_ONCE, weighted_row_sum
from mmlp._compiled.simd.width import LANES, WORD_BITS, padded
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.cheapest_sets.path_survival import PathSurvivals
from mmlp._oracles.cheapest_sets.set_costs import linearise
from mmlp._oracles.path_listing.path_table import PathTable

# Shifting by these divides a rank by WORD_BITS or LANES, without the test for a negative number
# that ``//`` compiles to.
_WORD_SHIFT = 6
_LANE_SHIFT = 3

# The first leader ends before the window with less than this chance, and likewise after it. A
# higher value makes the bound from the window quicker but weaker. Only speed depends on it.
_UNLIKELY = 1e-3


class LastPathFilter(Struct):
    """The leaders side by side, and the linearised cost of the current k - 1 picks.

    Attributes
    ----------
    count : (1,) ints
        The number of leaders.
    survival : (vectors of ranks, width, LANES) floats
        The survival function of rank r is ``survival[r // LANES, :, r % LANES]``.
    width : (1,) ints
        The points in use, rounded up to a multiple of ``ROWS_AT_ONCE``. That is how many points
        ``weighted_row_sum`` takes at a time.
    ranks_on_edge : (words of ranks, WORD_BITS) ints
        Cell (w, b) is a mask of the ranks from 64 w whose ``unit_edge_mask`` has bit b.
    slopes : (width,) floats
        The slopes of the linearised cost.
    window : (2,) ints
        The start and stop of the likely times, both multiples of ``ROWS_AT_ONCE``.
    costs : (LANES,) floats
        The costs of the sets that the last ``cheap_ranks`` let through.
    """

    count: Ints
    survival: Floats
    width: Ints
    ranks_on_edge: Ints
    slopes: Floats
    window: Ints
    costs: Floats


def new_last_path_filter(paths: int, width: int) -> LastPathFilter:
    return LastPathFilter(
        count=int_zeros(1),
        survival=float_zeros(padded(paths) // LANES, width, LANES),
        width=int_zeros(1),
        ranks_on_edge=int_zeros(padded(paths, WORD_BITS) // WORD_BITS, WORD_BITS),
        slopes=float_zeros(width),
        window=int_zeros(2),
        costs=float_zeros(LANES),
    )


@inlined
def _round_up(number: int, multiple: int) -> int:
    return number + -number % multiple


@inlined
def _set_window(last_path: LastPathFilter, survival: Floats) -> None:
    """Fit the window to the survival function of one leader.

    Before it the job is late whatever the last path does, as the other picks score no less. After
    it the last path has most likely ended. That is only a guess, but any window gives a valid
    bound.
    """
    start, stop = 0, 0
    for x in range(0, last_path.width[0], ROWS_AT_ONCE):
        start += ROWS_AT_ONCE if survival[x + ROWS_AT_ONCE - 1] > 1 - _UNLIKELY else 0
        stop += ROWS_AT_ONCE if survival[x] > _UNLIKELY else 0
    last_path.window[0], last_path.window[1] = start, stop


@inlined
def load_leaders(
    last_path: LastPathFilter, table: PathTable, survivals: PathSurvivals, leaders: Ints
) -> None:
    """Store the survival functions and the masks of the leaders, which come in order of rank."""
    last_path.count[0] = len(leaders)
    width = 0
    for path in leaders:
        width = max(width, survivals.size[path])
    width = _round_up(width, ROWS_AT_ONCE)
    last_path.width[0] = width
    # Clear the rows in use. Each serves 64 ranks and has 64 cells, so there is one cell per rank.
    for cell in range(_round_up(len(leaders), WORD_BITS)):
        last_path.ranks_on_edge.flat[cell] = 0
    for rank, path in enumerate(leaders):
        word, bit = rank >> _WORD_SHIFT, rank & (WORD_BITS - 1)
        unit_edges = table.unit_edge_mask[path]
        while unit_edges:
            last_path.ranks_on_edge[word, lowest_bit(unit_edges)] |= 1 << bit
            unit_edges &= unit_edges - 1
        vector, lane = rank >> _LANE_SHIFT, rank & (LANES - 1)
        for x in range(width):
            last_path.survival[vector, x, lane] = survivals.survival[path, x]
    _set_window(last_path, survivals.survival[leaders[0]])


@inlined
def fix_other_paths(last_path: LastPathFilter, survivals: PathSurvivals, picks: Ints) -> float:
    """Linearise the cost for all of the k ``picks`` but the last, and return its base."""
    return linearise(survivals, picks[: len(picks) - 1], last_path.slopes, last_path.width[0])


@inlined
def free_ranks(last_path: LastPathFilter, first: int, taken_edges: int) -> int:
    """Return a mask of the 64 ranks from ``first`` that use no edge in the mask ``taken_edges``.

    ``first`` is a multiple of 64.
    """
    conflicts = 0
    while taken_edges:
        conflicts |= last_path.ranks_on_edge[first >> _WORD_SHIFT, lowest_bit(taken_edges)]
        taken_edges &= taken_edges - 1
    return ~conflicts


@inlined
def first_free_rank(last_path: LastPathFilter, taken_edges: int) -> int:
    """Return the first leader that uses no edge in a mask, or the number of leaders if all do."""
    for first in range(0, last_path.count[0], WORD_BITS):
        free = free_ranks(last_path, first, taken_edges)
        if free:
            return min(first + lowest_bit(free), last_path.count[0])
    return last_path.count[0]


@inlined
def cheap_ranks(
    last_path: LastPathFilter, first: int, mask: int, base: float, threshold: float
) -> int:
    """Narrow a mask of the eight ranks from ``first`` to those whose set is under ``threshold``.

    ``first`` is a multiple of 8, and ``base`` comes from ``fix_other_paths``.
    """
    survival = last_path.survival[first >> _LANE_SHIFT]
    slopes = last_path.slopes
    if mask:
        start, stop = last_path.window[0], last_path.window[1]
        lower_bounds = base + weighted_row_sum(survival, slopes, start, stop, 0)
        mask &= lanes_below(lower_bounds, threshold)
    if mask:
        costs = base + weighted_row_sum(survival, slopes, 0, last_path.width[0], 0)
        store(last_path.costs, 0, costs)
        mask &= lanes_below(costs, threshold)
    return mask
