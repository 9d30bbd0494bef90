"""Drawing edges' times in compiled code.

The n-th time of an edge is a function of the edge's key and n alone. So all policies meet the same
times under one seed (common random numbers), and the counts of traversals are the whole state.

Discrete laws, and most continuous ones, are drawn by inverting the CDF at a uniform number.

A lost measurement is drawn as *minus* its time-out. One number then tells both how long the hop
took, which is its absolute value, and that the part never arrived.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key, gamma, normal, uniform
from mmlp._compiled.simd.lanes import lanes_below, load, lowest_bit
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, int_zeros
from mmlp._model.laws import Discrete, Law, Replay
from mmlp._model.laws_continuous import (
    Continuous,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)
from mmlp._model.losses import loss_of, samples_with_losses

# Compiled code tells the kinds of law apart by these numbers.
_REPLAY = -1
_DISCRETE = 0
_UNIFORM = 1
_NORMAL = 2
_LOGNORMAL = 3
_EXPONENTIAL = 4
_GAMMA = 5
_WEIBULL = 6
_PARETO = 7
_KIND_OF_FAMILY: dict[type, int] = {
    Uniform: _UNIFORM,
    Normal: _NORMAL,
    LogNormal: _LOGNORMAL,
    Exponential: _EXPONENTIAL,
    Gamma: _GAMMA,
    Weibull: _WEIBULL,
    Pareto: _PARETO,
}


class Sampler(Struct):
    """The laws of all edges, and how often each has been drawn from.

    Attributes
    ----------
    kind : (edges,) int
        The kind of each edge's law.
    start : (edges + 1,) int
        Edge e's entries in ``values`` and ``cdf`` run from ``start[e]`` to ``start[e + 1]``.
    values : float
        A discrete law's times, a replayed law's samples, or a continuous law's shift and its two
        parameters.
    cdf : float
        A discrete law's CDF at its times. ``LANES`` ones follow it, so that a whole vector can be
        loaded at any of the times. Other laws do not use their entries.
    key : (edges,) int
        Each edge's random key.
    traversals : (edges,) int
        How many times have been drawn for each edge.
    rounds : (1,) int
        The number of rounds that have ended. It picks the sample of a replayed law.
    """

    kind: Ints
    start: Ints
    values: Floats
    cdf: Floats
    key: Ints
    traversals: Ints
    rounds: Ints


def _encode(law: Law) -> tuple[int, Floats, Floats]:
    """Return a law's kind, and its entries in ``Sampler.values`` and ``Sampler.cdf``."""
    if isinstance(law, Replay):
        is_lost = np.isinf(np.asarray(samples_with_losses(law)))
        samples = np.where(is_lost, -1, 1) * np.asarray(law.samples)
        return _REPLAY, samples, samples
    if isinstance(law, Discrete):
        count = len(law.values)
        values = np.zeros(count + LANES)
        values[:count] = law.values
        cdf = np.ones(count + LANES)
        cdf[: count - 1] = law.probs[:-1].cumsum()
        if loss := loss_of(law):
            index, chance = loss
            if chance < law.probs[index]:  # Real measurements take the time-out too.
                values = np.insert(values, index, values[index])
                cdf = np.insert(cdf, index, cdf[index] - chance)
                index += 1
            values[index] = -values[index]
        return _DISCRETE, values, cdf
    assert isinstance(law, Continuous)
    parameters = dataclasses.astuple(law)  # The shift comes first.
    values = np.zeros(3)
    values[: len(parameters)] = parameters
    return _KIND_OF_FAMILY[type(law)], values, np.ones(3)


def new_sampler(laws: Sequence[Law], keys: Ints) -> Sampler:
    """Return a sampler for edges with these laws and random keys, which has drawn nothing yet."""
    # A network may have no edges, but numpy cannot concatenate an empty list.
    kinds, values, cdfs = zip(*map(_encode, laws or [Discrete([0])]), strict=True)
    return Sampler(
        kind=np.array(kinds),
        start=np.cumsum([0, *map(len, values)], dtype=np.int64),
        values=np.concatenate(values),
        cdf=np.concatenate(cdfs),
        key=keys,
        traversals=int_zeros(len(keys)),
        rounds=int_zeros(1),
    )


@kernel
def _draw_continuous(kind: int, parameters: Floats, key: int, index: int) -> float:
    """Return draw number ``index``. The parameters after the shift are in the family's order."""
    shift, first, second = parameters[0], parameters[1], parameters[2]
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
def _first_reaching(cdf: Floats, start: int, size: int, level: float) -> int:
    """Return the first index of ``cdf[start : start + size]`` whose value reaches ``level``.

    A binary search narrows the range to one vector, which is then compared at once.
    """
    while size > LANES:
        half = size // 2
        # The level is random, so a branch here would be mispredicted half of the time.
        start += half * int(cdf[start + half - 1] < level)
        size -= half
    return start + lowest_bit(~lanes_below(load(cdf, start), level))


@inlined
def draw(sampler: Sampler, edge: int) -> float:
    """Return the time of the next traversal of ``edge``, negative if lost, and count it."""
    index = sampler.traversals[edge]
    sampler.traversals[edge] = index + 1
    kind = sampler.kind[edge]
    start = sampler.start[edge]
    if kind == _REPLAY:
        return sampler.values[start + sampler.rounds[0] % (sampler.start[edge + 1] - start)]
    if kind != _DISCRETE:
        return _draw_continuous(kind, sampler.values[start:], sampler.key[edge], index)
    size = sampler.start[edge + 1] - start - LANES
    level = uniform(sampler.key[edge], index)
    return sampler.values[_first_reaching(sampler.cdf, start, size, level)]


@kernel
def draw_round(sampler: Sampler, edges: Ints, times: Floats) -> None:
    """Write a time for each of ``edges`` into ``times``, and end the round."""
    for i in range(len(edges)):
        times[i] = draw(sampler, edges[i])
    sampler.rounds[0] += 1
