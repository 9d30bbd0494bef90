"""The two calls through which compiled code reaches any estimator: ``estimate`` and ``learn``.

The estimator's class selects the body at compile time, so only those in use are ever compiled.
"""

from collections.abc import Callable

from mmlp._compiled.decorators import dispatch_on_first, inlined, kernel
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.confidence_bounds import ConfidenceBounds, estimate_bounds
from mmlp._policies.estimators.pooled import PooledThompson, estimate_pooled, learn_pooled
from mmlp._policies.estimators.thompson import Thompson, estimate_thompson
from mmlp._policies.observations.counts import Observations, observe

_ESTIMATE: dict[type, Callable[..., None]] = {
    ConfidenceBounds: estimate_bounds,
    Thompson: estimate_thompson,
    PooledThompson: estimate_pooled,
}


@inlined
def _count_time(
    estimator: Estimator, observations: Observations, round_number: int, edge: int, time: float
) -> None:
    observe(observations, edge, time)


# An estimator just counts each time, unless it is named here.
_LEARN: dict[type, Callable[..., None]] = dict.fromkeys(_ESTIMATE, _count_time)
_LEARN[PooledThompson] = learn_pooled


@dispatch_on_first(_ESTIMATE)
def _estimate_by_class(
    estimator: Estimator,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    raise NotImplementedError


@kernel
def estimate(
    estimator: Estimator,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    """Write the estimates for a round, which is counted from 1."""
    _estimate_by_class(estimator, observations, round_number, key, estimates)


@dispatch_on_first(_LEARN)
def learn(
    estimator: Estimator, observations: Observations, round_number: int, edge: int, time: float
) -> None:
    """Take in a time that was measured in a round. Only compiled code can call this.

    The time is in the network's unit. It may be infinite, but not negative or NaN.
    """
    raise NotImplementedError
