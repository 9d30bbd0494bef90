"""How finely a policy resolves times, when it knows their range but not their laws."""

import math

from mmlp._compiled.simd.lanes import LANES
from mmlp._lattice.axis import TimeAxis, new_axis
from mmlp._model.arrays import Floats
from mmlp._model.network import Network
from mmlp._model.time_step import common_step

_OWN_STEPS, _STEPS_PER_HOP = 128, 64

MAX_LEARNING_STEPS = 4096


FREE_ROWS = 32  # The times on which a policy holds a law, where it cannot use the network's steps.


_LEARNING_KNEE = 3.0  # In typical finishing times.


_LEARNING_GROWTH = 1 / 8


LEARNING_RANGE = 2.0**32  # The most steps in ``max_time``.


def native_step_count(network: Network, size: int | None) -> int | None:
    """How many of the network's steps make up its range, if a policy can count each."""
    assert network.max_time is not None
    own = network.max_time / network.time_step if network.time_step else 0.0
    whole = abs(own - round(own)) < 1e-9
    return round(own) if whole and 0.5 < own < (size or _OWN_STEPS) + 0.5 else None


def nominal_step_count(network: Network, size: int | None) -> int:
    """The network's own steps, or else those that a policy spends on a typical hop."""
    return native_step_count(network, size) or size or _STEPS_PER_HOP


def sketch_size(edges: int) -> int:
    """How many distinct times a policy remembers of each edge."""
    return min(max(2**22 // edges // LANES * LANES, 2 * FREE_ROWS), 1024)


def learning_axis(steps: int, edges: int, fewest_hops: int, most_hops: int) -> TimeAxis:
    """The axis of a policy with free rows. Only the length of its step follows the data."""
    knee = steps * max(fewest_hops, 16 if edges <= 16 else 4)
    return new_axis(knee, _LEARNING_GROWTH, 2 * most_hops * LEARNING_RANGE)


def learning_step(
    axis: TimeAxis, typical: float, seen: Floats, max_time: float, deadline: float | None
) -> float:
    """The step for a typical finishing time. It divides the times ``seen``, if they allow that."""
    if deadline:
        typical = min(deadline * 1.05 / _LEARNING_KNEE, 4 * typical)
    wanted = max(_LEARNING_KNEE * typical / axis.knee, 2 * max_time / LEARNING_RANGE)
    shared = common_step(seen[seen <= wanted * axis.knee], 1.5 * axis.knee)
    if shared is None or not 0.7 * wanted <= shared <= wanted * axis.knee:
        # Sharing blurs times both ways, so a deadline belongs midway between two points.
        return (
            deadline / (round(deadline / wanted) + 0.5)
            if deadline and deadline > wanted
            else wanted
        )
    return shared / max(math.floor(shared / wanted + 1e-6), 1)
