"""The table of counts that estimators read, and the compiled code that counts a time in it.

A time that falls between two rows is shared by them so that its mean stays. In the histogram form
that is all there is to do. In the sketch form the time also goes into the edge's sketch, from which
the edge's rows are rebuilt whenever they no longer suit it.
"""

import math

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, if_positive, lane_sum, load
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.learning_resolution import sketch_size
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._policies.observations.sketch import Sketches, add_time, new_sketches, thin_out
from mmlp._scoring.many_sets.cdf_table import CdfTable

# A time within this many steps of a whole step lies on it. Dividing by the step rounds: 0.6 / 0.2
# is just under 3.
_STEP_TOLERANCE = 1e-9


class Observations(Struct):
    """All the times that a policy has seen.

    ``columns`` is the number of edges, padded to whole vectors. The padding counts as unseen edges.

    Attributes
    ----------
    counts : (rows, columns) floats
        How many of each edge's times lie at each row. Row 0 stands for time 0.
    seen : (columns,) floats
        Each edge's number of times, which is the sum of its column of ``counts``.
    totals : (columns,) floats
        The sum of each edge's times, in units of ``max_time / nominal_steps``.
    clipped : (columns,) ints
        How many of each edge's times lay above ``max_time``, and were counted as ``max_time``.
    has_imputed : (1,) bools
        Whether some times were made up, for a cancelled part or from a route's total.
    max_time : float
        The greatest time that is counted, in the network's unit.
    nominal_steps : int
        In the histogram form, the number of steps in ``max_time``, which is ``rows - 1``. In the
        sketch form, the number of steps that the oracle spends on a typical hop.
    step : (1,) floats
        The length of the oracle's step in the network's unit. It changes only in the sketch form.
    cdf_table : CdfTable
        Its ``times`` are the rows' times in the oracle's steps. Unless the estimator needs extra
        rows, this is the very table to which it writes its CDFs.
    times : (rows, columns) floats
        The rows' times in the network's unit. They ascend, and an edge that has too few repeats
        its last one with a count of 0. It is empty in the histogram form.
    sketches : Sketches
        The edges' sketches, which have a width of 0 in the histogram form.
    sketch_copy : (2, width) floats
        Holds a copy of one sketch's times and counts while that is thinned to fit the rows.
    """

    counts: Floats
    seen: Floats
    totals: Floats
    clipped: Ints
    has_imputed: Bools
    max_time: float
    nominal_steps: int
    step: Floats
    cdf_table: CdfTable
    times: Floats
    sketches: Sketches
    sketch_copy: Floats


def new_observations(
    edges: int, cdf_table: CdfTable, nominal_steps: int, max_time: float
) -> Observations:
    """Return empty observations, with the shape and the form of ``cdf_table``."""
    rows, columns = cdf_table.cdf.shape
    sketch_width = 0 if cdf_table.is_histogram else sketch_size(edges)
    return Observations(
        counts=float_zeros(rows, columns),
        seen=float_zeros(columns),
        totals=float_zeros(columns),
        clipped=int_zeros(columns),
        has_imputed=np.zeros(1, bool),
        max_time=max_time,
        nominal_steps=nominal_steps,
        step=np.array([max_time / nominal_steps]),
        cdf_table=cdf_table,
        times=float_zeros(0 if cdf_table.is_histogram else rows, columns),
        sketches=new_sketches(edges, sketch_width),
        sketch_copy=float_zeros(2, sketch_width),
    )


def edge_count(observations: Observations) -> int:
    """Return the number of edges, without the padding."""
    return len(observations.sketches.size)


@inlined
def _convert_times_to_steps(observations: Observations, edge: int) -> None:
    """Write the times of an edge's rows to ``cdf_table``, in the oracle's steps."""
    for row in range(len(observations.times)):
        steps = observations.times[row, edge] / observations.step[0]
        nearest = math.floor(steps + 0.5)
        on_step = abs(steps - nearest) < _STEP_TOLERANCE
        observations.cdf_table.times[row, edge] = nearest if on_step else steps


@kernel
def _rebuild_rows(observations: Observations, edge: int) -> None:
    """Fill an edge's rows from a copy of its sketch, thinned to fit the rows after row 0."""
    sketches = observations.sketches
    size = sketches.size[edge]
    rows = len(observations.counts)
    times, counts = observations.sketch_copy[0], observations.sketch_copy[1]
    for i in range(size):
        times[i] = sketches.times[edge, i]
        counts[i] = sketches.counts[edge, i]
    if size >= rows:
        thin_out(sketches, times, counts, size, rows - 1)
        size = rows - 1

    starts_at_zero = size > 0 and times[0] == 0
    observations.counts[0, edge] = counts[0] if starts_at_zero else 0.0
    i = 1 if starts_at_zero else 0
    for row in range(1, rows):
        if i < size:
            observations.times[row, edge] = times[i]
            observations.counts[row, edge] = counts[i]
        else:
            observations.times[row, edge] = observations.times[row - 1, edge]
            observations.counts[row, edge] = 0.0
        i += 1
    _convert_times_to_steps(observations, edge)
    observations.cdf_table.times_version[0] += 1


@kernel
def _count_in_sketch(observations: Observations, edge: int, time: float) -> None:
    """Count a time in the sketch form. ``observations.seen`` must include it already.

    Rebuilding the rows is slow, so it is done only for a new time that they could hold exactly, or
    that lies outside their range. Once the sketch has outgrown the rows it is also done whenever
    the number of times doubles, so that the rows go on describing the law.
    """
    add_time(observations.sketches, edge, time, 1.0)
    times, counts = observations.times, observations.counts
    outgrown = observations.sketches.size[edge] >= len(counts)
    seen = int(observations.seen[edge])
    seen_is_power_of_two = seen & (seen - 1) == 0

    row = 0
    while row < len(counts) - 1 and times[row, edge] < time:
        row += 1
    if outgrown and seen_is_power_of_two:
        _rebuild_rows(observations, edge)
    elif times[row, edge] == time:
        counts[row, edge] += 1
    elif outgrown and time < times[row, edge] and counts[row - 1, edge]:
        upper_share = (time - times[row - 1, edge]) / (times[row, edge] - times[row - 1, edge])
        counts[row - 1, edge] += 1 - upper_share
        counts[row, edge] += upper_share
    else:
        _rebuild_rows(observations, edge)


@inlined
def observe(observations: Observations, edge: int, time: float) -> None:
    """Count a time in the network's unit. It may be infinite, but not negative or NaN."""
    last_step = observations.nominal_steps
    position = time * (last_step / observations.max_time)
    if position > last_step + _STEP_TOLERANCE:
        position = last_step
        observations.clipped[edge] += 1
    step_below = int(position + _STEP_TOLERANCE)
    upper_share = position - step_below
    on_step = upper_share < _STEP_TOLERANCE or step_below == last_step

    observations.seen[edge] += 1
    observations.totals[edge] += step_below if on_step else position
    if not observations.cdf_table.is_histogram:
        _count_in_sketch(observations, edge, min(time, observations.max_time))
    elif on_step:
        observations.counts[step_below, edge] += 1
    else:
        observations.counts[step_below, edge] += 1 - upper_share
        observations.counts[step_below + 1, edge] += upper_share


@kernel
def observe_all(observations: Observations, edge: int, times: Floats) -> None:
    for time in times:
        observe(observations, edge, time)


@inlined
def mean_time(observations: Observations, edge: int) -> float:
    """Return the mean of an edge's times in the network's unit, or 0 if it is unseen."""
    steps = observations.totals[edge] / max(observations.seen[edge], 1.0)
    return min(steps / observations.nominal_steps, 1.0) * observations.max_time


@inlined
def counts_below_and_above(
    observations: Observations, edge: int, time: float
) -> tuple[float, float]:
    """Return how many of an edge's times are less than ``time``, and how many are greater.

    In the histogram form, ``time`` is rounded to the nearest step first.
    """
    if observations.cdf_table.is_histogram:
        nearest_row = int(time / observations.step[0] + 0.5)
        below = above = 0.0
        for row in range(len(observations.counts)):
            count = observations.counts[row, edge]
            # Without a branch, as where the time falls cannot be predicted.
            below += count * int(row < nearest_row)
            above += count * int(row > nearest_row)
        return below, above

    times, counts = observations.sketches.times[edge], observations.sketches.counts[edge]
    lanes_less = lanes_greater = broadcast(0.0)
    for i in range(0, observations.sketches.size[edge], LANES):
        lanes_less += if_positive(time - load(times, i), load(counts, i), broadcast(0.0))
        lanes_greater += if_positive(load(times, i) - time, load(counts, i), broadcast(0.0))
    return lane_sum(lanes_less), lane_sum(lanes_greater)


@inlined
def forget_edge(observations: Observations, edge: int) -> None:
    """Make an edge unseen again. Only its number of clipped times stays."""
    observations.seen[edge] = 0.0
    observations.totals[edge] = 0.0
    for row in range(len(observations.counts)):
        observations.counts[row, edge] = 0.0
    sketches = observations.sketches
    for i in range(sketches.size[edge]):
        sketches.times[edge, i] = 0.0
        sketches.counts[edge, i] = 0.0
    sketches.size[edge] = 0
    if not observations.cdf_table.is_histogram:
        _rebuild_rows(observations, edge)


@kernel
def fill_sketch(observations: Observations, edge: int, times: Floats, counts: Floats) -> None:
    """Add times with positive counts to an edge's sketch, and rebuild its rows.

    The caller must set the edge's ``seen``, ``totals`` and ``clipped`` to match.
    """
    for i in range(len(times)):
        add_time(observations.sketches, edge, times[i], counts[i])
    _rebuild_rows(observations, edge)


@kernel
def convert_rows_to_step(observations: Observations, step: float) -> None:
    """Express the times of all rows in a new step. This is for the sketch form only."""
    observations.step[0] = step
    for edge in range(len(observations.seen)):
        _convert_times_to_steps(observations, edge)
    observations.cdf_table.times_version[0] += 1
