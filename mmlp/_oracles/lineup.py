"""Candidates for a set's last path, laid out so that eight of them are tried at once."""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    ROWS_AT_ONCE,
    lanes_below,
    lowest_bit,
    padded,
    store,
    weighted_row_sum,
)
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.path_laws import PathLaws, linearise
from mmlp._oracles.path_table import PathTable

WORD = 64
_UNLIKELY = 1e-3


class Lineup(Struct):
    """Candidates are known by their rank. A set's cost is linear in the last path's survival."""

    survival: Floats  # (rank // 8, time, rank % 8)
    width: Ints  # (1,) the times in use, in whole groups of ROWS_AT_ONCE.
    users: Ints  # (rank // 64, bit of ``PathTable.exclusive``) a bit for each rank that has it.
    slopes: Floats  # Of that cost, given the other paths.
    likely: Ints  # (2,) the range of times at which the first of those is likely to end.
    costs: Floats  # (LANES,) the result of ``cheap_lanes``.


def new_lineup(paths: int, width: int) -> Lineup:
    return Lineup(
        survival=float_zeros(padded(paths) // LANES, width, LANES),
        width=int_zeros(1),
        users=int_zeros(padded(paths, WORD) // WORD, WORD),
        slopes=float_zeros(width),
        likely=int_zeros(2),
        costs=float_zeros(LANES),
    )


@inlined
def line_up_paths(lineup: Lineup, table: PathTable, laws: PathLaws, ranked: Ints) -> None:
    width = 0
    for path in ranked:
        width = max(width, laws.size[path])
    lineup.width[0] = width = width + -width % ROWS_AT_ONCE
    for cell in range(len(ranked) + -len(ranked) % WORD):
        lineup.users.flat[cell] = 0
    for rank, path in enumerate(ranked):
        bits = table.exclusive[path]
        while bits:
            lineup.users[rank >> 6, lowest_bit(bits)] |= 1 << (rank & 63)
            bits &= bits - 1
        for x in range(width):
            lineup.survival[rank >> 3, x, rank & 7] = laws.survival[path, x]


@inlined
def set_others(lineup: Lineup, laws: PathLaws, picks: Ints) -> float:
    """All of ``picks`` but the last. Returns the cost with a last path that takes no time."""
    width, survival, first, stop = lineup.width[0], laws.survival[picks[0]], 0, 0
    for x in range(0, width, ROWS_AT_ONCE):
        first += ROWS_AT_ONCE * (survival[x + ROWS_AT_ONCE - 1] > 1 - _UNLIKELY)
        stop += ROWS_AT_ONCE * (survival[x] > _UNLIKELY)
    lineup.likely[0], lineup.likely[1] = first, stop
    return linearise(laws, picks[: len(picks) - 1], lineup.slopes[: width + -width % LANES])


@inlined
def free_ranks(lineup: Lineup, first: int, taken: int) -> int:
    """Of the 64 ranks from ``first``, a bit for each that has none of the ``taken`` edges."""
    conflicts = 0
    while taken:
        conflicts |= lineup.users[first >> 6, lowest_bit(taken)]
        taken &= taken - 1
    return ~conflicts


@inlined
def cheap_lanes(lineup: Lineup, first: int, lanes: int, base: float, limit: float) -> int:
    """Those of ``lanes``, the ranks from ``first``, whose set costs less than ``limit``."""
    rows, slopes = lineup.survival[first >> 3], lineup.slopes
    if lanes:  # The likely times alone rule out most.
        least = base + weighted_row_sum(rows, slopes, lineup.likely[0], lineup.likely[1], 0)
        lanes &= lanes_below(least, limit)
    if lanes:
        costs = base + weighted_row_sum(rows, slopes, 0, lineup.width[0], 0)
        store(lineup.costs, 0, costs)
        lanes &= lanes_below(costs, limit)
    return lanes
