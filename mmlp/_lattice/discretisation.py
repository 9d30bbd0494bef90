"""Placing laws on a time axis.

Each time of a discrete law is split between the two points around it, so that the mean stays.

A continuous law X is split in the same way, in closed form. Its stop-loss transform
S(t) = E[max(X - t, 0)] falls at the rate P(X > t). After splitting, the chance beyond a point a is
the mean of P(X > t) over the cell from a to b, which is (S(a) - S(b)) / (b - a). Differences of
these chances are the points' probabilities. Actuaries know this as the mean-preserving, or
unbiased, method of discretisation. The law's last point takes all the mass that is left, and moves
out to that mass's mean: the far tail is *merged*.

On an axis that rounds down, each time goes to the point before it instead, and nothing is merged.

The cost is about linear in the number of atoms. ``error_bounds`` shows what this does to a cost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._lattice.axis import TimeAxis, new_axis, points_below, times_at
from mmlp._lattice.clock import check_clock, parts_of
from mmlp._lattice.edge_pmfs import EdgePmfs, new_edge_pmfs, place_time
from mmlp._lattice.lattice import Lattice
from mmlp._lattice.law_table import LawTable
from mmlp._lattice.resolution import Resolution
from mmlp._model.arrays import Bools, Floats, Ints
from mmlp._model.laws_continuous import Continuous
from mmlp._model.laws_stacked import select_laws
from mmlp._model.time_step import snap_to_integers

# Continuous laws are evaluated at about this many points at once. It keeps each temporary array
# near 4 MB, and has no effect on results.
_POINTS_PER_BATCH = 2**19

# Rounding down needs P(X > t), and takes its mean over this share of a step after t. That errs
# towards earlier times, as it must. A smaller share errs less, but loses digits to cancellation.
_DIFFERENCE_STEP = 1 / 16


class _Batch(NamedTuple):
    """Some laws of a table as lists of times in steps, ready to be placed.

    Attributes
    ----------
    indices : (laws,) ints
        The laws' indices in the table.
    times, probs : (times,) floats
        Their times and probabilities, law after law. Each law's times ascend.
    ends : (laws,) ints
        Where each law ends in ``times`` and ``probs``.
    max_atoms : (laws,) ints
        The most atoms that placing each law can take.
    split, cut, excess : (laws,) arrays
        See ``Lattice``.
    """

    indices: Ints
    times: Floats
    probs: Floats
    ends: Ints
    max_atoms: Ints
    split: Bools
    cut: Floats
    excess: Floats


def discretise(
    table: LawTable, resolution: Resolution, max_hops: int, edges: Ints, edge_count: int
) -> Lattice:
    """Return the lattice of a table's laws, for paths of up to ``max_hops`` edges.

    Law i of the table becomes edge ``edges[i]``, of ``edge_count`` in all. The others take no time.
    """
    step = resolution.step
    axis = _axis_for(resolution, 2 * max_hops * table.latest.max() / step)
    batches = list(_continuous_batches(table, axis, step))
    if len(table.discrete):
        batches.append(_discrete_batch(table, axis, step))

    max_atoms = np.ones(edge_count, np.int64)
    split = np.zeros(edge_count, bool)
    cut = np.zeros(edge_count)
    excess = np.zeros(edge_count)
    for batch in batches:
        batch_edges = edges[batch.indices]
        max_atoms[batch_edges] = batch.max_atoms
        split[batch_edges] = batch.split
        cut[batch_edges] = batch.cut
        excess[batch_edges] = batch.excess

    # A merged tail's mean can lie far beyond ``table.latest``. So the final axis may be longer than
    # the first, though its points are the same.
    latest = max(float(batch.times.max()) for batch in batches)
    pmfs = new_edge_pmfs(_axis_for(resolution, 2 * max_hops * latest), max_atoms)
    for batch in batches:
        check_clock()
        _place_laws(pmfs, edges[batch.indices], batch.ends, batch.times, batch.probs)
    return Lattice(
        pmfs=pmfs, step=step, growth=resolution.growth, split=split, cut=cut, excess=excess
    )


def _axis_for(resolution: Resolution, reach: float) -> TimeAxis:
    """Return a resolution's axis.

    ``reach`` should be twice the latest total, since splitting moves some mass to later points.
    """
    return new_axis(resolution.knee, resolution.growth, reach, resolution.rounds_down)


def _discrete_batch(table: LawTable, axis: TimeAxis, step: float) -> _Batch:
    """Convert all discrete laws to steps. Their times are split when they are placed."""
    sizes = table.sizes[table.discrete]
    ends = np.cumsum(sizes)
    times = np.empty(len(table.times))
    is_between_points = np.empty(len(times), bool)
    for part in parts_of(len(times)):
        times[part] = snap_to_integers(table.times[part] / step)
        is_between_points[part] = times[part] != np.floor(times[part])
    spreads = points_below(axis, times[ends - 1]) - points_below(axis, times[table.starts])
    return _Batch(
        indices=table.discrete,
        times=times,
        probs=table.probs,
        ends=ends,
        max_atoms=np.minimum(2 * sizes, spreads + 2),
        split=np.logical_or.reduceat(is_between_points, table.starts),
        cut=np.zeros(len(sizes)),
        excess=np.zeros(len(sizes)),
    )


def _continuous_batches(table: LawTable, axis: TimeAxis, step: float) -> Iterator[_Batch]:
    """Discretise the continuous laws, in batches of one family.

    A law's points run from the one at or before its earliest time to the second one after its
    latest. The last but one is its cut, and the last takes the rest of its mass.
    """
    for indices, family in table.families:
        first_points = points_below(axis, table.earliest[indices] / step)
        sizes = points_below(axis, table.latest[indices] / step) - first_points + 3
        batch_numbers = np.cumsum(sizes) // _POINTS_PER_BATCH
        batch_starts = np.flatnonzero(np.diff(batch_numbers)) + 1
        for members in np.split(np.arange(len(indices)), batch_starts):
            check_clock(sizes[members].sum())
            times = times_at(axis, _concatenated_ranges(first_points[members], sizes[members]))
            laws = select_laws(family, np.repeat(members, sizes[members]))
            yield _continuous_batch(
                indices[members], sizes[members], laws, times, step, axis.rounds_down
            )


def _continuous_batch(
    indices: Ints, sizes: Ints, laws: Continuous, times: Floats, step: float, rounds_down: bool
) -> _Batch:
    """Find the probabilities of some continuous laws at their points.

    ``times`` holds ``sizes[i]`` points for law i, in steps, and is changed in place. ``laws`` is a
    stack with one member for each time.
    """
    ends = np.cumsum(sizes)
    cut = times[ends - 2]
    stop_loss = np.maximum(_stop_loss(laws, times * step) / step, 0)

    # The chance that is left beyond each point. At a law's last point, the differences run into
    # the next law, but that entry is never read.
    survival = np.zeros(len(times))
    if rounds_down:
        # A time stays beyond a point only if it reaches the next one.
        just_after = _stop_loss(laws, (times + _DIFFERENCE_STEP) * step) / step
        survival[:-1] = (stop_loss - just_after)[1:] / _DIFFERENCE_STEP
    else:
        widths = np.diff(times)
        np.divide(-np.diff(stop_loss), widths, out=survival[:-1], where=widths > 0)
    probs = np.empty(len(times))
    _probs_from_survival(ends, survival, probs)

    if not rounds_down:
        # Merge the tail: move the last point out until it carries the stop-loss beyond it.
        last = ends - 1
        shift = np.zeros(len(last))
        np.divide(stop_loss[last], probs[last], out=shift, where=probs[last] > 0)
        times[last] += shift
    return _Batch(
        indices=indices,
        times=times,
        probs=probs,
        ends=ends,
        max_atoms=sizes + 2,  # The last time has left its point, and may be split.
        split=np.ones(len(sizes), bool),
        cut=cut,
        excess=stop_loss[ends - 2],
    )


def _stop_loss(laws: Continuous, times: Floats) -> Floats:
    """Return the stop-loss of each member of a stack at its time."""
    parts = [select_laws(laws, part).stop_loss(times[part]) for part in parts_of(len(times))]
    return np.concatenate([np.empty(0), *parts])


def _concatenated_ranges(starts: Ints, sizes: Ints) -> Ints:
    """Return ``sizes[i]`` whole numbers from each ``starts[i]``, one range after the other."""
    positions = np.cumsum(sizes) - sizes
    return np.repeat(starts - positions, sizes) + np.arange(sizes.sum())


@kernel
def _probs_from_survival(ends: Ints, survival: Floats, probs: Floats) -> None:
    """Write the probabilities that leave the chance ``survival[i]`` beyond each time i.

    Rounding can make ``survival`` rise or turn negative. It is clipped, so that each law's
    probabilities are never negative and add up to 1.
    """
    start = 0
    for end in ends:
        remaining = 1.0
        for i in range(start, end - 1):
            probs[i] = remaining - min(max(survival[i], 0.0), remaining)
            remaining -= probs[i]
        probs[end - 1] = remaining
        start = end


@kernel
def _place_laws(pmfs: EdgePmfs, edges: Ints, ends: Ints, times: Floats, probs: Floats) -> None:
    """Make law i of a batch the law of ``edges[i]``."""
    start = 0
    for law in range(len(edges)):
        pmfs.stop[edges[law]] = pmfs.start[edges[law]]
        for i in range(start, ends[law]):
            if probs[i] > 0:
                place_time(pmfs, edges[law], times[i], probs[i])
        start = ends[law]
