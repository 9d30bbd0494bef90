"""The calls through which compiled code reaches any estimator: ``estimate``, ``learn``, ``track``.

The estimator's class selects the body at compile time, so only those in use are ever compiled.
"""

from collections.abc import Callable

from mmlp._compiled.decorators import dispatch_on_first, inlined, kernel
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.adaptive.estimator import (
    Adaptive,
    estimate_adaptive,
    learn_adaptive,
    track_adaptive,
)
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.confidence_bounds import ConfidenceBounds, estimate_bounds
from mmlp._policies.estimators.moving_average import (
    MovingAverage,
    estimate_moving_average,
    learn_moving_average,
)
from mmlp._policies.estimators.pooled import PooledThompson, estimate_pooled
from mmlp._policies.estimators.thompson import Thompson, estimate_thompson
from mmlp._policies.observations.counts import Observations, observe

_ESTIMATE: dict[type, Callable[..., None]] = {
    ConfidenceBounds: estimate_bounds,
    Thompson: estimate_thompson,
    PooledThompson: estimate_pooled,
    Adaptive: estimate_adaptive,
    MovingAverage: estimate_moving_average,
}


@inlined
def _count_time(
    estimator: Estimator,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> None:
    observe(observations, edge, time)


@inlined
def _learn_adaptive(
    adaptive: Adaptive,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> None:
    """Call the kernel ``learn_adaptive``, as ``dispatch_on_first`` cannot take a kernel itself."""
    learn_adaptive(adaptive, observations, round_number, job, edge, time)


# An estimator just counts each time, unless it is named here.
_LEARN: dict[type, Callable[..., None]] = dict.fromkeys(_ESTIMATE, _count_time)
_LEARN[Adaptive] = _learn_adaptive
_LEARN[MovingAverage] = learn_moving_average


@inlined
def _ignore_use(estimator: Estimator, round_number: int, edge: int, is_report: bool) -> None:
    pass


# An estimator takes no notice of which jobs are in flight, unless it is named here.
_TRACK: dict[type, Callable[..., None]] = dict.fromkeys(_ESTIMATE, _ignore_use)
_TRACK[Adaptive] = track_adaptive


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
    estimator: Estimator,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> None:
    """Take in a time that was reported in a round, by the job of that number.

    Jobs are numbered in the order in which they were sent. The time is in the network's unit. It
    may be infinite, but not negative or NaN. Only compiled code can call this.
    """
    raise NotImplementedError


@dispatch_on_first(_TRACK)
def track(estimator: Estimator, round_number: int, edge: int, is_report: bool) -> None:
    """Note that a job was sent over an edge, or has reported on it, with a time or without one."""
    raise NotImplementedError
