"""Turning partial feedback into a time for each hop, so that every estimator can learn from it.

A service often knows only that a cancelled part would have taken *at least* so long, or only a
route's total. The missing times are imputed from the laws seen so far, given what is known. They
are then counted as if measured. This is online EM, with one step for each report.

At least t
    The time is drawn from the edge's earlier times above t. On average, that hands the report's
    weight on to the later times, as the Kaplan-Meier estimator does. The draw can also be a time
    of its own beyond t, so that an edge which never finishes looks ever slower.
A total
    Each hop gets its mean, and a part of the total's surprise, which is less for a very quick hop.
    Of H independent hops, each varies 1 / sqrt(H) as much as their sum, and not 1 / H. So the parts
    add up to sqrt(H) times the surprise, which keeps the variance of a route right. The means of
    the hops then settle where they predict the totals of the routes in use. That is all that totals
    can show: a hop's own mean may be off by what another hop of its routes makes up for.
A lost route
    Nothing says which hop lost it. One is blamed at random, by how often each has lost a part.
"""

import math

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._model.arrays import Floats, Ints
from mmlp._policies.observations.counts import Observations, mean_time

# A wait that has lasted t is as likely to be in its first half as in its second, if nothing else is
# known of it. So its median is 2t. Any such factor is free of the unit of time.
_UNKNOWN_TAIL_FACTOR = 2.0
# How many sets of hop times are drawn to see which exceed a route's lower bound.
_ATTEMPTS = 32
# A hop whose mean is under this share of its route's average hop takes less of a surprise, in
# proportion. The others take equal parts, which learned faster on the grids than parts by the mean.
_QUICK_HOP_SHARE = 0.5
# Jeffreys's prior count, for the chance that a hop loses a part.
_PRIOR_LOSSES = 0.5


@inlined
def _row_time(observations: Observations, edge: int, row: int) -> float:
    if observations.cdf_table.is_histogram:
        return row * observations.max_time / observations.nominal_steps
    return observations.times[row, edge]


@helper
def _count_above(observations: Observations, edge: int, bound: float) -> float:
    count = 0.0
    for row in range(len(observations.counts)):
        if _row_time(observations, edge, row) > bound:
            count += observations.counts[row, edge]
    return count


@helper
def _time_from_top(observations: Observations, edge: int, count: float) -> float:
    """Return the time of a seen edge that has ``count`` of its times above it."""
    time = 0.0
    for row in range(len(observations.counts) - 1, -1, -1):
        if observations.counts[row, edge]:
            time = _row_time(observations, edge, row)
            count -= observations.counts[row, edge]
            if count < 0:
                break
    return time


@kernel
def impute_hop(observations: Observations, edge: int, bound: float, key: int) -> float:
    """Return a time for an edge that would have taken more than ``bound``."""
    if bound >= observations.max_time:
        return math.inf
    observations.has_imputed[0] = True
    above = _count_above(observations, edge, bound)
    place = uniform(key, 0) * (above + 1)
    if place < above:
        return _time_from_top(observations, edge, place)
    return min(_UNKNOWN_TAIL_FACTOR * bound, observations.max_time)


@helper
def _draw_hops(observations: Observations, edges: Ints, key: int, times: Floats) -> float:
    """Draw a time for each seen hop, give the others the mean of those, and return the total."""
    total = 0.0
    seen_hops = 0
    for hop, edge in enumerate(edges):
        if observations.seen[edge]:
            place = uniform(key, hop) * observations.seen[edge]
            times[hop] = _time_from_top(observations, edge, place)
            total += times[hop]
            seen_hops += 1
    usual = total / max(seen_hops, 1)
    for hop, edge in enumerate(edges):
        if not observations.seen[edge]:
            times[hop] = usual
    return total + usual * (len(edges) - seen_hops)


@inlined
def _claim(observations: Observations, edge: int, even_part: float, limit: float) -> float:
    """Return a hop's mean, up to ``limit``. One more time is counted in, so that no claim is 0."""
    seen = observations.seen[edge]
    return min((mean_time(observations, edge) * seen + even_part) / (seen + 1), limit) + 1e-300


@helper
def _share_total(
    observations: Observations, edges: Ints, total: float, gain: float, times: Floats
) -> None:
    """Write the hops' times for a total. They share ``gain`` times its surprise.

    An unseen hop's mean is taken to be an even part of the total.
    """
    even_part = total / len(edges)
    expected = 0.0
    for hop, edge in enumerate(edges):
        times[hop] = mean_time(observations, edge) if observations.seen[edge] else even_part
        expected += times[hop]
    limit = _QUICK_HOP_SHARE * max(total, expected) / len(edges)
    claims = 0.0
    for edge in edges:
        claims += _claim(observations, edge, even_part, limit)
    for hop, edge in enumerate(edges):
        share = _claim(observations, edge, even_part, limit) / claims
        time = times[hop] + gain * (total - expected) * share
        times[hop] = min(max(time, 0.0), observations.max_time)


@inlined
def _loss_chance(observations: Observations, edge: int) -> float:
    losses = _count_above(observations, edge, observations.max_time * (1 - 1e-9))
    return (losses + _PRIOR_LOSSES) / (observations.seen[edge] + 2 * _PRIOR_LOSSES)


@helper
def _blame_one_hop(observations: Observations, edges: Ints, key: int, times: Floats) -> None:
    total = 0.0
    for edge in edges:
        total += _loss_chance(observations, edge)
    place = uniform(key, 0) * total
    blamed = 0
    for hop, edge in enumerate(edges):
        times[hop] = math.nan
        if place >= 0:
            blamed = hop
        place -= _loss_chance(observations, edge)
    times[blamed] = math.inf


@kernel
def impute_route(
    observations: Observations, edges: Ints, total: float, is_bound: bool, key: int, times: Floats
) -> None:
    """Write a time, or NaN, for each of a route's ``edges``, of which there are at least two.

    The route took ``total``, which may be infinite, or NaN if it is not known. If ``is_bound``, it
    would have taken longer.
    """
    if math.isnan(total):
        for hop in range(len(edges)):
            times[hop] = math.nan
        return
    observations.has_imputed[0] = True
    if total == math.inf:
        _blame_one_hop(observations, edges, key, times)
        return
    if not is_bound:
        _share_total(observations, edges, total, math.sqrt(len(edges)), times)
        return
    # As for one hop, the route's earlier times above the bound compete with one time beyond it.
    longer = 0
    found = 0
    for attempt in range(_ATTEMPTS):
        if _draw_hops(observations, edges, derive_key(key, attempt), times) > total:
            longer += 1
            found = attempt
    least_seen = math.inf
    for edge in edges:
        least_seen = min(least_seen, observations.seen[edge])
    above = least_seen * longer / _ATTEMPTS
    if uniform(key, -1) * (above + 1) < above:
        _draw_hops(observations, edges, derive_key(key, found), times)
    else:
        _share_total(observations, edges, _UNKNOWN_TAIL_FACTOR * total, 1.0, times)
