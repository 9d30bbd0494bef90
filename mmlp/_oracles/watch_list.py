"""The cheapest sets of a graph whose paths are listed, with a bound below each one's cost."""

import math

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._compiled.simd.lanes import (
    ALL_LANES,
    LANES,
    broadcast,
    lane_minimum,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    padded,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.ties import tie_limit


class WatchList(Struct):
    """Entries ``0 <= i < filled[0]`` hold distinct feasible sets. Under the current CDFs:

    - ``bound[i]`` is at most the cost of ``sets[i]``, and equals it if ``costed_at[i]`` is the
      current stamp of the paths' laws.
    - Every set that is not on the list costs at least ``outsider_floor - outsider_fall``.
    - The leader costs at most ``ceiling``.

    The bound of no set at all is infinite. So searches can run over whole vectors of entries, and
    never find one that is not filled. A list that is not full holds every feasible set, or none.
    """

    sets: Ints  # (entries, k) rows of the path table, in ascending order.
    filled: Ints  # (1,)
    bound: Floats  # Padded to whole vectors.
    costed_at: Ints
    usage: Floats  # (edges, entries) how often a set traverses an edge.
    leader: Ints  # (1,) the entry that was played last.
    ceiling: Floats  # (1,)
    outsider_floor: Floats  # (1,) the bound when the list was built.
    outsider_fall: Floats  # (1,) how far any cost can have fallen since.
    found: Ints  # The result of ``entries_under``.


def new_watch_list(entries: int, k: int, edges: int) -> WatchList:
    """An empty list. Its invariants hold, as no cost is negative or infinite."""
    watch = WatchList(
        sets=int_zeros(entries, k),
        filled=int_zeros(1),
        bound=float_zeros(padded(entries)),
        costed_at=int_zeros(entries),
        usage=float_zeros(padded(edges), padded(entries)),
        leader=int_zeros(1),
        ceiling=np.full(1, math.inf),
        outsider_floor=float_zeros(1),
        outsider_fall=float_zeros(1),
        found=int_zeros(entries),
    )
    watch.bound[:] = math.inf
    return watch


@inlined
def clear(watch: WatchList) -> None:
    """Empty the list, and claim nothing of any set."""
    for entry in range(len(watch.sets)):
        watch.bound[entry] = math.inf
    watch.filled[0] = watch.leader[0] = 0
    watch.ceiling[0], watch.outsider_floor[0] = math.inf, 0.0


@inlined
def is_full(watch: WatchList) -> bool:
    return watch.filled[0] == len(watch.sets)


@inlined
def entries_under(watch: WatchList, limit: float) -> int:
    """List in ``watch.found`` the entries whose bound is under ``limit``, and count them."""
    count = 0
    for first in range(0, len(watch.bound), LANES):
        lanes = lanes_below(load(watch.bound, first), limit)
        while lanes:
            watch.found[count] = first + lowest_bit(lanes)
            count += 1
            lanes &= lanes - 1
    return count


@inlined
def outsider_may_tie(watch: WatchList, cost: float) -> bool:
    """Whether the bounds allow a set off the list to tie with ``cost``, or to beat it."""
    return watch.outsider_floor[0] - watch.outsider_fall[0] < tie_limit(cost)


@inlined
def write_entry(watch: WatchList, entry: int, picks: Ints) -> None:
    """Sorted, so that a set's cost and its draw in a tie do not depend on how it was found."""
    row = watch.sets[entry]
    for count, path in enumerate(picks):
        place = count
        while place and row[place - 1] > path:
            row[place] = row[place - 1]
            place -= 1
        row[place] = path


@inlined
def dearest_entry(watch: WatchList) -> int:
    """Of a full list."""
    entries = len(watch.sets)
    if entries % LANES:
        dearest = 0
        for entry in range(1, entries):
            dearest = entry if watch.bound[entry] > watch.bound[dearest] else dearest
        return dearest
    lanes, first = broadcast(0.0), 0
    for start in range(0, entries, LANES):
        lanes = maximum(lanes, load(watch.bound, start))
    most = -lane_minimum(0.0 - lanes)
    while first + LANES < entries and lanes_below(load(watch.bound, first), most) == ALL_LANES:
        first += LANES
    return first + min(lowest_bit(~lanes_below(load(watch.bound, first), most)), LANES - 1)


@inlined
def count_usage(watch: WatchList, paths: PathSet) -> None:
    for cell in range(0, watch.usage.size, LANES):
        store(watch.usage, cell, broadcast(0.0))
    for entry in range(watch.filled[0]):
        for path in watch.sets[entry]:
            for hop in range(paths.hops[path]):
                watch.usage[paths.edges[path, hop], entry] += 1


@inlined
def break_tie(watch: WatchList, best: float, key: int, crowd: int) -> bool:
    """Make a random listed minimiser the leader. True if they are a crowd."""
    ties, least_draw = entries_under(watch, tie_limit(best)), math.inf
    for entry in watch.found[:ties]:
        digest = key
        for path in watch.sets[entry]:
            digest = derive_key(digest, path)
        draw = uniform(digest, 0) if ties > 1 else 0.0
        if draw < least_draw:
            least_draw, watch.leader[0] = draw, entry
    return ties >= crowd


@inlined
def write_leader(watch: WatchList, paths: PathSet, chosen: PathSet) -> None:
    for j, path in enumerate(watch.sets[watch.leader[0]]):
        copy_path(paths, path, chosen, j)
