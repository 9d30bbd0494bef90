"""The seeded world that a policy plays in."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key, gamma, normal, uniform
from mmlp._compiled.simd.lanes import LANES, lanes_below, load, lowest_bit
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, int_zeros
from mmlp._model.errors import whole_number
from mmlp._model.laws import FAMILIES, Continuous, Discrete, Law, Replay
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.readings import finishing_times
from mmlp._model.seeds import Stream, random_keys

_DISCRETE, _UNIFORM, _NORMAL, _LOGNORMAL, _EXPONENTIAL, _GAMMA, _WEIBULL, _PARETO = range(8)
_REPLAY = -1
_ROUNDS_AT_ONCE = 2**16
_KINDS = {family: kind for kind, family in enumerate(FAMILIES.values(), start=1)}


class Draws(Struct):
    """Edge e's table starts at ``values[start[e]]``.

    A discrete law lists its times there, with its CDF at the same places in ``cdf``, and then
    a vector of ones. A continuous law lists its shift and its parameters, and a replayed
    one its samples.
    """

    kind: Ints
    start: Ints
    values: Floats
    cdf: Floats
    key: Ints
    traversals: Ints
    rounds: Ints  # (1,)


@kernel
def _draw_continuous(kind: int, table: Floats, key: int, index: int) -> float:
    shift, first, second = table[0], table[1], table[2]
    if kind == _UNIFORM:
        return shift + first + (second - first) * uniform(key, index)
    if kind == _NORMAL:
        return shift + max(first + second * normal(key, index), 0.0)
    if kind == _LOGNORMAL:
        return shift + math.exp(first + second * normal(key, index))
    if kind == _EXPONENTIAL:
        return shift - first * math.log(uniform(key, index))
    if kind == _GAMMA:
        return shift + second * gamma(derive_key(key, index), first)
    if kind == _WEIBULL:
        return shift + second * (-math.log(uniform(key, index))) ** (1 / first)
    return shift + second * uniform(key, index) ** (-1 / first)


@inlined
def draw(draws: Draws, edge: int) -> float:
    """The time of the next traversal of ``edge``."""
    index, low = draws.traversals[edge], draws.start[edge]
    draws.traversals[edge] = index + 1
    if draws.kind[edge] == _REPLAY:
        return draws.values[low + draws.rounds[0] % (draws.start[edge + 1] - low)]
    if draws.kind[edge] != _DISCRETE:
        return _draw_continuous(draws.kind[edge], draws.values[low:], draws.key[edge], index)
    level, size = uniform(draws.key[edge], index), draws.start[edge + 1] - low - LANES
    while size > LANES:
        half = size // 2
        low += half * (draws.cdf[low + half - 1] < level)
        size -= half
    return draws.values[low + lowest_bit(~lanes_below(load(draws.cdf, low), level))]


@kernel
def _draw_all(draws: Draws, edges: Ints, times: Floats) -> None:
    for i in range(len(edges)):
        times[i] = draw(draws, edges[i])
    draws.rounds[0] += 1


def _table_of(law: Law) -> tuple[int, Floats, Floats]:
    """A law's kind, values and CDF, as ``Draws`` holds them."""
    if isinstance(law, Replay):
        assert law.samples is not None
        return _REPLAY, law.samples, law.samples
    if isinstance(law, Discrete):
        size = len(law.values) + LANES
        values, cdf = np.zeros(size), np.ones(size)
        values[: len(law.values)], cdf[: len(law.values) - 1] = law.values, law.probs[:-1].cumsum()
        return _DISCRETE, values, cdf
    assert isinstance(law, Continuous)
    return _KINDS[type(law)], np.array([*dataclasses.astuple(law), 0.0][:3]), np.ones(3)


class Environment:
    """Draws traversal times from a network's laws. Every traversal is its own draw.

    Under one seed, the j-th traversal of an edge takes the same time whatever else is played, so
    policies are compared on the same luck.

    >>> import mmlp
    >>> Environment(mmlp.counterexample(), seed=0).step([(0, 1, 3), (4,)])
    [[1.0, 1.0, 1.0], [3.0]]
    """

    def __init__(self, network: Network, seed: int = 0) -> None:
        check_network(network)
        self.network = self._network = network
        self._seed, self._lock = seed, new_lock()
        key = random_keys(whole_number("seed", seed), Stream.TIMES, len(network.edges))
        laws = network.laws() or [Discrete([0])]
        kinds, values, cdfs = zip(*map(_table_of, laws), strict=True)
        start = np.cumsum([0, *map(len, values)], dtype=np.int64)
        tables = np.concatenate(values), np.concatenate(cdfs)
        self._draws = Draws(np.array(kinds), start, *tables, key, int_zeros(len(key)), int_zeros(1))

    @locked
    def __getstate__(self) -> tuple[Network, int, Ints, Ints]:
        return self._network, self._seed, self.traversals, self._draws.rounds.copy()

    def __setstate__(self, saved: tuple[Network, int, Ints, Ints]) -> None:
        Environment.__init__(self, *saved[:2])
        self._draws.traversals[:], self._draws.rounds[:] = saved[2:]

    @property
    @locked
    def traversals(self) -> Ints:
        """How often each edge has been traversed."""
        return self._draws.traversals.copy()

    @locked
    def step(self, paths: Iterable[Iterable[int]]) -> list[list[float]]:
        """Send one part of a job along each path. ``result[j][h]`` is path j's h-th time."""
        checked = self._network.check_paths(paths)
        edges = np.array([edge for path in checked for edge in path], np.int64)
        times = np.empty(len(edges))
        _draw_all(self._draws, edges, times)
        remaining = iter(times.tolist())
        return [[next(remaining) for _ in path] for path in checked]


def replayed_mean(network: Network, paths: Paths, spare: int, rounds: int) -> float | None:
    """The mean end of a job on fixed paths over the first rounds, if their links are replayed."""
    laws = {edge: network.edges[edge].law for path in paths for edge in path}
    if not rounds or not all(isinstance(law, Replay) for law in laws.values()):
        return None
    samples = {edge: np.asarray(getattr(law, "samples", ())) for edge, law in laws.items()}
    period, total = min(math.lcm(*map(len, samples.values())), rounds), 0.0
    for start in range(0, period, _ROUNDS_AT_ONCE):
        at = np.arange(start, min(start + _ROUNDS_AT_ONCE, period))
        times = {edge: own[at % len(own)] for edge, own in samples.items()}
        repeats = rounds // period + (at < rounds % period)
        total += float((finishing_times(times, paths, spare) * repeats).sum())
    return total / rounds
