"""The exact oracle for CDFs that move little, which costs only what could have become the best.

It keeps a watch list of the cheapest sets, with a lower bound on the cost of each, one lower bound
for all other sets, and an upper bound on the cost of the *incumbent*, which is the minimiser that
was last drawn from the list. A round goes through these stages, and stops at the first that proves
which sets are the minimisers:

1. Loosen all bounds by as much as the CDFs have moved. The incumbent may still be below the rest.
2. Cost the watched sets whose lower bounds are low enough to compete. The least cost may be below
   the bound on the unwatched sets.
3. Tighten the bound on the unwatched sets.
4. Rebuild the list, by a search through all sets.

Stage 1 takes time in proportion to the edges times the watched sets, and stage 2 convolves a few
paths. Only stage 4 grows with the number of all sets, and it is needed ever less often as the CDFs
settle.

The choice depends on the CDFs and the key alone, and never on the list's history. If there are few
minimisers, the list holds them all, and a hash of each decides. If there are many, one is found in
a random order of the paths, without the list.
"""

import math

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.width import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats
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
    count_traversals,
    draw_incumbent,
    find_entries_under,
    is_full,
    new_watch_list,
    unwatched_may_tie,
    write_incumbent,
)
from mmlp._oracles.exact.drift_bounds import (
    Drift,
    loosen_score_bounds,
    loosen_watch_list,
    new_drift,
    tighten_unwatched_bound,
)
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._oracles.path_listing.ties import tie_limit
from mmlp._scoring.many_sets.cdf_table import CdfTable

# The number of minimisers that count as many is a third of the number of paths, padded to whole
# vectors and kept within two limits. The list is at least that long, so that it can tell few from
# many. Many minimisers force a rebuild, as ``write_random_minimiser`` needs the candidates of a
# fresh search. Seeded results depend on all three constants, as the two ways of breaking a tie pick
# differently.
_PATHS_PER_TIE = 3
_MIN_MANY_TIES = 16
_MAX_MANY_TIES = 128

# The list's length is this factor times the square root of the number of sets, up to a limit. A
# longer list is rebuilt less often, but costs more in every round. Both were set by timing rounds,
# and only speed depends on them.
_WATCHED_PER_ROOT_OF_SETS = 0.48
_MAX_WATCHED = 416

# A rebuild looks only as far above the least cost as the last one reached, times the first of these
# if that filled the list, and times the second if not. A search that looks too far replaces many
# sets, and one that stops short must soon be repeated. Both were set by timing rounds, and only
# speed depends on them.
_SPAN_GROWTH_IF_FULL = 1.1
_SPAN_GROWTH_IF_NOT_FULL = 1.3


class IncrementalOracle(Struct):
    """The workspace of the oracle for CDFs that move little from one round to the next.

    Attributes
    ----------
    search : SetSearch
        Rebuilds the watch list, and holds the paths' survival functions.
    watch : WatchList
        The cheapest sets as of the last rebuild, and all bounds on costs.
    drift : Drift
        The earlier CDFs, from which the bounds are loosened.
    many_ties : int
        From this many minimisers on, a tie is broken without the list.
    span : (1,) floats
        How far above the least cost the next rebuild looks for sets.
    """

    search: SetSearch
    watch: WatchList
    drift: Drift
    many_ties: int
    span: Floats


def new_incremental_oracle(table: PathTable, k: int, cdf_table: CdfTable) -> IncrementalOracle:
    paths = len(table.leaf)
    sets = math.comb(paths + k - 1, k)
    many_ties = min(max(padded(paths // _PATHS_PER_TIE), _MIN_MANY_TIES), _MAX_MANY_TIES)
    watched = min(int(_WATCHED_PER_ROOT_OF_SETS * math.sqrt(sets)), _MAX_WATCHED)
    return IncrementalOracle(
        search=new_set_search(table, k, cdf_table),
        watch=new_watch_list(max(many_ties, padded(watched)), k, len(table.capacity)),
        drift=new_drift(table.capacity, cdf_table),
        many_ties=many_ties,
        span=np.full(1, math.inf),
    )


@inlined
def _incumbent_is_proven(watch: WatchList) -> bool:
    """Return whether the bounds alone show that the incumbent is still the only minimiser."""
    upper_bound = watch.upper_bound[0]
    is_alone_on_list = find_entries_under(watch, tie_limit(upper_bound)) == 1
    return is_alone_on_list and not unwatched_may_tie(watch, upper_bound)


@inlined
def _least_watched_cost(oracle: IncrementalOracle) -> float:
    """Return the least cost on the list. Afterwards every lower bound that ties with it is exact.

    Paths are convolved faster in batches, so the sets are costed in two passes and not one by one.
    The first guesses that the least cost is midway between the incumbent's bounds, and costs the
    sets that could be under that. If the least cost proves higher, the second costs the rest.

    An empty list gives infinity, which makes the caller rebuild it.
    """
    watch = oracle.watch
    survivals = oracle.search.survivals
    paths = oracle.search.table.paths
    least_cost = math.inf
    limit = tie_limit((watch.lower_bound[watch.incumbent[0]] + watch.upper_bound[0]) / 2)
    for _ in range(2):
        entries = watch.found_entries[: find_entries_under(watch, limit)]
        for entry in entries:
            queue_paths(survivals, paths, watch.sets[entry])
        flush_queue(survivals, paths)
        for entry in entries:
            if watch.costed_at[entry] != survivals.version[0]:
                watch.costed_at[entry] = survivals.version[0]
                watch.lower_bound[entry] = cost_of_set(survivals, watch.sets[entry])
                least_cost = min(least_cost, watch.lower_bound[entry])
        if tie_limit(least_cost) <= limit:
            break
        limit = tie_limit(least_cost)
    return least_cost


@inlined
def _rebuild(oracle: IncrementalOracle, cdf_table: CdfTable, known_cost: float) -> float:
    """Fill the list anew, given the cost of some set or infinity, and return the least cost."""
    search, watch = oracle.search, oracle.watch
    k = watch.sets.shape[1]
    loosen_score_bounds(oracle.drift, search.table, cdf_table, k, search.score_bounds)
    least_cost = rebuild_watch_list(search, watch, known_cost, oracle.span[0])
    count_traversals(watch, search.table.paths)
    if search.threshold[0] >= tie_limit(least_cost):  # A list full of ties says nothing of a span.
        growth = _SPAN_GROWTH_IF_FULL if is_full(watch) else _SPAN_GROWTH_IF_NOT_FULL
        oracle.span[0] = growth * (search.threshold[0] - least_cost)
    return least_cost


@inlined
def choose_incrementally(
    oracle: IncrementalOracle, cdf_table: CdfTable, key: int, chosen: PathSet
) -> None:
    """Write a set with the least cost under ``cdf_table`` to ``chosen``."""
    search, watch, drift = oracle.search, oracle.watch, oracle.drift
    table = search.table
    loosen_watch_list(drift, watch, table.paths, cdf_table)
    if not _incumbent_is_proven(watch):
        invalidate(search.survivals)
        least_cost = _least_watched_cost(oracle)
        if unwatched_may_tie(watch, least_cost):
            tighten_unwatched_bound(drift, watch, table, cdf_table)
        minimisers = draw_incumbent(watch, least_cost, key)
        if minimisers >= oracle.many_ties or unwatched_may_tie(watch, least_cost):
            least_cost = _rebuild(oracle, cdf_table, least_cost)
            minimisers = draw_incumbent(watch, least_cost, key)
        watch.upper_bound[0] = watch.lower_bound[watch.incumbent[0]]  # That bound is now exact.
        if minimisers >= oracle.many_ties:
            write_random_minimiser(search, least_cost, key, chosen)
            return
    write_incumbent(watch, table.paths, chosen)
