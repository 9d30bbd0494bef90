"""The choice of a time axis for known laws: its step, its knee and its growth.

Laws stay on their common step if that is affordable. Otherwise the knee is put at a few times the
cost that matters, the step is fitted to the times before the knee, and the geometric tail takes
the rest. So the largest time, which may be an outlier or a time-out, has no say in the step.

Any choice is sound, because error bounds are computed from the lattice that was built. The
constants trade work and memory against the width of those bounds. Where a comment gives no
derivation, the value is a judgement with no measurement on record. Changing one moves results on
inexact lattices, so seeded runs would need a revision.

``knee_time``, ``step`` and ``cost`` are in the network's unit.
"""

import math
from typing import NamedTuple

import numpy as np

from mmlp._lattice.axis import NO_KNEE
from mmlp._lattice.exactness import OVERHEAD_ATOMS, convolution_step, is_cheap_to_convolve
from mmlp._lattice.law_table import Extent, LawTable
from mmlp._lattice.path_width import path_width

# The largest ``lattice_size`` that a user may ask for.
MAX_LATTICE_SIZE = 65_536

# The knee, as a multiple of the cost. A later time matters only through its mean, unless two paths
# are that late. By Markov's inequality, a good path is that late at most one time in eight.
_KNEE_IN_COSTS = 8.0

# The atoms that a lattice may have in all, which is 32 MB at 16 bytes each.
_MAX_ATOMS = 2**21

# A very large network may exceed that, up to this many atoms for each law.
_ATOMS_PER_LAW = 64

# The finest step, as a share of the largest time. It keeps a path of thousands of hops short of
# the point ``NO_KNEE``.
_FINEST_STEP = 2.0**-40


class Resolution(NamedTuple):
    """The parameters of a time axis. By default it has no geometric tail.

    Attributes
    ----------
    step : float
        The length of a step, in the network's unit.
    knee, growth, rounds_down
        The arguments of ``axis.new_axis``. The knee is in steps.
    """

    step: float
    knee: int = NO_KNEE
    growth: float = 0.0
    rounds_down: bool = False


# For a search, and for regret

# The work for the law of one path, in a solve: some milliseconds.
SEARCH_WORK = 2e7

# The same in a run, which may meet a new set in every round.
_REGRET_WORK = 2e6

# The ratio between the steps that are tried. Work falls at most with the square of the step, so
# each try saves up to about 30%.
_STEP_RATIO = 2**0.25

# The most points before the knee that a user's ``lattice_size`` can force.
_MAX_FORCED_POINTS = 2**20


def resolution_for_search(
    table: LawTable, hops: int, cost: float, work: float, min_steps: int | None = None
) -> Resolution:
    """Choose the finest axis on which a path of ``hops`` edges is convolved within ``work``.

    The sets to compare cost about ``cost``. ``min_steps`` overrides the budget: the widest law
    gets that many steps before the knee, unless the common step needs fewer.
    """
    if exact_step := convolution_step(table, 1, hops, work):
        return Resolution(exact_step)
    knee_time = _KNEE_IN_COSTS * cost or float(table.latest.max())
    extent = table.extent(knee_time)
    widest = float(extent.early_spread.max())

    # Two dense laws of n points take n^2 multiplications. Start finer than that allows, since
    # sparse laws take fewer, and stop coarsening when the widest law is down to two steps.
    max_points = 2 * math.sqrt(work)
    step = max(widest / max_points, _finest_step(table, extent, knee_time, max_points))
    while step < widest / 2 and not _is_affordable(table, extent, knee_time, step, hops, work):
        step *= _STEP_RATIO

    if min_steps:
        finest = _finest_step(table, extent, knee_time, _MAX_FORCED_POINTS)
        step = max(min(step, widest / min_steps), finest)
    step = max(step, table.common_step or 0)
    return _with_tail(table, extent, knee_time, step, work / hops)


def resolution_for_regret(table: LawTable, hops: int, cost: float) -> Resolution:
    """Choose the common step if it is cheap, and otherwise a coarser axis than a solve's."""
    if table.common_step and is_cheap_to_convolve(table):
        return Resolution(table.common_step)
    return resolution_for_search(table, hops, cost, _REGRET_WORK)


def _is_affordable(
    table: LawTable, extent: Extent, knee_time: float, step: float, hops: int, work: float
) -> bool:
    """Return whether the early times fit in memory at this step, and a path within ``work``."""
    spreads = extent.early_spread / step
    # Each time is split into two atoms, but a law has no more atoms than points in its range.
    atoms = np.minimum(2 * extent.early_count, spreads + 2)
    width = min(path_width(spreads, hops), knee_time / step)
    # A path's law grows hop by hop, so it is taken to have half of its final width on average.
    path_work = hops * (atoms.mean() + OVERHEAD_ATOMS) * width / 2
    return bool(atoms.sum() <= _atom_budget(table) and path_work <= work)


# For envelopes

# The knee, as a multiple of the cost. Envelopes are dense from time 0, so it is nearer than usual.
_ENVELOPE_KNEE_IN_COSTS = 3.0

# The knee moves out to just beyond a deadline, by this factor.
_DEADLINE_MARGIN = 1.01

# It follows a deadline only up to this many costs, lest the step be too coarse for the cost.
_MAX_DEADLINE_IN_COSTS = 64

# The points before the knee for each hop. Rounding down loses under a step a hop, so a path loses
# under 1/256 of the knee, or about 1% of the cost.
_ENVELOPE_POINTS_PER_HOP = 256

# Shorter paths get the points of this many hops, as those are cheap.
_MIN_ENVELOPE_HOPS = 4

# The most points before the knee, however long the paths are.
_MAX_ENVELOPE_POINTS = 4096

# The points times the number of laws. This bounds the memory of a dense row for each edge.
_ENVELOPE_MEMORY = 2**22

# The work of one pass over all edges, which convolves each with an envelope.
_ENVELOPE_WORK = 1e9

# The factor by which the points are cut until a pass fits that work.
_ENVELOPE_SHRINKAGE = 0.8

# Memory and work stop cutting the points at about this number.
_MIN_ENVELOPE_POINTS = 64

# The range of the tail's growth. A late time loses up to this share at each rounding.
_MIN_ENVELOPE_GROWTH = 1 / 256
_MAX_ENVELOPE_GROWTH = 1 / 4

# The least knee in steps: there a cell of one step is the largest growth.
_MIN_ENVELOPE_KNEE = 4


def resolution_for_envelopes(
    table: LawTable, hops: int, max_hops: int, cost: float, deadline: float | None
) -> Resolution:
    """Choose an axis that rounds down, and is short enough to hold laws densely from time 0.

    A good path has ``hops`` edges, and no path has more than ``max_hops``.
    """
    latest_total = float(np.sort(table.latest)[-max_hops:].sum())
    past_deadline = _DEADLINE_MARGIN * min(deadline or 0, _MAX_DEADLINE_IN_COSTS * cost)
    knee_time = min(max(_ENVELOPE_KNEE_IN_COSTS * cost, past_deadline), latest_total) or 1.0
    points = _envelope_points(table, knee_time, hops)

    # The common step loses nothing before the knee, which is worth up to twice the points.
    step = knee_time / points
    if table.common_step and table.common_step >= step / 2:
        step = table.common_step

    # This growth gives the tail about ln(2) times as many points as lie before the knee.
    doublings = math.log2(max(latest_total / knee_time, 2))
    growth = min(max(doublings / points, _MIN_ENVELOPE_GROWTH), _MAX_ENVELOPE_GROWTH)
    return Resolution(
        step=step,
        knee=max(math.ceil(knee_time / step) + 1, _MIN_ENVELOPE_KNEE),
        growth=max(growth, step / knee_time),
        rounds_down=True,
    )


def _envelope_points(table: LawTable, knee_time: float, hops: int) -> float:
    """Return the number of points before the knee that memory and work allow."""
    wanted = _ENVELOPE_POINTS_PER_HOP * max(hops, _MIN_ENVELOPE_HOPS)
    within_memory = max(_ENVELOPE_MEMORY / len(table), _MIN_ENVELOPE_POINTS)
    points = min(wanted, _MAX_ENVELOPE_POINTS, within_memory)
    extent = table.extent(knee_time)
    while points > _MIN_ENVELOPE_POINTS:
        atoms = np.minimum(extent.early_count, extent.early_spread / knee_time * points + 1)
        if atoms.sum() * points <= _ENVELOPE_WORK:
            break
        points *= _ENVELOPE_SHRINKAGE
    return points


# For one set. These are for a precision of 1.

# The steps across the widest law, times the number of laws. It bounds the transforms' length.
_SET_STEPS = 2**17

# The range of the steps across the widest law.
_MIN_STEPS_PER_LAW = 64
_MAX_STEPS_PER_LAW = 4096

# The step is at most scale / (this * sqrt(hops)). Splitting adds at most step * sqrt(hops ln(k) /
# 2) to a cost, which then is under the promised 0.1% of the scale for k up to e^8, or about 3,000.
# Only a precision under 1 changes this limit.
_STEPS_PER_SCALE = 2000

# With a tail, the points before the knee that are always allowed.
_SET_POINTS_TO_KNEE = 2**15

# The work on the geometric tail, for all of the set's edges together.
_SET_TAIL_WORK = 2e8


def resolution_for_one_set(
    table: LawTable, hops: int, scale: float, precision: float, min_steps: int | None
) -> Resolution:
    """Choose an axis for the Fourier transforms of one set, whose laws are the table's.

    The step resolves both the widest law and the times near ``scale``. The work grows roughly in
    proportion to ``precision``.
    """
    knee_time = _KNEE_IN_COSTS * scale
    extent = table.extent(knee_time)

    steps_per_law = min(max(_SET_STEPS / len(table), _MIN_STEPS_PER_LAW), _MAX_STEPS_PER_LAW)
    steps_per_law = max(precision * steps_per_law, min_steps or 0)
    step_for_laws = extent.early_spread.max() / steps_per_law
    step_for_scale = scale / (_STEPS_PER_SCALE * math.sqrt(hops) * min(precision, 1))

    max_points = max(knee_time / step_for_scale, _SET_POINTS_TO_KNEE * precision, steps_per_law)
    finest = _finest_step(table, extent, knee_time, max_points)
    step = max(min(step_for_laws, step_for_scale), finest, table.common_step or 0)
    return _with_tail(table, extent, knee_time, step, _SET_TAIL_WORK * precision / len(table))


# The geometric tail, and other limits that these choices have in common

# The growths to try, from 1/4096 to 1/8. The last is taken if none is affordable.
_GROWTHS = 2.0 ** np.arange(-12, -2)

# The tail's convolution moves one group of times into one cell at a time. That takes two searches
# and a division, and is charged as this many multiplications.
_WORK_PER_GROUP = 40

# The groups that an edge's early times are taken to form. Each late atom is one more.
_EARLY_GROUPS = 32


def _with_tail(
    table: LawTable, extent: Extent, knee_time: float, step: float, work_per_hop: float
) -> Resolution:
    """Complete a resolution with the finest affordable tail, if any time lies beyond the knee.

    The late atoms may take half of the memory budget.
    """
    if not extent.late_count.any():
        return Resolution(step)
    # A law that ends at r times the knee covers about ln(r) / growth cells of the tail.
    log_reaches = np.log(np.maximum(table.latest / knee_time, 1))
    for growth in _GROWTHS:
        atoms = np.minimum(2 * extent.late_count, log_reaches / growth)
        # A path's total reaches further than one law, by a factor that is taken to be e.
        path_cells = (log_reaches.max() + 1) / growth
        # Adding an earlier time at most doubles a late one, which is under 1 / growth cells.
        groups_per_cell = min(1 / growth, _EARLY_GROUPS + atoms.mean())
        tail_work = _WORK_PER_GROUP * (path_cells * groups_per_cell)
        if tail_work <= work_per_hop and atoms.sum() <= _atom_budget(table) / 2:
            break
    return Resolution(
        step=step,
        knee=math.ceil(knee_time / step),
        growth=max(float(growth), step / knee_time),  # No cell is narrower than a step.
    )


def _finest_step(table: LawTable, extent: Extent, knee_time: float, max_points: float) -> float:
    """Return the finest step that is allowed.

    With a tail, the array of a path's law runs all the way to the knee, so at most ``max_points``
    may lie before it. Without one, an array covers only the law's spread.
    """
    if extent.late_count.any():
        return knee_time / max_points
    return float(table.latest.max()) * _FINEST_STEP


def _atom_budget(table: LawTable) -> int:
    return max(_MAX_ATOMS, _ATOMS_PER_LAW * len(table))
