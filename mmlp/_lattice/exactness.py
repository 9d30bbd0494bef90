"""Whether laws can be kept exact, on their common step, at a price worth paying.

Times with three decimals have a common step of 0.001. That is cheap if they span a few units, and
far too fine if one of them is a time-out of 30,000. The limits here are judgements, with no
measurement on record. Raising one gives more exact results, and slower ones.
"""

import math

from mmlp._lattice.law_table import LawTable
from mmlp._lattice.path_width import path_width

# A law is narrow if it spreads over at most 16,384 common steps. The half allows for rounding.
_NARROW_SPREAD = 16_384 + 0.5

# What one hop may cost, for a run to score all of its sets exactly.
_CHEAP_WORK_PER_HOP = 1e7

# Besides one pass over a law for each atom, a convolution clears, trims and copies. That is
# charged as this many more atoms.
OVERHEAD_ATOMS = 8


def is_cheap_to_convolve(table: LawTable) -> bool:
    """Return whether a run can afford to score every set on the common step.

    The answer also decides a run's revision, and so its id. It must not change.
    """
    step = table.common_step
    if step is None:
        return False
    spread = float(table.spreads.max()) / step
    return bool(spread < _NARROW_SPREAD and spread * table.sizes.mean() <= _CHEAP_WORK_PER_HOP)


def convolution_step(table: LawTable, path_count: int, hops: int, max_work: float) -> float | None:
    """Return the common step, if that many paths can be convolved on it within ``max_work``."""
    step = table.common_step
    if step is None or path_count * _work_per_path(table, step, hops) > max_work:
        return None
    return step


def transform_step(table: LawTable, max_points: float, max_narrow_points: float) -> float | None:
    """Return the common step, if the laws' spreads add up to few enough of them.

    The limit is ``max_narrow_points`` if every law is narrow, and ``max_points`` otherwise.
    """
    step = table.common_step
    if step is None:
        return None
    spreads = table.spreads / step
    limit = max_narrow_points if spreads.max() < _NARROW_SPREAD else max_points
    return step if spreads.sum() <= limit else None


def _work_per_path(table: LawTable, step: float, hops: int) -> float:
    """Estimate the work of convolving one path. It is infinite unless every law is narrow."""
    spreads = table.spreads / step
    if spreads.max() > _NARROW_SPREAD:
        return math.inf
    return hops * (table.sizes.mean() + OVERHEAD_ATOMS) * path_width(spreads, hops)
