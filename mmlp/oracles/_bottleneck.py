"""The exact oracle for fixed lengths: the set whose longest path is shortest."""

import math
from typing import NamedTuple

from .._graph import PathSet, copy_path
from .._jit import Floats, Ints, floats, helper, inlined, ints
from .._random import uniform
from ._packing import Packing, advance, descend, new_packing, restart, sort_candidates
from ._path_table import PathTable, sum_along_paths
from ._watch_list import TIE


class Bottleneck(NamedTuple):
    table: PathTable
    packing: Packing
    best: Ints  # The paths played last; -1 before the first round.
    tiers: Floats  # Per slot, the tier of that path.
    lexicographic: bool


def new_bottleneck(table: PathTable, k: int, lexicographic: bool) -> Bottleneck:
    packing = new_packing(len(table.leaf), k, len(table.capacity))
    return Bottleneck(table, packing, ints(k) - 1, floats(k), lexicographic)


@inlined
def _rank_candidates(oracle: Bottleneck, key: int) -> int:
    """Order the paths that are no longer than the last set's longest.

    Paths of equal length form a tier. A score's whole part is the tier, and the rest is random.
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
    tier, tier_length = 0, packing.score[0]
    for rank in range(count):
        if packing.score[rank] > tier_length + TIE:
            tier, tier_length = tier + 1, packing.score[rank]
        packing.score[rank] = tier + 0.5 * uniform(key, packing.order[rank])
    sort_candidates(packing, count)
    return count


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
def _find_first(oracle: Bottleneck, count: int) -> None:
    """The first set that fits in the candidates' order; if lexicographic, in their tiers' order."""
    packing, paths = oracle.packing, oracle.table.paths
    oracle.tiers[0] = math.inf
    slot = advance(packing, paths, restart(packing, oracle.table.capacity), count, math.inf)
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
def choose_least_longest(oracle: Bottleneck, lengths: Floats, key: int, chosen: PathSet) -> None:
    """Write a set whose longest path is shortest. Ties that remain are broken by ``key``."""
    packing = oracle.packing
    sum_along_paths(oracle.table, lengths)
    count = _rank_candidates(oracle, key)
    _find_first(oracle, count)
    if not oracle.lexicographic:
        # Every set that fits within the longest path's tier is a minimiser.
        while packing.score[count - 1] >= oracle.tiers[0] + 1:
            count -= 1
        for rank in range(count):
            packing.score[rank] = uniform(~key, packing.order[rank])
        sort_candidates(packing, count)
        _find_first(oracle, count)
    for j, path in enumerate(oracle.best):
        copy_path(oracle.table.paths, path, chosen, j)
