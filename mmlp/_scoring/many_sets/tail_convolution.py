"""The part of a convolution that lands in the geometric tail of the axis.

A convolution adds every time of one law to every time of the other. The caller adds the pairs of
two early times, since those lie on even steps. This module folds the sums that pass the knee into
the tail, and adds the pairs that hold a late time.

A sum that falls between two points is split between them so that its mean stays. Splitting is
linear within a cell, so sums in the same cell can be split together, given their total mass and
moment. Suppose that the late time 1,000 lies at the start of a cell 50 steps wide. All times of
the other law up to 50 then form one group, whose mass and moment are differences of prefix sums.
So a late time costs one split and two searches for each cell that it reaches, however finely the
other law is resolved.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.width import LANES
from mmlp._lattice.axis import TimeAxis, first_above, tail_cell, time_at
from mmlp._lattice.tail_buffers import Summand, TailBuffers
from mmlp._model.arrays import Floats


@inlined
def append_time(summand: Summand, i: int, time: float, prob: float) -> None:
    """Write a summand's time number i, after all earlier ones. The caller sets ``count``."""
    summand.time[i] = time
    summand.prob[i] = prob
    summand.mass[i + 1] = summand.mass[i] + prob
    summand.moment[i + 1] = summand.moment[i] + prob * time


@helper
def write_summand(summand: Summand, axis: TimeAxis, pmf: Floats, low: int) -> None:
    """Fill a summand with the times of a dense PMF that starts at point ``low``."""
    count = 0
    for x in range(len(pmf)):
        if pmf[x] > 0:
            append_time(summand, count, time_at(axis, low + x), pmf[x])
            count += 1
    summand.count[0] = count


@helper
def add_tails(
    buffers: TailBuffers, axis: TimeAxis, out: Floats, size: int, low: int
) -> tuple[int, int]:
    """Complete the convolution of the two summands in ``buffers``.

    On entry, ``out[:size]`` is the convolution of their early parts, in even steps from time
    ``low``. On exit, ``out`` starts with the whole result, by point. It must have space up to the
    end of the axis. Return the result's first point and its length.
    """
    late_pmf = buffers.late_pmf
    early_size = min(max(axis.knee - low, 0), size)
    late_size = 0
    cell = 0
    for x in range(early_size, size):
        cell = tail_cell(axis, low + x, cell)
        _split_in_cell(late_pmf, axis, cell, out[x], out[x] * (low + x - axis.tail[cell]))
        late_size = cell + 2

    # Each pair is added on behalf of its later time, and a tie on behalf of the left one. Unequal
    # times differ by a step or more, so a lead of half a step leaves out just the ties.
    late_size = max(late_size, _add_late_times(late_pmf, axis, buffers.left, buffers.right, 0.0))
    late_size = max(late_size, _add_late_times(late_pmf, axis, buffers.right, buffers.left, 0.5))
    if not late_size:
        return low, early_size

    if not early_size:
        low = axis.knee
    knee_index = axis.knee - low
    for x in range(early_size, knee_index):
        out[x] = 0.0
    for i in range(late_size):
        out[knee_index + i] = late_pmf[i]
        late_pmf[i] = 0.0
    return low, knee_index + late_size


@helper
def _add_late_times(
    late_pmf: Floats, axis: TimeAxis, later: Summand, earlier: Summand, lead: float
) -> int:
    """Add each late time of ``later`` to the times of ``earlier`` at least ``lead`` before it.

    Return how many points of ``late_pmf`` this may have written. Both lists ascend, so each search
    goes on from where the last one ended.
    """
    late_size = 0
    stop = 0
    time_cell = 0
    first_late = first_above(later.time, 0, later.count[0], axis.knee)
    for i in range(first_late, later.count[0]):
        time = later.time[i]
        prob = later.prob[i]
        stop = first_above(earlier.time, stop, earlier.count[0], time - lead)
        time_cell = tail_cell(axis, time, time_cell)
        cell = time_cell
        first = 0
        while first < stop:
            # The times ``first:end`` of the earlier law all carry ``time`` into this cell.
            cell = tail_cell(axis, time + earlier.time[first], cell)
            end = first_above(earlier.time, first + 1, stop, axis.tail[cell + 1] - time)
            mass = earlier.mass[end] - earlier.mass[first]
            moment = earlier.moment[end] - earlier.moment[first] + (time - axis.tail[cell]) * mass
            _split_in_cell(late_pmf, axis, cell, prob * mass, prob * moment)
            first = end
        late_size = max(late_size, cell + 2)
    return late_size


@inlined
def _split_in_cell(late_pmf: Floats, axis: TimeAxis, cell: int, mass: float, moment: float) -> None:
    """Divide mass between the ends of a tail cell. ``moment`` is measured from the lower end."""
    upper_mass = 0.0
    if not axis.rounds_down:
        upper_mass = min(max(moment / axis.widths[LANES + cell], 0.0), mass)
    late_pmf[cell] += mass - upper_mass
    late_pmf[cell + 1] += upper_mass
