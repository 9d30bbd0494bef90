"""The exact oracle of the learning loop, which rescores only what could have become the best.

If an edge's CDF rises by some area, a set's cost falls by at most that area per traversal. So a
list of the cheapest sets, each with a bound that drifts down, and one more bound for all other
sets, usually prove the minimum after few or no paths are rescored. When they do not, the list is
rebuilt. The choice depends on the CDFs and the key alone, never on the list's history.
"""

import math

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import (
    LANES,
    lane_sum,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    weighted_rows,
)
from .._compiled.random import derive, uniform
from .._model.arrays import Floats
from .._scoring.graph import PathSet, copy_path
from .path_laws import STAMP, deliver, forget, longest, request
from .path_table import sum_along_paths
from .watch_list import FALL, FLOOR, TIE, WatchList, pick_from_crowd, rebuild, remember


@inlined
def _measure_change(watch: WatchList, before: Floats, cdf: Floats) -> None:
    for edge in range(0, len(watch.rise), LANES):
        rise = drop = splat(0.0)
        for x in range(len(before)):
            change = load(cdf[x], edge) - load(before[x], edge)
            rise, drop = rise + maximum(change, 0.0), drop - minimum(change, 0.0)
        store(watch.rise, edge, rise)
        store(watch.drop, edge, drop)


@inlined
def _follow_drift(watch: WatchList, cdf: Floats) -> None:
    _measure_change(watch, watch.previous, cdf)
    remember(watch.previous, cdf)
    for first in range(0, len(watch.bound), LANES):
        fall = weighted_rows(watch.usage, watch.rise, len(watch.rise), first)
        store(watch.bound, first, load(watch.bound, first) - fall)
    fall = splat(0.0)
    for edge in range(0, len(watch.rise), LANES):
        fall += load(watch.capacity, edge) * load(watch.rise, edge)
    watch.outsiders[FALL] += lane_sum(fall)
    paths, growth = watch.table.paths, 0.0
    for path in watch.sets[watch.leader[0]]:
        for hop in range(paths.hops[path]):
            growth += watch.drop[paths.edges[path, hop]]
    watch.ceiling[0] += growth


@inlined
def _entries_under(watch: WatchList, limit: float) -> int:
    """List in ``watch.found`` the entries whose bound is under ``limit``, and count them."""
    count = 0
    for first in range(0, len(watch.bound), LANES):
        lanes = lanes_below(load(watch.bound, first), limit)
        while lanes:
            watch.found[count], count = first + lowest_bit(lanes), count + 1
            lanes &= lanes - 1
    return count


@inlined
def _rescore_contenders(watch: WatchList, cdf: Floats) -> float:
    """The least cost on the list. Afterwards every bound that ties with it is a cost.

    The first pass, which takes in the leader, supposes that its cost is midway between its bounds.
    """
    best, limit, paths = (
        math.inf,
        (watch.bound[watch.leader[0]] + watch.ceiling[0]) / 2 + TIE,
        watch.table.paths,
    )
    for _ in range(2):
        contenders = watch.found[: _entries_under(watch, limit)]
        for entry in contenders:
            request(watch.laws, paths, cdf, watch.sets[entry])
        deliver(watch.laws, paths, cdf)
        for entry in contenders:
            if watch.costed_at[entry] != watch.laws.state[STAMP]:
                watch.costed_at[entry] = watch.laws.state[STAMP]
                watch.bound[entry] = longest(watch.laws, watch.sets[entry])
                best = min(best, watch.bound[entry])
        if best + TIE <= limit:
            break
        limit = best + TIE
    return best


@helper
def _tighten_fall(watch: WatchList, cdf: Floats) -> None:
    """Rises and falls cancel over the rounds, and no set falls more than k times one path."""
    _measure_change(watch, watch.anchor, cdf)
    sum_along_paths(watch.table, watch.rise)
    most = 0.0
    for leaf in watch.table.leaf:
        most = max(most, watch.table.totals[leaf])
    watch.outsiders[FALL] = min(watch.outsiders[FALL], watch.sets.shape[1] * most)


@inlined
def _break_tie(watch: WatchList, best: float, key: int) -> int:
    """Make a random one of the listed minimisers the leader, and count them."""
    ties, least_draw = _entries_under(watch, best + TIE), 2.0
    for entry in watch.found[:ties]:
        digest = key
        for path in watch.sets[entry]:
            digest = derive(digest, path)
        draw = uniform(digest, 0) if ties > 1 else 0.0
        if draw < least_draw:
            least_draw, watch.leader[0] = draw, entry
    return ties


@inlined
def _outsider_may_win(watch: WatchList, best: float) -> bool:
    return watch.outsiders[FLOOR] - watch.outsiders[FALL] < best + TIE


@inlined
def _leader_holds(watch: WatchList) -> bool:
    """Whether the bounds alone show that the leader is still the only minimiser."""
    ceiling = watch.ceiling[0]
    return _entries_under(watch, ceiling + TIE) == 1 and not _outsider_may_win(watch, ceiling)


@inlined
def choose_least_expected(watch: WatchList, cdf: Floats, key: int, chosen: PathSet) -> None:
    """Write a set with the least expected longest time under ``cdf[x, edge]``."""
    _follow_drift(watch, cdf)
    if not _leader_holds(watch):
        forget(watch.laws)
        best = _rescore_contenders(watch, cdf)
        if _outsider_may_win(watch, best):
            _tighten_fall(watch, cdf)
        ties = _break_tie(watch, best, key)
        if _outsider_may_win(watch, best) or ties == len(watch.sets):
            best = rebuild(watch, cdf)
            ties = _break_tie(watch, best, key)
        watch.ceiling[0] = watch.bound[watch.leader[0]]
        if ties == len(watch.sets):
            pick_from_crowd(watch, best, key, chosen)
            return
    for j, path in enumerate(watch.sets[watch.leader[0]]):
        copy_path(watch.table.paths, path, chosen, j)
