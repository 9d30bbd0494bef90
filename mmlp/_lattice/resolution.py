"""How finely times are resolved. Every such choice is made here.

Times that share a step keep their values if that is affordable. Otherwise the steps are even up to
a few times the cost that matters, and grow in proportion to the time from there on. So the largest
time, which may be an outlier or a time-out, has no say in the step.
"""

import math
from typing import NamedTuple

import numpy as np

from mmlp._compiled.simd.lanes import LANES
from mmlp._lattice.axis import NO_KNEE
from mmlp._lattice.law_table import Extent, LawTable
from mmlp._model.arrays import Floats, Ints
from mmlp._model.time_step import common_step

MAX_LATTICE_SIZE = 65_536
NEGLIGIBLE_MASS = 1e-18  # What may be cut off either end of a law, far below rounding.
SEARCH_WORK, REGRET_WORK = 2e7, 2e6  # Multiplications for the law of one path.

_KNEE = 8.0  # In costs. Later times matter only through their mean, unless two paths are that late.
_EXACT_SPREAD = 16_384  # One set is costed exactly if no edge spreads over more shared steps.
_PLAIN_WORK = 1e7  # Per hop.
_ATOM_BUDGET, _ATOMS_PER_LAW = 2**21, 64  # Memory, in all and at the least.
_FINEST = 2.0**-40  # Of the largest time, so that a point's number is far from overflow.
_GROWTHS = 2.0 ** np.arange(-12, -2)
_WORK_PER_LATE_PAIR = 40
_ENVELOPE_KNEE, _ENVELOPE_CELLS, _ENVELOPE_WORK = 3.0, 2**22, 1e9


class Resolution(NamedTuple):
    step: float  # In the network's unit.
    knee: int = NO_KNEE
    growth: float = 0.0
    rounds_down: bool = False


def window_width(spreads: Ints | Floats, hops: int) -> int:
    """Enough even steps for the law of any path of ``hops`` distinct edges with these spreads."""
    widest = np.sort(spreads)[-hops:].astype(float)
    # Hoeffding's inequality leaves only negligible mass outside this many steps.
    typical = 2 * math.sqrt(-math.log(NEGLIGIBLE_MASS) / 2 * (widest**2).sum()) + widest[-1]
    return int(min(widest.sum(), typical)) + 2 * LANES


# Exact lattices


def shared_step(table: LawTable) -> float | None:
    """The largest step that divides all times, if there is one."""
    return None if table.families else common_step(table.values, math.inf)


def is_cheap_to_convolve(table: LawTable) -> bool:
    """Whether the laws are so cheap to convolve exactly that a run never does anything else."""
    step = shared_step(table)
    if step is None:
        return False
    spread = table.widest() / step
    return bool(spread < _EXACT_SPREAD + 0.5 and spread * table.sizes.mean() <= _PLAIN_WORK)


def direct_work(table: LawTable, step: float, hops: int) -> float:
    """What one path costs to convolve on the laws' shared step, if that is accurate."""
    if table.widest() / step > _EXACT_SPREAD + 0.5:
        return math.inf
    return hops * (table.sizes.mean() + 8) * window_width((table.most - table.least) / step, hops)


def transform_is_affordable(table: LawTable, step: float, cells: float, most_cells: float) -> bool:
    """Whether to convolve one set on its shared step. A narrow spread may take ``most_cells``."""
    spreads = (table.most - table.least) / step
    return bool(spreads.sum() <= (most_cells if spreads.max() < _EXACT_SPREAD + 0.5 else cells))


# Known laws


def _with_tail(
    table: LawTable, extent: Extent, step: float, knee: float, work: float
) -> Resolution:
    """Add the finest tail that costs about ``work`` per hop, if some time lies beyond the knee."""
    if not extent.late.any():
        return Resolution(step)
    reaches = np.log(np.maximum(table.most / knee, 1))
    for growth in _GROWTHS:
        atoms = np.minimum(2 * extent.late, reaches / growth)
        pairs = (reaches.max() + 1) / growth * min(1 / growth, 32 + atoms.mean())
        if _WORK_PER_LATE_PAIR * pairs <= work and atoms.sum() <= _atom_budget(table) / 2:
            break
    return Resolution(step, math.ceil(knee / step), max(float(growth), step / knee))


def _atom_budget(table: LawTable) -> int:
    return max(_ATOM_BUDGET, _ATOMS_PER_LAW * len(table))


def _finest_step(table: LawTable, extent: Extent, knee: float, most_points: float) -> float:
    """With a tail, a law's array runs all the way to the knee."""
    return knee / most_points if extent.late.any() else float(table.most.max()) * _FINEST


def resolution_for_search(
    table: LawTable, hops: int, cost: float, work: float, least_steps: int | None = None
) -> Resolution:
    """For comparing many sets that cost about ``cost``, at ``work`` per path of ``hops`` edges.

    The widest law gets at least ``least_steps`` steps.
    """
    shared = shared_step(table)
    if shared is not None and direct_work(table, shared, hops) <= work:
        return Resolution(shared)
    knee = _KNEE * cost or float(table.most.max())
    extent, most_points = table.extent(knee), 2 * math.sqrt(work)
    widest = float(extent.spread.max())

    def is_affordable(step: float) -> bool:
        atoms = np.minimum(2 * extent.early, extent.spread / step + 2)
        points = min(window_width(extent.spread / step, hops), knee / step)
        in_memory = atoms.sum() <= _atom_budget(table)
        return bool(in_memory and hops * (atoms.mean() + 8) * points / 2 <= work)

    step = max(widest / most_points, _finest_step(table, extent, knee, most_points))
    while step < widest / 2 and not is_affordable(step):
        step *= 2**0.25
    if least_steps:
        step = max(min(step, widest / least_steps), _finest_step(table, extent, knee, 2**20))
    return _with_tail(table, extent, max(step, shared or 0), knee, work / hops)


def resolution_for_envelopes(
    table: LawTable, hops: int, most_hops: int, cost: float, deadline: float | None
) -> Resolution:
    """For bounds that hold laws densely from time 0. Rounded down, they hold for any goal."""
    longest = float(np.sort(table.most)[-most_hops:].sum())
    knee = min(max(_ENVELOPE_KNEE * cost, 1.01 * min(deadline or 0, 64 * cost)), longest) or 1.0
    points = min(256 * max(hops, 4), 4096, max(_ENVELOPE_CELLS / len(table), 64))
    shared, extent = shared_step(table), table.extent(knee)
    while (
        points > 64
        and np.minimum(extent.early, extent.spread / knee * points + 1).sum() * points
        > _ENVELOPE_WORK
    ):
        points *= 0.8
    step = shared if shared and shared >= knee / points / 2 else knee / points
    octaves = math.log2(max(longest / knee, 2))
    growth = min(max(octaves / points, 1 / 256), 1 / 4)
    return Resolution(
        step, max(math.ceil(knee / step) + 1, 4), max(growth, step / knee), rounds_down=True
    )


def resolution_for_one_set(
    table: LawTable, hops: int, scale: float, precision: float, least_steps: int | None
) -> Resolution:
    """For one set's law, by Fourier transform. Times near ``scale`` move by 1 in 2,000 or less.

    That is at a ``precision`` of 1. The work grows in proportion to it.
    """
    knee = _KNEE * scale
    extent = table.extent(knee)
    steps = max(precision * min(max(2**17 / len(table), 64), 4096), least_steps or 0)
    sure = scale / (2000 * math.sqrt(hops) * min(precision, 1))
    finest = _finest_step(table, extent, knee, max(knee / sure, 2**15 * precision, steps))
    step = max(min(extent.spread.max() / steps, sure), finest, shared_step(table) or 0)
    return _with_tail(table, extent, step, knee, 2e8 * precision / len(table))
