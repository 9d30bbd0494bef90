"""Each policy's slope of regret against ln n, beside the least that a consistent policy can have.

``mmlp.regret_lower_bound`` gives that least slope, c. It holds in the limit only, so it is never
set against regret itself. It differs widely between seeds, as each draws its own grid. So the
slopes and the bound of a setting are means over the same seeds, which all of its policies share.

A result folder does not hold its networks' laws. The bound is thus given only where a run's columns
decide the network, which is for grids and the counterexample.

The bound can take seconds for one network. So it has a budget of work, which is estimated from the
networks' sizes, and the same runs give the same table on any machine. A *problem* is a network, k
and a capacity. The problems take turns, from the cheapest up, and in each turn one gets the bound
for its next lowest seed if the budget still pays for that.
"""

import contextlib
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mmlp
from sweeps._planning.settings import rebuild_network
from sweeps._report.ranking import SETTING_COLUMNS, on_shared_seeds, without_superseded
from sweeps._report.wording import format_seeds
from sweeps._statistics.exponents import slopes_against_log
from sweeps._storage.reading.curves import read_curves
from sweeps._storage.reading.scanning import Location

MIN_ROUNDS = 1_000
"""A shorter run is still in its first exploration, and its slope says nothing of the limit."""

# These seconds are estimates, and no clock is read. The budget gives two seeds to each setting of
# the preset `demo`, and four to that of `paper`. The other three fit the CPU time on 17 kinds of
# grid, from 2 x 2 to 7 x 7 with k up to 5, mostly from above. The root rules on the small ones.
_BUDGET_SECONDS = 11.0
_SECONDS_PER_BOUND = 0.1
_SECONDS_PER_ROOT_OF_WORK = 9e-4
_SECONDS_PER_WORK = 5.5e-7
_MAX_GRID_SIZE = 9  # No larger grid fits the budget, so none is drawn to estimate its work.

_COLUMNS = [*SETTING_COLUMNS, "policy", "on_seeds", "slope", "bound", "ratio"]


class _Problem(NamedTuple):
    """The columns that decide a run's bound, together with its seed."""

    network: str
    network_id: str
    size: int | None
    k: int
    capacity: str

    def draw(self, seed: int) -> mmlp.Network | None:
        return rebuild_network(self.network, self.network_id, self.size, self.capacity, seed)


def slope_table(out: Location, runs_by_setting: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the slopes and the bound for the settings that get a bound.

    Parameters
    ----------
    out : Location
        The folders that hold the runs' curves.
    runs_by_setting : sequence of DataFrame
        The runs that count, for each setting.

    Returns
    -------
    DataFrame
        One row for each such setting and policy, with ``SETTING_COLUMNS``, ``policy`` and these:

        ``on_seeds``
            The seeds that the means are over, such as ``0-3``.
        ``slope``, ``bound``
            The mean slope over the last nine tenths of the rounds, and the mean c.
        ``ratio``
            The first over the second. It is empty where c is 0.
    """
    settings_by_problem = defaultdict(list)
    for runs in runs_by_setting:
        row: Any = next(runs.itertuples())
        if row.spare or pd.notna(row.deadline) or row.rounds < MIN_ROUNDS:
            continue
        size = None if pd.isna(row.size) else int(row.size)
        problem = _Problem(row.network, row.network_id, size, int(row.k), row.capacity)
        shared = on_shared_seeds(without_superseded(runs))
        if not shared.empty:
            settings_by_problem[problem].append(shared)

    runs_by_problem = {problem: pd.concat(parts) for problem, parts in settings_by_problem.items()}
    seeds = {problem: sorted(set(runs["seed"])) for problem, runs in runs_by_problem.items()}
    parts = []
    for problem, bound_by_seed in _affordable_bounds(seeds).items():
        runs = runs_by_problem[problem]
        parts.append(runs.assign(bound=runs["seed"].map(bound_by_seed)).dropna(subset="bound"))
    if not parts:
        return pd.DataFrame(columns=_COLUMNS)
    return _summarise(out, pd.concat(parts, ignore_index=True))


def _affordable_bounds(seeds: dict[_Problem, list[int]]) -> dict[_Problem, dict[int, float]]:
    """Return the bound by problem and seed, for as many of these seeds as the budget pays for."""
    costs = {problem: _estimated_seconds(problem) for problem in seeds}
    queue = [
        (turn, costs[problem], problem, seed)
        for problem in seeds
        for turn, seed in enumerate(seeds[problem])
    ]
    bounds: dict[_Problem, dict[int, float]] = defaultdict(dict)
    left = _BUDGET_SECONDS
    for _, cost, problem, seed in sorted(queue, key=lambda entry: entry[:2]):
        if cost <= left and (network := problem.draw(seed)) is not None:
            left -= cost
            with contextlib.suppress(mmlp.InputError):  # The bound has limits of its own.
                bounds[problem][seed] = mmlp.regret_lower_bound(network, problem.k)
    return bounds


def _estimated_seconds(problem: _Problem) -> float:
    """Return what the bound on one seed is charged, which is infinite if it is out of reach."""
    if problem.size is None:
        return _SECONDS_PER_BOUND
    network = problem.draw(seed=0) if problem.size <= _MAX_GRID_SIZE else None
    if network is None:
        return math.inf
    assert network.max_time is not None
    assert network.time_step is not None
    levels = round(network.max_time / network.time_step) + 1
    hops = 2 * (problem.size - 1)
    paths = math.comb(hops, hops // 2)
    sets = math.comb(paths + problem.k - 1, problem.k)  # Capacities can only make them fewer.
    work = sets * problem.k * hops * (hops + 10) * levels  # As in the bound's documented limit.
    search = max(_SECONDS_PER_ROOT_OF_WORK * math.sqrt(work), _SECONDS_PER_WORK * work)
    return _SECONDS_PER_BOUND + search


def _summarise(out: Location, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the table's rows, from runs that have their ``bound``."""
    slopes = np.full(len(runs), np.nan)
    for block in read_curves(out, runs):
        slopes[block.positions] = slopes_against_log(block.rounds, block.regret)
    runs = runs.assign(slope=slopes).dropna(subset="slope")
    groups = runs.groupby([*SETTING_COLUMNS, "policy"], dropna=False)
    table = groups.agg(
        on_seeds=("seed", format_seeds), slope=("slope", "mean"), bound=("bound", "mean")
    )
    table["ratio"] = table["slope"] / table["bound"].where(table["bound"] > 0)
    return table.reset_index()
