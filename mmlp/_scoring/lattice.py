"""Known laws on a lattice of times, where convolution is exact.

Times that share a step keep their values. Any other time is split between its two neighbours on
the lattice so that its mean stays. Each law is stored from its own least time, so only an edge's
spread costs lattice points, never its size.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints
from .._model.laws import Continuous, Discrete, Law
from .._model.steps import common_step, snap

EXACT_STEPS = 16_384  # The widest spread of one edge, in shared steps, that is kept exact.
MAX_STEPS = 65_536
_LEAST_STEPS = 64


class Atoms(Struct):
    """Edge e takes ``low[e] + offset[a]`` steps with probability ``prob[a]``.

    Its atoms are ``start[e] <= a < start[e + 1]``, in ascending order from offset 0.
    """

    low: Ints
    start: Ints
    offset: Ints
    prob: Floats


class Lattice(NamedTuple):
    atoms: Atoms
    step: float
    split: Floats  # Per edge, 1 if some time was split and else 0.
    tail: Floats  # Per edge, E[excess] over the point from which a tail was merged into its mean.

    def error(self, k: int, hops: int) -> float:
        """A bound on the error in the cost of k paths of at most ``hops`` edges each.

        Splitting adds noise of mean zero within one step to each traversal. By Hoeffding's lemma,
        the largest of k sums of h such terms has a mean of at most step * sqrt(h ln(k) / 2).
        Merging a tail moves a traversal by at most its excess. One path's mean is always exact.
        """
        if k == 1:
            return 0.0
        split = min(hops, self.split.sum())
        merged = k * float(np.sort(self.tail)[-hops:].sum())
        return self.step * math.sqrt(split * math.log(k) / 2) + merged


def spreads(atoms: Atoms) -> Ints:
    return atoms.offset[atoms.start[1:] - 1]


def _span(law: Law) -> tuple[float, float]:
    if isinstance(law, Discrete):
        return law.values[0], law.values[-1]
    assert isinstance(law, Continuous)
    return law._body


def _affordable_steps(laws: Sequence[Law], hops: int, work: float) -> int:
    """The finest lattice on which one path's convolution takes about ``work`` multiplications."""
    sizes = np.array([2 * len(law.values) if isinstance(law, Discrete) else np.inf for law in laws])
    steps = 4096
    while steps > _LEAST_STEPS:
        if hops * np.minimum(sizes, steps).mean() * steps * min(hops / 2, 4 * hops**0.5) <= work:
            break
        steps //= 2
    return steps


def _continuous_points(law: Continuous, step: float) -> tuple[Floats, Floats, float]:
    """Positions and probabilities of a continuous law, and the excess of its merged tail."""
    low, high = law._body
    positions = np.arange(math.floor(low / step), math.ceil(high / step) + 2.0)
    excess = law.stop_loss(positions * step)
    # The mean survival over each cell is the survival of the law after splitting.
    survival = np.minimum.accumulate(np.clip(-np.diff(excess) / step, 0, 1))
    probs = -np.diff(survival, prepend=1.0, append=0.0)
    if probs[-1] > 1e-15:
        positions[-1] += excess[-1] / step / probs[-1]
    return positions, probs, float(excess[-2])


def build_lattice(
    laws: Sequence[Law],
    hops: int,
    *,
    work: float,
    steps: int | None = None,
    edges: Ints | None = None,
) -> Lattice:
    """Put ``laws`` on one lattice. If ``edges`` is given, all others take no time.

    Without a shared step, the widest law gets ``steps`` steps. By default that is as many, up to
    4,096, as ``work`` multiplications for a path of ``hops`` edges allow.
    """
    if edges is not None:
        wanted, unused = set(edges.tolist()), Discrete([0])
        laws = [law if edge in wanted else unused for edge, law in enumerate(laws)]
    spans = np.array([_span(law) for law in laws])
    widest, largest = float((spans[:, 1] - spans[:, 0]).max()), float(spans.max())
    step = None
    values = [law.values for law in laws if isinstance(law, Discrete)]
    if len(values) == len(laws):
        most = max(EXACT_STEPS, steps or 0) * largest / widest + 0.5 if widest else math.inf
        step = common_step(np.concatenate(values), most)
    if step is None:
        step = max(widest / (steps or _affordable_steps(laws, hops, work)), largest * 2.0**-40)

    points = [
        (law.values / step, law.probs, 0.0)
        if isinstance(law, Discrete)
        else _continuous_points(law, step)  # type: ignore[arg-type]
        for law in laws
    ]
    positions, probs, tails = zip(*points, strict=True)
    owners = np.repeat(np.arange(len(laws)), [len(each) for each in probs])
    position = snap(np.concatenate(positions))
    split = np.array([not isinstance(law, Discrete) for law in laws], float)
    split[owners[position != np.floor(position)]] = 1
    return Lattice(_split(owners, position, np.concatenate(probs)), step, split, np.array(tails))


def _split(edges: Ints, positions: Floats, probs: Floats) -> Atoms:
    """Share each probability between the two nearest steps, and merge what meets."""
    below = np.floor(positions)
    upper = probs * (positions - below)
    edge = np.concatenate([edges, edges])
    index = np.concatenate([below, below + 1]).astype(np.int64)
    prob = np.concatenate([probs - upper, upper])
    order = np.lexsort((index, edge))
    order = order[prob[order] > 0]
    edge, index = edge[order], index[order]
    firsts = np.flatnonzero((np.diff(edge, prepend=-1) != 0) | (np.diff(index, prepend=-1) != 0))
    edge, index = edge[firsts], index[firsts]
    start = np.searchsorted(edge, np.arange(edges[-1] + 2))
    low = index[start[:-1]]
    return Atoms(low, start, index - low[edge], np.add.reduceat(prob[order], firsts))
