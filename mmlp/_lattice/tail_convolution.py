"""The part of a convolution that lands beyond the knee of the axis.

A sum that falls between two points is shared by them so that its mean stays. All the early times
that carry one late time into the same cell are moved together, by their total mass and moment. So
a late time costs one step per cell that it reaches, however finely the early ones are resolved.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, first_above, has_geometric_tail, tail_cell, time_at
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class Summand(Struct):
    """One of the two laws being added, as its first ``count[0]`` times in ascending order."""

    count: Ints  # (1,)
    time: Floats
    prob: Floats
    mass: Floats  # Entry i sums the probabilities before time i,
    moment: Floats  # and this their products with the times.


class TailSums(Struct):
    left: Summand
    right: Summand
    late: Floats  # The result, by point from the knee. It is all zeros between convolutions.


def new_tail_sums(axis: TimeAxis) -> TailSums:
    size = axis.knee + len(axis.tail) + 1 if has_geometric_tail(axis) else 1
    left, right = (Summand(int_zeros(1), *float_zeros(4, size)) for _ in range(2))
    return TailSums(left, right, float_zeros(len(axis.tail)))


@inlined
def append_time(summand: Summand, i: int, time: float, prob: float) -> None:
    summand.time[i], summand.prob[i] = time, prob
    summand.mass[i + 1] = summand.mass[i] + prob
    summand.moment[i + 1] = summand.moment[i] + prob * time


@helper
def list_pmf(summand: Summand, axis: TimeAxis, pmf: Floats, low: int) -> None:
    count = 0
    for x in range(len(pmf)):
        if pmf[x] > 0:
            append_time(summand, count, time_at(axis, low + x), pmf[x])
            count += 1
    summand.count[0] = count


@inlined
def _share_out(late: Floats, axis: TimeAxis, cell: int, mass: float, moment: float) -> None:
    """Add mass to a cell's two ends. ``moment`` is measured from the lower one."""
    upper = 0.0 if axis.rounds_down else min(max(moment / axis.widths[LANES + cell], 0.0), mass)
    late[cell] += mass - upper
    late[cell + 1] += upper


@helper
def _add_late_times(late: Floats, axis: TimeAxis, own: Summand, other: Summand, lead: float) -> int:
    """Add each of ``own``'s late times to the other's that are at least ``lead`` earlier.

    Returns how many points of ``late`` may be in use.
    """
    used = stop = own_cell = 0
    for i in range(first_above(own.time, 0, own.count[0], axis.knee), own.count[0]):
        time, prob = own.time[i], own.prob[i]
        stop = first_above(other.time, stop, other.count[0], time - lead)
        first, cell = 0, tail_cell(axis, time, own_cell)
        own_cell = cell
        while first < stop:
            cell = tail_cell(axis, time + other.time[first], cell)
            last = first_above(other.time, first + 1, stop, axis.tail[cell + 1] - time)
            mass = other.mass[last] - other.mass[first]
            moment = other.moment[last] - other.moment[first] + (time - axis.tail[cell]) * mass
            _share_out(late, axis, cell, prob * mass, prob * moment)
            first = last
        used = max(used, cell + 2)
    return used


@helper
def add_tails(sums: TailSums, axis: TimeAxis, out: Floats, size: int, low: int) -> tuple[int, int]:
    """Complete the sum of the two summands, and return its first point and its length in ``out``.

    ``out[:size]`` comes in as the sum of their parts up to the knee, in even steps from ``low``.
    """
    early = min(max(axis.knee - low, 0), size)
    used = cell = 0
    for x in range(early, size):
        cell = tail_cell(axis, low + x, cell)
        _share_out(sums.late, axis, cell, out[x], out[x] * (low + x - axis.tail[cell]))
        used = cell + 2
    # Two times that are equal must be added once. Unequal ones differ by a step or more.
    used = max(used, _add_late_times(sums.late, axis, sums.left, sums.right, 0.0))
    used = max(used, _add_late_times(sums.late, axis, sums.right, sums.left, 0.5))
    if not used:
        return low, early
    low = low if early else axis.knee
    for x in range(early, axis.knee - low):
        out[x] = 0.0
    for i in range(used):
        out[axis.knee - low + i], sums.late[i] = sums.late[i], 0.0
    return low, axis.knee - low + used
