"""The objective as compiled code sees it: a weight for the job being late at each point.

A set's cost is the weighted sum of those chances. The weights are the cells' widths, which gives
the expected end, plus one large weight at the deadline.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import LANES, broadcast, load, store
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import NO_KNEE, TimeAxis, points_below, widths_at
from mmlp._model.arrays import Floats, Ints, float_zeros
from mmlp._model.objective import TIME_TOLERANCE


class ObjectiveWeights(Struct):
    is_expected_longest: bool  # No spare, and the widths are the only weights.
    spare: int
    time_weight: float
    miss_weight: float
    deadline: Ints  # (1,) the last point that is on time.
    spike: Floats  # ``miss_weight`` amid zeros, so that a vector can be loaded at any offset.
    tally: Floats  # Scratch space: per count of late paths up to ``spare``, a vector of chances.


def new_objective_weights(
    spare: int = 0, deadline: int = 0, miss_weight: float = 0.0, time_weight: float = 1.0
) -> ObjectiveWeights:
    spike = float_zeros(3 * LANES)
    spike[LANES] = miss_weight
    is_expected_longest = not spare and not miss_weight
    return ObjectiveWeights(
        is_expected_longest,
        spare,
        float(time_weight),
        float(miss_weight),
        np.array([deadline]),
        spike,
        float_zeros((spare + 1) * LANES),
    )


def deadline_point(axis: TimeAxis, deadline: float, step: float) -> int:
    return int(points_below(axis, np.array(min(deadline / step * (1 + TIME_TOLERANCE), NO_KNEE))))


@inlined
def weights_at(weights: ObjectiveWeights, axis: TimeAxis, point: int) -> Any:
    at_deadline = load(weights.spike, min(max(point - weights.deadline[0] + LANES, 0), 2 * LANES))
    return widths_at(axis, point) * weights.time_weight + at_deadline


@inlined
def start_late_count(weights: ObjectiveWeights) -> Any:
    """No path is late yet. Returns the chance that the job is."""
    store(weights.tally, 0, broadcast(1.0))
    for count in range(1, weights.spare + 1):
        store(weights.tally, count * LANES, broadcast(0.0))
    return broadcast(0.0)


@inlined
def add_to_late_count(weights: ObjectiveWeights, job_late: Any, late: Any) -> Any:
    """Add a path that is late with this chance. Returns the chance that the job is."""
    moving = broadcast(0.0)
    for count in range(weights.spare + 1):
        chance = load(weights.tally, count * LANES)
        store(weights.tally, count * LANES, chance - chance * late + moving)
        moving = chance * late
    return job_late + moving


@inlined
def chance_no_spare_left(weights: ObjectiveWeights) -> Any:
    """The chance that one more late path makes the job late."""
    return load(weights.tally, weights.spare * LANES)


@inlined
def truncation_time(weights: ObjectiveWeights, axis: TimeAxis) -> float:
    """Where to cut times off when edges are compared by their means.

    With a spare or a deadline, a part that is very late is no worse than one that is late.
    """
    return math.inf if weights.is_expected_longest else float(axis.knee)
