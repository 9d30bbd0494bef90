"""The exact oracle for CDFs that jump from round to round, so that no bound outlasts one."""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._oracles.moments import Cumulants, bound_scores, new_cumulants
from mmlp._oracles.path_laws import forget
from mmlp._oracles.path_table import PathTable
from mmlp._oracles.ranking import Ranking, new_ranking, pick_from_crowd, rebuild
from mmlp._oracles.watch_list import WatchList, break_tie, new_watch_list, write_leader
from mmlp._scoring.cdf_table import CdfTable


class Afresh(Struct):
    ranking: Ranking
    watch: WatchList  # Of two sets, which shows whether the least cost is a tie.
    cumulants: Cumulants


def new_afresh(table: PathTable, k: int, rows: CdfTable) -> Afresh:
    watch = new_watch_list(2, k, len(table.capacity))
    return Afresh(new_ranking(table, k, rows), watch, new_cumulants(table))


@inlined
def choose_afresh(oracle: Afresh, rows: CdfTable, key: int, chosen: PathSet) -> None:
    """Write a set with the least cost under ``rows``."""
    ranking, watch = oracle.ranking, oracle.watch
    forget(ranking.laws)
    if rows.weights.is_expected_longest:
        bound_scores(oracle.cumulants, ranking.table, rows, len(chosen.hops), ranking.bounds)
    else:
        for path in range(len(ranking.bounds)):
            ranking.bounds[path] = 0.0
    best = rebuild(ranking, watch)
    if break_tie(watch, best, key, len(watch.sets)):
        pick_from_crowd(ranking, best, key, chosen)
    else:
        write_leader(watch, ranking.table.paths, chosen)
