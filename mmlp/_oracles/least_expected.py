"""The exact oracle of the learning loop, which rescores only what could have become the best.

The watch list's bounds usually prove the minimum after few or no paths are rescored. When they do
not, the list is rebuilt. The choice depends on the CDFs and the key alone, never on the list's
history.
"""

import math

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._oracles.drift import Drift, follow_drift, lower_scores, new_drift, tighten_outsiders
from mmlp._oracles.path_laws import deliver, forget, least_cost, request
from mmlp._oracles.path_table import PathTable
from mmlp._oracles.ranking import Ranking, new_ranking, pick_from_crowd, rebuild
from mmlp._oracles.ties import tie_limit
from mmlp._oracles.watch_list import (
    WatchList,
    break_tie,
    entries_under,
    new_watch_list,
    outsider_may_tie,
    write_leader,
)
from mmlp._scoring.cdf_table import CdfTable

_SMALLEST_CROWD, _LARGEST_CROWD = 16, 128
_MOST_WATCHED = 416


class LeastExpected(Struct):
    """For CDFs that move little from one round to the next."""

    ranking: Ranking
    watch: WatchList
    drift: Drift
    crowd: int  # From so many ties on, they are broken another way. Decisions depend on it.


def new_least_expected(table: PathTable, k: int, rows: CdfTable) -> LeastExpected:
    crowd = min(max(padded(len(table.leaf) // 3), _SMALLEST_CROWD), _LARGEST_CROWD)
    # A longer list is rebuilt less often, and costs more in every round. This balance was measured.
    watched = min(int(0.64 * math.sqrt(math.comb(len(table.leaf) + k - 1, k))), _MOST_WATCHED)
    watch = new_watch_list(max(crowd, padded(watched)), k, len(table.capacity))
    return LeastExpected(new_ranking(table, k, rows), watch, new_drift(table.capacity, rows), crowd)


@inlined
def _leader_holds(watch: WatchList) -> bool:
    """Whether the bounds alone show that the leader is still the only minimiser."""
    ceiling = watch.ceiling[0]
    return entries_under(watch, tie_limit(ceiling)) == 1 and not outsider_may_tie(watch, ceiling)


@inlined
def _rescore_contenders(oracle: LeastExpected) -> float:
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
            request(laws, paths, watch.sets[entry])
        deliver(laws, paths)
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
def choose_least_expected(oracle: LeastExpected, rows: CdfTable, key: int, chosen: PathSet) -> None:
    """Write a set with the least cost under ``rows``."""
    ranking, watch, drift, table = oracle.ranking, oracle.watch, oracle.drift, oracle.ranking.table
    follow_drift(drift, watch, table.paths, rows)
    if not _leader_holds(watch):
        forget(ranking.laws)
        best = _rescore_contenders(oracle)
        if outsider_may_tie(watch, best):
            tighten_outsiders(drift, watch, table, rows)
        crowded = break_tie(watch, best, key, oracle.crowd)
        if crowded or outsider_may_tie(watch, best):
            lower_scores(drift, table, rows, len(chosen.hops), ranking.bounds)
            best = rebuild(ranking, watch)
            crowded = break_tie(watch, best, key, oracle.crowd)
        watch.ceiling[0] = watch.bound[watch.leader[0]]
        if crowded:
            pick_from_crowd(ranking, best, key, chosen)
            return
    write_leader(watch, table.paths, chosen)
