"""A Lagrangian bound on the expected longest time, from copies of a path and prices on the edges.

Let s(P) be the expected longest of k independent copies of path P. A product of k CDFs is at most
the mean of their k-th powers, by the inequality of arithmetic and geometric means. So a set costs
at least the mean of its paths' s. Now relax the capacities: put any prices on the edges, so that a
feasible set pays at most the price of all capacity. With a path's *score* being s(P) plus its
price,

    k * cost >= the sum of the k scores - the price of all capacity.

For example, take two parallel edges of capacity 1 with the fixed times 1 and 3, and k = 2. With a
price of 2 on the first, both paths score 3, and the bound is (3 + 3 - 2) / 2 = 2.

The same holds part of the way. Say that some paths are picked, and r are missing. A candidate's
*value* is the expected longest of the picks and r copies of the candidate. Then

    r * cost >= the sum of (value + w * price) over the missing paths - w * the price left

for any weight w >= 0, where the *price left* is that of the capacity which the picks leave. This is
the *completion inequality*. After each pick, it drops the candidates that fail it even with the
best other candidates for the remaining paths.

A score or a value takes one pass over a path's law, and a test of the inequality takes a few vector
operations.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import broadcast, lane_sum, lanes_below, load, minimum, store
from mmlp._compiled.simd.width import ALL_LANES, LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at, width_at, widths_at
from mmlp._model.arrays import Floats, float_zeros
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, new_even_rows, row_of
from mmlp._solving.search.stacks import (
    CandidateStack,
    ListedPaths,
    PartialPath,
    fits_other_edges,
    mask_of_full_edges,
    picks_missing,
)

# The weights w of the completion inequality. 1 suits the first pick. Later ones need less, as the
# picks hide part of a candidate's delay. 100 drops candidates that the price left cannot pay for.
# Any weights are valid. On 30 x 30 grids, 32 weights in place of these eight gained under 10%.
_PRICE_WEIGHTS = (0.0, 0.2, 0.4, 0.55, 0.7, 0.85, 1.0, 100.0)
assert len(_PRICE_WEIGHTS) == LANES, "all weights are tested at once, one in each lane"

# A value that lets every candidate pass. Unlike -inf, it can be multiplied by 0.
_NO_BOUND = -1e200

# The work charged for opening a level, for looking at a candidate, for computing its value, and for
# each point of its CDF in that.
_WORK_PER_LEVEL = 128
_WORK_PER_CANDIDATE = 32
_WORK_PER_VALUE = 128
_WORK_PER_POINT = 4


# The first phase


class LagrangianPathBounds(Struct):
    """What it takes to bound the scores of a partial path's completions. Times are in steps.

    Attributes
    ----------
    edge_means, edge_prices : ndarray of shape (edges,)
    mean_to_sink : ndarray of shape (nodes,)
        The least mean of a way from each node to the sink.
    score_to_sink : ndarray of shape (nodes,)
        The least mean plus price of such a way. By Jensen's inequality, the rest of a path adds at
        least this to the score of its prefix.
    k : int
    min_spread : float
        Every whole path's s exceeds its mean by at least this. It may be -inf.
    mean_threshold : ndarray of shape (1,)
        No wanted set has a path with this mean or more.
    """

    edge_means: Floats
    edge_prices: Floats
    mean_to_sink: Floats
    score_to_sink: Floats
    k: int
    min_spread: float
    mean_threshold: Floats


@inlined
def may_extend(
    bounds: LagrangianPathBounds, partial: PartialPath, edge: int, head: int, threshold: float
) -> bool:
    """Return whether the least mean and the least score by way of ``edge`` are both low enough."""
    depth = partial.depth[0]
    mean = bounds.edge_means[edge]
    score_by_spread = partial.mean[depth] + partial.price[depth] + bounds.min_spread
    score_so_far = max(partial.score[depth], score_by_spread)
    return (
        partial.mean[depth] + mean + bounds.mean_to_sink[head] < bounds.mean_threshold[0]
        and score_so_far + mean + bounds.edge_prices[edge] + bounds.score_to_sink[head] < threshold
    )


@helper
def _longest_of_copies(pmf: Floats, low: int, axis: TimeAxis, k: int) -> float:
    """Return the expected longest of k independent draws from a PMF that starts at ``low``."""
    cdf = 0.0
    area = 0.0
    for x in range(len(pmf) - 1):
        cdf += pmf[x]
        area += (1 - cdf**k) * width_at(axis, low + x)
    return time_at(axis, low) + area


@inlined
def score_extension(
    bounds: LagrangianPathBounds,
    partial: PartialPath,
    axis: TimeAxis,
    edge: int,
    head: int,
    threshold: float,
) -> float:
    """Write the new prefix's mean, price and score. Return the least score of its completions."""
    depth = partial.depth[0] + 1
    partial.mean[depth] = partial.mean[depth - 1] + bounds.edge_means[edge]
    partial.price[depth] = partial.price[depth - 1] + bounds.edge_prices[edge]
    pmf = row_of(partial.pmfs, depth)
    longest = _longest_of_copies(pmf, partial.pmfs.low[depth], axis, bounds.k)
    partial.score[depth] = longest + partial.price[depth]
    return partial.score[depth] + bounds.score_to_sink[head]


# The second phase


class LagrangianSetBounds(Struct):
    """The terms of the completion inequality at each level, before that level's pick.

    Attributes
    ----------
    min_terms : ndarray of shape (k + 1, LANES)
        For each weight w, the least ``value + w * price`` among the level's candidates.
    price_left : ndarray of shape (k + 1,)
    picks_cdfs : RaggedRows
        The CDF of the longest of the earlier picks. At least LANES ones follow each row.
    weights : ndarray of shape (LANES,)
    """

    min_terms: Floats
    price_left: Floats
    picks_cdfs: RaggedRows
    weights: Floats


def new_lagrangian_set_bounds(
    stack: CandidateStack, listed: ListedPaths, capacity_price: float
) -> LagrangianSetBounds:
    """Return the bounds for a new stack, and set the values of its level 0 to let all pass."""
    levels = len(stack.pick)
    width = int(listed.cdfs.size.max()) + 2 * LANES
    bounds = LagrangianSetBounds(
        min_terms=float_zeros(levels, LANES),
        price_left=float_zeros(levels),
        picks_cdfs=new_even_rows(levels, width),
        weights=np.array(_PRICE_WEIGHTS),
    )
    stack.values[: listed.count[0]] = _NO_BOUND
    bounds.min_terms[0] = _NO_BOUND
    # Nothing is picked before levels 0 and 1.
    bounds.price_left[:2] = capacity_price
    bounds.picks_cdfs.values[: 2 * width] = 1
    return bounds


@inlined
def _load_cdf(cdfs: RaggedRows, row: int, point: int) -> Any:
    """Return a vector of a CDF's values from ``point``, which is not before the row's start."""
    return load(cdfs.values, cdfs.start[row] + min(point - cdfs.low[row], cdfs.size[row]))


@inlined
def _joint_window(
    picks_cdfs: RaggedRows, level: int, cdfs: RaggedRows, path: int
) -> tuple[int, int]:
    """Return the points before which the product of two CDFs is 0, and from which it is 1."""
    low = max(picks_cdfs.low[level], cdfs.low[path])
    stop = max(picks_cdfs.low[level] + picks_cdfs.size[level], cdfs.low[path] + cdfs.size[path])
    return low, stop


@inlined
def _candidate_value(
    picks_cdfs: RaggedRows, level: int, listed: ListedPaths, path: int, copies: int
) -> float:
    """Return the expected longest of the picks before ``level`` and some copies of a path."""
    low, stop = _joint_window(picks_cdfs, level, listed.cdfs, path)
    area = broadcast(0.0)
    for point in range(low, stop, LANES):
        product = _load_cdf(picks_cdfs, level, point)
        power = _load_cdf(listed.cdfs, path, point)
        exponent = copies
        while exponent:  # Exponentiation by squaring.
            if exponent & 1:
                product *= power
            power = power * power
            exponent >>= 1
        area += (1.0 - product) * widths_at(listed.axis, point)
    return time_at(listed.axis, low) + lane_sum(area)


@inlined
def may_complete(
    bounds: LagrangianSetBounds,
    level: int,
    value: float,
    price: float,
    others: int,
    threshold: float,
) -> bool:
    """Return whether the completion inequality allows a cost under ``threshold``, at all weights.

    Some of the level's missing paths are known, and ``value`` and ``price`` are their totals. The
    number of the rest is ``others``, and each of those counts as the level's best candidate.
    """
    missing = len(bounds.price_left) - level
    known_terms = load(bounds.weights, 0) * (price - bounds.price_left[level]) + value
    other_terms = load(bounds.min_terms[level], 0) * float(others)
    return lanes_below(known_terms + other_terms, missing * threshold) == ALL_LANES


@inlined
def _record_pick(bounds: LagrangianSetBounds, listed: ListedPaths, level: int, path: int) -> None:
    """Write the next level's price left and CDF of the picks, given this level's pick."""
    picks_cdfs = bounds.picks_cdfs
    bounds.price_left[level + 1] = bounds.price_left[level] - listed.price[path]
    low, stop = _joint_window(picks_cdfs, level, listed.cdfs, path)
    picks_cdfs.low[level + 1] = low
    picks_cdfs.size[level + 1] = stop - low
    for point in range(low, stop + LANES, LANES):
        product = _load_cdf(picks_cdfs, level, point) * _load_cdf(listed.cdfs, path, point)
        store(picks_cdfs.values, picks_cdfs.start[level + 1] + point - low, product)


@helper
def prune_level(
    bounds: LagrangianSetBounds,
    stack: CandidateStack,
    listed: ListedPaths,
    level: int,
    stop: int,
    threshold: float,
) -> int:
    """Drop the level's candidates that fail the completion inequality, and return the new end.

    The candidates end at ``stop``, and have their values. This also writes ``min_terms[level]``.
    """
    min_terms = broadcast(math.inf)
    for i in range(stack.start[level], stop):
        price = listed.price[stack.candidates[i]]
        min_terms = minimum(min_terms, load(bounds.weights, 0) * price + stack.values[i])
    store(bounds.min_terms[level], 0, min_terms)

    others = picks_missing(stack, level) - 1
    kept = stack.start[level]
    for i in range(stack.start[level], stop):
        path = stack.candidates[i]
        value = stack.values[i]
        # Each is copied, and the next overwrites it if it fails. A branch would be unpredictable.
        stack.candidates[kept] = path
        stack.values[kept] = value
        kept += int(may_complete(bounds, level, value, listed.price[path], others, threshold))
    return kept


@helper
def fill_level(
    bounds: LagrangianSetBounds,
    stack: CandidateStack,
    listed: ListedPaths,
    level: int,
    threshold: float,
) -> int:
    """Fill a level with the candidates that fit and pass the completion inequality.

    Computing a value is slow. So each candidate is first tested together with the last pick, at the
    level before, where the values of both are known.
    """
    missing = picks_missing(stack, level)
    pick = stack.pick[level - 1]
    stop = stack.start[level]
    full_edges = mask_of_full_edges(stack)
    pick_price = 0.0
    if level > 1:
        pick_price = listed.price[stack.candidates[pick]]
        _record_pick(bounds, listed, level - 1, stack.candidates[pick])

    for i in range(stack.start[level - 1], pick + 1):
        path = stack.candidates[i]
        pair_value = stack.values[pick] + stack.values[i]
        pair_price = pick_price + listed.price[path]
        if (
            not stack.masks[path] & full_edges
            and may_complete(bounds, level - 1, pair_value, pair_price, missing - 1, threshold)
            and fits_other_edges(stack, listed, path)
        ):
            value = _candidate_value(bounds.picks_cdfs, level, listed, path, missing)
            stack.candidates[stop] = path
            stack.values[stop] = value
            stop += 1
            listed.work[0] += _WORK_PER_VALUE + _WORK_PER_POINT * listed.cdfs.size[path]
    listed.work[0] += _WORK_PER_LEVEL + _WORK_PER_CANDIDATE * (pick - stack.start[level - 1])
    return prune_level(bounds, stack, listed, level, stop, threshold)
