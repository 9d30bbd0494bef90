"""The seeded world that a policy plays in."""

import math
from collections.abc import Iterable

import numpy as np

from mmlp._model.arrays import Ints
from mmlp._model.laws import Replay
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.readings import finishing_times
from mmlp._model.seeds import Stream, random_keys
from mmlp._model.validation import whole_number
from mmlp._runs.sampler import draw_round, new_sampler

_ROUNDS_PER_BLOCK = 2**16  # This bounds the memory of ``replayed_mean``, at half a MB per edge.


class Environment:
    """Draws traversal times from a network's laws. Every traversal is its own draw.

    Under one seed, the n-th traversal of an edge takes the same time whatever else is played, so
    policies are compared on the same luck. An edge from ``with_replay`` gives its n-th sample in
    round n instead.

    Parameters
    ----------
    network : Network
        Every edge must have a law.
    seed : int, default 0
        Decides all draws.

    Attributes
    ----------
    network : Network
        The network that was given.

    Raises
    ------
    InputError
        If an edge has no law, or the seed is not a whole number of at least 0.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Environment(mmlp.counterexample(), seed=0).step([(0, 1, 3), (4,)])
    [[1.0, 1.0, 1.0], [3.0]]
    """

    def __init__(self, network: Network, seed: int = 0) -> None:
        check_network(network)
        self.network = network
        # Users can assign to the public attribute, and the sampler trusts the indices it is given.
        self._network = network
        self._seed = seed
        keys = random_keys(whole_number("seed", seed), Stream.TIMES, len(network.edges))
        self._sampler = new_sampler(network.laws(), keys)
        self._lock = new_lock()

    @locked
    def __getstate__(self) -> tuple[Network, int, Ints, Ints]:
        return self._network, self._seed, self.traversals, self._sampler.rounds.copy()

    def __setstate__(self, saved: tuple[Network, int, Ints, Ints]) -> None:
        network, seed, traversals, rounds = saved
        Environment.__init__(self, network, seed)
        self._sampler.traversals[:] = traversals
        self._sampler.rounds[:] = rounds

    @property
    @locked
    def traversals(self) -> Ints:
        """How often each edge has been traversed."""
        return self._sampler.traversals.copy()

    def step(self, paths: Iterable[Iterable[int]]) -> list[list[float]]:
        """Play one round: send one part of a job along each path.

        Parameters
        ----------
        paths : iterable of iterables of int
            Each path's edge indices, from the source to the sink.

        Returns
        -------
        list of lists of float
            Entry ``[j][h]`` is the time of the h-th edge of path j. A lost measurement takes the
            time-out.

        Raises
        ------
        InputError
            Unless the paths are simple, lead from the source to the sink, and fit the capacities.
        """
        return [[abs(time) for time in hop_times] for hop_times in self._draw(paths)]

    @locked
    def _draw(self, paths: Iterable[Iterable[int]]) -> list[list[float]]:
        """Play one round as ``step`` does, but give a lost measurement as minus its time-out."""
        checked = self._network.check_paths(paths)
        edges = np.array([edge for path in checked for edge in path], np.int64)
        times = np.empty(len(edges))
        draw_round(self._sampler, edges, times)
        remaining = iter(times.tolist())
        return [[next(remaining) for _ in path] for path in checked]


def replayed_mean(network: Network, paths: Paths, spare: int, rounds: int) -> float | None:
    """Return the mean finishing time of fixed paths over the first rounds of a replay.

    The result is None if no round was played, or if some edge of the paths is not replayed.
    """
    laws = {edge: network.edges[edge].law for path in paths for edge in path}
    samples = {
        edge: np.asarray(law.samples) for edge, law in laws.items() if isinstance(law, Replay)
    }
    if not rounds or len(samples) < len(laws):
        return None
    # The replay repeats itself, so each round of one period is weighted by how often it came up.
    period = min(math.lcm(*map(len, samples.values())), rounds)
    total = 0.0
    for start in range(0, period, _ROUNDS_PER_BLOCK):
        block = np.arange(start, min(start + _ROUNDS_PER_BLOCK, period))
        times = {edge: values[block % len(values)] for edge, values in samples.items()}
        repeats = rounds // period + np.where(block < rounds % period, 1, 0)
        total += float((finishing_times(times, paths, spare) * repeats).sum())
    return total / rounds
