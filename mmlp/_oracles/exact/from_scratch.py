"""The exact oracle for CDFs that jump from round to round, so that no bound can be carried over.

Each round runs a whole search, for the minimisers alone. Two things keep it short. The best set of
the last round, costed under the new CDFs, gives it a pruning threshold from the start. And a bound
from each path's cumulants rules out most paths before they are convolved.
"""

import math

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._oracles.cheapest_sets.path_survival import flush_queue, invalidate, queue_paths
from mmlp._oracles.cheapest_sets.set_costs import cost_of_set
from mmlp._oracles.cheapest_sets.set_search import (
    SetSearch,
    new_set_search,
    rebuild_watch_list,
    write_random_minimiser,
)
from mmlp._oracles.cheapest_sets.watch_list import (
    WatchList,
    draw_incumbent,
    new_watch_list,
    write_incumbent,
)
from mmlp._oracles.exact.cumulant_bound import Cumulants, bound_scores, new_cumulants
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._scoring.many_sets.cdf_table import CdfTable

# Two sets are the fewest that show whether the least cost is a tie.
_WATCHED_SETS = 2


class FromScratchOracle(Struct):
    """The workspace of the oracle for resampled CDFs.

    Attributes
    ----------
    search : SetSearch
        Finds the cheapest sets.
    watch : WatchList
        The last round's minimiser, or two of them.
    cumulants : Cumulants
        The working arrays of the bound on the paths' scores.
    """

    search: SetSearch
    watch: WatchList
    cumulants: Cumulants


def new_from_scratch_oracle(table: PathTable, k: int, cdf_table: CdfTable) -> FromScratchOracle:
    return FromScratchOracle(
        search=new_set_search(table, k, cdf_table),
        watch=new_watch_list(_WATCHED_SETS, k, len(table.capacity)),
        cumulants=new_cumulants(table),
    )


@inlined
def _cost_of_incumbent(oracle: FromScratchOracle) -> float:
    """Return what the last round's minimiser costs now, or infinity in the first round."""
    search, watch = oracle.search, oracle.watch
    if not watch.filled[0]:
        return math.inf
    picks = watch.sets[watch.incumbent[0]]
    queue_paths(search.survivals, search.table.paths, picks)
    flush_queue(search.survivals, search.table.paths)
    return cost_of_set(search.survivals, picks)


@inlined
def choose_from_scratch(
    oracle: FromScratchOracle, cdf_table: CdfTable, key: int, chosen: PathSet
) -> None:
    """Write a set with the least cost under ``cdf_table`` to ``chosen``."""
    search, watch = oracle.search, oracle.watch
    invalidate(search.survivals)
    if cdf_table.weights.is_expected_longest:
        k = len(chosen.hops)
        bound_scores(oracle.cumulants, search.table, cdf_table, k, search.score_bounds)
    else:  # The cumulants say nothing of a spare or a deadline.
        for path in range(len(search.score_bounds)):
            search.score_bounds[path] = 0.0
    least_cost = rebuild_watch_list(search, watch, _cost_of_incumbent(oracle), 0.0)
    minimisers = draw_incumbent(watch, least_cost, key)
    if minimisers >= _WATCHED_SETS:  # There may be more than the list holds.
        write_random_minimiser(search, least_cost, key, chosen)
    else:
        write_incumbent(watch, search.table.paths, chosen)
