"""When one set's job ends: its law, and its cost between proven bounds.

The first of these that is affordable is used: convolution on a shared step, listing every possible
total, a Fourier transform on a shared step, and a Fourier transform on a graded axis. All but the
last are exact.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mmlp._graphs.path_set import new_path_set, write_paths
from mmlp._lattice.axis import points_below, times_at
from mmlp._lattice.discretisation import Lattice, build_lattice
from mmlp._lattice.law_table import LawTable, means_of
from mmlp._lattice.resolution import (
    Resolution,
    direct_work,
    resolution_for_one_set,
    shared_step,
    transform_is_affordable,
)
from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law
from mmlp._model.network import Paths
from mmlp._model.objective import TIME_TOLERANCE, Objective
from mmlp._scoring.convolution import score_set, scorer_on
from mmlp._scoring.objective_weights import new_objective_weights
from mmlp._scoring.path_totals import Total, enumerated, transformed

PRECISIONS = (1 / 8, 1.0, 8.0, 32.0)
"""The first is for a quick look, the second for answers, and the rest for close calls."""

_DIRECT_WORK, _LISTED_SUMS, _EXACT_CELLS = 1e8, 2**16, 2**20  # Each at a precision of 1.
_ROUNDING_PER_TRAVERSAL = 2e-14
_SURE_BY_HOEFFDING = 16  # h errors of a step add up to sqrt(16 h) with a chance of 10^-14.


class Accuracy(NamedTuple):
    precision: float = 1.0
    least_steps: int | None = None  # The user's ``lattice_size``.
    exact_cells: float = math.inf  # What a time limit allows for staying on a shared step.


class Interval(NamedTuple):
    """The true figure lies from ``low`` to ``high``."""

    value: float
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> "Interval":
        return cls(value, value, value)

    @property
    def error(self) -> float:
        return max(self.value - self.low, self.high - self.value)


class Cost(NamedTuple):
    time: Interval  # The expected end.
    miss: Interval = Interval.exactly(0.0)  # The chance to end after the deadline.
    work: float = 0.0  # That this took, in multiplications, as search budgets count them.


class Finish(NamedTuple):
    times: Floats  # Ascending.
    beyond: Floats  # The chance that the job ends after each. The last is 0.
    cost: Cost

    def law(self) -> Discrete:
        beyond = np.minimum.accumulate(self.beyond.clip(0, 1))
        return Discrete(self.times, -np.diff(beyond, prepend=1.0))

    def chance_beyond(self, time: float) -> float:
        after = np.searchsorted(self.times, time * (1 + TIME_TOLERANCE), side="right")
        return min(max(float(self.beyond[after - 1]), 0.0), 1.0) if after else 1.0


def _work(cells: float, traversals: int) -> float:
    return 500 * cells + 3e5 * traversals + 3e6


def chance_job_is_late(chances: Iterable[Any], spare: int) -> Any:
    """The chance that more than ``spare`` of independent paths are late."""
    tally: list[Any] = [1.0] + [0.0] * spare
    job_late: Any = 0.0
    for late in chances:
        moving: Any = 0.0
        for count, chance in enumerate(tally):
            tally[count], moving = chance * (1 - late) + moving, chance * late
        job_late = job_late + moving
    return job_late


def _window(totals: list[Total], spare: int) -> Floats:
    """The first and the last time at which the job can end."""
    return np.sort([total.times[[0, -1]] for total in totals], axis=0)[-1 - spare]


def _ending(totals: list[Total], spare: int, times: Floats) -> Finish:
    """``times`` holds every time of the totals within their window."""
    beyond = chance_job_is_late((total.chance_beyond(times) for total in totals), spare)
    value = float(times[0] + (beyond[:-1] * np.diff(times)).sum())
    return Finish(
        times,
        beyond,
        Cost(Interval.exactly(value), work=_work(len(times) * len(totals), len(totals))),
    )


def _lattice_of(table: LawTable, resolution: Resolution, hops: int) -> Lattice:
    return build_lattice(table, resolution, hops, np.arange(len(table)), len(table))


def _directly(table: LawTable, step: float, paths: Paths, spare: int) -> Finish:
    k, hops = len(paths), max(map(len, paths))
    lattice = _lattice_of(table, Resolution(step), hops)
    scorer = scorer_on(lattice, new_objective_weights(spare), k, hops)
    value = score_set(scorer, write_paths(paths, new_path_set(k, hops))) * step
    low, stop = scorer.window
    cost = Cost(Interval.exactly(value), work=scorer.work[0] + _work(0, 1))
    return Finish(np.arange(low, stop) * step, 1 - scorer.scratch[0, : stop - low], cost)


def _by_listing(laws: Sequence[Law], paths: Paths, spare: int, most: float) -> Finish | None:
    found = {}
    for path in dict.fromkeys(paths):
        if (total := enumerated([laws[edge] for edge in path], most)) is None:
            return None
        found[path] = total
    totals = [found[path] for path in paths]
    times = np.unique(np.concatenate([total.times for total in found.values()]))
    first, last = _window(totals, spare)
    return _ending(totals, spare, times[(first <= times) & (times <= last)])


def _distortion(lattice: Lattice, totals: list[Total], paths: Paths, spare: int) -> float:
    """How much the lattice can have moved the expected end, in steps. See ``inflation_of``.

    Noise of mean zero changes nothing unless it changes which path decides. For that, some path
    other than the most concentrated one must come close to another.
    """
    knee, hops, k = lattice.pmfs.axis.knee, max(map(len, paths)), len(paths)
    peaks = [total.probs[total.times < knee].max(initial=0) for total in totals]
    late = np.array([total.probs[total.times >= knee - 4 * hops].sum() for total in totals])
    moments = np.array([(total.probs * total.times)[total.times >= knee].sum() for total in totals])
    close = (sum(peaks) - max(peaks)) * (6 * hops + 1) * (k - 1 if spare else 1) + late.sum() ** 2
    # A late time's rounding matters only if as many others as there are spares are that late too.
    enough = chance_job_is_late(late, max(spare - 1, 0))
    others_late, others_moment = late.sum() - late, moments.sum() - moments
    collisions = np.minimum(late * others_moment, moments * np.minimum(others_late, enough))
    in_tail = float((collisions * [2 * len(path) for path in paths]).sum()) * lattice.growth / 4
    return lattice.noise(2 * k if spare else k, hops) * min(close, 1) + in_tail


def _miss(
    lattice: Lattice, table: LawTable, totals: list[Total], paths: Paths, objective: Objective
) -> Interval:
    """The deadline lies before the knee, where each shared time has moved by less than a step."""
    assert objective.deadline is not None
    deadline, rows = objective.deadline * (1 + TIME_TOLERANCE), []
    for total, path in zip(totals, map(list, paths), strict=True):
        shared = int(lattice.split[path].sum())
        reach, point = min(shared, math.sqrt(_SURE_BY_HOEFFDING * shared)), deadline / lattice.step
        # Sharing leaves beyond a point the chance that truly lies beyond half a step later.
        whole, part = divmod(point - 0.5, 1) if shared else (point, 0.0)
        lower, upper, least, most = total.chance_beyond(
            np.array([whole, whole + 1, point + reach, point - reach])
        )
        sure = table.most[path].sum() <= deadline and not table.unbounded[path].any()
        rows.append(
            np.array([np.clip(lower + part * (upper - lower), least, most), least, most])
            * (not sure)
        )
    return Interval(*chance_job_is_late(rows, objective.spare).clip(0, 1).tolist())


def _by_transform(
    table: LawTable, resolution: Resolution, paths: Paths, means: list[float], objective: Objective
) -> Finish:
    lattice = _lattice_of(table, resolution, max(map(len, paths)))
    axis, step, spare = lattice.pmfs.axis, lattice.step, objective.spare
    found = {path: transformed(lattice.pmfs, path) for path in dict.fromkeys(paths)}
    totals = [found[path] for path in paths]
    first, last = points_below(axis, _window(totals, spare))
    finish = _ending(totals, spare, times_at(axis, np.arange(first, last + 1)))
    value = low = high = finish.cost.time.value
    if not lattice.is_exact():
        edges, moved = np.concatenate(paths), _distortion(lattice, totals, paths, spare)
        rounding = _ROUNDING_PER_TRAVERSAL * len(edges) * value
        # Without a spare the cost is convex, so sharing can only raise it.
        high += lattice.merged(edges, sum(means) / step) + rounding + moved * bool(spare)
        low = min(max(low - moved - rounding, 0 if spare else max(means) / step), value)
    cells = len(lattice.pmfs.prob) + sum(len(total.times) for total in found.values())
    cost = Cost(
        Interval(value * step, low * step, high * step), work=_work(cells, sum(map(len, found)))
    )
    if objective.deadline is not None:
        cost = cost._replace(miss=_miss(lattice, table, totals, paths, objective))
    return Finish(finish.times * step, finish.beyond, cost)


def _exactly(
    laws: Sequence[Law], table: LawTable, paths: Paths, spare: int, accuracy: Accuracy
) -> Finish | None:
    step, precision = shared_step(table), accuracy.precision
    work = len(paths) * direct_work(table, step, max(map(len, paths))) if step else math.inf
    if step and work <= _DIRECT_WORK * precision:
        return _directly(table, step, paths, spare)
    if listed := _by_listing(laws, paths, spare, _LISTED_SUMS * precision):
        return listed
    cells = min(_EXACT_CELLS * precision, accuracy.exact_cells)
    if step and transform_is_affordable(
        table, step, cells, accuracy.exact_cells if precision >= 1 else cells
    ):
        return _by_transform(table, Resolution(step), paths, [0.0], Objective(spare))
    return None


def finish_of(
    laws: Sequence[Law],
    paths: Paths,
    objective: Objective,
    accuracy: Accuracy,
    scale: float | None = None,
) -> Finish:
    """``paths`` index ``laws``. Times near ``scale``, by default the cost, are resolved best."""
    used = {edge: number for number, edge in enumerate(sorted(set().union(*paths)))}
    laws = [laws[edge] for edge in used]
    paths = tuple(tuple(used[edge] for edge in path) for path in paths)
    table, (spare, deadline) = LawTable(laws), objective
    if exact := _exactly(laws, table, paths, spare, accuracy):
        miss = 0.0 if deadline is None else exact.chance_beyond(deadline)
        return exact._replace(cost=exact.cost._replace(miss=Interval.exactly(miss)))
    mean = means_of(laws)
    means = [math.fsum(mean[list(path)]) for path in paths]

    def near(scale: float, objective: Objective) -> Finish:
        resolution = resolution_for_one_set(
            table, max(map(len, paths)), scale, accuracy.precision, accuracy.least_steps
        )
        return _by_transform(table, resolution, paths, means, objective)

    guess = sorted(means)[-1 - spare] or max(means)
    finish = near(scale or guess, Objective(spare))
    for _ in range(0 if scale else 4):  # With a spare, the job can end long before every mean.
        if finish.cost.time.value >= guess / 2:
            break
        finish = near(guess := max(finish.cost.time.value, guess / 1000), Objective(spare))
    if deadline is None:
        return finish
    at_deadline = near(deadline / 2 or guess * 1e-9, objective).cost
    work = finish.cost.work + at_deadline.work
    return finish._replace(cost=Cost(finish.cost.time, at_deadline.miss, work))


def true_cost(laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy) -> Cost:
    if len(paths) > 1:
        return finish_of(laws, paths, objective, accuracy).cost
    mean = Interval.exactly(math.fsum(laws[edge].mean() for edge in paths[0]))
    return (
        Cost(mean)
        if objective.is_expected_longest
        else finish_of(laws, paths, objective, accuracy).cost._replace(time=mean)
    )
