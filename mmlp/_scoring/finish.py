"""When one set's job ends: its law, and its cost between proven bounds.

The first of these that is affordable is used: convolution on a shared step, listing every possible
total, a Fourier transform on a shared step, and a Fourier transform on a graded axis. All but the
last are exact.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._model.arrays import Floats
from .._model.laws import Discrete, Law
from .._model.network import Paths
from .axis import points_below, times_at
from .convolution import new_scorer, set_cost
from .graph import new_path_set, write_paths
from .lattice import Lattice, build_lattice, path_room
from .law_table import LawTable, means_of
from .resolution import Resolution, direct_work, for_one_set, shared_step, transform_is_affordable
from .row_laws import fixed_atoms
from .totals import Total, enumerated, transformed

PRECISIONS = (1 / 8, 1.0, 8.0, 32.0)
"""The first is for a quick look, the second for answers, and the rest for close calls."""

_DIRECT_WORK, _LISTED_SUMS, _EXACT_CELLS = 1e8, 2**16, 2**20  # Each at a precision of 1.
_ROUNDING_PER_TRAVERSAL = 2e-14


class Effort(NamedTuple):
    precision: float = 1.0
    least_steps: int | None = None  # The user's ``lattice_size``.
    exact_cells: float = math.inf  # What a time limit allows for staying on a shared step.
    plain: bool = False  # Convolve directly, so that a run's figures keep their last digits.


class Cost(NamedTuple):
    """The true cost lies from ``low`` to ``high``."""

    value: float
    low: float
    high: float
    work: float = 0.0  # In multiplications, as search budgets count it.

    @property
    def error(self) -> float:
        return max(self.value - self.low, self.high - self.value)


class Finish(NamedTuple):
    times: Floats  # Ascending.
    beyond: Floats  # The chance that the job ends after each. The last is 0.
    cost: Cost

    def law(self) -> Discrete:
        beyond = np.minimum.accumulate(self.beyond.clip(0, 1))
        return Discrete(self.times, -np.diff(beyond, prepend=1.0))


def _work(cells: float, traversals: int) -> float:
    return 500 * cells + 3e5 * traversals + 3e6


def _slowest(
    totals: dict[tuple[int, ...], Total], copies: Counter[tuple[int, ...]], times: Floats
) -> Finish:
    """``times`` holds every time of the totals, from the latest of their first ones."""
    beyond = np.zeros(len(times))
    for path, total in totals.items():
        late = total.chance_beyond(times)
        for _ in range(copies[path]):
            beyond += late * (1 - beyond)
    value = float(times[0] + (beyond[:-1] * np.diff(times)).sum())
    work = _work(sum(len(total.times) for total in totals.values()), sum(map(len, totals)))
    return Finish(times, beyond, Cost(value, value, value, work))


def _lattice_of(table: LawTable, resolution: Resolution, hops: int) -> Lattice:
    return build_lattice(table, resolution, hops, np.arange(len(table)), len(table))


def _directly(table: LawTable, step: float, paths: Paths) -> Finish:
    k, hops = len(paths), max(map(len, paths))
    atoms = _lattice_of(table, Resolution(step), hops).atoms
    scorer = new_scorer(fixed_atoms(atoms), path_room(atoms, hops), k)
    value = set_cost(scorer, write_paths(paths, new_path_set(k, hops))) * step
    low, stop = scorer.cdfs.low.max(), (scorer.cdfs.low + scorer.cdfs.size).max()
    cost = Cost(value, value, value, scorer.work[0] + _work(0, 1))
    return Finish(np.arange(low, stop) * step, 1 - scorer.scratch[0, : stop - low], cost)


def _by_listing(laws: Sequence[Law], paths: Paths, most: float) -> Finish | None:
    totals = {}
    for path in dict.fromkeys(paths):
        if (total := enumerated([laws[edge] for edge in path], most)) is None:
            return None
        totals[path] = total
    times = np.unique(np.concatenate([total.times for total in totals.values()]))
    start = max(total.times[0] for total in totals.values())
    return _slowest(totals, Counter(paths), times[times >= start])


def _inflation(lattice: Lattice, totals: list[Total], paths: Paths, finish: Finish) -> float:
    """How much the lattice can have added to the cost, in steps. See ``inflation_of``.

    Noise of mean zero changes nothing unless it changes which path is the slowest. For that, some
    path other than the most concentrated one must come close to the slowest of the rest.
    """
    knee, hops = lattice.atoms.axis.knee, max(map(len, paths))
    peaks = [total.probs[total.times < knee].max(initial=0) for total in totals]
    late = [float(total.probs[total.times >= knee - 4 * hops].sum()) for total in totals]
    close = (sum(peaks) - max(peaks)) * (6 * hops + 1) + sum(late) ** 2
    probs = -np.diff(finish.beyond, prepend=1.0)
    late_moment = float((probs * finish.times)[finish.times >= knee].sum())
    roundings = sum(2 * len(path) * chance for path, chance in zip(paths, late, strict=True))
    return (
        lattice.noise(len(paths), hops) * min(close, 1)
        + roundings * lattice.growth / 4 * late_moment
    )


def _by_transform(
    table: LawTable, resolution: Resolution, paths: Paths, means: list[float]
) -> Finish:
    lattice = _lattice_of(table, resolution, max(map(len, paths)))
    axis, step = lattice.atoms.axis, lattice.step
    totals = {path: transformed(lattice.atoms, path) for path in dict.fromkeys(paths)}
    ends = np.max([total.times[[0, -1]] for total in totals.values()], axis=0)
    first, last = points_below(axis, ends)
    finish = _slowest(totals, Counter(paths), times_at(axis, np.arange(first, last + 1)))
    value = low = high = finish.cost.value
    if not lattice.is_exact():
        edges = np.concatenate(paths)
        rounding = _ROUNDING_PER_TRAVERSAL * len(edges) * value
        low -= _inflation(lattice, [totals[path] for path in paths], paths, finish) + rounding
        high += lattice.merged(edges, sum(means) / step) + rounding
        low = min(max(low, max(means) / step), value)
    cost = Cost(
        value * step, low * step, high * step, finish.cost.work + _work(len(lattice.atoms.prob), 0)
    )
    return Finish(finish.times * step, finish.beyond, cost)


def finish_of(
    laws: Sequence[Law], paths: Paths, effort: Effort, scale: float | None = None
) -> Finish:
    """``paths`` index ``laws``. Times near ``scale``, by default the cost, are resolved best."""
    used = {edge: number for number, edge in enumerate(sorted(set().union(*paths)))}
    laws = [laws[edge] for edge in used]
    paths = tuple(tuple(used[edge] for edge in path) for path in paths)
    table, hops, precision = LawTable(laws), max(map(len, paths)), effort.precision
    step = shared_step(table)
    if step and (
        effort.plain or len(paths) * direct_work(table, step, hops) <= _DIRECT_WORK * precision
    ):
        return _directly(table, step, paths)
    if listed := _by_listing(laws, paths, _LISTED_SUMS * precision):
        return listed
    mean = means_of(laws)
    means = [math.fsum(mean[list(path)]) for path in paths]
    cells = min(_EXACT_CELLS * precision, effort.exact_cells)
    if step and transform_is_affordable(
        table, step, cells, effort.exact_cells if precision >= 1 else cells
    ):
        return _by_transform(table, Resolution(step), paths, means)
    resolution = for_one_set(table, hops, scale or max(means), precision, effort.least_steps)
    return _by_transform(table, resolution, paths, means)


def cost_of(laws: Sequence[Law], paths: Paths, effort: Effort) -> Cost:
    if len(paths) == 1:
        mean = math.fsum(laws[edge].mean() for edge in paths[0])
        return Cost(mean, mean, mean)
    return finish_of(laws, paths, effort).cost
