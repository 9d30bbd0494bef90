"""Branch and bound for the cheapest sets of listed paths, as many as a watch list holds.

1. The caller knows the cost of some set, and wants only sets within a *span* of the least cost. The
   sum of the two is the first pruning threshold.
2. The candidates are selected, and sorted by score.
3. Their sets are walked. A set costs at least the mean of its paths' scores, so the walk is given a
   budget of k times the threshold. A partial set is also pruned if no leader that is cheap enough
   fits beside it, and by a bound on its own cost.
4. Each set under the threshold goes on the list, and the threshold falls to its cost plus the span.
   Once the list is full, a new set replaces the costliest, and the threshold also falls to the
   highest cost that is left.

Every set that is not on the list at the end costs at least the final threshold. In the worst case
all sets are costed, but scores are close to costs, so usually few are.
"""

import math

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import lowest_bit
from mmlp._compiled.simd.width import ALL_LANES, LANES, WORD_BITS, padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path, path_fits
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.cheapest_sets.candidates import (
    add_followers,
    select_by_envelope,
    select_by_score_bounds,
)
from mmlp._oracles.cheapest_sets.last_path_filter import (
    LastPathFilter,
    cheap_ranks,
    first_free_rank,
    fix_other_paths,
    free_ranks,
    load_leaders,
    new_last_path_filter,
)
from mmlp._oracles.cheapest_sets.path_survival import (
    PathSurvivals,
    new_path_survivals,
)
from mmlp._oracles.cheapest_sets.set_costs import (
    BOUND_SLACK,
    cost_bound,
    cost_of_set,
    has_spare,
    least_added_cost,
)
from mmlp._oracles.cheapest_sets.watch_list import (
    WatchList,
    clear,
    costliest_entry,
    is_full,
    write_entry,
)
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._oracles.path_listing.set_enumeration import (
    SetEnumerator,
    advance,
    descend,
    new_set_enumerator,
    restart,
    slot_limits,
    sort_candidates,
)
from mmlp._oracles.path_listing.ties import ROUNDING_SLACK, scaled_margin, tie_limit
from mmlp._scoring.many_sets.cdf_table import CdfTable


class SetSearch(Struct):
    """The arrays of the search for the cheapest sets.

    Attributes
    ----------
    table : PathTable
        All paths.
    survivals : PathSurvivals
        Their survival functions. The oracle invalidates them when the CDFs change.
    score_bounds : (paths,) floats, padded to whole vectors
        A lower bound on each path's score, which the oracle makes true before each search. They
        are not read if there is a spare.
    enumerator : SetEnumerator
        After a search, it holds that search's candidates in order of score.
    candidate_count : (1,) ints
        The number of those candidates.
    last_path : LastPathFilter
        The leaders among them, laid out for the last slot.
    threshold : (1,) floats
        A set must cost less than this to get on the watch list.
    next_entry : (1,) ints
        The entry of the watch list that the next such set takes.
    """

    table: PathTable
    survivals: PathSurvivals
    score_bounds: Floats
    enumerator: SetEnumerator
    candidate_count: Ints
    last_path: LastPathFilter
    threshold: Floats
    next_entry: Ints


def new_set_search(table: PathTable, k: int, cdf_table: CdfTable) -> SetSearch:
    paths = len(table.leaf)
    edges = len(table.capacity)
    survivals = new_path_survivals(table.paths, cdf_table, edges)
    return SetSearch(
        table=table,
        survivals=survivals,
        score_bounds=float_zeros(padded(paths)),
        enumerator=new_set_enumerator(paths, k, edges),
        candidate_count=int_zeros(1),
        last_path=new_last_path_filter(paths, survivals.survival.shape[1]),
        threshold=float_zeros(1),
        next_entry=int_zeros(1),
    )


@inlined
def _prepare_candidates(search: SetSearch) -> None:
    """Select the candidates under the current threshold, sort them, and lay out the leaders."""
    enumerator, survivals, table = search.enumerator, search.survivals, search.table
    bounds = search.score_bounds
    score_limit = search.threshold[0] * (1 + BOUND_SLACK)
    if has_spare(survivals):
        count = select_by_envelope(enumerator, survivals, table.paths, score_limit)
    else:
        count = select_by_score_bounds(enumerator, survivals, table.paths, bounds, score_limit)
    sort_candidates(enumerator, 0, count)
    leaders = count
    while leaders and enumerator.scores[leaders - 1] >= score_limit:
        leaders -= 1
    load_leaders(search.last_path, table, survivals, enumerator.candidates[:leaders])
    if not has_spare(survivals):
        count = add_followers(
            enumerator, survivals, table, search.last_path, bounds, score_limit, count
        )
        sort_candidates(enumerator, leaders, count)
    search.candidate_count[0] = count


@inlined
def _threshold_above(cost: float, span: float) -> float:
    """Return a threshold that admits all sets up to ``span`` above ``cost``, and all that tie."""
    return tie_limit(cost + span) + scaled_margin(cost, ROUNDING_SLACK)


@inlined
def _add_picks_to_list(search: SetSearch, watch: WatchList, span: float) -> None:
    """Put the picked set on the list. If that is then full, its costliest set is the next to go."""
    entry = search.next_entry[0]
    write_entry(watch, entry, search.enumerator.picks)
    watch.lower_bound[entry] = cost_of_set(search.survivals, watch.sets[entry])
    watch.filled[0] = max(watch.filled[0], entry + 1)
    threshold = min(search.threshold[0], _threshold_above(watch.lower_bound[entry], span))
    if is_full(watch):
        search.next_entry[0] = costliest_entry(watch)
        threshold = min(threshold, watch.lower_bound[search.next_entry[0]])
    else:
        search.next_entry[0] = entry + 1
    search.threshold[0] = threshold


@inlined
def _taken_edges(search: SetSearch, slots: int) -> int:
    """Return a mask of the edges of capacity 1 that the first picks use."""
    taken_edges = 0
    for path in search.enumerator.picks[:slots]:
        taken_edges |= search.table.unit_edge_mask[path]
    return taken_edges


@inlined
def _try_last_paths(search: SetSearch, watch: WatchList, span: float) -> None:
    """Complete the first k - 1 picks in every way that gets on the list, eight ranks at a time."""
    enumerator, table, last_path = search.enumerator, search.table, search.last_path
    k = len(enumerator.picks)
    slot = k - 1
    budget = k * search.threshold[0]
    rank_limit, score_limit = slot_limits(enumerator, slot, search.candidate_count[0], budget)
    enumerator.ranks[slot] = rank_limit  # So the next ``advance`` goes back to the slot before.
    rank_limit = min(rank_limit, last_path.count[0])

    base = fix_other_paths(last_path, search.survivals, enumerator.picks)
    least_added = least_added_cost(search.survivals, last_path.slopes, last_path.width[0])
    if base + least_added >= search.threshold[0]:
        return
    taken_edges = _taken_edges(search, slot)

    free = 0  # A mask of the ranks from ``first`` that need no taken edge, renewed every 64 ranks.
    for first in range(0, rank_limit, LANES):
        if enumerator.scores[first] >= score_limit:
            break
        if first & (WORD_BITS - 1):
            free >>= LANES
        else:
            free = free_ranks(last_path, first, taken_edges)
        under_rank_limit = ALL_LANES >> max(first + LANES - rank_limit, 0)
        mask = cheap_ranks(last_path, first, free & under_rank_limit, base, search.threshold[0])
        while mask:
            lane = lowest_bit(mask)
            mask &= mask - 1
            path = enumerator.candidates[first + lane]
            # An earlier lane may have lowered the threshold, and the masks cover only some edges.
            is_cheap = last_path.costs[lane] < search.threshold[0]
            if is_cheap and path_fits(enumerator.capacity_left, table.paths, path):
                enumerator.picks[slot] = path
                _add_picks_to_list(search, watch, span)


@inlined
def _is_worth_completing(search: SetSearch, slot: int) -> bool:
    """Return whether the picks up to ``slot`` could be part of a set under the threshold."""
    enumerator = search.enumerator
    picks, rank = enumerator.picks, enumerator.ranks[slot]
    missing = len(picks) - 1 - slot
    # The last pick will be a leader of this rank or a higher one, and no other scores less than it.
    partner = first_free_rank(search.last_path, _taken_edges(search, slot + 1))
    if partner > rank or partner == search.last_path.count[0]:
        return False
    score_so_far = enumerator.score_before[slot] + enumerator.scores[rank]
    if score_so_far + missing * enumerator.scores[partner] >= len(picks) * search.threshold[0]:
        return False
    if missing == 1:  # ``_try_last_paths`` gets the same bound as a by-product.
        return True
    return cost_bound(search.survivals, picks[: slot + 1], missing) < search.threshold[0]


@kernel
def rebuild_watch_list(
    search: SetSearch, watch: WatchList, known_cost: float, span: float
) -> float:
    """Fill the list with the cheapest sets under the current CDFs, and return the least cost.

    ``survivals`` must have been invalidated since the CDFs changed, and ``score_bounds`` must hold
    under them. ``known_cost`` is the cost of any set, or infinity. Sets that cost more than the
    least plus ``span`` may be left out, unless they tie with the least.

    Afterwards each entry's lower bound is its cost. The incumbent is yet to be drawn.
    """
    enumerator = search.enumerator
    paths = search.table.paths
    k = len(enumerator.picks)
    clear(watch)
    search.next_entry[0] = 0
    search.threshold[0] = _threshold_above(known_cost, span)
    _prepare_candidates(search)
    slot = restart(enumerator, search.table.capacity, 0)
    while slot >= 0:
        if slot == k - 1:
            _try_last_paths(search, watch, span)
        slot = advance(enumerator, paths, slot, search.candidate_count[0], k * search.threshold[0])
        if slot >= 0 and _is_worth_completing(search, slot):
            slot = descend(enumerator, paths, slot)

    threshold = search.threshold[0]
    watch.unwatched_bound[0] = threshold - scaled_margin(threshold, ROUNDING_SLACK)
    watch.unwatched_fall[0] = 0.0
    least_cost = math.inf
    for entry in range(watch.filled[0]):
        least_cost = min(least_cost, watch.lower_bound[entry])
    return least_cost


@kernel
def write_random_minimiser(search: SetSearch, least_cost: float, key: int, chosen: PathSet) -> None:
    """Write the first minimiser that a walk meets when the paths are in a random order.

    This breaks a tie between more sets than the list may hold. It must directly follow
    ``rebuild_watch_list``, whose result it takes, and whose candidates it shuffles.
    """
    enumerator = search.enumerator
    paths = search.table.paths
    k = len(chosen.hops)
    cost_limit = tie_limit(least_cost)
    # No path with a higher score is in a minimiser, even beside k - 1 paths of the least score.
    budget = k * (cost_limit + scaled_margin(least_cost, ROUNDING_SLACK))
    max_score = budget - (k - 1) * enumerator.scores[0]
    # The remaining candidates get random scores, so that sorting shuffles them. Those scores bound
    # nothing, so the walk below has an infinite budget.
    count = 0
    while count < search.candidate_count[0] and enumerator.scores[count] <= max_score:
        enumerator.scores[count] = uniform(key, enumerator.candidates[count])
        count += 1
    sort_candidates(enumerator, 0, count)

    slot = restart(enumerator, search.table.capacity, 0)
    slot = advance(enumerator, paths, slot, count, math.inf)
    while slot >= 0:
        missing = k - 1 - slot
        if cost_bound(search.survivals, enumerator.picks[: slot + 1], missing) < cost_limit:
            if not missing:
                for j in range(k):
                    copy_path(paths, enumerator.picks[j], chosen, j)
                return
            slot = descend(enumerator, paths, slot)
        slot = advance(enumerator, paths, slot, count, math.inf)
