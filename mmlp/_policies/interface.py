"""What a policy must do."""

import abc
from collections.abc import Mapping, Sequence

import numpy as np

from mmlp._model.network import Paths
from mmlp._model.state import State


class Policy(abc.ABC):
    """Chooses k paths each round, and learns from their times.

    ``module:Class`` is built as ``Class(network, k=k, seed=seed, **parameters)``. The network has
    no laws, only ``max_time`` and ``time_step``. All randomness must come from ``seed``.
    """

    @abc.abstractmethod
    def select(self) -> Paths:
        """Called at the start of a round. Returns k simple paths that fit the capacities."""

    @abc.abstractmethod
    def update(self, paths: Paths, times: Sequence[Sequence[float]]) -> None:
        """Called once the round is played. ``times[j][h]`` is the time on path j's h-th edge."""

    def state(self) -> State | None:
        """Called between rounds. Returns all that has been learned, or None if that is not kept.

        A sweep continues a run from its state. Without one, the run starts again.
        """
        return None

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Called on a new policy, with what ``state`` returned under the same arguments."""
        raise NotImplementedError(f"{type(self).__name__} returns a state but cannot restore it")
