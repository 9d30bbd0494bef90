"""Bounds for any goal, from envelopes.

With the other paths' CDFs fixed, a set's cost is linear in one path's CDF. So with envelopes in
place of the paths that are not known yet, one dot product bounds every set that holds a given path.
"""

from typing import Any

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, lane_sum, load, maximum, minimum, store
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros
from mmlp._scoring.convolution import RaggedRows, row_of
from mmlp._scoring.objective_weights import (
    ObjectiveWeights,
    add_to_late_count,
    chance_no_spare_left,
    start_late_count,
    weights_at,
)
from mmlp._solving.bounds.ranked_envelopes import Envelopes
from mmlp._solving.search.stacks import Levels, ListedPaths, Trail, fits_elsewhere, full_edges


class Prospects(Struct):
    """For the first stage. A path scores ``at_once`` plus the mean of ``delay`` at its total."""

    at_once: float  # The cost with a path that takes no time, beside the k - 1 best envelopes.
    delay: Floats
    axis: TimeAxis
    of_edges: Floats
    onward: Floats  # (edges, width) the least mean delay from a point, going on by an edge.
    known: Bools  # Which rows of that are filled in.
    work: Floats  # (1,)


class EnvelopeLevels(Struct):
    """For the second stage. Rows are dense over the axis."""

    weights: ObjectiveWeights
    ranks: Floats
    best: Floats  # The envelope of a level's candidates.
    slopes: Floats  # Of the cost, by a candidate's chance to be late at each point; then zeros.
    before: Floats  # Entry x sums the slopes before point x.
    lanes: Floats  # Scratch space.


@kernel
def _linearise(weights: ObjectiveWeights, axis: TimeAxis, cdfs: Floats, slopes: Floats) -> float:
    """The cost of these paths and one that takes no time, and its slopes."""
    cost = broadcast(0.0)
    for x in range(0, len(slopes), LANES):
        job_late, point_weights = start_late_count(weights), weights_at(weights, axis, x)
        for j in range(len(cdfs)):
            job_late = add_to_late_count(weights, job_late, 1.0 - load(cdfs[j], x))
        store(slopes, x, chance_no_spare_left(weights) * point_weights)
        cost += job_late * point_weights
    return lane_sum(cost)


def root_bound(envelopes: Envelopes, weights: ObjectiveWeights, axis: TimeAxis) -> float:
    return _linearise(weights, axis, envelopes.ranks, float_zeros(envelopes.ranks.shape[1]))


def new_prospects(
    envelopes: Envelopes, weights: ObjectiveWeights, axis: TimeAxis, work: Floats
) -> Prospects:
    edges, width = envelopes.of_edges.shape
    at_once = _linearise(weights, axis, envelopes.ranks[:-1], slopes := float_zeros(width))
    delay = np.cumsum(slopes) - slopes
    return Prospects(
        at_once,
        delay,
        axis,
        envelopes.of_edges,
        float_zeros(edges, width),
        np.zeros(edges, bool),
        work,
    )


def new_envelope_levels(envelopes: Envelopes, weights: ObjectiveWeights) -> EnvelopeLevels:
    width = envelopes.ranks.shape[1]
    return EnvelopeLevels(
        weights,
        envelopes.ranks,
        float_zeros(width),
        float_zeros(width + LANES),
        float_zeros(width + 1),
        float_zeros(LANES),
    )


@helper
def _look_onward(prospects: Prospects, edge: int) -> None:
    axis, cdf, onward = prospects.axis, prospects.of_edges[edge], prospects.onward[edge]
    last, below = len(cdf) - 1, 0.0
    end = min(last, axis.knee + len(axis.tail) - 1)
    for y in range(end + 1):
        prob, below = cdf[y] - below, cdf[y]
        if prob > 0:
            point, shift = y, time_at(axis, y)
            for x in range(end + 1):
                while point < end and time_at(axis, point + 1) <= time_at(axis, x) + shift:
                    point += 1
                onward[x] += prob * prospects.delay[point]
            prospects.work[0] += 8 * end
    prospects.known[edge] = True


@inlined
def _mean_at_total(trail: Trail, depth: int, values: Floats) -> float:
    pmf, low, total = row_of(trail.prefix_pmfs, depth), trail.prefix_pmfs.low[depth], 0.0
    for x in range(len(pmf)):
        total += pmf[x] * values[min(low + x, len(values) - 1)]
    return total


@inlined
def may_extend_enveloped(
    prospects: Prospects, trail: Trail, edge: int, head: int, limit: float
) -> bool:
    if not prospects.known[edge]:
        _look_onward(prospects, edge)
    prospects.work[0] += 4 * trail.prefix_pmfs.size[trail.depth[0]]
    return prospects.at_once + _mean_at_total(trail, trail.depth[0], prospects.onward[edge]) < limit


@inlined
def score_enveloped(
    prospects: Prospects, trail: Trail, axis: TimeAxis, edge: int, head: int, limit: float
) -> float:
    depth = trail.depth[0] + 1
    trail.score[depth] = prospects.at_once + _mean_at_total(trail, depth, prospects.delay)
    return trail.score[depth]


@inlined
def _dense_cdf(cdfs: RaggedRows, path: int, x: int, lanes: Floats) -> Any:
    """Eight values from point x on. Ones follow a listed row's end."""
    first = x - cdfs.low[path]
    if first >= 0:
        return load(cdfs.values, cdfs.start[path] + min(first, cdfs.size[path]))
    for lane in range(LANES):
        lanes[lane] = cdfs.values[cdfs.start[path] + first + lane] if first + lane >= 0 else 0.0
    return load(lanes, 0)


@inlined
def _find_best(own: EnvelopeLevels, cdfs: RaggedRows, candidates: Ints) -> None:
    for x in range(0, len(own.best), LANES):
        store(own.best, x, broadcast(0.0))
    for path in candidates:
        for x in range(cdfs.low[path] // LANES * LANES, len(own.best), LANES):
            store(own.best, x, maximum(load(own.best, x), _dense_cdf(cdfs, path, x, own.lanes)))


@inlined
def _linearise_level(own: EnvelopeLevels, levels: Levels, listed: ListedPaths, level: int) -> float:
    """As ``_linearise``, for the picks before a level and envelopes for those after it."""
    weights, cost = own.weights, broadcast(0.0)
    for x in range(0, len(own.best), LANES):
        job_late, point_weights = start_late_count(weights), weights_at(weights, listed.axis, x)
        for pick in levels.cursor[1:level]:
            done = _dense_cdf(listed.cdfs, levels.members[pick], x, own.lanes)
            job_late = add_to_late_count(weights, job_late, 1.0 - done)
        for rank in range(len(own.ranks) - level):
            done = minimum(load(own.best, x), load(own.ranks[rank], x))
            job_late = add_to_late_count(weights, job_late, 1.0 - done)
        store(own.slopes, x, chance_no_spare_left(weights) * point_weights)
        cost += job_late * point_weights
    for x in range(len(own.best)):
        own.before[x + 1] = own.before[x] + own.slopes[x]
    return lane_sum(cost)


@inlined
def _delay_of(own: EnvelopeLevels, cdfs: RaggedRows, path: int) -> float:
    """What a path adds to the cost, by being late."""
    low, delay = min(cdfs.low[path], len(own.before) - 1), broadcast(0.0)
    for x in range(0, min(cdfs.size[path], len(own.before) - 1 - low), LANES):
        delay += load(own.slopes, low + x) * (1.0 - load(cdfs.values, cdfs.start[path] + x))
    return own.before[low] + lane_sum(delay)


@helper
def open_enveloped(
    own: EnvelopeLevels, levels: Levels, listed: ListedPaths, level: int, limit: float
) -> int:
    first, stop, pick = levels.start[level], levels.start[level], levels.cursor[level - 1]
    if level > 1 and levels.values[pick] >= limit:
        return first
    full = full_edges(levels)
    for i in range(levels.start[level - 1], pick + 1):
        path = levels.members[i]
        wanted = level == 1 or levels.values[i] < limit
        if wanted and not levels.uses[path] & full and fits_elsewhere(levels, listed, path):
            levels.members[stop], stop = path, stop + 1
    listed.work[0] += 32 * (pick + 1 - levels.start[level - 1])
    shrinking = True  # Fewer candidates have a lower envelope, which rules out more.
    while shrinking and stop > first:
        if level < len(own.ranks):
            _find_best(own, listed.cdfs, levels.members[first:stop])
        at_once, kept = _linearise_level(own, levels, listed, level), first
        for path in levels.members[first:stop]:
            value = at_once + _delay_of(own, listed.cdfs, path)
            if value < limit:
                levels.members[kept], levels.values[kept], kept = path, value, kept + 1
        listed.work[0] += len(own.best) * (
            stop - first + 8 + len(own.ranks) * (own.weights.spare + 1)
        )
        shrinking, stop = level < len(own.ranks) and kept - first < 0.8 * (stop - first), kept
    return stop
