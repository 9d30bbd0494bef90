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
from .._lanes import LANES, lane_sum, load, maximum, padded, splat, store
from .._random import derive, uniform
from ._packing import Packing, advance, descend, new_packing, restart, sort_candidates
from ._path_laws import PathLaws, forget, longest, longest_of_copies, new_path_laws, score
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
    outsiders: Floats  # They cost at least [_FLOOR] under ``anchor``, less [_FALL] now.


def new_watch_list(table: PathTable, k: int, steps: int, steady: bool) -> WatchList:
    """``steady`` says that the CDFs will move little from one round to the next."""
    paths, edges = len(table.leaf), len(table.capacity)
    watched = min(max(padded(paths // 3), 16), 128) if steady else 2
    capacity = floats(padded(edges))
    capacity[:edges] = table.capacity
    watch = WatchList(
        table,
        new_path_laws(table.paths, steps),
        new_packing(paths, k, edges),
        sets=ints(watched, k),
        bound=floats(padded(watched)),
        usage=floats(edges, padded(watched)),
        leader=ints(1),
        capacity=capacity,
        previous=floats(steps, padded(edges)),
        anchor=floats(steps, padded(edges)),
        rise=floats(padded(edges)),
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
        fall = splat(0.0)
        for edge in range(len(watch.usage)):
            fall += load(watch.usage[edge], first) * watch.rise[edge]
        store(watch.bound, first, load(watch.bound, first) - fall)
    fall = splat(0.0)
    for edge in range(0, len(watch.rise), LANES):
        fall += load(watch.capacity, edge) * load(watch.rise, edge)
    watch.outsiders[_FALL] += lane_sum(fall)


@inlined
def _rescore_contenders(watch: WatchList, cdf: Floats) -> float:
    """The least cost on the list. Afterwards every bound that ties with it is a cost."""
    best, leader = math.inf, watch.leader[0]
    for turn in range(-1, len(watch.sets)):
        entry = leader if turn < 0 else turn
        if turn != leader and watch.bound[entry] < best + TIE:
            score(watch.laws, watch.table.paths, cdf, watch.sets[entry])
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
def _enter(watch: WatchList, entry: int) -> None:
    """Put the picked set on the list."""
    row = watch.sets[entry]
    for j, path in enumerate(watch.packing.picks):
        while j and row[j - 1] > path:
            row[j], j = row[j - 1], j - 1
        row[j] = path


@helper
def _collect_cheapest(watch: WatchList) -> float:
    """Fill the list from the sorted paths. Returns a cost that no other set is under."""
    packing, paths, k = watch.packing, watch.table.paths, watch.sets.shape[1]
    for entry in range(len(watch.sets)):
        watch.bound[entry] = math.inf
    floor, worst, slot = math.inf, 0, restart(packing, watch.table.capacity)
    while True:
        slot = advance(packing, paths, slot, len(paths.hops), k * floor)
        if slot < 0:
            return floor
        cost = longest(watch.laws, packing.picks[: slot + 1])
        if cost < floor and slot < k - 1:
            slot = descend(packing, paths, slot)
        elif cost < floor:
            _enter(watch, worst)
            watch.bound[worst] = floor = cost
            for entry in range(len(watch.sets)):
                if watch.bound[entry] > floor:
                    floor, worst = watch.bound[entry], entry


@helper
def _rebuild(watch: WatchList, cdf: Floats) -> float:
    """Score all paths, list the cheapest sets, and return the least cost."""
    packing, paths = watch.packing, watch.table.paths
    for path in range(len(paths.hops)):
        packing.order[path] = path
    score(watch.laws, paths, cdf, packing.order)
    for path in range(len(paths.hops)):
        packing.score[path] = longest_of_copies(watch.laws, path, watch.sets.shape[1])
    sort_candidates(packing, len(paths.hops))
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
    slot = advance(packing, paths, restart(packing, watch.table.capacity), count, math.inf)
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
    _follow_drift(watch, cdf)
    best = _rescore_contenders(watch, cdf)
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
