"""The exact oracle for fixed lengths: the set whose longest path is shortest."""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import LANES, broadcast, lane_sum, load, maximum, padded, store
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.path_table import PathTable, sum_along_paths
from mmlp._oracles.set_enumeration import (
    Packing,
    advance,
    descend,
    new_packing,
    restart,
    sort_candidates,
)
from mmlp._oracles.ties import ROUNDING_SLACK, TIE


class Bottleneck(Struct):
    table: PathTable
    packing: Packing
    best: Ints  # The paths played last; -1 before the first round.
    tiers: Floats  # Per slot, the tier of that path.
    previous: Floats  # The last round's lengths.
    lexicographic: bool


def new_bottleneck(table: PathTable, k: int, lexicographic: bool) -> Bottleneck:
    edges = len(table.capacity)
    packing = new_packing(len(table.leaf) + 1, k, edges)
    return Bottleneck(
        table, packing, int_zeros(k) - 1, float_zeros(k), float_zeros(padded(edges)), lexicographic
    )


@inlined
def _lowered_floor(oracle: Bottleneck, lengths: Floats) -> float:
    """The optimum is at least last round's, less all that lengths have fallen since."""
    fall = broadcast(0.0)
    for edge in range(0, len(lengths), LANES):
        fall += maximum(load(oracle.previous, edge) - load(lengths, edge), 0.0)
        store(oracle.previous, edge, load(lengths, edge))
    if oracle.best[0] < 0:
        return -math.inf
    # The set played last was within a tie of that optimum.
    played = oracle.table.totals[oracle.table.leaf[oracle.best[0]]]
    return played - lane_sum(fall) - TIE - ROUNDING_SLACK


@inlined
def _rank_candidates(oracle: Bottleneck, floor: float, key: int) -> tuple[int, int]:
    """Order the paths that are no longer than the last set's longest.

    Paths of equal length form a tier. A score's whole part is the tier, and the rest is random.
    Returns how many paths lie in tiers under ``floor``, and how many there are in all.
    """
    table, packing = oracle.table, oracle.packing
    limit = -math.inf
    for path in oracle.best:
        limit = max(limit, table.totals[table.leaf[path]] + TIE if path >= 0 else math.inf)
    count = 0
    for path, leaf in enumerate(table.leaf):
        if table.totals[leaf] <= limit:
            packing.order[count], packing.score[count], count = path, table.totals[leaf], count + 1
    sort_candidates(packing, count)
    under, tier, tier_length = 0, 0, packing.score[0]
    for rank in range(count):
        if packing.score[rank] > tier_length + TIE:
            tier, tier_length = tier + 1, packing.score[rank]
        under += tier_length + TIE < floor
        packing.score[rank] = tier + 0.5 * uniform(key, packing.order[rank])
    sort_candidates(packing, count)
    return under, count


@inlined
def _may_precede(oracle: Bottleneck, slot: int) -> bool:
    """Whether the picks up to ``slot``, with the shortest paths after them, beat the best set."""
    packing = oracle.packing
    for j, tier in enumerate(oracle.tiers):
        own = math.floor(packing.score[packing.rank[j]]) if j <= slot else 0
        if own != tier:
            return own < tier
    return False


@helper
def _find_first(oracle: Bottleneck, first: int, count: int) -> None:
    """Find the first set that fits and has a path from rank ``first`` on.

    If lexicographic, go on to the set whose tiers come first.
    """
    packing, paths = oracle.packing, oracle.table.paths
    oracle.tiers[0] = math.inf
    slot = advance(packing, paths, restart(packing, oracle.table.capacity, first), count, math.inf)
    while slot >= 0:
        if not _may_precede(oracle, slot):
            packing.rank[slot] = count
        elif slot < len(oracle.best) - 1:
            slot = descend(packing, paths, slot)
        else:
            for j, path in enumerate(packing.picks):
                oracle.best[j], oracle.tiers[j] = path, math.floor(packing.score[packing.rank[j]])
            if not oracle.lexicographic:
                return
        slot = advance(packing, paths, slot, count, math.inf)


@inlined
def _shuffle_partners(oracle: Bottleneck, count: int, key: int) -> int:
    """Put the paths that are no longer than the best set's longest in random order, then that."""
    order, score = oracle.packing.order, oracle.packing.score
    while score[count - 1] >= oracle.tiers[0] + 1:
        count -= 1
    for rank in range(1, count):
        other = int(uniform(key, rank) * (rank + 1))
        order[rank], order[other] = order[other], order[rank]
    order[count] = oracle.best[0]
    return count


@inlined
def choose_least_longest(oracle: Bottleneck, lengths: Floats, key: int, chosen: PathSet) -> None:
    """Write a set whose longest path is shortest. Ties that remain are broken by ``key``."""
    floor = _lowered_floor(oracle, lengths)
    sum_along_paths(oracle.table, lengths)
    first, count = _rank_candidates(oracle, floor, key)
    _find_first(oracle, first, count)
    if not oracle.lexicographic:
        last = _shuffle_partners(oracle, count, ~key)
        _find_first(oracle, last, last + 1)
    for j, path in enumerate(oracle.best):
        copy_path(oracle.table.paths, path, chosen, j)
