"""Choosing paths on the first half of a log, and scoring them on the second.

Paths that are chosen and scored on the same measurements look better than they are. A backtest
asks whether they would also have beaten the usual routing, by least total mean, on later ones.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from mmlp._checking.batch_means import differ_in_few_spells, gain_with_interval
from mmlp._checking.on_log import OnLog, logged_law, summarise, summarise_plan, times_by_slice
from mmlp._hedging.plan import SEARCH_WORK, plan_for_budgets
from mmlp._model.arrays import Floats
from mmlp._model.errors import InfeasibleError, InputError
from mmlp._model.losses import law_of_samples
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import TIME_TOLERANCE, check_objective
from mmlp._model.readings import finishing_times
from mmlp._solving.solve import least_total_paths, solve

_MIN_SLICES_PER_HALF = 20  # The interval's four batches then have five slices each.
# ``_require_slices`` ends its message with these words and a count.
_SCORED_SLICES = "those of the second that hold all links of the routes number"


class TooFewSlicesError(InputError):
    """The log is sound, but too short for a figure. Released pickles name this module for it."""


@dataclasses.dataclass(frozen=True)
class Backtest:
    """Two sets that were chosen on the first half of a log, and what they took on the second.

    Attributes
    ----------
    paths : Paths
        The set that ``solve`` chose.
    least_total_paths : Paths
        The set with the least sum of mean times, which the usual routing would choose.
    scored, least_total_scored : OnLog
        What each set took on the second half.
    gain : float
        The share of the mean finishing time that ``paths`` saved. Under a deadline, it is how much
        they added to the chance of being on time.
    low, high : float
        The ends of a 95% interval for ``gain``, which allows for long and rare spells of delay.
        If the log has too few spells to tell, they are ``-math.inf`` and ``math.inf``.
    """

    paths: Paths
    least_total_paths: Paths
    scored: OnLog
    least_total_scored: OnLog
    gain: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        """``"gain"`` or ``"loss"`` if the interval excludes 0, and otherwise ``"no gain"``.

        The last means that the log shows none, also where it has too few spells to tell.
        """
        if self.low > 0:
            return "gain"
        return "loss" if self.high < 0 else "no gain"


def _with_samples(network: Network, times: dict[int, Floats]) -> Network:
    """Return the network with laws made from these times. An edge without any is closed."""
    edges = list(network.edges)
    for index, samples in times.items():
        known = samples[~np.isnan(samples)]
        if len(known):
            law = law_of_samples(known, edges[index].law)
            edges[index] = dataclasses.replace(edges[index], law=law)
        else:
            edges[index] = dataclasses.replace(edges[index], capacity=0)
    return dataclasses.replace(network, edges=edges)


def _require_slices(count: int, subject: str) -> None:
    if count < _MIN_SLICES_PER_HALF:
        raise TooFewSlicesError(
            f"too few time slices for a backtest: it needs {_MIN_SLICES_PER_HALF} in each half of "
            f"the log, and {subject} {count}"
        )


class _Split(NamedTuple):
    """A log in two halves.

    Attributes
    ----------
    times, marked : dict of int to (slices,) floats
        Each open edge's times in all slices. A loss takes the time-out, or in ``marked`` for ever.
    half : int
        The number of slices in the first half.
    first_half : Network
        It has the laws of those slices.
    least_total_paths : Paths
        What the usual routing would choose on it.
    """

    times: dict[int, Floats]
    marked: dict[int, Floats]
    half: int
    first_half: Network
    least_total_paths: Paths


def _split(network: Network, k: int) -> _Split:
    """Split the log, and make sure that k paths fit on its first half."""
    least_total_paths(network, k)  # If k paths never fit, the first half is not to blame.
    open_edges = [index for index, edge in enumerate(network.edges) if edge.capacity]
    times = times_by_slice(network, open_edges)
    marked = times_by_slice(network, open_edges, mark_losses=True)
    half = len(times[open_edges[0]]) // 2
    _require_slices(half, "the first has")

    first_half = _with_samples(network, {edge: series[:half] for edge, series in marked.items()})
    try:
        baseline_paths = least_total_paths(first_half, k)
    except InfeasibleError as error:
        raise TooFewSlicesError(f"the first half of the log is too thin: {error}") from None
    return _Split(times, marked, half, first_half, baseline_paths)


def _savings(chosen: Floats, baseline: Floats, deadline: float | None) -> tuple[Floats, Floats]:
    """Turn two sets' finishing times into two series, whose means' ratio is ``Backtest.gain``."""
    if deadline is not None:
        limit = deadline * (1 + TIME_TOLERANCE)
        saved = np.where(chosen <= limit, 1.0, 0.0) - np.where(baseline <= limit, 1.0, 0.0)
        return saved, np.ones(len(saved))
    saved = baseline - chosen
    saved[abs(saved) <= TIME_TOLERANCE * baseline] = 0.0  # Rounding is no gain.
    return saved, baseline


def backtest(
    network: Network,
    k: int,
    *,
    spare: int = 0,
    deadline: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> Backtest:
    """Test whether ``solve`` beats the usual routing on time slices that neither has seen.

    Both choose k paths on the first half of the log. They are scored under the same objective, on
    the slices of the second half that hold all of their links.

    Parameters
    ----------
    network : Network
        It must come from ``read_network``, from a log with timestamps or slice numbers.
    k : int
        The number of paths.
    spare, deadline, method, time_limit
        As in ``solve``.

    Returns
    -------
    Backtest
        Both sets, their figures, and the gain with its 95% interval.

    Raises
    ------
    InfeasibleError
        If k paths do not fit the network.
    InputError
        If the log has no clock, or a half has fewer than 20 usable slices.
    """
    check_network(network)
    objective = check_objective(k, spare, deadline)
    times, marked, half, first_half, baseline_paths = _split(network, k)
    best = solve(first_half, k, method=method, time_limit=time_limit, **objective._asdict())
    if best.interrupted:
        raise KeyboardInterrupt

    chosen = finishing_times(times, best.paths, objective.spare)
    baseline = finishing_times(times, baseline_paths, objective.spare)
    complete = ~np.isnan(chosen) & ~np.isnan(baseline)
    chosen, baseline = chosen[complete], baseline[complete]
    scored = int(complete[half:].sum())
    _require_slices(scored, _SCORED_SLICES)

    # Under a deadline the gain counts arrivals, and a lost part never arrives.
    counted = times if objective.deadline is None else marked
    chosen_ends = finishing_times(counted, best.paths, objective.spare)[complete]
    baseline_ends = finishing_times(counted, baseline_paths, objective.spare)[complete]
    saved, base = _savings(chosen_ends, baseline_ends, objective.deadline)
    gain, low, high = gain_with_interval(saved, base, scored)
    if objective.deadline is not None and sorted(best.paths) != sorted(baseline_paths):
        if differ_in_few_spells(saved):
            low, high = -np.inf, np.inf
        elif np.isfinite(low):
            low = max(low, -1.0)  # No chance can fall by more.
    chosen_law = logged_law(chosen[-scored:], chosen_ends[-scored:], objective.deadline)
    baseline_law = logged_law(baseline[-scored:], baseline_ends[-scored:], objective.deadline)
    return Backtest(
        paths=best.paths,
        least_total_paths=baseline_paths,
        scored=summarise(chosen_law, objective),
        least_total_scored=summarise(baseline_law, objective),
        gain=gain,
        low=low,
        high=high,
    )


def backtest_hedge(
    network: Network, k: int, spare: int, extra: float, time_limit: float | None = None
) -> list[OnLog]:
    """Score the best paths without a spare, and then the plan from ``hedge``, on unseen slices.

    Both are chosen on the log's first half, and scored on the same slices of its second.
    """
    times, _, half, first_half, _ = _split(network, k)
    budgets = [(0.0, 0.0), (extra, SEARCH_WORK)]
    plans = list(plan_for_budgets(first_half, k, spare, budgets, time_limit))
    edges = set().union(*(path for plan in plans for path in plan.first + plan.later))
    complete = ~np.isnan(sum(times[edge][half:] for edge in edges))
    _require_slices(int(complete.sum()), _SCORED_SLICES)
    second_half = {edge: times[edge][half:][complete] for edge in edges}

    return [summarise_plan(second_half, plan) for plan in plans]
