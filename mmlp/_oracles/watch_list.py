"""The cheapest sets of a graph whose paths are listed, found by scoring all paths."""

import math
from typing import NamedTuple

import numpy as np

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import (
    ALL_LANES,
    LANES,
    lanes_below,
    load,
    lowest_bit,
    padded,
    splat,
    store,
    weighted_rows,
)
from .._compiled.random import uniform
from .._model.arrays import Floats, Ints, floats, ints
from .._routing.packing import (
    Packing,
    advance,
    descend,
    fits,
    new_packing,
    reach,
    restart,
    sort_candidates,
)
from .._scoring.graph import PathSet, copy_path
from .path_laws import (
    PathLaws,
    deliver,
    hold_all_done,
    longest,
    longest_of_copies,
    new_path_laws,
    request,
)
from .path_table import PathTable

TIE = 1e-10  # Costs that differ by less than this many lattice steps are equal.
FLOOR, FALL = range(2)


class WatchList(NamedTuple):
    table: PathTable
    laws: PathLaws
    packing: Packing
    sets: Ints  # (watched, k) paths in ascending order.
    bound: Floats  # Per set, at most its cost; infinite where the list is not full.
    usage: Floats  # (edges, watched) traversals.
    costed_at: Ints  # Per set, the stamp of the CDFs under which its bound was its cost.
    found: Ints
    leader: Ints  # (1,) the set that was played last.
    capacity: Floats
    previous: Floats  # The last round's CDFs.
    anchor: Floats  # The CDFs when the list was built.
    rise: Floats  # Per edge, the area by which its CDF rose.
    drop: Floats  # And by which it fell.
    ceiling: Floats  # (1,) at least the leader's cost.
    by_rank: Floats  # (time, path) survival, with the paths in the packing's order.
    all_done: Floats  # The CDF of the longest of a set's first paths.
    costs: Floats
    outsiders: Floats  # They cost at least [FLOOR] under ``anchor``, less [FALL] now.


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
        costed_at=ints(watched),
        found=ints(watched),
        leader=ints(1),
        capacity=capacity,
        previous=floats(steps, padded(edges)),
        anchor=floats(steps, padded(edges)),
        rise=floats(padded(edges)),
        drop=floats(padded(edges)),
        ceiling=np.full(1, math.inf),
        by_rank=floats(width, padded(paths)),
        all_done=floats(width),
        costs=floats(LANES),
        outsiders=floats(2),
    )
    watch.bound[:], watch.outsiders[FLOOR] = math.inf, -math.inf
    return watch


@inlined
def remember(memory: Floats, cdf: Floats) -> None:
    for cell in range(0, memory.size, LANES):
        store(memory, cell, load(cdf, cell))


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
def _try_last_paths(watch: WatchList, worst: int, width: int) -> int:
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
        costs = base + weighted_rows(watch.by_rank, watch.all_done, width, first)
        lanes = lanes_below(costs, floor) & (ALL_LANES >> max(first + LANES - stop, 0))
        store(watch.costs, 0, costs)
        while lanes:
            lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
            path = packing.order[first + lane]
            clashes = watch.table.exclusive[path] & taken
            if not clashes and watch.costs[lane] < floor and fits(packing.room, paths, path):
                packing.picks[k - 1] = path
                worst = _enter(watch, worst)
                floor = watch.bound[worst]
    packing.rank[k - 1] = stop
    return worst


@helper
def _collect_cheapest(watch: WatchList, width: int) -> float:
    """Fill the list from the sorted paths. Returns a cost that no other set is under."""
    packing, paths, k = watch.packing, watch.table.paths, watch.sets.shape[1]
    most = 0.0  # If the list was full, enough sets cost less than this to fill it again.
    for entry, row in enumerate(watch.sets):
        most = max(most, longest(watch.laws, row) if watch.bound[entry] < math.inf else math.inf)
    for entry in range(len(watch.sets)):
        watch.bound[entry] = most + 4 * TIE if watch.outsiders[FLOOR] > -math.inf else math.inf
    worst, slot = 0, restart(packing, watch.table.capacity, 0)
    while slot >= 0:
        if slot == k - 1:
            worst = _try_last_paths(watch, worst, width)
        slot = advance(packing, paths, slot, len(paths.hops), k * watch.bound[worst])
        if slot >= 0 and longest(watch.laws, packing.picks[: slot + 1]) < watch.bound[worst]:
            slot = descend(packing, paths, slot)
    return watch.bound[worst] - TIE / 10  # Less what rounding may hide.


@helper
def rebuild(watch: WatchList, cdf: Floats) -> float:
    """Score all paths, list the cheapest sets, and return the least cost."""
    packing, paths = watch.packing, watch.table.paths
    for path in range(len(paths.hops)):
        packing.order[path] = path
    request(watch.laws, paths, cdf, packing.order)
    deliver(watch.laws, paths, cdf)
    width = 0
    for path in range(len(paths.hops)):
        packing.score[path] = longest_of_copies(watch.laws, path, watch.sets.shape[1])
        width = max(width, (watch.laws.size[path] + 3) // 4 * 4)
    sort_candidates(packing, len(paths.hops))
    for rank, path in enumerate(packing.order):
        for x in range(width):
            watch.by_rank[x, rank] = watch.laws.survival[path, watch.laws.margin + x]
    watch.outsiders[FLOOR], watch.outsiders[FALL] = _collect_cheapest(watch, width), 0.0
    remember(watch.anchor, cdf)
    for cell in range(0, watch.usage.size, LANES):
        store(watch.usage, cell, splat(0.0))
    best = math.inf
    for entry in range(len(watch.sets)):
        best = min(best, watch.bound[entry])
        for path in watch.sets[entry]:
            for hop in range(paths.hops[path]):
                watch.usage[paths.edges[path, hop], entry] += 1
    return best


@helper
def pick_from_crowd(watch: WatchList, best: float, key: int, chosen: PathSet) -> None:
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
