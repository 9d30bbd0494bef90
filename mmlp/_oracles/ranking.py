"""Scoring listed paths, and finding the cheapest sets of them.

A set costs at least the mean of its paths' scores. So with the paths in order of score, a search
for cheap sets stops early.
"""

import math

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import ALL_LANES, LANES, lowest_bit
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path, path_fits
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.lineup import (
    WORD,
    Lineup,
    cheap_lanes,
    free_ranks,
    line_up_paths,
    new_lineup,
    set_others,
)
from mmlp._oracles.path_laws import (
    PathLaws,
    deliver,
    find_envelope,
    least_addition,
    least_cost,
    new_path_laws,
    path_score,
    request,
)
from mmlp._oracles.path_table import PathTable
from mmlp._oracles.set_enumeration import (
    Packing,
    advance,
    descend,
    new_packing,
    reach,
    restart,
    sort_candidates,
)
from mmlp._oracles.ties import ROUNDING_SLACK, scaled_to, tie_limit
from mmlp._oracles.watch_list import (
    WatchList,
    clear,
    count_usage,
    dearest_entry,
    is_full,
    write_entry,
)
from mmlp._scoring.cdf_table import CdfTable


class Ranking(Struct):
    """After ``rebuild``, and until the CDFs change, ``packing`` holds the candidates by score.

    Those are the paths that could be in a set on the watch list.
    """

    table: PathTable
    laws: PathLaws
    packing: Packing
    candidates: Ints  # (1,) how many.
    bounds: Floats  # Per path, below its score. The caller of ``rebuild`` sees to that.
    lineup: Lineup
    admission: Floats  # (1,) while the watch list is filled: a set must cost less to get on it.
    vacancy: Ints  # (1,) and the entry that it would take.


def new_ranking(table: PathTable, k: int, rows: CdfTable) -> Ranking:
    paths, laws = len(table.leaf), new_path_laws(table.paths, rows, len(table.capacity))
    return Ranking(
        table,
        laws,
        new_packing(paths + 1, k, len(table.capacity)),
        candidates=int_zeros(1),
        bounds=float_zeros(paths),
        lineup=new_lineup(paths, laws.survival.shape[1]),
        admission=float_zeros(1),
        vacancy=int_zeros(1),
    )


@inlined
def _candidates_by_bounds(ranking: Ranking) -> int:
    """Score the paths whose bound leaves room for them, beside copies of the cheapest."""
    packing, table, bounds = ranking.packing, ranking.table, ranking.bounds
    k = len(packing.picks)
    budget, count = k * ranking.admission[0] * (1 + 1e-9), 0
    # The first pass takes all that could be the cheapest, and so tells the second its score.
    least, done, limit = math.inf, -math.inf, budget / k
    for _ in range(2):
        first = count
        for path in range(len(bounds)):
            packing.order[count] = path
            count += done <= bounds[path] < limit
        request(ranking.laws, table.paths, packing.order[first:count])
        deliver(ranking.laws, table.paths)
        for rank in range(first, count):
            packing.score[rank] = path_score(ranking.laws, packing.order[rank : rank + 1], k)
            least = min(least, packing.score[rank])
        done, limit = limit, budget - (k - 1) * least
    for rank in range(count):
        bounds[packing.order[rank]] = packing.score[rank] * (1 - 1e-9)
    return count


@inlined
def _candidates_by_envelope(ranking: Ranking) -> int:
    """Score all paths. With a spare, a set costs at least the score of each of its paths.

    So some drop out, which lowers the envelope of the rest and raises their scores.
    """
    packing, laws, count = ranking.packing, ranking.laws, len(ranking.bounds)
    for path in range(count):
        packing.order[path] = path
    request(laws, ranking.table.paths, packing.order[:count])
    deliver(laws, ranking.table.paths)
    limit = ranking.admission[0] * (1 + 1e-9)
    while True:
        find_envelope(laws, packing.order[:count])
        before, count = count, 0
        for rank in range(before):
            score = path_score(laws, packing.order[rank : rank + 1], len(packing.picks))
            packing.order[count], packing.score[count] = packing.order[rank], score
            count += score < limit
        if count > 0.8 * before or not count:
            return count


@inlined
def _rank_paths(ranking: Ranking) -> None:
    """Score, sort and line up the candidates."""
    if not ranking.laws.edges.cdf_table.weights.spare:
        count = _candidates_by_bounds(ranking)
    else:
        count = _candidates_by_envelope(ranking)
    ranking.candidates[0] = count
    sort_candidates(ranking.packing, count)
    line_up_paths(ranking.lineup, ranking.table, ranking.laws, ranking.packing.order[:count])


@inlined
def _empty_list(ranking: Ranking, watch: WatchList) -> None:
    """The sets of a full list could fill it again, so no set that costs more than all is needed."""
    ranking.admission[0] = math.inf
    if is_full(watch):
        for picks in watch.sets:
            request(ranking.laws, ranking.table.paths, picks)
        deliver(ranking.laws, ranking.table.paths)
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
def _try_last_paths(ranking: Ranking, watch: WatchList) -> None:
    """Complete the first k - 1 picks in every way that gets on the list, eight at a time."""
    packing, table, lineup = ranking.packing, ranking.table, ranking.lineup
    last, base = len(packing.picks) - 1, set_others(lineup, ranking.laws, packing.picks)
    taken = free = 0
    for path in packing.picks[:last]:
        taken |= table.exclusive[path]
    stop, allowed = reach(packing, last, ranking.candidates[0], (last + 1) * ranking.admission[0])
    least = base + least_addition(ranking.laws, lineup.slopes, lineup.width[0])
    for first in range(0, stop if least < ranking.admission[0] else 0, LANES):
        if packing.score[first] >= allowed:
            break
        free = free >> LANES if first & (WORD - 1) else free_ranks(lineup, first, taken)
        lanes = free & (ALL_LANES >> max(first + LANES - stop, 0))
        lanes = cheap_lanes(lineup, first, lanes, base, ranking.admission[0])
        while lanes:
            lane = lowest_bit(lanes)
            lanes &= lanes - 1
            path = packing.order[first + lane]
            if lineup.costs[lane] < ranking.admission[0] and path_fits(
                packing.room, table.paths, path
            ):
                packing.picks[last] = path
                _admit_picks(ranking, watch)
    packing.rank[last] = stop


@inlined
def _is_promising(ranking: Ranking, slot: int) -> bool:
    """Before the last path, ``_try_last_paths`` finds that out at no extra cost."""
    picks = ranking.packing.picks
    missing = len(picks) - 1 - slot
    return (
        missing == 1 or least_cost(ranking.laws, picks[: slot + 1], missing) < ranking.admission[0]
    )


@kernel
def rebuild(ranking: Ranking, watch: WatchList) -> float:
    """Fill the list with the cheapest sets, and return the least cost. Every bound is a cost."""
    packing, paths, k = ranking.packing, ranking.table.paths, len(ranking.packing.picks)
    _empty_list(ranking, watch)
    _rank_paths(ranking)
    slot = restart(packing, ranking.table.capacity, 0)
    while slot >= 0:
        if slot == k - 1:
            _try_last_paths(ranking, watch)
        slot = advance(packing, paths, slot, ranking.candidates[0], k * ranking.admission[0])
        if slot >= 0 and _is_promising(ranking, slot):
            slot = descend(packing, paths, slot)
    floor = ranking.admission[0] - scaled_to(ranking.admission[0], ROUNDING_SLACK)
    watch.outsider_floor[0], watch.outsider_fall[0] = floor, 0.0
    count_usage(watch, paths)
    best = math.inf
    for entry in range(watch.filled[0]):
        best = min(best, watch.bound[entry])
    return best


@kernel
def pick_from_crowd(ranking: Ranking, best: float, key: int, chosen: PathSet) -> None:
    """Take the first minimiser in a random order of the paths. It must follow ``rebuild``."""
    packing, paths, k = ranking.packing, ranking.table.paths, len(chosen.hops)
    # No path that scores more can be in a minimiser, even beside copies of the cheapest.
    allowed = k * (tie_limit(best) + scaled_to(best, ROUNDING_SLACK)) - (k - 1) * packing.score[0]
    count = 0
    while count < ranking.candidates[0] and packing.score[count] <= allowed:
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
