"""Many laws as flat arrays, so that numpy measures them all in a few calls."""

import copy
import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mmlp._lattice.clock import check_clock
from mmlp._model.arrays import Floats, Ints
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import Continuous, Uniform
from mmlp._model.laws_stacked import quantiles_of, stack_laws
from mmlp._model.laws_variance import variance_bound
from mmlp._model.time_step import common_step
from mmlp._model.validation import MAX_TIME

# A continuous law is resolved from this quantile on, and the mass before it is moved up to the
# first point. No error bound counts that move, so the level must stay close to rounding error.
_FIRST_LEVEL = 1e-13

# The mass at the end of an unbounded law that is merged into its mean. Less takes more points, and
# more widens the error bound of a cost.
_MERGED_MASS = 1e-8

# The work of copying a time of a discrete law, or of testing it against a step. Only a time limit
# reads it.
_WORK_PER_TIME = 80


class Extent(NamedTuple):
    """What each law of a table has on either side of a knee.

    Attributes
    ----------
    early_spread : (laws,) floats
        The spread of the times up to the knee, in the network's unit.
    early_count, late_count : (laws,) floats
        How many times lie up to the knee, and beyond it. For a continuous law the first is
        infinite, and so is the second if the law reaches beyond the knee.
    """

    early_spread: Floats
    early_count: Floats
    late_count: Floats


class LawTable:
    """A list of laws as arrays. Times are in the network's unit.

    Attributes
    ----------
    earliest, latest : (laws,) floats
        The ends of the range that a lattice must resolve of each law.
    sizes : (laws,) ints
        The number of times of a discrete law, and 0 for a continuous one.
    discrete : (discrete laws,) ints
        The indices of the discrete laws.
    times, probs : (sum of sizes,) floats
        Their times and probabilities, law after law. Each law's times ascend.
    starts : (discrete laws,) ints
        Where each of them starts in ``times`` and ``probs``.
    families : list of (ints, Continuous)
        For each continuous family, the indices of its laws, and those laws stacked into one.
    """

    def __init__(self, laws: Sequence[Law]) -> None:
        discrete_laws = [law for law in laws if isinstance(law, Discrete)]
        self.sizes = np.array([len(law.values) if isinstance(law, Discrete) else 0 for law in laws])
        check_clock(work=_WORK_PER_TIME * self.sizes.sum())
        self.discrete = np.flatnonzero(self.sizes)
        self.times = np.concatenate([np.empty(0), *(law.values for law in discrete_laws)])
        self.probs = np.concatenate([np.empty(0), *(law.probs for law in discrete_laws)])
        self.starts = (np.cumsum(self.sizes) - self.sizes)[self.discrete]
        self.families = list(_group_by_family(laws))

        self.earliest = np.empty(len(laws))
        self.latest = np.empty(len(laws))
        self.earliest[self.discrete] = self.times[self.starts]
        self.latest[self.discrete] = self.times[self.starts + self.sizes[self.discrete] - 1]
        for indices, family in self.families:
            bounded = isinstance(family, Uniform)
            self.earliest[indices] = quantiles_of(family, _FIRST_LEVEL)
            self.latest[indices] = quantiles_of(family, 1.0 if bounded else 1 - _MERGED_MASS)

    def __len__(self) -> int:
        return len(self.sizes)

    @functools.cached_property
    def common_step(self) -> float | None:
        """The largest step that divides all times, or None if there is none."""
        check_clock(work=_WORK_PER_TIME * len(self.times))
        return None if self.families else common_step(self.times, math.inf)

    @property
    def spreads(self) -> Floats:
        """Each law's spread."""
        return self.latest - self.earliest

    def with_later_cuts(self, factor: float) -> "LawTable":
        """Return a table in which each law is resolved up to ``factor`` times its merged excess."""
        table = copy.copy(self)
        table.latest = self.latest.copy()
        for indices, family in self.families:
            excess = family.stop_loss(self.latest[indices])
            cuts = np.minimum(min(factor, MAX_TIME) * excess, MAX_TIME)
            table.latest[indices] = np.maximum(self.latest[indices], cuts)
        return table

    def extent(self, knee_time: float) -> Extent:
        """Measure the laws on either side of a knee."""
        last_early = np.minimum(self.latest, knee_time)
        early_count = np.full(len(self), np.inf)
        late_count = np.where(self.latest > knee_time, np.inf, 0)
        if len(self.discrete):
            counts = np.add.reduceat(self.times <= knee_time, self.starts, dtype=np.int64)
            early_count[self.discrete] = counts
            late_count[self.discrete] = self.sizes[self.discrete] - counts
            last_early[self.discrete] = self.times[self.starts + np.maximum(counts - 1, 0)]
        return Extent(
            early_spread=np.maximum(last_early - self.earliest, 0),
            early_count=early_count,
            late_count=late_count,
        )


def means_of(laws: Sequence[Law]) -> Floats:
    """Return each law's mean, with one vectorised call for each continuous family."""
    means = np.array([law.mean() if isinstance(law, Discrete) else 0.0 for law in laws])
    for indices, family in _group_by_family(laws):
        means[indices] = family.stop_loss(0.0)
    return means


def variance_bounds_of(laws: Sequence[Law]) -> Floats:
    """Return an upper bound on each law's variance, which may be infinite."""
    variances = np.zeros(len(laws))
    underflow = np.finfo(float).tiny  # Only a fixed time may get a variance of 0.
    for index, law in enumerate(laws):
        if isinstance(law, Discrete) and len(law.values) > 1:
            deviations = law.values - law.values @ law.probs
            variances[index] = (deviations * law.probs) @ deviations + underflow
    for indices, family in _group_by_family(laws):
        variances[indices] = variance_bound(family) + underflow
    return variances


def _group_by_family(laws: Sequence[Law]) -> Iterator[tuple[Ints, Continuous]]:
    """Yield the indices of each continuous family's laws, and those laws stacked into one."""
    indices_by_family = defaultdict(list)
    for index, law in enumerate(laws):
        if isinstance(law, Continuous):
            indices_by_family[type(law)].append(index)
    for indices in indices_by_family.values():
        yield np.array(indices), stack_laws([laws[index] for index in indices])
