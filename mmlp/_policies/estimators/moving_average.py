"""The ``moving-average`` baseline: what a service would do without a bandit.

Each edge keeps an exponentially weighted average of its times, and a job takes the k paths with the
least sum of those. An unseen edge counts as the mean of the seen ones. The rule never explores, and
it takes no notice of the objective.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._graphs.graph import EdgeList
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.observations.counts import Observations, observe


class MovingAverage(Estimator):
    """The estimator of the ``moving-average`` policy.

    Attributes
    ----------
    weight : float
        The weight of a new time in its edge's average.
    averages : (edges,) floats
        Each seen edge's average, in the network's unit.
    """

    weight: float
    averages: Floats

    def state_arrays(self) -> State:
        return {"averages": self.averages}

    def check_state(self, saved: State, rounds: int, max_time: float) -> None:
        if saved["averages"].max() > max_time:
            raise InputError("the state is damaged: an average exceeds max_time")

    def take_over(self, old: Self, new_index: Mapping[int, int], max_time: float) -> None:
        averages = old.averages[list(new_index)]
        self.averages[list(new_index.values())] = np.minimum(averages, max_time)

    def take_in_log(self, edge: int, times: Floats, observations: Observations) -> None:
        average = self.averages[edge] if observations.seen[edge] else times[0]
        weights = self.weight * (1 - self.weight) ** np.arange(len(times))[::-1]
        average = (1 - self.weight) ** len(times) * average + weights @ times
        self.averages[edge] = min(average, observations.max_time)


def new_moving_average(edge_list: EdgeList, cells: int, weight: float) -> MovingAverage:
    return MovingAverage(weight=weight, averages=float_zeros(len(edge_list.tail)))


@inlined
def estimate_moving_average(
    estimator: MovingAverage,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    total = 0.0
    seen_edges = 0
    for edge, average in enumerate(estimator.averages):
        if observations.seen[edge]:
            total += average
            seen_edges += 1
    guess = total / seen_edges if seen_edges else 1.0
    for edge, average in enumerate(estimator.averages):
        estimates.lengths[edge] = average if observations.seen[edge] else guess


@inlined
def learn_moving_average(
    estimator: MovingAverage,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> None:
    capped = min(time, observations.max_time)
    average = estimator.averages[edge] if observations.seen[edge] else capped
    average += estimator.weight * (capped - average)
    estimator.averages[edge] = min(average, observations.max_time)
    observe(observations, edge, time)
