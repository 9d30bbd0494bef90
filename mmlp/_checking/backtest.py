"""Choosing routes on the first half of a log, and scoring them on the second."""

import dataclasses
import math

import numpy as np

from mmlp._checking.on_log import OnLog, summarise, times_by_slice
from mmlp._model.arrays import Floats
from mmlp._model.errors import InfeasibleError, InputError
from mmlp._model.laws import Discrete
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import TIME_TOLERANCE, check_objective
from mmlp._model.readings import finishing_times
from mmlp._solving.solve import least_total_paths, solve

FEWEST_SLICES = 20  # In each half.
_FEWEST_BATCHES, _MOST_BATCHES, _SPELLS_PER_BATCH = 4, 10, 10


class TooFewSlicesError(InputError):
    """The log is sound, but too short for a figure."""


@dataclasses.dataclass(frozen=True)
class Backtest:
    """Two sets that were chosen on the first half of a log, and what they took on the second."""

    paths: Paths
    least_total_paths: Paths
    scored: OnLog
    least_total_scored: OnLog
    gain: float
    """The share of the mean time that ``paths`` saved; under a deadline, the chance they added."""
    low: float
    """The ends of a 95% interval for ``gain`` that allows for spells."""
    high: float

    @property
    def verdict(self) -> str:
        """``"gain"`` or ``"loss"`` if the interval excludes 0, and otherwise ``"no gain"``."""
        return "gain" if self.low > 0 else "loss" if self.high < 0 else "no gain"


def _spell_length(values: Floats) -> float:
    """How many slices are worth one independent one: the sum of the autocorrelations."""
    centred = values - values.mean()
    covariances = np.fft.irfft(abs(np.fft.rfft(centred, 2 * len(values))) ** 2)[: len(values)]
    if not covariances[0] > 0:
        return 1.0
    positive = np.logical_and.accumulate(covariances > 0)
    return float(2 * covariances[positive].sum() / covariances[0] - 1)


def spell_margin(values: Floats) -> float:
    """Half of a 95% interval for the mean, from the means of batches far longer than a spell."""
    from scipy.special import stdtrit  # Slow to import.

    batches = int(len(values) / (_SPELLS_PER_BATCH * _spell_length(values)))
    batches = min(max(batches, _FEWEST_BATCHES), _MOST_BATCHES)
    means = [batch.mean() for batch in np.array_split(values, batches)]
    return float(stdtrit(batches - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(batches))


def _known_from(network: Network, times: dict[int, Floats]) -> Network:
    """A link without any of these times is closed."""
    edges = list(network.edges)
    for index, own in times.items():
        known = own[~np.isnan(own)]
        change = {"law": Discrete(known)} if len(known) else {"capacity": 0}
        edges[index] = dataclasses.replace(edges[index], **change)
    return dataclasses.replace(network, edges=edges)


def _require(slices: int, what: str) -> None:
    if slices < FEWEST_SLICES:
        raise TooFewSlicesError(
            f"too few time slices for a backtest: it needs {FEWEST_SLICES} in each half of the "
            f"log, and {what} {slices}"
        )


def backtest(
    network: Network,
    k: int,
    *,
    spare: int = 0,
    deadline: float | None = None,
    method: str = "auto",
    time_limit: float | None = None,
) -> Backtest:
    """Would these routes have beaten least total mean, on time slices that neither has seen?

    The network must come from a log with a clock. Both sets have k paths and are judged by the same
    goal, on the slices that hold all their links. The other arguments are as in ``solve``. Raises
    InputError if a half has fewer than 20 slices.
    """
    check_network(network)
    objective = check_objective(k, spare, deadline)
    least_total_paths(network, k)  # If k paths never fit, the first half is not to blame.
    times = times_by_slice(network, [i for i, edge in enumerate(network.edges) if edge.capacity])
    half = len(next(iter(times.values()))) // 2
    _require(half, "the first has")
    earlier = _known_from(network, {edge: own[:half] for edge, own in times.items()})
    try:
        usual = least_total_paths(earlier, k)
    except InfeasibleError as error:
        raise TooFewSlicesError(f"the first half of the log is too thin: {error}") from None
    best = solve(earlier, k, method=method, time_limit=time_limit, **objective._asdict())
    if best.interrupted:
        raise KeyboardInterrupt

    ends = np.array(
        [finishing_times(times, each, objective.spare)[half:] for each in (best.paths, usual)]
    )
    own, other = ends[:, ~np.isnan(ends).any(axis=0)]
    _require(len(own), "those of the second that hold all links of the routes number")
    if objective.deadline is None:
        gains = (other - own) * (abs(other - own) > TIME_TOLERANCE * other) / (other.mean() or 1.0)
    else:
        limit = objective.deadline * (1 + TIME_TOLERANCE)
        gains = (own <= limit) * 1.0 - (other <= limit)
    gain, margin = float(gains.mean()), spell_margin(gains)
    scored = [summarise(Discrete(each), objective) for each in (own, other)]
    return Backtest(best.paths, usual, scored[0], scored[1], gain, gain - margin, gain + margin)
