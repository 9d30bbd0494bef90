"""The chance that a set misses a deadline, with a proven interval, where no exact method applies.

A lattice that keeps means is a poor tool for this. The chance jumps at every likely total, and in
a log of pings most of the mass can lie exactly at the deadline. So each path is treated thus:

1. Each edge's earliest time is taken off. What is left of an edge is its *delay*, and what is left
   of the deadline is the *slack*. A delay beyond the slack is late whatever the others are, so
   outliers and time-outs need no resolution.
2. The widest discrete delays are added up exactly, as far as their sums can be listed.
3. The other delays are added up as ``delay_sums`` describes: likely times stay exact, and the rest
   are rounded to a step that suits these delays alone.
4. For each sum of 2, the law from 3 gives the chance that the rest of the slack is exceeded.

The interval's width is the chance that a *rounded* total lies within its rounding of the deadline.
It falls in proportion to the precision, unless very many distinct totals crowd the deadline.
Paths are independent, and the job's chance of being late rises with each path's. So the paths'
bounds give the job's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmlp._lattice.clock import check_clock, parts_of
from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import Continuous, Uniform
from mmlp._model.laws_survival import survival
from mmlp._model.losses import law_under_deadline
from mmlp._model.network import Paths
from mmlp._model.objective import TIME_TOLERANCE, Objective
from mmlp._model.time_step import common_step
from mmlp._scoring.one_set.delay_sums import NO_DELAY, Adder, DelaySum, exact_delay
from mmlp._scoring.one_set.results import Interval, costing_work
from mmlp._scoring.one_set.totals import Total, chance_job_is_late

# The mass at either end of a continuous law that is moved to the end of its range. It is about the
# rounding error of a chance.
_END_MASS = 1e-15

# These budgets are for a precision of 1. More narrows the interval, and takes longer.
_LISTED_SUMS = 2**14  # The sums that one addition may form.
_POINTS = 2**13  # The steps across a total's range, times the square root of the hops.
_EDGE_POINTS = 2**18  # The steps across the ranges of all edges together.
_COMMON_STEP_ALLOWANCE = 8  # The common step is exact, and worth this many times the steps.

# At any precision, a total spans at most this many steps. A transform then takes some 100 MB.
_MAX_POINTS = 2**22


class _Edge(NamedTuple):
    """A law with the range of its times that can be on time, and its chance to lie beyond that."""

    law: Law
    earliest: float
    spread: float
    late: float


def miss_chance(
    laws: Sequence[Law], paths: Paths, objective: Objective, precision: float
) -> tuple[Interval, float]:
    """Return the chance that the job ends after the objective's deadline, and the work done.

    A lost measurement is late. The arguments are those of ``set_cost.true_cost``.
    """
    assert objective.deadline is not None
    chances_of = {}
    points = 0
    for path in dict.fromkeys(paths):  # A set may hold a path more than once.
        path_laws = [law_under_deadline(laws[edge], objective.deadline) for edge in path]
        chances_of[path], path_points = _path_chances(path_laws, objective.deadline, precision)
        points += path_points
    chances = chance_job_is_late([chances_of[path] for path in paths], objective.spare)
    value, low, high = chances.clip(0, 1).tolist()
    work = costing_work(points, passes=sum(map(len, chances_of)))
    return Interval(value=value, low=low, high=high), work


def _path_chances(laws: Sequence[Law], deadline: float, precision: float) -> tuple[Floats, int]:
    """Return the value, low and high of a path's chance to be late, and the points handled."""
    earliest = [_earliest(law) for law in laws]
    slack = deadline * (1 + TIME_TOLERANCE) - math.fsum(earliest)
    if slack < 0:
        return np.ones(3), 0
    edges = [_within_slack(law, first, slack) for law, first in zip(laws, earliest, strict=True)]
    moved_tails = _END_MASS * sum(not isinstance(law, Discrete | Uniform) for law in laws)
    allowance = np.array([0, 0, moved_tails])
    if math.fsum(edge.spread for edge in edges) <= slack:  # Only a late edge makes the path late.
        late = chance_job_is_late([edge.late for edge in edges], spare=0)
        return np.minimum(late + allowance, 1), 0

    # The step is never used here, since no addition exceeds the limit on sums.
    lister = Adder(slack, deadline, step=1.0, max_sums=int(_LISTED_SUMS * precision) + 1)
    listed = NO_DELAY
    others = []
    for edge in sorted(edges, key=lambda edge: -edge.spread):
        if isinstance(edge.law, Discrete):
            delay = _discrete_delay(edge.law, slack)
            if lister.adds_exactly(listed, delay):
                listed = lister.add(listed, delay)
                continue
        others.append(edge)

    chances, points = _chances_beyond(others, slack - listed.exact.times, lister, precision)
    late = listed.late + (chances * listed.exact.probs).sum(axis=1)
    return np.minimum(late + allowance, 1), lister.points + points


def _earliest(law: Law) -> float:
    check_clock()
    return law.quantile(0 if isinstance(law, Discrete) else _END_MASS)


def _survival(law: Continuous, times: Floats) -> Floats:
    return np.concatenate(
        [np.empty(0), *(survival(law, times[part]) for part in parts_of(len(times)))]
    )


def _within_slack(law: Law, earliest: float, slack: float) -> _Edge:
    check_clock()
    if isinstance(law, Discrete):
        delay = _discrete_delay(law, slack)
        return _Edge(law, earliest, spread=float(delay.exact.times[-1]), late=delay.late)
    assert isinstance(law, Continuous)
    spread = law.quantile(1.0 if isinstance(law, Uniform) else 1 - _END_MASS) - earliest
    if spread <= slack:
        return _Edge(law, earliest, spread, late=0.0)
    return _Edge(law, earliest, spread=slack, late=float(survival(law, earliest + slack)))


def _discrete_delay(law: Discrete, slack: float) -> DelaySum:
    check_clock()
    return exact_delay(Total(law.values - law.values[0], law.probs), slack)


def _continuous_delay(edge: _Edge, step: float) -> DelaySum:
    """Round a continuous delay to the nearest step. An atom at its earliest time stays exact."""
    assert isinstance(edge.law, Continuous)
    points = np.arange(math.ceil(edge.spread / step + 0.5), dtype=float)
    cell_starts = edge.earliest + np.maximum(points - 0.5, 0) * step
    beyond = np.maximum(_survival(edge.law, cell_starts), edge.late)
    return DelaySum(
        exact=Total(np.zeros(1), 1 - beyond[:1]),
        rounded=Total(points, np.maximum(-np.diff(beyond, append=edge.late), 0)),
        rounding=step / 2,
        late=edge.late,
    )


def _chances_beyond(
    edges: list[_Edge], times: Floats, lister: Adder, precision: float
) -> tuple[Floats, int]:
    """Return the chances that some edges' delays add up to more than each time, and the points.

    The chances have three rows: the value, the lower bound and the upper bound.
    """
    if not edges:
        return np.zeros((3, len(times))), 0
    first = edges[0]
    if len(edges) == 1 and isinstance(first.law, Continuous):
        return np.tile(_survival(first.law, first.earliest + times), (3, 1)), len(times)

    # Sorting the sums is slow, and a few hundred times of each side hold all likely totals.
    max_sums = int(_LISTED_SUMS * math.sqrt(precision)) + 1
    step = _step(edges, lister.slack, precision)
    adder = Adder(lister.slack, lister.deadline, step, max_sums)
    return adder.chances_beyond(_sum_of(edges, adder), times), adder.points


def _step(edges: list[_Edge], slack: float, precision: float) -> float:
    """Return the finest step that the budgets allow, or the common step if that is affordable."""
    spreads = math.fsum(edge.spread for edge in edges)
    span = min(spreads, slack)
    finest = span / _MAX_POINTS
    step = max(span / (_POINTS * math.sqrt(len(edges))), spreads / _EDGE_POINTS) / precision
    times = [
        edge.law.values[edge.law.values - edge.earliest <= slack]
        for edge in edges
        if isinstance(edge.law, Discrete)
    ]
    if len(times) == len(edges):
        common = common_step(np.concatenate(times), math.inf)
        if common and common >= max(step / _COMMON_STEP_ALLOWANCE, finest):
            return common
    return max(step, finest) or 1.0


def _sum_of(edges: list[_Edge], adder: Adder) -> DelaySum:
    """Add up one or more delays by halving, so that most transforms are short."""
    if len(edges) > 1:
        half = len(edges) // 2
        return adder.add(_sum_of(edges[:half], adder), _sum_of(edges[half:], adder))
    (edge,) = edges
    if isinstance(edge.law, Discrete):
        return _discrete_delay(edge.law, adder.slack)
    return _continuous_delay(edge, adder.step)
