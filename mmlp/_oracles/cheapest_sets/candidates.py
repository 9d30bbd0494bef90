"""Selecting the candidates: the paths that could be in a set that costs less than a threshold.

Both ways of selecting write the candidates and their scores to a ``SetEnumerator``, unsorted. They
return how many there are, and leave their survival functions current.
"""

import math

from mmlp._compiled.decorators import inlined
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats
from mmlp._oracles.cheapest_sets.path_survival import PathSurvivals, flush_queue, queue_paths
from mmlp._oracles.cheapest_sets.set_costs import BOUND_SLACK, path_score, update_envelope
from mmlp._oracles.path_listing.set_enumeration import SetEnumerator

# Selection by the envelope ends once a pass keeps more than this share of the paths. A higher value
# spends more passes to leave the search fewer candidates. No measurement is on record.
_SHARE_KEPT_TO_STOP = 0.8


@inlined
def select_by_score_bounds(
    enumerator: SetEnumerator,
    survivals: PathSurvivals,
    paths: PathSet,
    score_bounds: Floats,
    threshold: float,
) -> int:
    """Select the candidates where there is no spare, and convolve no other path.

    A wanted set's scores total less than k times the threshold. So its lowest score is under the
    threshold, and a first pass takes the paths whose bound allows that. If any set is wanted, the
    path with the least score of all is among them. A second pass takes the paths that could still
    be wanted beside k - 1 paths of that score.

    ``score_bounds`` holds a lower bound on each path's score. Each candidate's bound is replaced by
    its score, less a slack for rounding.
    """
    candidates, scores = enumerator.candidates, enumerator.scores
    k = len(enumerator.picks)
    budget = k * threshold * (1 + BOUND_SLACK)
    count = 0
    least_score = math.inf
    low, high = -math.inf, budget / k  # A pass takes the paths whose bounds are in this range.
    for _ in range(2):
        first_new = count
        for path in range(len(score_bounds)):
            # Every path is written and only some are kept, as a branch would be unpredictable.
            candidates[count] = path
            count += int(low <= score_bounds[path] < high)
        queue_paths(survivals, paths, candidates[first_new:count])
        flush_queue(survivals, paths)
        for rank in range(first_new, count):
            scores[rank] = path_score(survivals, candidates[rank : rank + 1], k)
            least_score = min(least_score, scores[rank])
        low, high = high, budget - (k - 1) * least_score
    for rank in range(count):
        score_bounds[candidates[rank]] = scores[rank] * (1 - BOUND_SLACK)
    return count


@inlined
def select_by_envelope(
    enumerator: SetEnumerator, survivals: PathSurvivals, paths: PathSet, threshold: float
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
    score_limit = threshold * (1 + BOUND_SLACK)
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
