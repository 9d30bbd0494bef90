"""The objective as compiled code sees it: a weight for the job being late at each point.

A set's cost is the weighted sum of those chances. The weights are the cells' widths, which gives
the expected end, plus one large weight at the deadline.
"""

import math
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import LANES, load, splat, store
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import NO_KNEE, Axis, points_below, widths_at
from mmlp._model.arrays import Floats, Ints, floats
from mmlp._model.objective import SAME_TIME


class Weighing(Struct):
    plain: bool  # No spare, and the widths are the only weights.
    spare: int
    time_weight: float
    miss_weight: float
    deadline: Ints  # (1,) the last point that is on time.
    spike: Floats  # ``miss_weight`` amid zeros, so that a vector can be loaded at any offset.
    tally: Floats  # Scratch space: per count of late paths up to ``spare``, a vector of chances.


def new_weighing(
    spare: int = 0, deadline: int = 0, miss_weight: float = 0.0, time_weight: float = 1.0
) -> Weighing:
    spike = floats(3 * LANES)
    spike[LANES] = miss_weight
    plain = not spare and not miss_weight
    return Weighing(
        plain,
        spare,
        float(time_weight),
        float(miss_weight),
        np.array([deadline]),
        spike,
        floats((spare + 1) * LANES),
    )


def deadline_point(axis: Axis, deadline: float, step: float) -> int:
    return int(points_below(axis, np.array(min(deadline / step * (1 + SAME_TIME), NO_KNEE))))


@inlined
def weights_at(weighing: Weighing, axis: Axis, point: int) -> Any:
    at_deadline = load(weighing.spike, min(max(point - weighing.deadline[0] + LANES, 0), 2 * LANES))
    return widths_at(axis, point) * weighing.time_weight + at_deadline


@inlined
def start_tally(weighing: Weighing) -> Any:
    """No path is late yet. Returns the chance that the job is."""
    store(weighing.tally, 0, splat(1.0))
    for count in range(1, weighing.spare + 1):
        store(weighing.tally, count * LANES, splat(0.0))
    return splat(0.0)


@inlined
def tally_path(weighing: Weighing, job_late: Any, late: Any) -> Any:
    """Add a path that is late with this chance. Returns the chance that the job is."""
    moving = splat(0.0)
    for count in range(weighing.spare + 1):
        chance = load(weighing.tally, count * LANES)
        store(weighing.tally, count * LANES, chance - chance * late + moving)
        moving = chance * late
    return job_late + moving


@inlined
def on_the_brink(weighing: Weighing) -> Any:
    """The chance that one more late path makes the job late."""
    return load(weighing.tally, weighing.spare * LANES)


@inlined
def horizon_of(weighing: Weighing, axis: Axis) -> float:
    """Where to cut times off when edges are compared by their means.

    With a spare or a deadline, a part that is very late is no worse than one that is late.
    """
    return math.inf if weighing.plain else float(axis.knee)
