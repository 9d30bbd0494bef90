"""The points in time on which laws are held: even steps up to a knee, and ever wider ones beyond.

So one array resolves the times near the cost that matters, and still reaches an outlier a million
times later. Times here are in steps.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import LANES, load
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints

NO_KNEE = 2**52


class TimeAxis(Struct):
    """Point x lies at time x up to the knee, and point ``knee + i`` at ``tail[i]``."""

    knee: int
    tail: Floats  # Starts at the knee, and rises by at least 1 each time.
    widths: Floats  # From each point to the next: a vector of ones, the tail's, a vector of zeros.
    rounds_down: bool  # A time between two points goes to the lower one, and is not shared.


def new_axis(
    knee: int = NO_KNEE, growth: float = 0.0, reach: float = 0.0, rounds_down: bool = False
) -> TimeAxis:
    """Beyond the knee, each point is later by the share ``growth``, until ``reach`` is passed."""
    cells = math.ceil(math.log(max(reach / knee, 2)) / math.log1p(growth)) if growth else 0
    tail = np.cumprod(np.r_[knee, np.full(cells, 1 + max(growth, 1 / knee))], dtype=float)
    return TimeAxis(knee, tail, np.r_[np.ones(LANES), np.diff(tail), np.zeros(LANES)], rounds_down)


def has_geometric_tail(axis: TimeAxis) -> bool:
    return axis.knee != NO_KNEE


def times_at(axis: TimeAxis, points: Ints) -> Floats:
    return np.where(points <= axis.knee, points, axis.tail.take(points - axis.knee, mode="clip"))


def points_below(axis: TimeAxis, times: Floats) -> Ints:
    """The last point at or before each time."""
    cells = np.searchsorted(axis.tail[1:], times, side="right")
    return np.minimum(times, axis.knee).astype(np.int64) + cells


@inlined
def time_at(axis: TimeAxis, point: int) -> float:
    return float(point) if point <= axis.knee else axis.tail[point - axis.knee]


@inlined
def width_at(axis: TimeAxis, point: int) -> float:
    return axis.widths[max(point - axis.knee + LANES, 0)]


@inlined
def widths_at(axis: TimeAxis, point: int) -> Any:
    """The widths of eight cells, from ``point`` on."""
    return load(axis.widths, min(max(point - axis.knee + LANES, 0), len(axis.widths) - LANES))


@inlined
def first_above(values: Floats, start: int, stop: int, limit: float) -> int:
    """The first index from ``start`` whose value exceeds ``limit``, or else ``stop``.

    The values ascend. It gallops, so a near answer is found quickly.
    """
    stride = 1
    while start + stride <= stop and values[start + stride - 1] <= limit:
        start += stride
        stride *= 2
    while stride > 1:
        stride >>= 1
        if start + stride <= stop and values[start + stride - 1] <= limit:
            start += stride
    return start


@inlined
def tail_cell(axis: TimeAxis, time: float, earliest: int) -> int:
    """The cell of the tail that holds ``time``, which is not before cell ``earliest``."""
    return first_above(axis.tail, earliest + 1, len(axis.tail) - 1, time) - 1
