"""The stochastically dominant confidence bound (SDCB) of Chen et al. (2016).

Each edge's empirical CDF is raised by the radius sqrt(3 ln n / 2T), and capped at 1. That moves
mass from the greatest times to time 0. With a radius of 0.3, for example, the CDF (0, 0.5, 0.8, 1)
becomes (0.3, 0.8, 1, 1).

By the Dvoretzky-Kiefer-Wolfowitz inequality, the raised CDF lies above the true one everywhere,
except with a chance of at most 2 / n^3 for a given T. A path set's cost falls as any CDF rises, so
every set is then estimated to cost no more than it does. A set that is played is therefore either
good, or has an edge with a wide radius, which playing it narrows.

It takes one pass over the table of counts.
"""

from typing import Any

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import broadcast, load, maximum, minimum, square_root, store
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats
from mmlp._policies.observations.counts import Observations


@inlined
def confidence_radius(inverse_seen: Any, log_round: float) -> Any:
    """Return sqrt(3 ln n / 2T) for a vector of edges, given 1 / T and ln n."""
    return square_root(inverse_seen * (1.5 * log_round))


@inlined
def raise_cdfs(observations: Observations, scale: float, log_round: float, cdf: Floats) -> None:
    """Write each empirical CDF, raised by ``scale`` radii. An unseen edge takes no time."""
    for edge in range(0, len(observations.seen), LANES):
        seen = load(observations.seen, edge)
        inverse_seen = 1.0 / maximum(seen, 1.0)
        # The second term is 1 for an unseen edge, and never positive for another.
        rise = maximum(confidence_radius(inverse_seen, log_round) * scale, 1.0 - seen)
        running_count = broadcast(0.0)
        for row in range(len(cdf) - 1):
            running_count += load(observations.counts[row], edge)
            store(cdf[row], edge, minimum(running_count * inverse_seen + rise, 1.0))
