"""Telling where a log contradicts the model of independent links.

A figure differs *clearly* if the difference is large enough to matter, and is also too large to be
luck. Luck is judged by a permutation test. Each link's times are shuffled against the others',
which keeps its law and makes the links independent. They move in long blocks, so that each link
keeps its spells: two links' spells can meet by chance, and that is one piece of luck and not many.

A difference is beyond luck if no shuffled log has a figure that is as far out on its side. The
shuffles are seeded, so the same log gives the same answer.
"""

from collections.abc import Iterator

import numpy as np

from mmlp._checking.batch_means import correlation_time
from mmlp._checking.on_log import logged_law, times_by_slice
from mmlp._model.arrays import Floats, Ints
from mmlp._model.laws import Discrete
from mmlp._model.network import Network, Paths
from mmlp._model.objective import TIME_TOLERANCE, Objective
from mmlp._model.readings import finishing_times
from mmlp._scoring.evaluation import PERCENTILES

# What matters is a judgement: a time that is off by 5%, or a chance that is off by two points.
_TIME_SHARE_THAT_MATTERS = 0.05
_CHANCE_THAT_MATTERS = 0.02
# If links are independent, the log is the furthest out of 200 once in 200 times. Five figures have
# two sides each, so at most 5% of such logs get a warning.
_SHUFFLES = 199
# Longer blocks cut fewer spells. More blocks allow more orders, which a short log needs, and take
# longer to shuffle.
_CORRELATION_TIMES_PER_BLOCK = 10
_MIN_BLOCKS = 3
_MAX_BLOCKS = 20


def _figures(law: Discrete, deadline: float | None) -> dict[str, float]:
    figures = {"mean": law.mean()}
    figures |= {name: law.quantile(level) for name, level in PERCENTILES.items()}
    if deadline is not None:
        figures["on_time"] = law.cdf(deadline)
    return figures


def _matters(name: str, promised: float, taken: float) -> bool:
    limit = _CHANCE_THAT_MATTERS if name == "on_time" else _TIME_SHARE_THAT_MATTERS * promised
    return abs(taken - promised) > limit


def _blocks(slices: Ints, times: Floats) -> list[Ints]:
    """Cut the slices, in which an edge took these times, into blocks longer than its spells."""
    count = int(len(times) / (_CORRELATION_TIMES_PER_BLOCK * correlation_time(times)))
    return np.array_split(slices, min(max(count, _MIN_BLOCKS), _MAX_BLOCKS))


def _shuffled_logs(network: Network, paths: Paths, objective: Objective) -> Iterator[Discrete]:
    """Yield the finishing times in the complete slices, for each shuffle.

    An edge is shuffled anew for each path that uses it, as the model gives each its own draw.
    """
    edges = sorted(set().union(*paths))
    spare, deadline = objective
    times = times_by_slice(network, edges)
    arrivals = times_by_slice(network, edges, mark_losses=True)
    complete = np.flatnonzero(~np.isnan(finishing_times(times, paths, spare)))
    blocks_by_edge = {edge: _blocks(complete, times[edge][complete]) for edge in edges}
    random = np.random.default_rng(0)

    def shuffled_slices(edge: int) -> Ints:
        blocks = blocks_by_edge[edge]
        joined = np.concatenate([blocks[index] for index in random.permutation(len(blocks))])
        return np.roll(joined, random.integers(len(joined)))

    def job_times(series: dict[int, Floats], orders: list[list[tuple[int, Ints]]]) -> Floats:
        totals = [np.sum([series[edge][order] for edge, order in path], axis=0) for path in orders]
        return np.sort(totals, axis=0)[-1 - spare]

    for _ in range(_SHUFFLES):
        orders = [[(edge, shuffled_slices(edge)) for edge in path] for path in paths]
        yield logged_law(job_times(times, orders), job_times(arrivals, orders), deadline)


def clear_differences(
    network: Network, paths: Paths, objective: Objective, model: Discrete, logged: Discrete
) -> list[str]:
    """Return the names of the fields of ``OnLog`` in which the log clearly differs from the model.

    ``model`` is the law of the paths' finishing time, and ``logged`` has a sample of it per slice.
    """
    promised = _figures(model, objective.deadline)
    taken = _figures(logged, objective.deadline)
    names = [name for name in taken if _matters(name, promised[name], taken[name])]

    def is_further_out(name: str, by_luck: float) -> bool:
        side = np.sign(taken[name] - promised[name])
        return bool(side * (taken[name] - by_luck) > TIME_TOLERANCE * taken[name])

    shuffled_logs = _shuffled_logs(network, paths, objective)
    while names and (shuffled := next(shuffled_logs, None)):
        by_luck = _figures(shuffled, objective.deadline)
        names = [name for name in names if is_further_out(name, by_luck[name])]
    return names
