"""What a policy must do."""

import abc
from collections.abc import Mapping, Sequence

import numpy as np

from mmlp._model.network import Paths
from mmlp._model.state import State


class Policy(abc.ABC):
    """The interface of a policy, which chooses k paths in each round and learns from their times.

    ``make_policy``, ``simulate`` and sweeps take any class with ``select`` and ``update``, whether
    or not it derives from this one. They call it in this order:

    1. ``Class(network, k=k, seed=seed, **parameters)``, once. The network has no laws, but it has
       ``max_time``, and ``time_step`` if there is one. ``spare`` and ``deadline`` are passed as
       keywords only when they are set. All randomness must come from ``seed``.
    2. ``restore``, if a saved run is being continued.
    3. ``select`` and then ``update``, once in each round. With N jobs in flight, each ``update``
       is of the job that was selected N - 1 rounds before, so the first N - 1 rounds have none.
    4. ``state``, between any two rounds, whenever the run is saved.

    See Also
    --------
    mmlp.testing.PolicyContract : Tests for a policy of your own.
    Oracle : A quick search for policies that choose anew in every round.

    Examples
    --------
    >>> import mmlp
    >>> class Alternate(mmlp.Policy):
    ...     def __init__(self, network, k, seed):
    ...         self.rounds = 0
    ...     def select(self):
    ...         return ((self.rounds % 2,),)
    ...     def update(self, paths, times):
    ...         self.rounds += 1
    >>> edges = [mmlp.Edge("s", "t", mmlp.Discrete([time])) for time in (1, 3)]
    >>> mmlp.simulate(mmlp.Network(edges, "s", "t"), 1, Alternate, rounds=10).regret
    10.0
    """

    @abc.abstractmethod
    def select(self) -> Paths:
        """Choose the paths to play. This is called at the start of each round.

        Returns
        -------
        tuple of tuple of int
            k simple paths from the source to the sink, as edge indices, that together fit the
            capacities.
        """

    @abc.abstractmethod
    def update(self, paths: Paths, times: Sequence[Sequence[float]]) -> None:
        """Learn from a round. This is called once its paths have been played.

        Parameters
        ----------
        paths : tuple of tuple of int
            The paths that were played.
        times : sequence of sequence of float
            ``times[j][h]`` is the time on the h-th edge of ``paths[j]``, in the network's unit. It
            may exceed ``max_time``, and under a deadline it is ``inf`` for a lost part. With
            feedback on routes, ``times[j]`` is one number: the total of that path.
        """

    def state(self) -> State | None:
        """Return all that has been learned. This is called between rounds, to save a run.

        Returns
        -------
        dict of str to numpy.ndarray, or None
            Arrays that hold no Python objects. The default is None, for a policy that cannot be
            saved: a sweep then starts its run again instead of continuing it.
        """
        return None

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from a state. This is called on a new policy, before it plays.

        Parameters
        ----------
        state : mapping of str to numpy.ndarray
            What ``state`` returned, for a policy that was built with the same arguments. This
            policy must then decide exactly as that one would have.

        Raises
        ------
        NotImplementedError
            Unless it is overridden, as it must be together with ``state``.
        """
        raise NotImplementedError(f"{type(self).__name__} returns a state but cannot restore it")
