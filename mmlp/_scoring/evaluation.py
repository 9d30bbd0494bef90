"""The figures that users get for one set, refined until they are as accurate as promised."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence

from mmlp._lattice.resolution import MAX_LATTICE_SIZE
from mmlp._model.laws import Discrete, Law, with_on_time
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import Objective, check_objective
from mmlp._model.validation import whole_number
from mmlp._scoring.one_set.accuracy import PRECISIONS, Accuracy
from mmlp._scoring.one_set.miss_chance import miss_chance
from mmlp._scoring.one_set.results import Cost, Interval
from mmlp._scoring.one_set.set_cost import (
    MAX_RESCALINGS,
    find_finishing_time,
    finer_scale,
    true_cost,
)
from mmlp._scoring.one_set.totals import chance_job_is_late

# The relative error that the documentation promises for an expected finishing time.
_PROMISED_ERROR = 1e-3

# The error that it promises for a chance. A chance that may be further off is shown as a range.
_PROMISED_CHANCE_ERROR = 2e-3

# A chance is refined up to this precision, which takes some seconds on a path of hundreds of hops.
# Each try aims at this share of the promised error, and is at least this many times finer.
_MAX_CHANCE_PRECISION = 128.0
_CHANCE_MARGIN = 0.8
_MIN_REFINEMENT = 4.0

# The percentiles that are reported, by name and in ascending order.
PERCENTILES = {"median": 0.5, "p95": 0.95, "p99": 0.99}


def expected_longest(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    lattice_size: int | None = None,
    spare: int = 0,
    deadline: float | None = None,
) -> float:
    """Return the expected time until the slowest of some paths arrives.

    Every traversal is its own draw, also where two paths share an edge.

    Parameters
    ----------
    network : Network
        A network with a law on every edge.
    paths : iterable of iterables of int
        Simple paths from the source to the sink, as edge indices. Together they must fit the
        capacities.
    lattice_size : int, optional
        If the result is inexact, ask for at least this many steps across the widest law. It can be
        from 1 to 65,536.
    spare : int, default 0
        The job ends when all but this many of the paths have arrived.
    deadline : float, optional
        This is checked, but does not change when the job ends. The chance of meeting a deadline is
        ``finishing_time(network, paths, deadline=deadline).cdf(deadline)``.

    Returns
    -------
    float
        The expected finishing time, in the network's unit. It is exact if the times are few, or
        have a common step that is not too fine. Otherwise it is within 0.1%.

    Raises
    ------
    InputError
        If a law is unknown, the paths are invalid or do not fit, ``spare`` is not less than their
        number, or another argument is out of range.

    See Also
    --------
    finishing_time : The whole law of that time.

    Examples
    --------
    The first path takes 2 or 4, and the second always takes 3.

    >>> import mmlp
    >>> network = mmlp.counterexample()
    >>> mmlp.expected_longest(network, [(0, 2, 3), (4,)])
    3.5
    >>> mmlp.expected_longest(network, [(0, 2, 3), (4,)], spare=1)
    2.5
    """
    checked_paths, objective, accuracy = _check_arguments(
        network, paths, lattice_size, spare, deadline
    )
    cost = reported_cost(network.laws(), checked_paths, Objective(objective.spare), accuracy)
    return float(cost.time.value)


def finishing_time(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    lattice_size: int | None = None,
    spare: int = 0,
    deadline: float | None = None,
) -> Discrete:
    """Return the law of the time at which the slowest of some paths arrives.

    Parameters
    ----------
    network : Network
        A network with a law on every edge.
    paths : iterable of iterables of int
        Simple paths from the source to the sink, as edge indices. Together they must fit the
        capacities.
    lattice_size, spare
        As in ``expected_longest``.
    deadline : float, optional
        If given, the law's ``cdf(deadline)`` is the chance to be on time, within 0.002. A lost
        measurement is then late, though the law's values, mean and quantiles count it as the
        time-out.

    Returns
    -------
    Discrete
        The law of the finishing time, in the network's unit. It is exact when ``expected_longest``
        is. Otherwise its median, 95th and 99th percentile are within 1%.

    Raises
    ------
    InputError
        As in ``expected_longest``.

    Warns
    -----
    UserWarning
        If the chance to meet the deadline could be further off. The warning gives its range.

    Examples
    --------
    >>> import mmlp
    >>> law = mmlp.finishing_time(mmlp.counterexample(), [(0, 2, 3), (4,)])
    >>> law
    Discrete([3.0, 4.0], [0.5, 0.5])
    >>> law.cdf(3.5), law.quantile(0.95)
    (0.5, 4.0)
    """
    checked_paths, objective, accuracy = _check_arguments(
        network, paths, lattice_size, spare, deadline
    )
    laws = network.laws()
    law = reported_law(laws, checked_paths, objective.spare, accuracy)
    if objective.deadline is None:
        return law
    miss = reported_cost(laws, checked_paths, objective, accuracy).miss
    if bounds := on_time_range(miss):
        message = f"the chance to be on time is known only as a range: {format_range(bounds)}"
        warnings.warn(message, stacklevel=2)
    return with_on_time(law, objective.deadline, 1 - miss.value)


def check_lattice_size(size: int | None) -> int | None:
    return None if size is None else whole_number("lattice_size", size, 1, MAX_LATTICE_SIZE)


def _check_arguments(
    network: Network,
    paths: Iterable[Iterable[int]],
    lattice_size: int | None,
    spare: int,
    deadline: float | None,
) -> tuple[Paths, Objective, Accuracy]:
    check_network(network)
    checked_paths = network.check_paths(paths)
    objective = check_objective(len(checked_paths), spare, deadline)
    accuracy = Accuracy(min_steps=check_lattice_size(lattice_size))
    return checked_paths, objective, accuracy


def reported_cost(
    laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy
) -> Cost:
    """Return ``true_cost``, refined until it keeps the promised errors or the precisions end."""
    *_, cost = refined_costs(laws, paths, objective, accuracy)
    return cost


def refined_costs(
    laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy
) -> Iterator[Cost]:
    """Yield each cost on the way to ``reported_cost``, which is the last."""
    for precision in PRECISIONS[1:]:
        cost = true_cost(laws, paths, objective, accuracy._replace(precision=precision))
        yield cost
        if cost.time.error <= _PROMISED_ERROR * cost.time.value:
            break
    miss = cost.miss
    while miss.error > _PROMISED_CHANCE_ERROR and precision < _MAX_CHANCE_PRECISION:
        refinement = max(miss.error / (_CHANCE_MARGIN * _PROMISED_CHANCE_ERROR), _MIN_REFINEMENT)
        precision = min(precision * refinement, _MAX_CHANCE_PRECISION)
        miss, _ = miss_chance(laws, paths, objective, precision)
        yield cost._replace(miss=miss)


def on_time_range(miss: Interval) -> tuple[float, float] | None:
    """Return the bounds of the chance to be on time, or None if its value keeps the promise."""
    if miss.error <= _PROMISED_CHANCE_ERROR:
        return None
    return 1 - miss.high, 1 - miss.low


def format_range(chances: tuple[float, float]) -> str:
    """Write a range of chances, rounded outwards.

    >>> format_range((0.4059, 0.8101))
    '40.5-81.1%'
    """
    low, high = chances
    return f"{math.floor(1000 * low) / 10:g}-{math.ceil(1000 * high) / 10:g}%"


def reported_law(laws: Sequence[Law], paths: Paths, spare: int, accuracy: Accuracy) -> Discrete:
    """Return the law of the finishing time, resolved finely enough for every percentile.

    The first lattice suits the mean, but rare time-outs can put that far above the median. So the
    scale moves in to the lowest percentile that is not 0. The geometric tail keeps the relative
    error of the later ones small.
    """
    level = _lowest_positive_level(laws, paths, spare)
    finishing = find_finishing_time(laws, paths, spare, accuracy)
    scale = finishing.cost.time.value
    for _ in range(MAX_RESCALINGS):
        if not finishing.cost.time.error:
            break
        next_scale = finer_scale(scale, finishing.law().quantile(level))
        if next_scale is None:
            break
        scale = next_scale
        finishing = find_finishing_time(laws, paths, spare, accuracy, scale)
    return finishing.law()


def _lowest_positive_level(laws: Sequence[Law], paths: Paths, spare: int) -> float:
    """Return the level of the first of ``PERCENTILES`` that is above time 0, or else 1."""
    late_at_zero = [
        1 - math.prod(_chance_of_no_time(laws[edge]) for edge in path) for path in paths
    ]
    ends_at_zero = 1 - chance_job_is_late(late_at_zero, spare)
    return next((level for level in PERCENTILES.values() if level > ends_at_zero), 1.0)


def _chance_of_no_time(law: Law) -> float:
    if isinstance(law, Discrete) and law.values[0] == 0:
        return float(law.probs[0])
    return 0.0
