"""The time axis: the times on which a lattice holds its laws.

Points are one step apart up to a knee, and grow geometrically beyond it. So one short array
resolves the times near the cost that matters, and still reaches an outlier a million times later.
With a knee of 4 and a growth of 0.5, the axis begins::

    point   0   1   2   3   4   5   6   7
    time    0   1   2   3   4   6   9   13.5

All times here are in steps. The ``@inlined`` functions are for compiled code, and the others work
on whole arrays.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import load
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints

# The knee of an axis without a geometric tail. No point reaches it, and a float holds it exactly.
NO_KNEE = 2**52


class TimeAxis(Struct):
    """The time of each point.

    Attributes
    ----------
    knee : int
        Point x lies at time x up to this one. It is ``NO_KNEE`` if there is no geometric tail.
    tail : (tail cells + 1,) floats
        The time of point ``knee + i``. It starts at ``knee``, and rises by at least 1 each time.
    widths : (LANES + tail cells + LANES,) floats
        The widths of the tail's cells, after a vector of ones and before a vector of zeros. With
        that padding, one load gives the widths of any ``LANES`` cells in a row.
    rounds_down : bool
        Whether a time between two points goes to the lower one, instead of being split.
    """

    knee: int
    tail: Floats
    widths: Floats
    rounds_down: bool


def new_axis(
    knee: int = NO_KNEE, growth: float = 0.0, reach: float = 0.0, rounds_down: bool = False
) -> TimeAxis:
    """Return a time axis, by default one without a geometric tail.

    Parameters
    ----------
    knee : int
        The point at which the tail starts.
    growth : float
        The share by which each point of the tail is later than the last. It is raised if a cell
        would be narrower than a step.
    reach : float
        The tail goes on to this time, and at least to twice the knee.
    rounds_down : bool
        See ``TimeAxis``.
    """
    tail_cells = 0
    if growth:
        tail_cells = math.ceil(math.log(max(reach / knee, 2)) / math.log1p(growth))
    ratio = 1 + max(growth, 1 / knee)
    tail = np.cumprod(np.r_[knee, np.full(tail_cells, ratio)], dtype=float)
    widths = np.r_[np.ones(LANES), np.diff(tail), np.zeros(LANES)]
    return TimeAxis(knee=knee, tail=tail, widths=widths, rounds_down=rounds_down)


def has_geometric_tail(axis: TimeAxis) -> bool:
    return axis.knee != NO_KNEE


def times_at(axis: TimeAxis, points: Ints) -> Floats:
    """Return each point's time. A point beyond the end of the tail gets the tail's last time."""
    return np.where(points <= axis.knee, points, axis.tail.take(points - axis.knee, mode="clip"))


def points_below(axis: TimeAxis, times: Floats) -> Ints:
    """Return the last point at or before each time."""
    tail_cells = np.searchsorted(axis.tail[1:], times, side="right")
    return np.minimum(times, axis.knee).astype(np.int64) + tail_cells


@inlined
def time_at(axis: TimeAxis, point: int) -> float:
    """Return the time of a point, which must be on the axis."""
    return float(point) if point <= axis.knee else axis.tail[point - axis.knee]


@inlined
def width_at(axis: TimeAxis, point: int) -> float:
    """Return the width of the cell that starts at a point. It is 0 at the axis's last point."""
    return axis.widths[max(point - axis.knee + LANES, 0)]


@inlined
def widths_at(axis: TimeAxis, point: int) -> Any:
    """Return the widths of ``LANES`` cells from a point on, as a vector."""
    index = max(point - axis.knee + LANES, 0)
    return load(axis.widths, min(index, len(axis.widths) - LANES))


@inlined
def first_above(values: Floats, start: int, stop: int, limit: float) -> int:
    """Return the first index in ``start:stop`` whose value exceeds ``limit``, or else ``stop``.

    The values must ascend. This is an exponential search, so its cost is the logarithm of the
    answer's distance from ``start``.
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
    """Return the cell that holds a late time, counted from the knee.

    The search starts at cell ``earliest``, which must not lie after the answer. A time beyond the
    end of the tail gets the last cell.
    """
    return first_above(axis.tail, earliest + 1, len(axis.tail) - 1, time) - 1
