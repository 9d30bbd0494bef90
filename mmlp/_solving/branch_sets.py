"""The second stage of the branch and bound: the best set among the listed paths.

Paths are picked slowest first. Say the picks so far finish with CDF G, and r paths are missing.
A candidate's value is the expected longest of the picks and r copies of it, and the set costs at
least the mean value of its r missing paths. These pay at most the price of the capacity left, so

    r * cost >= the sum of (value + w * price) over them - w * the price left

for any weight w >= 0. Every pick thins out the candidates by this rule, under eight weights.
"""

import enum
import math
from typing import Any

import numpy as np

from .._compiled.decorators import helper, inlined, kernel
from .._compiled.lanes import ALL_LANES, LANES, lane_sum, lanes_below, load, minimum, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._routing.packing import add_room, fits
from .._scoring.axis import time_at, widths_at
from .._scoring.convolution import Rows, new_rows
from .._scoring.graph import PathSet, copy_path
from .branch_paths import FINISHED, OUT_OF_ROOM, PAUSED, SET_FOUND, ListedPaths

_WEIGHTS = (0.0, 0.2, 0.4, 0.55, 0.7, 0.85, 1.0, 100.0)
assert len(_WEIGHTS) == LANES, "the rule is tested under all weights at once, one in each lane"
_NO_BOUND = -1e200  # Lets every candidate pass. Unlike -inf, it can be multiplied by 0.
_MOST_LISTS = 32


class Aim(enum.IntEnum):
    """What the search does with a set that costs less than its limit."""

    IMPROVE = 0  # Lower the limit to just under that set's cost, and go on.
    FIND_RIVALS = 1  # Hand it to the caller, unless it is of the incumbent's kind.


class Quarry(Struct):
    """The search wants sets that cost less than ``cost[0] - tolerance``."""

    aim: int
    cost: Floats  # (1,)
    tolerance: float
    found: PathSet  # The last such set.
    known_kind: int


class Levels(Struct):
    """The stack of the search. Level d, from 1 to k, holds the candidates for pick number d.

    Level 0 holds all listed paths, fastest first. Every later level is a subsequence of the one
    before, up to and with its pick, so each set is met once. A level's candidates fit into
    ``room``, which is the capacity less the picks before it.
    """

    members: Ints  # Level d's are at ``start[d] <= i < start[d + 1]``.
    values: Floats  # In step with ``members``.
    start: Ints
    cursor: Ints  # Where the level's pick is.
    least: Floats  # (levels, weights) the least value plus weighted price.
    price_left: Floats  # Before the level's pick.
    all_done: Rows  # G before the level's pick.
    room: Ints
    kinds: Ints  # Per listed path; see ``Standing.kinds_of``.
    weights: Floats
    level: Ints  # (1,) where a paused search goes on; 0 before it starts.


def new_levels(
    listed: ListedPaths, kinds: Ints, k: int, capacity: Ints, capacity_price: float
) -> Levels:
    count = int(listed.filled[0])
    cells, width = count * min(k + 1, max(_MOST_LISTS, 2**22 // count)), int(listed.cdfs.size.max())
    levels = Levels(
        ints(cells),
        floats(cells),
        start=ints(k + 2),
        cursor=ints(k + 1),
        least=floats(k + 1, LANES),
        price_left=floats(k + 1),
        all_done=new_rows(k + 1, (k + 1) * (width + 2 * LANES)),
        room=capacity.copy(),
        kinds=kinds,
        weights=np.array(_WEIGHTS),
        level=ints(1),
    )
    levels.members[:count] = np.argsort((listed.score - listed.price)[:count], kind="stable")
    levels.values[:count] = levels.least[0] = _NO_BOUND
    levels.start[1], levels.cursor[0] = count, count - 1
    levels.price_left[:2], levels.all_done.values[: 2 * (width + 2 * LANES)] = capacity_price, 1
    return levels


@inlined
def _cdf_at(rows: Rows, i: int, time: int) -> Any:
    """Eight values from ``time`` on. It is not before the row's start, and ones follow its end."""
    return load(rows.values, rows.start[i] + min(time - rows.low[i], rows.size[i]))


@inlined
def _window(done: Rows, level: int, cdfs: Rows, path: int) -> tuple[int, int]:
    stop = max(done.low[level] + done.size[level], cdfs.low[path] + cdfs.size[path])
    return max(done.low[level], cdfs.low[path]), stop


@inlined
def _value(done: Rows, level: int, listed: ListedPaths, path: int, copies: int) -> float:
    cdfs = listed.cdfs
    low, stop = _window(done, level, cdfs, path)
    area = splat(0.0)
    for time in range(low, stop, LANES):
        product, power, exponent = _cdf_at(done, level, time), _cdf_at(cdfs, path, time), copies
        while exponent:
            if exponent & 1:
                product *= power
            power, exponent = power * power, exponent >> 1
        area += (1.0 - product) * widths_at(listed.axis, time)
    return time_at(listed.axis, low) + lane_sum(area)


@inlined
def _may_complete(
    levels: Levels, level: int, value: float, price: float, others: int, limit: float
) -> bool:
    """The rule above, for candidates with this total value and price, and some ``others``."""
    total = load(levels.weights, 0) * (price - levels.price_left[level]) + value
    missing = len(levels.cursor) - level
    return (
        lanes_below(total + load(levels.least[level], 0) * float(others), missing * limit)
        == ALL_LANES
    )


@helper
def _open_level(levels: Levels, listed: ListedPaths, level: int, limit: float) -> None:
    """Fill a level from the candidates of the one before, up to its pick."""
    missing, pick, stop = len(levels.cursor) - level, levels.cursor[level - 1], levels.start[level]
    price = listed.price[levels.members[pick]] if level > 1 else 0.0
    least = splat(math.inf)
    for i in range(levels.start[level - 1], pick + 1):
        path = levels.members[i]
        pair = levels.values[pick] + levels.values[i], price + listed.price[path]
        if _may_complete(levels, level - 1, *pair, missing - 1, limit) and fits(
            levels.room, listed.paths, path
        ):
            value = _value(levels.all_done, level, listed, path, missing)
            levels.members[stop], levels.values[stop], stop = path, value, stop + 1
            least = minimum(least, load(levels.weights, 0) * listed.price[path] + value)
            listed.work[0] += 128 + 4 * listed.cdfs.size[path]
    listed.work[0] += 128 + 32 * (pick - levels.start[level - 1])
    store(levels.least[level], 0, least)
    kept = levels.start[level]
    for i in range(levels.start[level], stop):
        path = levels.members[i]
        if _may_complete(levels, level, levels.values[i], listed.price[path], missing - 1, limit):
            levels.members[kept], levels.values[kept], kept = path, levels.values[i], kept + 1
    levels.start[level + 1], levels.cursor[level] = kept, levels.start[level] - 1


@inlined
def _take(levels: Levels, listed: ListedPaths, level: int) -> None:
    path, done = levels.members[levels.cursor[level]], levels.all_done
    add_room(levels.room, listed.paths, path, -1)
    levels.price_left[level + 1] = levels.price_left[level] - listed.price[path]
    low, stop = _window(done, level, listed.cdfs, path)
    done.low[level + 1], done.size[level + 1] = low, stop - low
    for time in range(low, stop + LANES, LANES):
        product = _cdf_at(done, level, time) * _cdf_at(listed.cdfs, path, time)
        store(done.values, done.start[level + 1] + time - low, product)


@inlined
def _kind_of_picks(levels: Levels) -> int:
    kind = 0
    for pick in levels.cursor[1:]:
        kind += levels.kinds[levels.members[pick]]
    return kind


@kernel
def combine_paths(levels: Levels, listed: ListedPaths, quarry: Quarry, work: float) -> int:
    """Go through the sets that could be wanted, until ``work`` is done or one is handed over."""
    k, level = len(quarry.found.hops), levels.level[0]
    if level == 0:
        level = 1
        _open_level(levels, listed, level, quarry.cost[0] - quarry.tolerance)
    while listed.work[0] < work:
        levels.cursor[level] += 1
        pick, limit = levels.cursor[level], quarry.cost[0] - quarry.tolerance
        if pick == levels.start[level + 1]:
            level -= 1
            if level == 0:
                return FINISHED
            add_room(levels.room, listed.paths, levels.members[levels.cursor[level]], 1)
        elif level < k:
            if levels.start[level + 1] + pick - levels.start[level] >= len(levels.members):
                return OUT_OF_ROOM
            _take(levels, listed, level)
            level += 1
            _open_level(levels, listed, level, limit)
        elif levels.values[pick] < limit:
            for j in range(k):
                copy_path(listed.paths, levels.members[levels.cursor[j + 1]], quarry.found, j)
            if quarry.aim == Aim.IMPROVE:
                quarry.cost[0] = levels.values[pick]
            elif _kind_of_picks(levels) != quarry.known_kind:
                levels.level[0] = level
                return SET_FOUND
    levels.level[0] = level
    return PAUSED
