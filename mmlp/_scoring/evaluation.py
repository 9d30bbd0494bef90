"""The cost of a path set: the expected time of its slowest path."""

import math
from collections.abc import Iterable, Sequence

from mmlp._lattice.resolution import MAX_LATTICE_SIZE
from mmlp._model.errors import whole_number
from mmlp._model.laws import Discrete, Law
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import Objective, check_objective
from mmlp._scoring.set_cost import (
    PRECISIONS,
    Accuracy,
    Cost,
    chance_job_is_late,
    finish_of,
    true_cost,
)

_PROMISED_ERROR = 1e-3
PERCENTILES = {"median": 0.5, "p95": 0.95, "p99": 0.99}


def check_lattice_size(size: int | None) -> int | None:
    return None if size is None else whole_number("lattice_size", size, 1, MAX_LATTICE_SIZE)


def reported_cost(
    laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy
) -> Cost:
    """The cost of valid paths, refined until its proven error is what we promise."""
    for precision in PRECISIONS[1:]:
        cost = true_cost(laws, paths, objective, accuracy._replace(precision=precision))
        if cost.time.error <= _PROMISED_ERROR * cost.time.value:
            break
    return cost


def _chance_of_no_time(law: Law) -> float:
    return float(law.probs[0]) * (law.values[0] == 0) if isinstance(law, Discrete) else 0.0


def _finishing_law(
    laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy
) -> Discrete:
    """Rare time-outs can put the mean far above the median, so close in on the latter."""
    instant = (math.prod(_chance_of_no_time(laws[edge]) for edge in path) for path in paths)
    at_once = 1 - chance_job_is_late((1 - chance for chance in instant), objective.spare)
    level = next((level for level in PERCENTILES.values() if level > at_once), 1.0)
    finish = finish_of(laws, paths, objective, accuracy)
    scale = finish.cost.time.value
    for _ in range(4):
        found = finish.law().quantile(level)
        if not finish.cost.time.error or found >= scale / 2:
            break
        scale = max(found, scale / 1000)
        finish = finish_of(laws, paths, objective, accuracy, scale)
    return finish.law()


def expected_longest(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    lattice_size: int | None = None,
    spare: int = 0,
    deadline: float | None = None,
) -> float:
    """The expected time until the slowest of ``paths`` arrives, in the network's unit.

    ``paths`` are simple source-sink paths, as edge indices, that fit the capacities together.
    With ``spare``, the job ends when all but that many have arrived. A ``deadline`` does not change
    when it ends; ``finishing_time(...).cdf(deadline)`` is the chance to meet one.

    Every traversal is its own draw, also on a shared edge. The result is exact if the times are
    few or share a step, and otherwise within 0.1%. ``lattice_size`` asks for at least that many
    steps across the widest law.

    >>> import mmlp
    >>> expected_longest(mmlp.counterexample(), [(0, 2, 3), (4,)])
    3.5
    """
    check_network(network)
    checked = network.check_paths(paths)
    objective = Objective(check_objective(len(checked), spare, deadline).spare)
    return float(
        reported_cost(
            network.laws(),
            checked,
            objective,
            Accuracy(least_steps=check_lattice_size(lattice_size)),
        ).time.value
    )


def finishing_time(
    network: Network,
    paths: Iterable[Iterable[int]],
    *,
    lattice_size: int | None = None,
    spare: int = 0,
    deadline: float | None = None,
) -> Discrete:
    """The law of the time at which the slowest of ``paths`` arrives. See ``expected_longest``.

    Its median, 95th and 99th percentile are within 1%.

    >>> import mmlp
    >>> finishing_time(mmlp.counterexample(), [(0, 2, 3), (4,)])
    Discrete([3.0, 4.0], [0.5, 0.5])
    """
    check_network(network)
    checked = network.check_paths(paths)
    objective = Objective(check_objective(len(checked), spare, deadline).spare)
    accuracy = Accuracy(least_steps=check_lattice_size(lattice_size))
    return _finishing_law(network.laws(), checked, objective, accuracy)
