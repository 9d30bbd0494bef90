"""The exact oracle of the learning loop, which rescores only what could have become the best.

If an edge's CDF rises by some area, a set's cost falls by at most that area per traversal. So a
list of the cheapest sets, each with a bound that drifts down, and one more bound for all other
sets, usually prove the minimum after a few paths are rescored. When they do not, the list is
rebuilt. The choice depends on the CDFs and the key alone, never on the list's history.
"""

import math
from typing import NamedTuple

from .._graph import PathSet, copy_path
from .._jit import Floats, Ints, floats, helper, inlined, ints
from .._lanes import (
    LANES,
    count_below,
    lane_sum,
    load,
    maximum,
    padded,
    splat,
    store,
    weighted_rows,
)
from .._random import derive, uniform
from ._packing import Packing, advance, descend, fits, new_packing, reach, restart, sort_candidates
from ._path_laws import (
    PathLaws,
    deliver,
    forget,
    hold_all_done,
    is_batched,
    longest,
    longest_of_copies,
    new_path_laws,
    request,
)
from ._path_table import PathTable, sum_along_paths

TIE = 1e-10  # Costs that differ by less than this many lattice steps are equal.
_FLOOR, _FALL = range(2)


class WatchList(NamedTuple):
    table: PathTable
    laws: PathLaws
    packing: Packing
    sets: Ints  # (watched, k) paths in ascending order.
    bound: Floats  # Per set, at most its cost; infinite where the list is not full.
    usage: Floats  # (edges, watched) traversals.
    leader: Ints  # (1,) the set that was played last.
    capacity: Floats
    previous: Floats  # The last round's CDFs.
    anchor: Floats  # The CDFs when the list was built.
    rise: Floats  # Per edge.
    by_rank: Floats  # (time, path) survival, with the paths in the packing's order.
    all_done: Floats  # The CDF of the longest of a set's first paths.
    costs: Floats
    outsiders: Floats  # They cost at least [_FLOOR] under ``anchor``, less [_FALL] now.


def new_watch_list(table: PathTable, k: int, steps: int, steady: bool) -> WatchList:
    """``steady`` says that the CDFs will move little from one round to the next."""
    paths, edges = len(table.leaf), len(table.capacity)
    watched = min(max(padded(paths // 3), 16), 128) if steady else 2
    capacity = floats(padded(edges))
    capacity[:edges] = table.capacity
    laws = new_path_laws(table.paths, steps)
    width = laws.survival.shape[1] - laws.margin
    watch = WatchList(
        table,
        laws,
        new_packing(paths, k, edges),
        sets=ints(watched, k),
        bound=floats(padded(watched)),
        usage=floats(padded(edges), padded(watched)),
        leader=ints(1),
        capacity=capacity,
        previous=floats(steps, padded(edges)),
        anchor=floats(steps, padded(edges)),
        rise=floats(padded(edges)),
        by_rank=floats(width, padded(paths)),
        all_done=floats(width),
        costs=floats(LANES),
        outsiders=floats(2),
    )
    watch.bound[:], watch.outsiders[_FLOOR] = math.inf, -math.inf
    return watch


@inlined
def _measure_rise(rise: Floats, before: Floats, cdf: Floats) -> None:
    for edge in range(0, len(rise), LANES):
        area = splat(0.0)
        for x in range(len(before)):
            area += maximum(load(cdf[x], edge) - load(before[x], edge), 0.0)
        store(rise, edge, area)


@inlined
def _remember(memory: Floats, cdf: Floats) -> None:
    for cell in range(0, memory.size, LANES):
        store(memory, cell, load(cdf, cell))


@inlined
def _follow_drift(watch: WatchList, cdf: Floats) -> None:
    _measure_rise(watch.rise, watch.previous, cdf)
    _remember(watch.previous, cdf)
    for first in range(0, len(watch.bound), LANES):
        fall = weighted_rows(watch.usage, watch.rise, len(watch.rise), first)
        store(watch.bound, first, load(watch.bound, first) - fall)
    fall = splat(0.0)
    for edge in range(0, len(watch.rise), LANES):
        fall += load(watch.capacity, edge) * load(watch.rise, edge)
    watch.outsiders[_FALL] += lane_sum(fall)


@inlined
def _rescore_contenders(watch: WatchList, cdf: Floats, last_best: float) -> float:
    """The least cost on the list. Afterwards every bound that ties with it is a cost."""
    best, leader, paths = math.inf, watch.leader[0], watch.table.paths
    if is_batched(cdf):  # Guess the contenders, so that they share one batch.
        for entry in range(len(watch.sets)):
            if watch.bound[entry] < last_best + TIE:
                request(watch.laws, paths, cdf, watch.sets[entry])
    for turn in range(-1, len(watch.sets)):
        entry = leader if turn < 0 else turn
        if turn != leader and watch.bound[entry] < best + TIE:
            request(watch.laws, paths, cdf, watch.sets[entry])
            deliver(watch.laws, paths, cdf)
            watch.bound[entry] = longest(watch.laws, watch.sets[entry])
            best = min(best, watch.bound[entry])
    return best


@helper
def _tighten_fall(watch: WatchList, cdf: Floats) -> None:
    """Rises and falls cancel over the rounds, and no set falls more than k times one path."""
    _measure_rise(watch.rise, watch.anchor, cdf)
    sum_along_paths(watch.table, watch.rise)
    most = 0.0
    for leaf in watch.table.leaf:
        most = max(most, watch.table.totals[leaf])
    watch.outsiders[_FALL] = min(watch.outsiders[_FALL], watch.sets.shape[1] * most)


@inlined
def _enter(watch: WatchList, entry: int) -> int:
    """Put the picked set on the list, and return the entry that now costs the most."""
    row = watch.sets[entry]
    for j, path in enumerate(watch.packing.picks):
        while j and row[j - 1] > path:
            row[j], j = row[j - 1], j - 1
        row[j] = path
    watch.bound[entry] = most = longest(watch.laws, row)
    for other in range(len(watch.sets)):
        entry, most = other if watch.bound[other] > most else entry, max(most, watch.bound[other])
    return entry


@inlined
def _try_last_paths(watch: WatchList, worst: int) -> int:
    """Complete the picks in every way that could enter the list in place of entry ``worst``."""
    packing, paths, k = watch.packing, watch.table.paths, watch.sets.shape[1]
    base = hold_all_done(watch.laws, packing.picks[: k - 1], watch.all_done)
    floor, taken = watch.bound[worst], 0
    for path in packing.picks[: k - 1]:
        taken |= watch.table.exclusive[path]
    stop, allowed = reach(packing, k - 1, len(paths.hops), k * floor)
    for first in range(0, stop, LANES):
        if packing.score[first] >= allowed:
            break
        costs = base + weighted_rows(watch.by_rank, watch.all_done, len(watch.all_done), first)
        if not count_below(costs, floor):
            continue
        store(watch.costs, 0, costs)
        for rank in range(first, min(first + LANES, stop)):
            path = packing.order[rank]
            promising = (watch.costs[rank - first] < floor) & (
                watch.table.exclusive[path] & taken == 0
            )
            if promising and fits(packing.room, paths, path):
                packing.picks[k - 1] = path
                worst = _enter(watch, worst)
                floor = watch.bound[worst]
    packing.rank[k - 1] = stop
    return worst


@helper
def _collect_cheapest(watch: WatchList) -> float:
    """Fill the list from the sorted paths. Returns a cost that no other set is under."""
    packing, paths, k = watch.packing, watch.table.paths, watch.sets.shape[1]
    ceiling = 0.0  # If the list was full, enough sets cost less than this to fill it again.
    for entry, row in enumerate(watch.sets):
        ceiling = max(
            ceiling, longest(watch.laws, row) if watch.bound[entry] < math.inf else math.inf
        )
    for entry in range(len(watch.sets)):
        watch.bound[entry] = ceiling + 4 * TIE if watch.outsiders[_FLOOR] > -math.inf else math.inf
    worst, slot = 0, restart(packing, watch.table.capacity, 0)
    while slot >= 0:
        if slot == k - 1:
            worst = _try_last_paths(watch, worst)
        slot = advance(packing, paths, slot, len(paths.hops), k * watch.bound[worst])
        if slot >= 0 and longest(watch.laws, packing.picks[: slot + 1]) < watch.bound[worst]:
            slot = descend(packing, paths, slot)
    return watch.bound[worst] - TIE / 10  # Less what rounding may hide.


@helper
def _rebuild(watch: WatchList, cdf: Floats) -> float:
    """Score all paths, list the cheapest sets, and return the least cost."""
    packing, paths = watch.packing, watch.table.paths
    for path in range(len(paths.hops)):
        packing.order[path] = path
    request(watch.laws, paths, cdf, packing.order)
    deliver(watch.laws, paths, cdf)
    for path in range(len(paths.hops)):
        packing.score[path] = longest_of_copies(watch.laws, path, watch.sets.shape[1])
    sort_candidates(packing, len(paths.hops))
    for rank, path in enumerate(packing.order):
        for x in range(len(watch.by_rank)):
            watch.by_rank[x, rank] = watch.laws.survival[path, watch.laws.margin + x]
    watch.outsiders[_FLOOR], watch.outsiders[_FALL] = _collect_cheapest(watch), 0.0
    _remember(watch.anchor, cdf)
    for cell in range(0, watch.usage.size, LANES):
        store(watch.usage, cell, splat(0.0))
    best = math.inf
    for entry in range(len(watch.sets)):
        best = min(best, watch.bound[entry])
        for path in watch.sets[entry]:
            for hop in range(paths.hops[path]):
                watch.usage[paths.edges[path, hop], entry] += 1
    return best


@inlined
def _break_tie(watch: WatchList, best: float, key: int) -> int:
    """Make a random one of the listed minimisers the leader, and count them."""
    ties, least_draw = 0, 2.0
    for entry in range(len(watch.sets)):
        if watch.bound[entry] < best + TIE:
            digest = key
            for path in watch.sets[entry]:
                digest = derive(digest, path)
            ties, draw = ties + 1, uniform(digest, 0)
            if draw < least_draw:
                least_draw, watch.leader[0] = draw, entry
    return ties


@helper
def _pick_from_crowd(watch: WatchList, best: float, key: int, chosen: PathSet) -> None:
    """With more minimisers than the list holds, take the first in a random order of the paths."""
    packing, paths, k = watch.packing, watch.table.paths, len(chosen.hops)
    count, allowed = 0, k * (best + 2 * TIE) - (k - 1) * packing.score[0]
    while count < len(paths.hops) and packing.score[count] <= allowed:
        packing.score[count] = uniform(key, packing.order[count])
        count += 1
    sort_candidates(packing, count)
    slot = advance(packing, paths, restart(packing, watch.table.capacity, 0), count, math.inf)
    while slot >= 0:
        if longest(watch.laws, packing.picks[: slot + 1]) < best + TIE:
            if slot == k - 1:
                for j in range(k):
                    copy_path(paths, packing.picks[j], chosen, j)
                return
            slot = descend(packing, paths, slot)
        slot = advance(packing, paths, slot, count, math.inf)


@inlined
def _outsider_may_win(watch: WatchList, best: float) -> bool:
    return watch.outsiders[_FLOOR] - watch.outsiders[_FALL] < best + TIE


@inlined
def choose_least_expected(watch: WatchList, cdf: Floats, key: int, chosen: PathSet) -> None:
    """Write a set with the least expected longest time under ``cdf[x, edge]``."""
    forget(watch.laws)
    last_best = watch.bound[watch.leader[0]]
    _follow_drift(watch, cdf)
    best = _rescore_contenders(watch, cdf, last_best)
    if _outsider_may_win(watch, best):
        _tighten_fall(watch, cdf)
    ties = _break_tie(watch, best, key)
    if _outsider_may_win(watch, best) or ties == len(watch.sets):
        best = _rebuild(watch, cdf)
        ties = _break_tie(watch, best, key)
    for j, path in enumerate(watch.sets[watch.leader[0]]):
        copy_path(watch.table.paths, path, chosen, j)
    if ties == len(watch.sets):
        _pick_from_crowd(watch, best, key, chosen)
