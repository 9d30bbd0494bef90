"""What paths took on a log's own time slices, where delays come together as they really did."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from mmlp._hedging.plan import Hedge
from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, timestamped_readings, with_on_time
from mmlp._model.losses import readings_with_losses
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import TIME_TOLERANCE, Objective, check_objective
from mmlp._model.readings import align_readings, finishing_times
from mmlp._model.validation import real_number
from mmlp._scoring.evaluation import PERCENTILES


@dataclasses.dataclass(frozen=True)
class OnLog:
    """The finishing times of jobs on a log, with one job sent in each time slice.

    Attributes
    ----------
    mean, median, p95, p99 : float
        The mean, the median, and the 95th and 99th percentile, in the network's unit.
    slices : int
        The number of time slices that these figures rest on.
    on_time : float or None
        The share of the jobs that met the deadline, if there is one. A lost part never arrives.
    extra : float or None
        With a delay, the spare parts that were sent, over the parts that were sent at once.
    """

    mean: float
    median: float
    p95: float
    p99: float
    slices: int
    on_time: float | None = None
    extra: float | None = None


def has_clock(network: Network, edges: Iterable[int]) -> bool:
    """Tell whether the log says when each of these edges was measured."""
    laws = network.laws()
    return timestamped_readings([laws[edge] for edge in edges]) is not None


def times_by_slice(
    network: Network, edges: Sequence[int], *, mark_losses: bool = False
) -> dict[int, Floats]:
    """Return each edge's time in each slice, with NaN where it has none.

    A loss takes the time-out, or with ``mark_losses`` an infinite time.
    """
    laws = network.laws()
    readings = timestamped_readings([laws[edge] for edge in edges])
    if readings is None:
        raise InputError(
            "this needs a log with a clock on every link: a column of timestamps or slice numbers"
        )
    if mark_losses:
        readings = [readings_with_losses(rows) for rows in readings]
    return dict(zip(edges, align_readings(readings).times, strict=True))


def logged_law(times: Floats, arrivals: Floats, deadline: float | None) -> Discrete:
    """Return the law of some jobs' finishing times, whose CDF at the deadline is the share on time.

    ``arrivals`` are the same jobs' finishing times if a lost part never arrives.
    """
    if deadline is None:
        return Discrete(times)
    on_time = float(np.mean(arrivals <= deadline * (1 + TIME_TOLERANCE)))
    return with_on_time(Discrete(times), deadline, on_time)


def _in_complete_slices(
    network: Network, paths: Paths, objective: Objective, delay: float = 0.0
) -> Discrete | None:
    """Return the finishing times in the slices that hold all edges of the paths, if any do."""
    edges = sorted(set().union(*paths))
    spare, deadline = objective
    times = finishing_times(times_by_slice(network, edges), paths, spare, delay)
    arrivals = times
    if deadline is not None:  # Only then does it matter that a lost part never arrives.
        marked = times_by_slice(network, edges, mark_losses=True)
        arrivals = finishing_times(marked, paths, spare, delay)
    known = ~np.isnan(times)
    return logged_law(times[known], arrivals[known], deadline) if known.any() else None


def logged_finishing_times(network: Network, paths: Paths, objective: Objective) -> Discrete | None:
    """Return a sample of the finishing time per slice, or None if the log cannot give any."""
    if not has_clock(network, set().union(*paths)):
        return None
    return _in_complete_slices(network, paths, objective)


def summarise(logged: Discrete, objective: Objective) -> OnLog:
    """Return the figures of finishing times, whose law must have been made from samples."""
    median, p95, p99 = map(logged.quantile, PERCENTILES.values())
    on_time = None if objective.deadline is None else logged.cdf(objective.deadline)
    return OnLog(logged.mean(), median, p95, p99, len(np.asarray(logged.samples)), on_time)


def _extra_traffic(times: dict[int, Floats], paths: Paths, spare: int, delay: float) -> float:
    """Return the late parts sent, over those sent at once, in the slices that hold all paths."""
    first = paths[: len(paths) - spare]
    known = ~np.isnan(finishing_times(times, paths, spare))
    is_sent = finishing_times(times, first, 0)[known] > delay * (1 + TIME_TOLERANCE)
    return float(is_sent.mean()) * spare / len(first)


def summarise_plan(times: dict[int, Floats], plan: Hedge) -> OnLog:
    """Return what a plan took in the slices that hold all of its paths. There must be some."""
    arguments = (times, plan.first + plan.later, len(plan.later), plan.delay)
    ends = finishing_times(*arguments)
    figures = summarise(Discrete(ends[~np.isnan(ends)]), Objective())
    return dataclasses.replace(figures, extra=_extra_traffic(*arguments))


def logged_plan(network: Network, plan: Hedge) -> OnLog | None:
    """Return what a plan took on the log, or None if the log cannot say."""
    edges = sorted(set().union(*plan.first, *plan.later))
    if not has_clock(network, edges):
        return None
    times = times_by_slice(network, edges)
    has_complete_slice = not np.isnan(sum(times.values())).all()
    return summarise_plan(times, plan) if has_complete_slice else None


def on_log(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    spare: int = 0,
    deadline: float | None = None,
    delay: float | None = None,
) -> OnLog:
    """Measure what paths took on the log that the network was read from.

    One job is sent in each time slice. Paths that share a link meet the same time on it. Slices in
    which one of their links has no time are left out.

    Parameters
    ----------
    network : Network
        It must come from ``read_network``, from a log with timestamps or slice numbers.
    paths : iterable of iterables of int
        Each path's edge indices, such as ``Solution.paths``.
    spare : int, default 0
        A job ends when all but this many of its parts have arrived.
    deadline : float, optional
        If given, the result says how many jobs ended by then.
    delay : float, optional
        If given, the last ``spare`` paths are sent only if the job has not ended after this time.
        For a plan from ``hedge``, give ``plan.first + plan.later``, ``spare=len(plan.later)`` and
        ``delay=plan.delay``. The later parts meet the times of the job's own slice.

    Returns
    -------
    OnLog
        The mean and the percentiles of the finishing time.

    Raises
    ------
    InputError
        If the paths are not valid, the log has no clock, or no slice holds all of their links.

    Examples
    --------
    The two links are slow in turn. Independent draws would often be quick on both, but no slice is.

    >>> import mmlp
    >>> import pandas as pd
    >>> log = pd.DataFrame({"slice": [1, 1, 2, 2], "link": list("xyxy"), "time": [1, 9, 9, 1]})
    >>> network = mmlp.read_network(log.assign(source="a", target="b"), "a", "b")
    >>> mmlp.expected_longest(network, [[0], [1]]), mmlp.on_log(network, [[0], [1]]).mean
    (7.0, 9.0)
    """
    check_network(network)
    checked = network.check_paths(paths)
    objective = check_objective(len(checked), spare, deadline)
    wait = 0.0 if delay is None else real_number("delay", delay, 0, math.inf)
    logged = _in_complete_slices(network, checked, objective, wait)
    if logged is None:
        raise InputError("no time slice of the log holds all links of these paths")
    figures = summarise(logged, objective)
    if delay is None:
        return figures
    times = times_by_slice(network, sorted(set().union(*checked)))
    return dataclasses.replace(figures, extra=_extra_traffic(times, checked, objective.spare, wait))
