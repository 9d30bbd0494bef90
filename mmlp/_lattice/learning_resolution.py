"""The choice of a time axis for a policy, which knows the range of the times but not their laws.

A policy holds each edge's law as a column of a table, in one of two ways:

- If ``max_time`` is a small whole number of the network's ``time_step``, the table has *histogram
  rows*, one for each of those *native* steps. Nothing is lost.
- Otherwise it has ``SKETCH_ROWS`` *sketch rows*, whose times differ from edge to edge. The oracle
  adds them up on an axis with a geometric tail. That axis has a fixed number of points, so nothing
  is ever reallocated, and only the length of its step follows the data.

The constants trade the speed of a round against how finely a policy tells paths apart. No
measurement of them is on record. Decisions and saved states depend on them, so changing one needs
a revision.
"""

import math

from mmlp._compiled.simd.width import LANES
from mmlp._lattice.axis import TimeAxis, new_axis
from mmlp._model.arrays import Floats
from mmlp._model.network import Network
from mmlp._model.time_step import common_step

# The largest ``lattice_size`` that a policy or an oracle accepts.
MAX_LEARNING_STEPS = 4096

# The most native steps that get histogram rows, unless the user gives a ``lattice_size``.
_MAX_NATIVE_STEPS = 128

# How far rounding may move the number of native steps from a whole number.
_WHOLE_TOLERANCE = 1e-9

# With sketch rows, the points before the knee for each hop, unless ``lattice_size`` is given.
_STEPS_PER_HOP = 64

# The number of sketch rows: time 0, and 31 times that describe the law.
SKETCH_ROWS = 32

# The most steps that ``max_time`` can be with sketch rows. The tail is made long enough for that.
LEARNING_RANGE = 2.0**32


def native_step_count(network: Network, lattice_size: int | None) -> int | None:
    """Return the number of native steps in ``max_time``, or None if a policy needs sketch rows."""
    assert network.max_time is not None
    if not network.time_step:
        return None
    steps = network.max_time / network.time_step
    whole_steps = round(steps)
    if abs(steps - whole_steps) >= _WHOLE_TOLERANCE:
        return None
    return whole_steps if 1 <= whole_steps <= (lattice_size or _MAX_NATIVE_STEPS) else None


def nominal_step_count(network: Network, lattice_size: int | None) -> int:
    """Return the number of native steps, or with sketch rows the number of steps for each hop."""
    return native_step_count(network, lattice_size) or lattice_size or _STEPS_PER_HOP


# The times in the sketches of all edges together, which is 64 MB with their counts.
_SKETCH_MEMORY = 2**22

# A sketch has at least twice the times of the sketch rows that are chosen from it.
_MIN_SKETCH_SIZE = 2 * SKETCH_ROWS

# The size of a sketch in networks of up to 4,096 edges, where memory is no limit.
_MAX_SKETCH_SIZE = 1024


def sketch_size(edge_count: int) -> int:
    """Return how many distinct times a policy can remember of each edge, in whole vectors."""
    within_memory = _SKETCH_MEMORY // edge_count // LANES * LANES
    return min(max(within_memory, _MIN_SKETCH_SIZE), _MAX_SKETCH_SIZE)


# The growth of the tail. It is coarse, so that about 160 points cover ``LEARNING_RANGE``.
_GROWTH = 1 / 8

# Shorter paths get the points of this many hops, as those are cheap.
_MIN_HOPS = 4

# A network of up to this many edges is so cheap that it gets the points of ``_MIN_HOPS_IF_SMALL``.
_SMALL_NETWORK_EDGES = 16
_MIN_HOPS_IF_SMALL = 16


def learning_axis(steps_per_hop: int, edge_count: int, min_hops: int, max_hops: int) -> TimeAxis:
    """Return the axis of a policy with sketch rows, for paths of ``min_hops`` to ``max_hops``."""
    hops_floor = _MIN_HOPS_IF_SMALL if edge_count <= _SMALL_NETWORK_EDGES else _MIN_HOPS
    knee = steps_per_hop * max(min_hops, hops_floor)
    # The reach is twice the latest total, since splitting moves some mass to later points.
    return new_axis(knee=knee, growth=_GROWTH, reach=2 * max_hops * LEARNING_RANGE)


# The knee, as a multiple of the typical finishing time. With 256 points before the knee, a step is
# about 1% of that time.
_KNEE_IN_FINISHING_TIMES = 3.0

# Under a deadline, the knee lies just beyond it instead, by this factor.
_DEADLINE_MARGIN = 1.05

# A late deadline may make the step at most this many times coarser.
_MAX_DEADLINE_STRETCH = 4

# The common step of the times seen is used if it is at least this share of the wanted step. A finer
# one would draw the knee in too far.
_MIN_COMMON_SHARE = 0.7

# The common step is sought up to this many steps for each point before the knee. That is just over
# 1 / _MIN_COMMON_SHARE, so no usable one is missed.
_COMMON_STEP_SEARCH = 1.5

# A ratio that rounding leaves this far under a whole number counts as that number.
_RATIO_TOLERANCE = 1e-6


def learning_step(
    axis: TimeAxis, typical: float, seen: Floats, max_time: float, deadline: float | None
) -> float:
    """Return the length of a step for a policy with sketch rows, in the network's unit.

    Parameters
    ----------
    axis : TimeAxis
        The policy's axis, from ``learning_axis``.
    typical : float
        The time at which a good set typically finishes.
    seen : array of float
        The times of the policy's rows. If the early ones have a common step that is not too fine,
        the result divides it, so that they are not split.
    max_time : float
        The largest time of an edge. It is at most ``LEARNING_RANGE`` of the steps returned.
    deadline : float or None
        The objective's deadline.
    """
    if deadline:
        at_deadline = deadline * _DEADLINE_MARGIN / _KNEE_IN_FINISHING_TIMES
        typical = min(at_deadline, _MAX_DEADLINE_STRETCH * typical)
    # The adjustments below never halve the step, so twice the finest one is a safe floor.
    wanted = max(_KNEE_IN_FINISHING_TIMES * typical / axis.knee, 2 * max_time / LEARNING_RANGE)

    knee_time = wanted * axis.knee
    common = common_step(seen[seen <= knee_time], _COMMON_STEP_SEARCH * axis.knee)
    if common is not None and _MIN_COMMON_SHARE * wanted <= common <= knee_time:
        return common / max(math.floor(common / wanted + _RATIO_TOLERANCE), 1)
    if deadline and deadline > wanted:
        # Splitting blurs times both ways, so a deadline belongs midway between two points.
        return deadline / (round(deadline / wanted) + 0.5)
    return wanted
