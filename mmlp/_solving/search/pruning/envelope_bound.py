"""A bound for any objective, from the ranked envelopes of ``bounds/ranked_envelopes.py``.

With the other paths' CDFs fixed, a set's cost is linear in one path's CDF. It is a *base cost*,
which it would have if that path took no time, plus a *slope* at each point times the path's chance
to be later than the point. Put envelopes in place of the paths that are not known, and one dot
product bounds every set that holds a given path.

In the first phase, the other k - 1 paths are replaced by the k - 1 highest ranked envelopes, and
the resulting bound is the path's *score*. The unknown rest of a partial path is replaced by the
envelope of its next edge.

In the second phase, the picks so far are known. The later picks will come from the level's
candidates. So each is replaced by the lower of its ranked envelope and the pointwise maximum of the
candidates' CDFs. The resulting bound is a candidate's *value*.

Each score or value takes one pass over a path's law. The slopes take a pass over the axis for each
of k paths and each count of late paths up to the spare.
"""

from typing import Any

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, maximum, minimum, store
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    add_to_late_count,
    chance_no_spare_left,
    start_late_count,
    weights_at,
)
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, row_of
from mmlp._solving.bounds.ranked_envelopes import Envelopes, linearise_cost
from mmlp._solving.search.stacks import (
    CandidateStack,
    ListedPaths,
    PartialPath,
    fits_other_edges,
    mask_of_full_edges,
)

# Fewer candidates have a lower maximum CDF, which drops more. So a level is pruned again as long as
# less than this share survives. A higher share prunes more, in more rounds.
_MAX_SURVIVING_SHARE = 0.8

# The work charged for each pair of points in an edge's onward penalties, for each point of a
# partial path's PMF, for looking at a candidate, and for the overhead of each point of the slopes.
_WORK_PER_POINT_PAIR = 8
_WORK_PER_POINT = 4
_WORK_PER_CANDIDATE = 32
_WORK_PER_SLOPE = 8


# The first phase


class EnvelopePathBounds(Struct):
    """A path scores ``base_cost`` plus the mean of ``penalties`` at its total.

    Attributes
    ----------
    base_cost : float
    penalties : ndarray of shape (width,)
        What a path adds to the cost if it ends at each point: the sum of the slopes before it.
    axis : TimeAxis
    edge_envelopes : ndarray of shape (edges, width)
    onward_penalties : ndarray of shape (edges, width)
        A lower bound on the mean penalty of a path that enters an edge at each point. A row is
        computed when it is first needed.
    is_computed : ndarray of bool, shape (edges,)
        Which rows of ``onward_penalties`` are.
    work : ndarray of shape (1,)
        The work of the current slice.
    """

    base_cost: float
    penalties: Floats
    axis: TimeAxis
    edge_envelopes: Floats
    onward_penalties: Floats
    is_computed: Bools
    work: Floats


def new_envelope_path_bounds(
    envelopes: Envelopes, weights: ObjectiveWeights, axis: TimeAxis, work: Floats
) -> EnvelopePathBounds:
    edges, width = envelopes.of_edges.shape
    slopes = float_zeros(width)
    base_cost = linearise_cost(weights, axis, envelopes.ranked[:-1], slopes)
    return EnvelopePathBounds(
        base_cost=base_cost,
        penalties=np.cumsum(slopes) - slopes,
        axis=axis,
        edge_envelopes=envelopes.of_edges,
        onward_penalties=float_zeros(edges, width),
        is_computed=np.zeros(edges, bool),
        work=work,
    )


@helper
def _compute_onward_penalties(bounds: EnvelopePathBounds, edge: int) -> None:
    """Fill in an edge's row: the mean penalty at each point's time plus a draw from its envelope.

    Each sum of two times is rounded down to a point.
    """
    axis = bounds.axis
    envelope = bounds.edge_envelopes[edge]
    onward = bounds.onward_penalties[edge]
    last = min(len(envelope) - 1, axis.knee + len(axis.tail) - 1)
    previous_cdf = 0.0
    for drawn in range(last + 1):
        prob = envelope[drawn] - previous_cdf
        previous_cdf = envelope[drawn]
        if prob > 0:
            drawn_time = time_at(axis, drawn)
            total = drawn  # The point of the sum, which rises with x.
            for x in range(last + 1):
                while total < last and time_at(axis, total + 1) <= time_at(axis, x) + drawn_time:
                    total += 1
                onward[x] += prob * bounds.penalties[total]
            bounds.work[0] += _WORK_PER_POINT_PAIR * last
    bounds.is_computed[edge] = True


@inlined
def _mean_penalty(partial: PartialPath, depth: int, penalties: Floats) -> float:
    """Return the mean of ``penalties`` at a prefix's total. Later points count as the last one."""
    pmf = row_of(partial.pmfs, depth)
    low = partial.pmfs.low[depth]
    mean = 0.0
    for x in range(len(pmf)):
        mean += pmf[x] * penalties[min(low + x, len(penalties) - 1)]
    return mean


@inlined
def may_extend(
    bounds: EnvelopePathBounds, partial: PartialPath, edge: int, head: int, threshold: float
) -> bool:
    """Return whether the partial path, followed by the edge's envelope, scores low enough."""
    if not bounds.is_computed[edge]:
        _compute_onward_penalties(bounds, edge)
    depth = partial.depth[0]
    bounds.work[0] += _WORK_PER_POINT * partial.pmfs.size[depth]
    penalty = _mean_penalty(partial, depth, bounds.onward_penalties[edge])
    return bounds.base_cost + penalty < threshold


@inlined
def score_extension(
    bounds: EnvelopePathBounds,
    partial: PartialPath,
    axis: TimeAxis,
    edge: int,
    head: int,
    threshold: float,
) -> float:
    """Write and return the new prefix's score, which further edges can only raise."""
    depth = partial.depth[0] + 1
    partial.score[depth] = bounds.base_cost + _mean_penalty(partial, depth, bounds.penalties)
    return partial.score[depth]


# The second phase


class EnvelopeSetBounds(Struct):
    """The ranked envelopes, and the arrays of the level that is being filled.

    Attributes
    ----------
    weights : ObjectiveWeights
    ranked : ndarray of shape (k, width)
    max_cdf : ndarray of shape (width,)
        The pointwise maximum of the candidates' CDFs.
    slopes : ndarray of shape (width + LANES,)
        It ends in zeros, so that a vector can be loaded from any point.
    penalties : ndarray of shape (width + 1,)
        Entry x is the sum of the slopes before point x.
    vector_buffer : ndarray of shape (LANES,)
        Working memory for `_load_cdf`.
    """

    weights: ObjectiveWeights
    ranked: Floats
    max_cdf: Floats
    slopes: Floats
    penalties: Floats
    vector_buffer: Floats


def new_envelope_set_bounds(envelopes: Envelopes, weights: ObjectiveWeights) -> EnvelopeSetBounds:
    width = envelopes.ranked.shape[1]
    return EnvelopeSetBounds(
        weights=weights,
        ranked=envelopes.ranked,
        max_cdf=float_zeros(width),
        slopes=float_zeros(width + LANES),
        penalties=float_zeros(width + 1),
        vector_buffer=float_zeros(LANES),
    )


@inlined
def _load_cdf(cdfs: RaggedRows, path: int, point: int, buffer: Floats) -> Any:
    """Return a vector of a listed path's CDF from any ``point``, also before its row's start."""
    first = point - cdfs.low[path]
    if first >= 0:
        return load(cdfs.values, cdfs.start[path] + min(first, cdfs.size[path]))
    for lane in range(LANES):
        buffer[lane] = cdfs.values[cdfs.start[path] + first + lane] if first + lane >= 0 else 0.0
    return load(buffer, 0)


@inlined
def _write_max_cdf(bounds: EnvelopeSetBounds, cdfs: RaggedRows, candidates: Ints) -> None:
    max_cdf = bounds.max_cdf
    for x in range(0, len(max_cdf), LANES):
        store(max_cdf, x, broadcast(0.0))
    for path in candidates:
        for x in range(cdfs.low[path] // LANES * LANES, len(max_cdf), LANES):
            cdf = _load_cdf(cdfs, path, x, bounds.vector_buffer)
            store(max_cdf, x, maximum(load(max_cdf, x), cdf))


@inlined
def _linearise_level(
    bounds: EnvelopeSetBounds, stack: CandidateStack, listed: ListedPaths, level: int
) -> float:
    """Write the slopes and penalties for a level's pick, and return its base cost.

    This is `linearise_cost` for the picks before the level, and envelopes for those after it.
    """
    weights = bounds.weights
    width = len(bounds.max_cdf)
    cost = broadcast(0.0)
    for x in range(0, width, LANES):
        job_late = start_late_count(weights)
        point_weights = weights_at(weights, listed.axis, x)
        for pick in stack.pick[1:level]:
            cdf = _load_cdf(listed.cdfs, stack.candidates[pick], x, bounds.vector_buffer)
            job_late = add_to_late_count(weights, job_late, 1.0 - cdf)
        for rank in range(len(bounds.ranked) - level):
            cdf = minimum(load(bounds.max_cdf, x), load(bounds.ranked[rank], x))
            job_late = add_to_late_count(weights, job_late, 1.0 - cdf)
        store(bounds.slopes, x, chance_no_spare_left(weights) * point_weights)
        cost += job_late * point_weights
    for x in range(width):
        bounds.penalties[x + 1] = bounds.penalties[x] + bounds.slopes[x]
    return lane_sum(cost)


@inlined
def _path_penalty(bounds: EnvelopeSetBounds, cdfs: RaggedRows, path: int) -> float:
    """Return what a listed path adds to the base cost. It is surely late before its first point."""
    width = len(bounds.penalties) - 1
    low = min(cdfs.low[path], width)
    penalty = broadcast(0.0)
    for x in range(0, min(cdfs.size[path], width - low), LANES):
        penalty += load(bounds.slopes, low + x) * (1.0 - load(cdfs.values, cdfs.start[path] + x))
    return bounds.penalties[low] + lane_sum(penalty)


@inlined
def _inherit_candidates(
    stack: CandidateStack, listed: ListedPaths, level: int, threshold: float
) -> int:
    """Copy the candidates that still fit, and whose values are still low enough. Return their end.

    Those of level 0 have no values.
    """
    pick = stack.pick[level - 1]
    stop = stack.start[level]
    full_edges = mask_of_full_edges(stack)
    for i in range(stack.start[level - 1], pick + 1):
        path = stack.candidates[i]
        if (
            (level == 1 or stack.values[i] < threshold)
            and not stack.masks[path] & full_edges
            and fits_other_edges(stack, listed, path)
        ):
            stack.candidates[stop] = path
            stop += 1
    listed.work[0] += _WORK_PER_CANDIDATE * (pick + 1 - stack.start[level - 1])
    return stop


@inlined
def _prune_level(
    bounds: EnvelopeSetBounds,
    stack: CandidateStack,
    listed: ListedPaths,
    level: int,
    stop: int,
    threshold: float,
) -> int:
    """Value the candidates up to ``stop``, keep those under the threshold, and return their end."""
    k = len(bounds.ranked)
    start = stack.start[level]
    if level < k:
        _write_max_cdf(bounds, listed.cdfs, stack.candidates[start:stop])
    base_cost = _linearise_level(bounds, stack, listed, level)
    kept = start
    for path in stack.candidates[start:stop]:
        value = base_cost + _path_penalty(bounds, listed.cdfs, path)
        if value < threshold:
            stack.candidates[kept] = path
            stack.values[kept] = value
            kept += 1
    work_per_point = stop - start + _WORK_PER_SLOPE + k * (bounds.weights.spare + 1)
    listed.work[0] += len(bounds.max_cdf) * work_per_point
    return kept


@helper
def fill_level(
    bounds: EnvelopeSetBounds,
    stack: CandidateStack,
    listed: ListedPaths,
    level: int,
    threshold: float,
) -> int:
    """Fill a level with the candidates that fit, and whose values are under the threshold."""
    start = stack.start[level]
    if level > 1 and stack.values[stack.pick[level - 1]] >= threshold:
        return start  # The threshold has fallen since the last pick was valued.
    is_last_level = level == len(bounds.ranked)
    stop = _inherit_candidates(stack, listed, level, threshold)
    while stop > start:
        count_before = stop - start
        stop = _prune_level(bounds, stack, listed, level, stop, threshold)
        if is_last_level or stop - start >= _MAX_SURVIVING_SHARE * count_before:
            break
    return stop
