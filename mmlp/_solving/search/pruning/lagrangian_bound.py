"""Bounds for the expected longest time, from copies of a path and prices on the edges.

Let s(P) be the expected longest of k independent copies of path P. A product of k CDFs is at
most the mean of their k-th powers, so a set costs at least the mean of its paths' s. Put any
prices on the edges: a feasible set pays at most the price of all capacity. With a path's score
being s(P) plus its price,

    k * cost >= the sum of the k scores - the price of all capacity.

The same holds part of the way. Say the picks so far finish with CDF G, and r paths are missing. A
candidate's value is the expected longest of the picks and r copies of it. Then

    r * cost >= the sum of (value + w * price) over the missing paths - w * the price left

for any weight w >= 0. Every pick thins out the candidates by this rule, under eight weights.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    ALL_LANES,
    LANES,
    broadcast,
    lane_sum,
    lanes_below,
    load,
    minimum,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at, width_at, widths_at
from mmlp._model.arrays import Floats, float_zeros
from mmlp._scoring.convolution import RaggedRows, new_ragged_rows, row_of
from mmlp._solving.search.stacks import Levels, ListedPaths, Trail, fits_elsewhere, full_edges

_WEIGHTS = (0.0, 0.2, 0.4, 0.55, 0.7, 0.85, 1.0, 100.0)
assert len(_WEIGHTS) == LANES, "the rule is tested under all weights at once, one in each lane"
_NO_BOUND = -1e200  # Lets every candidate pass. Unlike -inf, it can be multiplied by 0.


class Prices(Struct):
    """Per edge, its mean and its price; per node, the least of each that is left to the sink."""

    mean: Floats
    price: Floats
    mean_to_sink: Floats
    priced_to_sink: Floats  # The least mean plus price.
    k: int
    least_spread: float  # No path's s exceeds its mean by less.
    mean_limit: Floats  # (1,) a set with a path of this mean is of no interest.


class PriceLevels(Struct):
    """Per level of the second stage, as it is before the level's pick."""

    least: Floats  # (levels, weights) the candidates' least value plus weighted price.
    price_left: Floats
    all_done: RaggedRows  # G.
    weights: Floats


def new_price_levels(levels: Levels, listed: ListedPaths, capacity_price: float) -> PriceLevels:
    count, width = len(levels.cursor), int(listed.cdfs.size.max()) + 2 * LANES
    own = PriceLevels(
        least=float_zeros(count, LANES),
        price_left=float_zeros(count),
        all_done=new_ragged_rows(count, count * width),
        weights=np.array(_WEIGHTS),
    )
    levels.values[: listed.filled[0]] = own.least[0] = _NO_BOUND
    own.price_left[:2], own.all_done.values[: 2 * width] = capacity_price, 1
    return own


@inlined
def may_extend_priced(prices: Prices, trail: Trail, edge: int, head: int, limit: float) -> bool:
    """By Jensen's inequality, the rest of a path adds at least its mean and its price."""
    depth, mean = trail.depth[0], prices.mean[edge]
    so_far = max(trail.score[depth], trail.mean[depth] + trail.price[depth] + prices.least_spread)
    return (
        trail.mean[depth] + mean + prices.mean_to_sink[head] < prices.mean_limit[0]
        and so_far + mean + prices.price[edge] + prices.priced_to_sink[head] < limit
    )


@helper
def _longest_of_copies(pmf: Floats, low: int, axis: TimeAxis, k: int) -> float:
    """E[max] of k independent draws."""
    cdf = area = 0.0
    for x in range(len(pmf) - 1):
        cdf += pmf[x]
        area += (1 - cdf**k) * width_at(axis, low + x)
    return time_at(axis, low) + area


@inlined
def score_priced(
    prices: Prices, trail: Trail, axis: TimeAxis, edge: int, head: int, limit: float
) -> float:
    depth = trail.depth[0] + 1
    trail.mean[depth] = trail.mean[depth - 1] + prices.mean[edge]
    trail.price[depth] = trail.price[depth - 1] + prices.price[edge]
    longest = _longest_of_copies(
        row_of(trail.prefix_pmfs, depth), trail.prefix_pmfs.low[depth], axis, prices.k
    )
    trail.score[depth] = longest + trail.price[depth]
    return trail.score[depth] + prices.priced_to_sink[head]


@inlined
def _cdf_at(rows: RaggedRows, i: int, time: int) -> Any:
    """Eight values from ``time`` on. It is not before the row's start, and ones follow its end."""
    return load(rows.values, rows.start[i] + min(time - rows.low[i], rows.size[i]))


@inlined
def _window(done: RaggedRows, level: int, cdfs: RaggedRows, path: int) -> tuple[int, int]:
    stop = max(done.low[level] + done.size[level], cdfs.low[path] + cdfs.size[path])
    return max(done.low[level], cdfs.low[path]), stop


@inlined
def _value(done: RaggedRows, level: int, listed: ListedPaths, path: int, copies: int) -> float:
    cdfs = listed.cdfs
    low, stop = _window(done, level, cdfs, path)
    area = broadcast(0.0)
    for time in range(low, stop, LANES):
        product, power, exponent = _cdf_at(done, level, time), _cdf_at(cdfs, path, time), copies
        while exponent:
            if exponent & 1:
                product *= power
            power, exponent = power * power, exponent >> 1
        area += (1.0 - product) * widths_at(listed.axis, time)
    return time_at(listed.axis, low) + lane_sum(area)


@inlined
def may_complete(
    own: PriceLevels, level: int, value: float, price: float, others: int, limit: float
) -> bool:
    """The rule above, for candidates with this total value and price, and some ``others``."""
    total = load(own.weights, 0) * (price - own.price_left[level]) + value
    missing = len(own.price_left) - level
    return (
        lanes_below(total + load(own.least[level], 0) * float(others), missing * limit) == ALL_LANES
    )


@inlined
def _take_pick(own: PriceLevels, listed: ListedPaths, level: int, path: int) -> None:
    done = own.all_done
    own.price_left[level + 1] = own.price_left[level] - listed.price[path]
    low, stop = _window(done, level, listed.cdfs, path)
    done.low[level + 1], done.size[level + 1] = low, stop - low
    for time in range(low, stop + LANES, LANES):
        product = _cdf_at(done, level, time) * _cdf_at(listed.cdfs, path, time)
        store(done.values, done.start[level + 1] + time - low, product)


@helper
def apply_rule(
    own: PriceLevels, levels: Levels, listed: ListedPaths, level: int, stop: int, limit: float
) -> int:
    """Keep those of the level's candidates before ``stop`` that may complete a set."""
    others, kept, least = len(levels.cursor) - level - 1, levels.start[level], broadcast(math.inf)
    for i in range(levels.start[level], stop):
        price = listed.price[levels.members[i]]
        least = minimum(least, load(own.weights, 0) * price + levels.values[i])
    store(own.least[level], 0, least)
    for i in range(levels.start[level], stop):
        path, value = levels.members[i], levels.values[i]
        levels.members[kept], levels.values[kept] = path, value
        kept += may_complete(own, level, value, listed.price[path], others, limit)
    return kept


@helper
def open_priced(
    own: PriceLevels, levels: Levels, listed: ListedPaths, level: int, limit: float
) -> int:
    missing, pick, stop = len(levels.cursor) - level, levels.cursor[level - 1], levels.start[level]
    price, full = 0.0, full_edges(levels)
    if level > 1:
        price = listed.price[levels.members[pick]]
        _take_pick(own, listed, level - 1, levels.members[pick])
    for i in range(levels.start[level - 1], pick + 1):
        path = levels.members[i]
        pair = levels.values[pick] + levels.values[i], price + listed.price[path]
        if (
            not levels.uses[path] & full
            and may_complete(own, level - 1, *pair, missing - 1, limit)
            and fits_elsewhere(levels, listed, path)
        ):
            value = _value(own.all_done, level, listed, path, missing)
            levels.members[stop], levels.values[stop], stop = path, value, stop + 1
            listed.work[0] += 128 + 4 * listed.cdfs.size[path]
    listed.work[0] += 128 + 32 * (pick - levels.start[level - 1])
    return apply_rule(own, levels, listed, level, stop, limit)
