"""What routes took on a log's own time slices, where delays come together as they really did."""

import dataclasses
import math
from collections.abc import Iterable, Sequence

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, timestamped_readings
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import Objective, check_objective
from mmlp._model.readings import align_readings, finishing_times
from mmlp._scoring.evaluation import PERCENTILES

_CLEAR_SHARE, _CLEAR_CHANCE, _CLEAR_ERRORS = 0.05, 0.02, 3.0


@dataclasses.dataclass(frozen=True)
class OnLog:
    """When jobs would have ended, with one sent in each of ``slices`` time slices."""

    mean: float
    median: float
    p95: float
    p99: float
    slices: int
    on_time: float | None = None
    """The share that met the deadline, if there is one."""


def has_clock(network: Network, edges: Iterable[int]) -> bool:
    laws = network.laws()
    return timestamped_readings([laws[edge] for edge in edges]) is not None


def times_by_slice(network: Network, edges: Sequence[int]) -> dict[int, Floats]:
    """Per edge, its time in each slice, or NaN where it has none."""
    laws = network.laws()
    if (readings := timestamped_readings([laws[edge] for edge in edges])) is None:
        raise InputError(
            "this needs a log with a clock on every link: a column of timestamps or slice numbers"
        )
    return dict(zip(edges, align_readings(readings).times, strict=True))


def _known_ends(network: Network, paths: Paths, spare: int) -> Discrete | None:
    ends = finishing_times(times_by_slice(network, sorted(set().union(*paths))), paths, spare)
    return None if np.isnan(ends).all() else Discrete(ends[~np.isnan(ends)])


def ends_on_log(network: Network, paths: Paths, spare: int) -> Discrete | None:
    """The job's ends in the slices that hold all of its links, if there are any."""
    return _known_ends(network, paths, spare) if has_clock(network, set().union(*paths)) else None


def summarise(ends: Discrete, objective: Objective) -> OnLog:
    """``ends`` was made from samples."""
    median, p95, p99 = map(ends.quantile, PERCENTILES.values())
    on_time = None if objective.deadline is None else ends.cdf(objective.deadline)
    return OnLog(ends.mean(), median, p95, p99, len(np.asarray(ends.samples)), on_time)


def clear_differences(model: Discrete, ends: Discrete, deadline: float | None) -> list[str]:
    """The figures that differ by enough to matter, and by more than independent draws would."""
    slices = len(np.asarray(ends.samples))

    def matters(promised: float, taken: float) -> bool:
        return abs(taken - promised) > _CLEAR_SHARE * promised

    def is_no_luck(time: float) -> bool:
        chance = model.cdf(time)
        error = math.sqrt(chance * (1 - chance) / slices)
        return abs(ends.cdf(time) - chance) > _CLEAR_ERRORS * error + 1 / slices

    mean = model.mean()
    error = math.sqrt((model.probs * (model.values - mean) ** 2).sum() / slices)
    found = {"mean": matters(mean, ends.mean()) and abs(ends.mean() - mean) > _CLEAR_ERRORS * error}
    for name, level in PERCENTILES.items():
        promised, taken = model.quantile(level), ends.quantile(level)
        between = (promised + taken) / 2
        found[name] = matters(promised, taken) and (is_no_luck(promised) or is_no_luck(between))
    if deadline is not None:
        change = abs(ends.cdf(deadline) - model.cdf(deadline))
        found["on_time"] = change > _CLEAR_CHANCE and is_no_luck(deadline)
    return [name for name, differs in found.items() if differs]


def on_log(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    spare: int = 0,
    deadline: float | None = None,
) -> OnLog:
    """What ``paths`` took on the log that the network was read from, which must have a clock.

    Paths that share a link meet the same time on it. Slices in which one of their links has no
    time are left out. ``spare`` and ``deadline`` are as in ``solve``.
    """
    check_network(network)
    checked = network.check_paths(paths)
    objective = check_objective(len(checked), spare, deadline)
    if (ends := _known_ends(network, checked, objective.spare)) is None:
        raise InputError("no time slice of the log holds all links of these paths")
    return summarise(ends, objective)
