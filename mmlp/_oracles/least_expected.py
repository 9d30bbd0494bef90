"""The exact oracle of the learning loop, which rescores only what could have become the best.

The watch list's bounds usually prove the minimum after few or no paths are rescored. When they do
not, the list is rebuilt. The choice depends on the CDFs and the key alone, never on the list's
history.
"""

import math

from .._compiled.decorators import inlined
from .._compiled.lanes import padded
from .._compiled.random import derive, uniform
from .._compiled.structs import Struct
from .._model.arrays import Floats
from .._scoring.graph import PathSet, copy_path
from .._scoring.row_laws import RowLaws
from .drift import Drift, follow_drift, new_drift, remember, tighten_outsiders
from .path_laws import deliver, forget, least_cost, request
from .path_table import PathTable
from .ranking import Ranking, new_ranking, pick_from_crowd, rebuild
from .ties import tie_limit
from .watch_list import WatchList, entries_under, new_watch_list, outsider_may_tie

_FEWEST_WATCHED, _MOST_WATCHED = 16, 128


class LeastExpected(Struct):
    ranking: Ranking
    watch: WatchList
    drift: Drift


def new_least_expected(table: PathTable, k: int, rows: RowLaws, steady: bool) -> LeastExpected:
    """``steady`` says that the CDFs will move little from one round to the next.

    If they will not, the list only has to show whether the least cost is a tie. Its length decides
    how large ties are broken, so it is part of a run's decisions.
    """
    watched = min(max(padded(len(table.leaf) // 3), _FEWEST_WATCHED), _MOST_WATCHED)
    watch = new_watch_list(watched if steady else 2, k, len(table.capacity))
    return LeastExpected(new_ranking(table, k, rows), watch, new_drift(table.capacity, rows))


@inlined
def _leader_holds(watch: WatchList) -> bool:
    """Whether the bounds alone show that the leader is still the only minimiser."""
    ceiling = watch.ceiling[0]
    return entries_under(watch, tie_limit(ceiling)) == 1 and not outsider_may_tie(watch, ceiling)


@inlined
def _rescore_contenders(oracle: LeastExpected, cdf: Floats) -> float:
    """The least cost on the list. Afterwards every bound that ties with it is a cost.

    The first pass, which takes in the leader, supposes that its cost is midway between its bounds.
    If the least cost lies higher, a second pass takes in all that could reach it.
    """
    watch, laws, paths = oracle.watch, oracle.ranking.laws, oracle.ranking.table.paths
    best = math.inf
    limit = tie_limit((watch.bound[watch.leader[0]] + watch.ceiling[0]) / 2)
    for _ in range(2):
        contenders = watch.found[: entries_under(watch, limit)]
        for entry in contenders:
            request(laws, paths, cdf, watch.sets[entry])
        deliver(laws, paths, cdf)
        for entry in contenders:
            if watch.costed_at[entry] != laws.stamp[0]:
                watch.costed_at[entry] = laws.stamp[0]
                watch.bound[entry] = least_cost(laws, watch.sets[entry], 0)
                best = min(best, watch.bound[entry])
        if tie_limit(best) <= limit:
            break
        limit = tie_limit(best)
    return best


@inlined
def _break_tie(watch: WatchList, best: float, key: int) -> bool:
    """Make a random listed minimiser the leader. True if they are a crowd: they fill the list."""
    ties, least_draw = entries_under(watch, tie_limit(best)), math.inf
    for entry in watch.found[:ties]:
        digest = key
        for path in watch.sets[entry]:
            digest = derive(digest, path)
        draw = uniform(digest, 0) if ties > 1 else 0.0
        if draw < least_draw:
            least_draw, watch.leader[0] = draw, entry
    return ties == len(watch.sets)


@inlined
def choose_least_expected(oracle: LeastExpected, rows: RowLaws, key: int, chosen: PathSet) -> None:
    """Write a set with the least cost under ``rows``."""
    ranking, watch, drift = oracle.ranking, oracle.watch, oracle.drift
    cdf = rows.cdf
    follow_drift(drift, watch, ranking.table.paths, rows)
    if not _leader_holds(watch):
        forget(ranking.laws)
        best = _rescore_contenders(oracle, cdf)
        if outsider_may_tie(watch, best):
            tighten_outsiders(drift, watch, ranking.table, rows)
        crowded = _break_tie(watch, best, key)
        if crowded or outsider_may_tie(watch, best):
            best = rebuild(ranking, watch, cdf)
            remember(drift.anchor, cdf)
            crowded = _break_tie(watch, best, key)
        watch.ceiling[0] = watch.bound[watch.leader[0]]
        if crowded:
            pick_from_crowd(ranking, best, key, chosen)
            return
    for j, path in enumerate(watch.sets[watch.leader[0]]):
        copy_path(ranking.table.paths, path, chosen, j)
