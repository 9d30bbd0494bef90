"""The combinatorial lower confidence bound (CLCB) on each edge's mean.

An edge's length is its mean time, less SDCB's radius times ``max_time``. By Hoeffding's inequality
that is very likely below the true mean. It is enough to learn the least expected total, as CombUCB1
does (Kveton et al., 2015). But the expected longest time depends on the spread too, which means do
not show. So a policy on these lengths can have linear regret, and serves as a baseline.

It takes one pass over the edges.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import load, maximum, store
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats
from mmlp._policies.estimators.sdcb import confidence_radius
from mmlp._policies.observations.counts import Observations


@inlined
def lower_means(
    observations: Observations, scale: float, log_round: float, min_length: float, lengths: Floats
) -> None:
    """Write each mean, lowered by ``scale`` radii but not below ``min_length``.

    An unseen edge counts as if it had taken a time of 0 once.
    """
    scaled_range = scale * observations.nominal_steps
    for edge in range(0, len(lengths), LANES):
        inverse_seen = 1.0 / maximum(load(observations.seen, edge), 1.0)
        mean = load(observations.totals, edge) * inverse_seen
        length = mean - confidence_radius(inverse_seen, log_round) * scaled_range
        store(lengths, edge, maximum(length, min_length))
