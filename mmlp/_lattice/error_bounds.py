"""How far a cost on a lattice can be from the true cost. All times here are in steps.

A lattice that splits times changes the laws in three ways. The expected longest time is convex in
each path's total, which gives each change its sign.

1. *Splitting before the knee* adds noise of mean zero, which can only raise the cost. See
   ``splitting_error``.
2. *Splitting in the geometric tail* raises it too. With everything else fixed, the cost of a time
   t is max(t, m) plus a constant, where m is the slowest other path less the rest of t's own. That
   is linear across t's cell unless m lies in the cell, and then splitting adds at most a quarter
   of the cell's width. The width is at most ``growth`` times t, and ``growth`` times m. A path is
   split twice for each hop: when the edge is placed, and when it is added to the total.
3. *Merging* a far tail into its mean can only lower the cost, unless there is a spare. See
   ``merging_errors``.

``search_error_bound`` combines the first two into a bound for all sets at once, before any is
scored. ``mmlp._scoring.one_set.error_bounds`` sharpens them for one set whose totals are known.
"""

import math
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._lattice.axis import points_below, times_at
from mmlp._lattice.edge_pmfs import EdgePmfs, spreads
from mmlp._lattice.lattice import Lattice
from mmlp._model.arrays import Floats, Ints, float_zeros

# The relative error that is allowed for floating point, for each edge of each path. It is twice the
# 1e-14 by which a ``Discrete`` law's probabilities may miss a total of 1.
ROUNDING_PER_HOP = 2e-14


def splitting_error(lattice: Lattice, k: int, hops: int) -> float:
    """Bound the expected largest error that splitting before the knee gives any of k paths.

    Given the true times, each split is an independent error with mean zero, in an interval of one
    step. By Hoeffding's lemma, a sum e of h such errors has E[exp(s e)] <= exp(h s^2 / 8) for all
    s. By Jensen's inequality, the largest of k sums then has a mean of at most
    ln(k) / s + h s / 8, and the best s makes that sqrt(h ln(k) / 2).

    The longest total rises by no more than the largest error, so this also bounds the cost's rise.
    """
    split_hops = min(hops, int(lattice.split.sum()))
    return math.sqrt(split_hops * math.log(k) / 2)


def merging_errors(lattice: Lattice, edges: Ints, max_cost: float) -> Floats:
    """Bound how far each merged tail moves the cost of one set.

    ``edges`` has an entry for each traversal, and ``max_cost`` is at least the set's expected
    longest time.

    With everything else fixed, the cost of an edge's time X is E[max(X - m, 0)] plus a constant,
    where m is the slowest other path less the rest of X's own. Merging leaves that unchanged if m
    is at most the edge's cut, and otherwise lowers it by at most the edge's excess. By Markov's
    inequality, another path passes the cut with a chance of at most ``max_cost / cut``.

    With a spare the cost also stops rising, where X's path becomes a spare. That too lies beyond
    the cut only if another path does, so the same bound holds, in both directions.
    """
    cut = np.maximum(lattice.cut[edges], 1)  # A discrete law has a cut of 0, and no excess.
    chance_beyond_cut = np.minimum(max_cost / cut, 1)
    return lattice.excess[edges] * chance_beyond_cut


class ErrorBound(NamedTuple):
    """A set that costs c on the lattice truly costs at least ``c * (1 - relative) - absolute``."""

    absolute: float
    relative: float

    def least_true(self, lattice_cost: float) -> float:
        """Return the least true cost of a set with this lattice cost."""
        return lattice_cost * (1 - self.relative) - self.absolute

    def most_on_lattice(self, true_cost: float) -> float:
        """Return the largest lattice cost of a set with this true cost."""
        if self.relative >= 1:
            return math.inf
        return (true_cost + self.absolute) / (1 - self.relative)


def search_error_bound(
    lattice: Lattice, mean: Floats, k: int, hops: int, cost: float
) -> ErrorBound:
    """Bound how much a lattice raises the expected longest time of any set that a search needs.

    Parameters
    ----------
    lattice : Lattice
        A lattice that splits times.
    mean : (edges,) floats
        Each edge's mean, in steps.
    k : int
        The number of paths in a set.
    hops, cost : int, float
        The bound covers the sets whose paths have at most ``hops`` edges, and means of at most
        ``cost`` steps.

    Notes
    -----
    A split in the tail happens only if its path reaches the knee, and then adds at most
    ``growth / 4`` times the slowest other path. That path is independent of this one, and its mean
    is at most the set's lattice cost c. So each of the ``2 * k * hops`` splits adds at most
    ``growth / 4 * P(a path reaches the knee) * c``, which gives the relative part of the bound.
    """
    if lattice.is_exact():
        return ErrorBound(absolute=0.0, relative=0.0)
    pmfs = lattice.pmfs
    latest = float(times_at(pmfs.axis, pmfs.low + spreads(pmfs)).max())
    absolute = splitting_error(lattice, k, hops) + ROUNDING_PER_HOP * k * hops * latest
    if not lattice.growth:
        return ErrorBound(absolute=absolute, relative=0.0)
    chance_late = _chance_of_reaching_knee(pmfs, mean, hops, cost)
    return ErrorBound(absolute=absolute, relative=k * 2 * hops * lattice.growth / 4 * chance_late)


def _chance_of_reaching_knee(pmfs: EdgePmfs, mean: Floats, hops: int, cost: float) -> float:
    """Bound the chance that a path of at most ``hops`` edges, and mean at most ``cost``, is late.

    Markov's inequality gives ``cost / knee``. A union bound is often far better. Allot to each edge
    the time ``knee / 2 * (mean / cost + 1 / hops)``. A path's allotments add up to at most the
    knee, so it reaches the knee only if one of its edges reaches its allotment.
    """
    knee = pmfs.axis.knee
    allotments = knee / 2 * np.minimum(mean / cost + 1 / hops, 2)
    chances = float_zeros(len(mean))
    _add_chances_from(pmfs, points_below(pmfs.axis, allotments), chances)
    union_bound = float(np.sort(chances)[-hops:].sum())
    return min(cost / knee, union_bound)


@kernel
def _add_chances_from(pmfs: EdgePmfs, points: Ints, chances: Floats) -> None:
    """Add to ``chances[e]`` the chance that edge e takes until ``points[e]`` or longer."""
    for edge in range(len(points)):
        for atom in range(pmfs.start[edge], pmfs.stop[edge]):
            if pmfs.low[edge] + pmfs.offset[atom] >= points[edge]:
                chances[edge] += pmfs.prob[atom]
