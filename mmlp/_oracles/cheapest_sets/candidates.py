"""Selecting the candidates: the paths that could be in a set that costs less than a threshold.

The functions here write the candidates and their scores to a ``SetEnumerator``, unsorted. They
return how many there are, and leave their survival functions current. Their ``score_limit`` is the
threshold, raised by a slack for rounding.

Without a spare, selection has two steps, and convolves only the paths that it selects.
``select_by_score_bounds`` takes all that could be leaders. Once the leaders are known,
``add_followers`` takes the paths that could be wanted beside one of them.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats
from mmlp._oracles.cheapest_sets.last_path_filter import LastPathFilter, first_free_rank
from mmlp._oracles.cheapest_sets.path_survival import PathSurvivals, flush_queue, queue_paths
from mmlp._oracles.cheapest_sets.set_costs import BOUND_SLACK, path_score, update_envelope
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._oracles.path_listing.set_enumeration import SetEnumerator

# Selection by the envelope ends once a pass keeps more than this share of the paths. A higher value
# spends more passes to leave the search fewer candidates. No measurement is on record.
_SHARE_KEPT_TO_STOP = 0.8


@helper
def _write_scores(
    enumerator: SetEnumerator, survivals: PathSurvivals, paths: PathSet, first: int, stop: int
) -> None:
    """Convolve and score the candidates from rank ``first`` up to ``stop``."""
    candidates = enumerator.candidates
    queue_paths(survivals, paths, candidates[first:stop])
    flush_queue(survivals, paths)
    for rank in range(first, stop):
        one_path = candidates[rank : rank + 1]
        enumerator.scores[rank] = path_score(survivals, one_path, len(enumerator.picks))


@inlined
def select_by_score_bounds(
    enumerator: SetEnumerator,
    survivals: PathSurvivals,
    paths: PathSet,
    score_bounds: Floats,
    score_limit: float,
) -> int:
    """Select the paths whose bound is under the limit. Every leader is among them."""
    count = 0
    for path in range(len(paths.hops)):
        # Every path is written and only some are kept, as a branch would be unpredictable.
        enumerator.candidates[count] = path
        count += int(score_bounds[path] < score_limit)
    _write_scores(enumerator, survivals, paths, 0, count)
    return count


@inlined
def add_followers(
    enumerator: SetEnumerator,
    survivals: PathSurvivals,
    table: PathTable,
    leaders: LastPathFilter,
    score_bounds: Floats,
    score_limit: float,
    count: int,
) -> int:
    """Append followers to the ``count`` sorted candidates, and return the new count.

    A wanted set's scores total less than k times the threshold, and the least of them is that of a
    leader which fits beside each other path. So beside any path, the other k - 1 each score at
    least as much as the first leader that fits.

    ``score_bounds`` holds a lower bound on each path's score. Each candidate's bound is replaced by
    its score, less a slack for rounding.
    """
    candidates, scores = enumerator.candidates, enumerator.scores
    k = len(enumerator.picks)
    first_new = count
    budget = k * score_limit
    bound_limit = budget - (k - 1) * scores[0]  # No leader can do better than the first.
    for path in range(len(table.leaf)):
        if score_limit <= score_bounds[path] < bound_limit:
            partner = first_free_rank(leaders, table.unit_edge_mask[path])
            if partner < leaders.count[0]:
                candidates[count] = path
                count += int(score_bounds[path] + (k - 1) * scores[partner] < budget)
    _write_scores(enumerator, survivals, table.paths, first_new, count)
    for rank in range(count):
        score_bounds[candidates[rank]] = scores[rank] * (1 - BOUND_SLACK)
    return count


@inlined
def select_by_envelope(
    enumerator: SetEnumerator, survivals: PathSurvivals, paths: PathSet, score_limit: float
) -> int:
    """Select the candidates where there is a spare, after convolving every path.

    A set then costs at least each of its paths' scores, so a path that scores the threshold or more
    drops out. That raises the envelope of the others, and with it their scores, so the pass is
    repeated.
    """
    candidates, scores = enumerator.candidates, enumerator.scores
    k = len(enumerator.picks)
    count = len(paths.hops)
    for path in range(count):
        candidates[path] = path
    queue_paths(survivals, paths, candidates[:count])
    flush_queue(survivals, paths)
    while True:
        update_envelope(survivals, candidates[:count])
        kept = 0
        for rank in range(count):
            score = path_score(survivals, candidates[rank : rank + 1], k)
            candidates[kept], scores[kept] = candidates[rank], score
            kept += int(score < score_limit)  # Without a branch, as above.
        if kept > _SHARE_KEPT_TO_STOP * count or not kept:
            return kept
        count = kept
