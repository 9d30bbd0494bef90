"""Many laws as flat arrays, so that ten thousand are measured as quickly as ten."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Floats, Ints
from mmlp._model.laws import Continuous, Discrete, Law, Uniform, quantiles_of, stack_laws

_FIRST_LEVEL = 1e-13  # A continuous law is resolved from this quantile,
_TAIL_MASS = 1e-8  # up to a tail of this mass, which is merged into its mean.


class Extent(NamedTuple):
    """Per law, what lies on either side of some time."""

    spread: Floats  # Of the times up to it.
    early: Floats  # How many times those are; infinite for a continuous law.
    late: Floats  # How many lie beyond it.


def _by_family(laws: Sequence[Law]) -> Iterator[tuple[Ints, Continuous]]:
    """Where each continuous family's laws are, and those laws stacked into one."""
    places = defaultdict(list)
    for place, law in enumerate(laws):
        if isinstance(law, Continuous):
            places[type(law)].append(place)
    for members in places.values():
        yield np.array(members), stack_laws([laws[place] for place in members])


def means_of(laws: Sequence[Law]) -> Floats:
    means = np.array([law.mean() if isinstance(law, Discrete) else 0.0 for law in laws])
    for places, family in _by_family(laws):
        means[places] = family.stop_loss(0.0)
    return means


def spans_of(starts: Ints, sizes: Ints) -> Ints:
    """The ranges of ``sizes[i]`` whole numbers from ``starts[i]``, one after the other."""
    return np.repeat(starts - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())


class LawTable:
    """``least`` and ``most`` are the ends of what a lattice must resolve of each law."""

    def __init__(self, laws: Sequence[Law]) -> None:
        discrete = [law for law in laws if isinstance(law, Discrete)]
        self.sizes = np.array([len(law.values) if isinstance(law, Discrete) else 0 for law in laws])
        self.discrete = np.flatnonzero(self.sizes)
        self.values = np.concatenate([np.empty(0), *(law.values for law in discrete)])
        self.probs = np.concatenate([np.empty(0), *(law.probs for law in discrete)])
        self.families = list(_by_family(laws))
        self.firsts = (np.cumsum(self.sizes) - self.sizes)[self.discrete]
        self.least, self.most = np.empty((2, len(laws)))
        self.least[self.discrete] = self.values[self.firsts]
        self.most[self.discrete] = self.values[self.firsts + self.sizes[self.discrete] - 1]
        self.unbounded = np.zeros(len(laws), bool)
        for places, family in self.families:
            self.least[places] = quantiles_of(family, _FIRST_LEVEL)
            bounded = isinstance(family, Uniform)
            self.unbounded[places] = not bounded
            self.most[places] = quantiles_of(family, 1.0 if bounded else 1 - _TAIL_MASS)

    def __len__(self) -> int:
        return len(self.sizes)

    def widest(self) -> float:
        return float((self.most - self.least).max())

    def extent(self, time: float) -> Extent:
        end = np.minimum(self.most, time)
        early, late = np.full(len(self), np.inf), np.where(self.most > time, np.inf, 0)
        if len(self.discrete):
            counts = np.add.reduceat(self.values <= time, self.firsts, dtype=np.int64)
            early[self.discrete], late[self.discrete] = counts, self.sizes[self.discrete] - counts
            end[self.discrete] = self.values[self.firsts + np.maximum(counts - 1, 0)]
        return Extent(np.maximum(end - self.least, 0), early, late)
