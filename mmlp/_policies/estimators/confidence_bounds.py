"""The estimator of every policy that uses a confidence bound: SDCB's, the KL bound, or CLCB's.

The greedy policies are SDCB with a radius of 0. All of them share one struct, and pick their
formula at run time, so that they also share their compiled code.
"""

import math

from mmlp._compiled.decorators import inlined
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import broadcast, store
from mmlp._compiled.simd.width import LANES
from mmlp._graphs.graph import EdgeList, has_cycle
from mmlp._model.arrays import Floats, float_zeros
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.clcb import lower_means
from mmlp._policies.estimators.kl import SCRATCH_TABLES, raise_cdfs_by_kl
from mmlp._policies.estimators.sdcb import raise_cdfs
from mmlp._policies.observations.counts import Observations

# The values of ``ConfidenceBounds.formula``.
_SDCB = 0
_KL = 1
_CLCB = 2


class ConfidenceBounds(Estimator):
    """A formula for a confidence bound, and its parameters.

    Attributes
    ----------
    formula : int
        ``_SDCB``, ``_KL`` or ``_CLCB``.
    scale : float
        The factor on the radius, or on the KL bound's level.
    scratch : (SCRATCH_TABLES, cells) floats
        The KL bound's working tables. The other formulas have no cells here.
    epsilon, decay : float
        With SDCB's formula, round n plays a random path set with the chance epsilon / n^decay.
    min_length : float
        The floor under CLCB's lengths.
    """

    formula: int
    scale: float
    scratch: Floats
    epsilon: float = 0.0
    decay: float = 0.0
    min_length: float = 0.0


def new_sdcb(edge_list: EdgeList, cells: int, scale: float) -> ConfidenceBounds:
    return ConfidenceBounds(formula=_SDCB, scale=scale, scratch=float_zeros(SCRATCH_TABLES, 0))


def new_greedy(
    edge_list: EdgeList, cells: int, epsilon: float = 0.0, decay: float = 0.0
) -> ConfidenceBounds:
    return ConfidenceBounds(
        formula=_SDCB,
        scale=0.0,
        scratch=float_zeros(SCRATCH_TABLES, 0),
        epsilon=epsilon,
        decay=decay,
    )


def new_kl(edge_list: EdgeList, cells: int, scale: float) -> ConfidenceBounds:
    return ConfidenceBounds(formula=_KL, scale=scale, scratch=float_zeros(SCRATCH_TABLES, cells))


def new_clcb(edge_list: EdgeList, cells: int, scale: float) -> ConfidenceBounds:
    # With cycles, negative lengths would turn the oracle's task into a longest-path problem.
    min_length = 0.0 if has_cycle(edge_list) else -math.inf
    return ConfidenceBounds(
        formula=_CLCB, scale=scale, scratch=float_zeros(SCRATCH_TABLES, 0), min_length=min_length
    )


@inlined
def estimate_bounds(
    bounds: ConfidenceBounds,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    log_round = math.log(round_number)
    cdf = estimates.cdf_table.cdf
    if bounds.formula == _CLCB:
        lower_means(observations, bounds.scale, log_round, bounds.min_length, estimates.lengths)
    elif bounds.formula == _KL:
        raise_cdfs_by_kl(observations, bounds.scale * log_round, bounds.scratch, cdf)
    elif bounds.epsilon and uniform(key, 0) < bounds.epsilon * round_number**-bounds.decay:
        # If no edge takes any time, all path sets tie, and the oracle picks one at random.
        for cell in range(0, cdf.size, LANES):
            store(cdf, cell, broadcast(1.0))
    else:
        raise_cdfs(observations, bounds.scale, log_round, cdf)
