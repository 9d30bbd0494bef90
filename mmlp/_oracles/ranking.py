"""Scoring all listed paths, and finding the cheapest sets of them.

A set costs at least the mean of its paths' scores. So with the paths in order of score, a search
for cheap sets stops early.
"""

import math

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import (
    ALL_LANES,
    LANES,
    ROWS_AT_ONCE,
    lanes_below,
    lowest_bit,
    padded,
    store,
    weighted_rows,
)
from .._compiled.random import uniform
from .._compiled.structs import Struct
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
from .._scoring.row_laws import RowLaws
from .path_laws import (
    PathLaws,
    deliver,
    find_envelope,
    least_cost,
    linearise,
    new_path_laws,
    path_score,
    request,
)
from .path_table import PathTable
from .ties import ROUNDING_SLACK, scaled_to, tie_limit
from .watch_list import WatchList, clear, count_usage, dearest_entry, is_full, write_entry


class Ranking(Struct):
    """After ``rebuild``, and until the CDFs change, ``packing`` holds all paths by score."""

    table: PathTable
    laws: PathLaws
    packing: Packing
    by_rank: Floats  # (time, rank) the paths' survival, so that a vector holds eight candidates.
    slopes: Floats  # Of the cost of a set's first k - 1 paths, by the last one's survival.
    costs: Floats  # Of that set with each of eight last paths.
    admission: Floats  # (1,) while the watch list is filled: a set must cost less to get on it.
    vacancy: Ints  # (1,) and the entry that it would take.


def new_ranking(table: PathTable, k: int, rows: RowLaws) -> Ranking:
    paths, laws = len(table.leaf), new_path_laws(table.paths, rows, len(table.capacity))
    width = laws.survival.shape[1]
    return Ranking(
        table,
        laws,
        new_packing(paths, k, len(table.capacity)),
        by_rank=floats(width, padded(paths)),
        slopes=floats(width),
        costs=floats(LANES),
        admission=floats(1),
        vacancy=ints(1),
    )


@inlined
def _rank_paths(ranking: Ranking, cdf: Floats) -> int:
    """Score and sort all paths. Returns how many rows of ``by_rank`` are in use."""
    packing, paths, laws = ranking.packing, ranking.table.paths, ranking.laws
    for path in range(len(paths.hops)):
        packing.order[path] = path
    request(laws, paths, cdf, packing.order)
    deliver(laws, paths, cdf)
    find_envelope(laws)
    width = 0
    for path in range(len(paths.hops)):
        packing.score[path] = path_score(laws, packing.order[path : path + 1], len(packing.picks))
        width = max(width, laws.size[path])
    width += -width % ROWS_AT_ONCE
    sort_candidates(packing, len(paths.hops))
    for rank, path in enumerate(packing.order):
        for x in range(width):
            ranking.by_rank[x, rank] = laws.survival[path, x]
    return width


@inlined
def _empty_list(ranking: Ranking, watch: WatchList) -> None:
    """The sets of a full list could fill it again, so no set that costs more than all is needed."""
    ranking.admission[0] = math.inf
    if is_full(watch):
        dearest = 0.0
        for picks in watch.sets:
            dearest = max(dearest, least_cost(ranking.laws, picks, 0))
        ranking.admission[0] = tie_limit(dearest)  # So that the dearest set is admitted too.
    clear(watch)
    ranking.vacancy[0] = 0


@inlined
def _admit_picks(ranking: Ranking, watch: WatchList) -> None:
    """Put the picked set on the list. Once that is full, its dearest set is the next to go."""
    entry = ranking.vacancy[0]
    write_entry(watch, entry, ranking.packing.picks)
    watch.bound[entry] = least_cost(ranking.laws, watch.sets[entry], 0)
    watch.filled[0] = max(watch.filled[0], entry + 1)
    if is_full(watch):
        ranking.vacancy[0] = dearest_entry(watch)
        ranking.admission[0] = watch.bound[ranking.vacancy[0]]
    else:
        ranking.vacancy[0] = entry + 1


@inlined
def _try_last_paths(ranking: Ranking, watch: WatchList, width: int) -> None:
    """Complete the first k - 1 picks in every way that gets on the list, eight at a time."""
    packing, table, last = ranking.packing, ranking.table, len(ranking.packing.picks) - 1
    base = linearise(ranking.laws, packing.picks[:last], ranking.slopes[: width + -width % LANES])
    taken = 0
    for path in packing.picks[:last]:
        taken |= table.exclusive[path]
    stop, allowed = reach(packing, last, len(table.leaf), (last + 1) * ranking.admission[0])
    for first in range(0, stop, LANES):
        if packing.score[first] >= allowed:
            break
        costs = base + weighted_rows(ranking.by_rank, ranking.slopes, width, first)
        store(ranking.costs, 0, costs)
        before_stop = ALL_LANES >> max(first + LANES - stop, 0)
        lanes = lanes_below(costs, ranking.admission[0]) & before_stop
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            path = packing.order[first + lane]
            if (
                not table.exclusive[path] & taken
                and ranking.costs[lane] < ranking.admission[0]
                and fits(packing.room, table.paths, path)
            ):
                packing.picks[last] = path
                _admit_picks(ranking, watch)
    packing.rank[last] = stop


@helper
def rebuild(ranking: Ranking, watch: WatchList, cdf: Floats) -> float:
    """Fill the list with the cheapest sets, and return the least cost. Every bound is a cost."""
    packing, paths, k = ranking.packing, ranking.table.paths, len(ranking.packing.picks)
    width = _rank_paths(ranking, cdf)
    _empty_list(ranking, watch)
    slot = restart(packing, ranking.table.capacity, 0)
    while slot >= 0:
        if slot == k - 1:
            _try_last_paths(ranking, watch, width)
        slot = advance(packing, paths, slot, len(paths.hops), k * ranking.admission[0])
        if (
            slot >= 0
            and least_cost(ranking.laws, packing.picks[: slot + 1], k - 1 - slot)
            < ranking.admission[0]
        ):
            slot = descend(packing, paths, slot)
    floor = ranking.admission[0] - scaled_to(ranking.admission[0], ROUNDING_SLACK)
    watch.outsider_floor[0], watch.outsider_fall[0] = floor, 0.0
    count_usage(watch, paths)
    best = math.inf
    for entry in range(watch.filled[0]):
        best = min(best, watch.bound[entry])
    return best


@helper
def pick_from_crowd(ranking: Ranking, best: float, key: int, chosen: PathSet) -> None:
    """Take the first minimiser in a random order of the paths. It must follow ``rebuild``."""
    packing, paths, k = ranking.packing, ranking.table.paths, len(chosen.hops)
    # No path that scores more can be in a minimiser, even beside copies of the cheapest.
    allowed = k * (tie_limit(best) + scaled_to(best, ROUNDING_SLACK)) - (k - 1) * packing.score[0]
    count = 0
    while count < len(paths.hops) and packing.score[count] <= allowed:
        packing.score[count] = uniform(key, packing.order[count])
        count += 1
    sort_candidates(packing, count)
    slot = advance(packing, paths, restart(packing, ranking.table.capacity, 0), count, math.inf)
    while slot >= 0:
        if least_cost(ranking.laws, packing.picks[: slot + 1], k - 1 - slot) < tie_limit(best):
            if slot == k - 1:
                for j in range(k):
                    copy_path(paths, packing.picks[j], chosen, j)
                return
            slot = descend(packing, paths, slot)
        slot = advance(packing, paths, slot, count, math.inf)
