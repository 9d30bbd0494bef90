"""The objective as compiled code sees it: a weight at each point for the job being late there.

A set's cost is the sum over all points of the weight times that chance. With the cells' widths as
weights, the sum is the expected finishing time. One more weight at the deadline adds the chance of
missing it. So every objective has the form

    time_weight * E[finishing time] + miss_weight * P(the deadline is missed).

The job is late if more than ``spare`` paths are. The number of late paths has a Poisson binomial
law, which the usual recurrence builds path by path, for a vector of points at once::

    job_late = start_late_count(weights)
    for each path:
        job_late = add_to_late_count(weights, job_late, chance that the path is late)

Only the counts up to ``spare`` are kept, so a path costs ``spare + 1`` multiplications a point.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import broadcast, load, store
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import NO_KNEE, TimeAxis, points_below, widths_at
from mmlp._model.arrays import Floats, Ints, float_zeros
from mmlp._model.objective import TIME_TOLERANCE


class ObjectiveWeights(Struct):
    """An objective on a lattice.

    Attributes
    ----------
    is_expected_longest : bool
        Whether there is no spare and no ``miss_weight``. Then ``time_weight`` must be 1.
    spare : int
        How many parts the job does not wait for.
    time_weight, miss_weight : float
        The weights of the expected finishing time in steps, and of the chance to miss the deadline.
    deadline : (1,) ints
        The last point that is on time.
    padded_miss_weight : (3 * LANES,) floats
        Zeros, with ``miss_weight`` at index ``LANES``. One load gives a vector with that weight in
        any one lane, or in none.
    late_counts : ((spare + 1) * LANES,) floats
        The recurrence's state. Vector c holds the chances that exactly c paths are late.
    """

    is_expected_longest: bool
    spare: int
    time_weight: float
    miss_weight: float
    deadline: Ints
    padded_miss_weight: Floats
    late_counts: Floats


def new_objective_weights(
    spare: int = 0, deadline: int = 0, miss_weight: float = 0.0, time_weight: float = 1.0
) -> ObjectiveWeights:
    """Return weights, by default those of the expected longest time. ``deadline`` is a point."""
    padded_miss_weight = float_zeros(3 * LANES)
    padded_miss_weight[LANES] = miss_weight
    return ObjectiveWeights(
        is_expected_longest=not spare and not miss_weight,
        spare=spare,
        time_weight=float(time_weight),
        miss_weight=float(miss_weight),
        deadline=np.array([deadline]),
        padded_miss_weight=padded_miss_weight,
        late_counts=float_zeros((spare + 1) * LANES),
    )


def deadline_point(axis: TimeAxis, deadline: float, step: float) -> int:
    """Return the last point that is on time. ``deadline`` and ``step`` are in the same unit."""
    steps = min(deadline / step * (1 + TIME_TOLERANCE), NO_KNEE)
    return int(points_below(axis, np.array(steps)))


@inlined
def weights_at(weights: ObjectiveWeights, axis: TimeAxis, point: int) -> Any:
    """Return the weights of ``LANES`` points from this one on, as a vector."""
    index = min(max(point - weights.deadline[0] + LANES, 0), 2 * LANES)
    at_deadline = load(weights.padded_miss_weight, index)
    return widths_at(axis, point) * weights.time_weight + at_deadline


@inlined
def start_late_count(weights: ObjectiveWeights) -> Any:
    """Start the recurrence without any path. Return the chances that the job is late, all 0."""
    store(weights.late_counts, 0, broadcast(1.0))
    for count in range(1, weights.spare + 1):
        store(weights.late_counts, count * LANES, broadcast(0.0))
    return broadcast(0.0)


@inlined
def add_to_late_count(weights: ObjectiveWeights, job_late: Any, path_late: Any) -> Any:
    """Add a path that is late with these chances. Return the new chances that the job is late."""
    carried = broadcast(0.0)  # The chance that moves up from the count below.
    for count in range(weights.spare + 1):
        chance = load(weights.late_counts, count * LANES)
        store(weights.late_counts, count * LANES, chance - chance * path_late + carried)
        carried = chance * path_late
    return job_late + carried


@inlined
def chance_no_spare_left(weights: ObjectiveWeights) -> Any:
    """Return the chances that exactly ``spare`` paths are late, so that the next one decides."""
    return load(weights.late_counts, weights.spare * LANES)


@inlined
def truncation_time(weights: ObjectiveWeights, axis: TimeAxis) -> float:
    """Return the time at which to cut laws off, when edges are compared by their moments.

    With a spare or a deadline, a part that is very late is no worse than one that is late.
    """
    return math.inf if weights.is_expected_longest else float(axis.knee)
