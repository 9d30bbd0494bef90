"""What a policy remembers: a histogram per edge, so its size does not grow with the rounds."""

from .._compiled.decorators import inlined, kernel
from .._compiled.lanes import padded
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._model.network import Network

_EXACT_STEPS, _COARSE_STEPS = 128, 64
_ON_LATTICE = 1e-9


class Observations(Struct):
    """Times are in lattice steps. Edges are padded to whole vectors."""

    counts: Floats  # (steps + 1, edges)
    seen: Floats
    totals: Floats
    clipped: Ints  # Times that lay above the range.
    steps_per_unit: float


def lattice_steps(network: Network, size: int | None) -> int:
    """The network's own steps if they fit into ``size``, and otherwise ``size``."""
    assert network.max_time is not None
    own = network.max_time / network.time_step if network.time_step else 0.0
    if 0.5 < own < (size or _EXACT_STEPS) + 0.5 and abs(own - round(own)) < _ON_LATTICE:
        return round(own)
    return size or _COARSE_STEPS


def new_observations(edges: int, steps: int, max_time: float) -> Observations:
    size = padded(edges)
    return Observations(
        floats(steps + 1, size), floats(size), floats(size), ints(size), steps / max_time
    )


@inlined
def observe(observations: Observations, edge: int, time: float) -> None:
    """Count a time. One between two steps is shared by them so that its mean stays."""
    position, top = time * observations.steps_per_unit, len(observations.counts) - 1
    if position > top + _ON_LATTICE:
        position = top
        observations.clipped[edge] += 1
    below = int(position + _ON_LATTICE)
    share = position - below
    if share < _ON_LATTICE or below == top:
        position = below
        observations.counts[below, edge] += 1
    else:
        observations.counts[below, edge] += 1 - share
        observations.counts[below + 1, edge] += share
    observations.seen[edge] += 1
    observations.totals[edge] += position


@kernel
def observe_all(observations: Observations, edges: Ints, times: Floats) -> None:
    for i in range(len(edges)):
        observe(observations, edges[i], times[i])
