"""The priced bounds, and besides them dominance, where only some *watched* edges have a capacity.

Two prefixes that end at one node and use the same watched edges can stand in for each other. So one
that an earlier one outdoes is dropped. If the stand-in closes a loop, cutting the loop out is
better still.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis
from mmlp._model.arrays import Floats, Ints
from mmlp._scoring.convolution import row_of
from mmlp._solving.search.pruning.dominance_table import Fronts, admit, draft, empty
from mmlp._solving.search.pruning.lagrangian_bound import (
    PriceLevels,
    Prices,
    apply_rule,
    may_complete,
    may_extend_priced,
    open_priced,
    score_priced,
)
from mmlp._solving.search.pruning.required_edges import Needs, pick_by_need
from mmlp._solving.search.stacks import Levels, ListedPaths, Trail


class ThinnedPrices(Struct):
    """For the first stage. A sum of ``keys`` tells which watched edges something uses."""

    prices: Prices
    fronts: Fronts
    keys: Ints  # Per edge, 64 random bits if it is watched, and otherwise 0.
    sums: Ints  # Per prefix of the trail.
    work: Floats  # (1,)


class ThinnedLevels(Struct):
    """For the second stage."""

    priced: PriceLevels
    fronts: Fronts
    keys: Ints  # Per listed path, the sum of its edges'.
    price: Floats  # Per edge.
    needs: Needs


@inlined
def may_extend_thinned(
    own: ThinnedPrices, trail: Trail, edge: int, head: int, limit: float
) -> bool:
    return may_extend_priced(own.prices, trail, edge, head, limit)


@inlined
def score_thinned(
    own: ThinnedPrices, trail: Trail, axis: TimeAxis, edge: int, head: int, limit: float
) -> float:
    """Infinite for a prefix that is outdone."""
    score, depth = score_priced(own.prices, trail, axis, edge, head, limit), trail.depth[0] + 1
    if score >= limit:
        return score
    own.sums[depth] = own.sums[depth - 1] + own.keys[edge]
    pmf, chance = row_of(trail.prefix_pmfs, depth), 0.0
    beyond = draft(own.fronts, trail.prefix_pmfs.low[depth], len(pmf) - 1)
    for x in range(len(beyond) - 1, -1, -1):
        chance += pmf[x + 1]
        beyond[x] = chance
    return score if admit(own.fronts, derive_key(own.sums[depth], head), own.work) else math.inf


@inlined
def _drop_outdone_paths(own: ThinnedLevels, levels: Levels, listed: ListedPaths) -> None:
    """The first stage may have listed a path before it met the one that outdoes it."""
    kept = 0
    empty(own.fronts)
    for path in levels.members[: levels.cursor[0] + 1]:
        cdf = row_of(listed.cdfs, path)
        beyond = draft(own.fronts, listed.cdfs.low[path], len(cdf))
        for x in range(len(cdf)):
            beyond[x] = max(1.0 - cdf[x], 0.0)
        levels.members[kept] = path
        kept += admit(own.fronts, own.keys[path], listed.work)
    levels.cursor[0] = kept - 1


@inlined
def _write_off_idle_room(
    own: ThinnedLevels, levels: Levels, listed: ListedPaths, level: int, used: int
) -> None:
    """The missing paths cannot pay for room that they are too few to fill, or that none uses."""
    missing, left = len(levels.cursor) - level, own.priced.price_left[0]
    for pick in levels.cursor[1:level]:
        left -= listed.price[levels.members[pick]]
    for bit, edge in enumerate(levels.contested):
        left -= own.price[edge] * max(levels.room[edge] - missing * (used >> bit & 1), 0)
    own.priced.price_left[level] = left


@inlined
def _needed_edges(own: ThinnedLevels, levels: Levels, level: int, used: int, limit: float) -> int:
    """Those of the ``used`` edges whose room is too dear to be written off as well."""
    missing, needed = len(levels.cursor) - level, 0
    for bit, edge in enumerate(levels.contested):
        idle = own.price[edge] * min(levels.room[edge], missing)
        if used >> bit & 1 and not may_complete(own.priced, level, 0.0, idle, missing, limit):
            needed |= 1 << bit
    return needed


@helper
def open_thinned(
    own: ThinnedLevels, levels: Levels, listed: ListedPaths, level: int, limit: float
) -> int:
    if level == 1:
        _drop_outdone_paths(own, levels, listed)
    stop = open_priced(own.priced, levels, listed, level, limit)
    if level == len(levels.cursor) - 1 or stop == levels.start[level]:
        return stop
    used = 0
    for path in levels.members[levels.start[level] : stop]:
        used |= levels.uses[path]
    _write_off_idle_room(own, levels, listed, level, used)
    stop = apply_rule(own.priced, levels, listed, level, stop, limit)
    needed = _needed_edges(own, levels, level, used, limit)
    if needed:
        pick_by_need(own.needs, levels, level, stop, needed)
    return stop
