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
from .drift import Drift, follow_drift, lower_scores, new_drift, tighten_outsiders
from .moments import Cumulants, bound_scores, new_cumulants
from .path_laws import deliver, forget, least_cost, request
from .path_table import PathTable
from .ranking import Ranking, new_ranking, pick_from_crowd, rebuild
from .ties import tie_limit
from .watch_list import WatchList, entries_under, new_watch_list, outsider_may_tie

_SMALLEST_CROWD, _LARGEST_CROWD = 16, 128
_MOST_WATCHED = 288


class LeastExpected(Struct):
    ranking: Ranking
    watch: WatchList
    drift: Drift
    cumulants: Cumulants
    steady: bool
    crowd: (
        int  # From so many ties on, they are broken another way. It is part of a run's decisions.
    )


def new_least_expected(table: PathTable, k: int, rows: RowLaws, steady: bool) -> LeastExpected:
    """``steady`` says that the CDFs will move little from one round to the next.

    If they will not, the list only has to show whether the least cost is a tie.
    """
    crowd = min(max(padded(len(table.leaf) // 3), _SMALLEST_CROWD), _LARGEST_CROWD) if steady else 2
    # A longer list is rebuilt less often, and costs more in every round. This balance was measured.
    sets = math.comb(len(table.leaf) + k - 1, k)
    watched = padded(min(int(0.64 * math.sqrt(sets)), _MOST_WATCHED)) if steady else 0
    watch = new_watch_list(max(crowd, watched), k, len(table.capacity))
    ranking, drift = new_ranking(table, k, rows), new_drift(table.capacity, rows)
    return LeastExpected(ranking, watch, drift, new_cumulants(table), steady, crowd)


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
def _break_tie(watch: WatchList, best: float, key: int, crowd: int) -> bool:
    """Make a random listed minimiser the leader. True if they are a crowd."""
    ties, least_draw = entries_under(watch, tie_limit(best)), math.inf
    for entry in watch.found[:ties]:
        digest = key
        for path in watch.sets[entry]:
            digest = derive(digest, path)
        draw = uniform(digest, 0) if ties > 1 else 0.0
        if draw < least_draw:
            least_draw, watch.leader[0] = draw, entry
    return ties >= crowd


@inlined
def _bound_scores(oracle: LeastExpected, rows: RowLaws) -> None:
    table, bounds, k = oracle.ranking.table, oracle.ranking.bounds, oracle.watch.sets.shape[1]
    if oracle.steady:
        lower_scores(oracle.drift, table, rows, k, bounds)
    elif rows.weighing.plain:
        bound_scores(oracle.cumulants, table, rows, k, bounds)
    else:
        for path in range(len(bounds)):
            bounds[path] = 0.0


@inlined
def choose_least_expected(oracle: LeastExpected, rows: RowLaws, key: int, chosen: PathSet) -> None:
    """Write a set with the least cost under ``rows``."""
    ranking, watch, drift = oracle.ranking, oracle.watch, oracle.drift
    cdf, stale, best = rows.cdf, True, math.inf
    if oracle.steady:
        follow_drift(drift, watch, ranking.table.paths, rows)
    if not (oracle.steady and _leader_holds(watch)):
        forget(ranking.laws)
        if oracle.steady:
            best = _rescore_contenders(oracle, cdf)
            if outsider_may_tie(watch, best):
                tighten_outsiders(drift, watch, ranking.table, rows)
            stale = _break_tie(watch, best, key, oracle.crowd) or outsider_may_tie(watch, best)
        if stale:
            _bound_scores(oracle, rows)
            best = rebuild(ranking, watch, cdf)
        crowded = stale and _break_tie(watch, best, key, oracle.crowd)
        watch.ceiling[0] = watch.bound[watch.leader[0]]
        if crowded:
            pick_from_crowd(ranking, best, key, chosen)
            return
    for j, path in enumerate(watch.sets[watch.leader[0]]):
        copy_path(ranking.table.paths, path, chosen, j)
