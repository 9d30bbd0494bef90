"""Known laws on an axis, and how much that can change a set's cost.

A time between two points is shared by them so that its mean stays. That adds noise of mean zero,
which can only raise an expected longest time. Merging a far tail into its mean can only lower it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._compiled.simd.lanes import LANES
from mmlp._lattice.axis import TimeAxis, has_geometric_tail, new_axis, points_below, times_at
from mmlp._lattice.edge_pmfs import EdgePmfs, new_edge_pmfs, place_time, spreads
from mmlp._lattice.law_table import LawTable, spans_of
from mmlp._lattice.resolution import Resolution, window_width
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros
from mmlp._model.laws import select_laws
from mmlp._model.time_step import snap_to_integers

_POINTS_AT_ONCE = 2**19
_SLIVER = 1 / 16  # Of a step.
_ROUNDING_PER_HOP = 2e-14  # How far a law's probabilities may miss a total of 1.


class Lattice(NamedTuple):
    """Times are in steps."""

    pmfs: EdgePmfs
    step: float
    growth: float
    split: Bools  # Per edge, whether some time was shared between two points.
    excess: Floats  # Per edge, E[max(X - cut, 0)] of its merged tail.
    cut: Floats

    def is_exact(self) -> bool:
        return not (self.growth or self.split.any())

    def noise(self, k: int, hops: int) -> float:
        """How much sharing within even steps can add to the cost of k paths of ``hops`` edges.

        By Hoeffding's lemma, the largest of k sums of h such errors has a mean of at most
        sqrt(h ln(k) / 2).
        """
        return math.sqrt(min(hops, int(self.split.sum())) * math.log(k) / 2)

    def merged(self, edges: Ints, most_cost: float) -> float:
        """How much merged tails can take off the cost of paths that traverse ``edges``.

        A tail matters only if another path is that late too, which Markov's inequality makes rare.
        """
        rarity = np.minimum(most_cost / np.maximum(self.cut[edges], 1), 1)
        return float((self.excess[edges] * rarity).sum())


class ErrorBound(NamedTuple):
    """A set that costs c on the lattice truly costs at least ``c * (1 - share) - steps``."""

    steps: float
    share: float

    def least_true(self, cost: float) -> float:
        return cost * (1 - self.share) - self.steps

    def most_on_lattice(self, true_cost: float) -> float:
        return (true_cost + self.steps) / (1 - self.share) if self.share < 1 else math.inf


def search_error_bound(
    lattice: Lattice, mean: Floats, k: int, hops: int, cost: float
) -> ErrorBound:
    """For all sets of paths that have at most ``hops`` edges, and means of at most ``cost``.

    Sharing a time beyond the knee within its cell adds at most a quarter of the cell's width, and
    only if the slowest other path falls into that cell. A path has two such roundings per hop.
    """
    if lattice.is_exact():
        return ErrorBound(0.0, 0.0)
    pmfs, axis = lattice.pmfs, lattice.pmfs.axis
    latest = float(times_at(axis, pmfs.low + spreads(pmfs)).max())
    steps = lattice.noise(k, hops) + _ROUNDING_PER_HOP * k * hops * latest
    if not lattice.growth:
        return ErrorBound(steps, 0.0)
    # A path reaches the knee only if one of its edges exceeds its part of that time.
    parts = points_below(axis, axis.knee / 2 * np.minimum(mean / cost + 1 / hops, 2))
    _chance_from(pmfs, parts, overruns := float_zeros(len(mean)))
    late = min(cost / axis.knee, float(np.sort(overruns)[-hops:].sum()))
    return ErrorBound(steps, k * 2 * hops * lattice.growth / 4 * late)


@kernel
def _chance_from(pmfs: EdgePmfs, points: Ints, chances: Floats) -> None:
    for edge in range(len(points)):
        for atom in range(pmfs.start[edge], pmfs.stop[edge]):
            if pmfs.low[edge] + pmfs.offset[atom] >= points[edge]:
                chances[edge] += pmfs.prob[atom]


def path_buffer_size(pmfs: EdgePmfs, hops: int, spread: Ints | None = None) -> int:
    """Enough cells to convolve any path of ``hops`` distinct edges."""
    if has_geometric_tail(pmfs.axis):
        return 2 * pmfs.axis.knee + len(pmfs.axis.tail) + 2 * LANES
    return window_width(spreads(pmfs) if spread is None else spread, hops)


@kernel
def _place_laws(pmfs: EdgePmfs, edges: Ints, ends: Ints, times: Floats, probs: Floats) -> None:
    """The times of ``edges[i]`` come before ``ends[i]``."""
    first = 0
    for i in range(len(edges)):
        pmfs.stop[edges[i]] = pmfs.start[edges[i]]
        for each in range(first, ends[i]):
            if probs[each] > 0:
                place_time(pmfs, edges[i], times[each], probs[each])
        first = ends[i]


@kernel
def _undo_survival(ends: Ints, survival: Floats, probs: Floats) -> None:
    """Per law, the probabilities that leave this chance beyond each time but the last."""
    first = 0
    for end in ends:
        left = 1.0
        for i in range(first, end - 1):
            probs[i] = left - min(max(survival[i], 0.0), left)
            left -= probs[i]
        probs[end - 1] = left
        first = end


class _Points(NamedTuple):
    """Some laws as times in steps, ready to be placed."""

    laws: Ints
    ends: Ints
    times: Floats
    probs: Floats
    excess: Floats
    cut: Floats


def _continuous_points(table: LawTable, axis: TimeAxis, step: float) -> Iterator[_Points]:
    for places, family in table.families:
        first = points_below(axis, table.least[places] / step)
        sizes = points_below(axis, table.most[places] / step) - first + 3
        batch = np.cumsum(sizes) // _POINTS_AT_ONCE
        for members in np.split(np.arange(len(places)), np.flatnonzero(np.diff(batch)) + 1):
            ends = np.cumsum(sizes[members])
            times = times_at(axis, spans_of(first[members], sizes[members]))
            laws = select_laws(family, np.repeat(members, sizes[members]))
            excess, probs = np.maximum(laws.stop_loss(times * step) / step, 0), np.empty(len(times))
            cut, survival = times[ends - 2], np.zeros(len(times))
            # E[max(X - t, 0)] falls at the rate P(X > t). Its mean rate over a cell is the chance
            # that sharing leaves beyond the cell's start. Rounding down leaves that at its end.
            if axis.rounds_down:
                just_after = laws.stop_loss((times + _SLIVER) * step) / step
                survival[:-1] = (excess - just_after)[1:] / _SLIVER
            else:
                np.divide(-np.diff(excess), np.diff(times), survival[:-1], where=np.diff(times) > 0)
            _undo_survival(ends, survival, probs)
            if not axis.rounds_down:
                last = probs[ends - 1]
                times[ends - 1] += np.divide(
                    excess[ends - 1], last, np.zeros(len(last)), where=last > 0
                )
            yield _Points(places[members], ends, times, probs, excess[ends - 2], cut)


def build_lattice(
    table: LawTable, resolution: Resolution, hops: int, edges: Ints, count: int
) -> Lattice:
    """Law i becomes edge ``edges[i]``, of ``count`` in all. The others take no time."""
    step, knee, growth, rounds_down = resolution
    axis = new_axis(knee, growth, 2 * hops * table.most.max() / step, rounds_down)
    batches = list(_continuous_points(table, axis, step))
    split, excess, cut = np.zeros(count, bool), np.zeros(count), np.zeros(count)
    room = np.ones(count, np.int64)
    for batch in batches:
        own = edges[batch.laws]
        split[own], excess[own], cut[own] = True, batch.excess, batch.cut
        room[own] = np.diff(batch.ends, prepend=0) + 2
    if len(table.discrete):
        own, sizes = edges[table.discrete], table.sizes[table.discrete]
        times, ends = snap_to_integers(table.values / step), np.cumsum(sizes)
        split[own] = np.logical_or.reduceat(times != np.floor(times), table.firsts)
        span = points_below(axis, times[ends - 1]) - points_below(axis, times[table.firsts])
        room[own] = np.minimum(2 * sizes, span + 2)
        batches.append(_Points(table.discrete, ends, times, table.probs, excess[own], cut[own]))
    latest = max(float(batch.times.max()) for batch in batches)
    pmfs = new_edge_pmfs(new_axis(knee, growth, 2 * hops * latest, rounds_down), room)
    for batch in batches:
        _place_laws(pmfs, edges[batch.laws], batch.ends, batch.times, batch.probs)
    return Lattice(pmfs, step, growth, split, excess, cut)
