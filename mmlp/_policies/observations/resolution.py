"""How finely a policy resolves times: the form of its observations, and the oracle's step.

In the sketch form the oracle's time axis has a fixed number of points, and the length of its step
decides which times it tells apart. ``max_time`` is no guide to that, as a time-out may be a million
times the usual delay. So the step is fitted to the typical finishing time of a good path set, as
far as the observations show it. The fit is repeated often at first, and then at fixed intervals.
"""

import numpy as np

from mmlp._graphs.problem import Problem
from mmlp._lattice.axis import new_axis
from mmlp._lattice.learning_resolution import (
    SKETCH_ROWS,
    learning_axis,
    learning_step,
    native_step_count,
    nominal_step_count,
)
from mmlp._model.arrays import Floats
from mmlp._oracles.estimates import Estimates, new_estimates
from mmlp._policies.observations.counts import (
    Observations,
    convert_rows_to_step,
    edge_count,
    new_observations,
)
from mmlp._scoring.many_sets.cdf_table import new_cdf_table
from mmlp._scoring.many_sets.objective_weights import deadline_point

# An edge's typical time is this quantile of its times. A higher one lets outliers coarsen the step,
# and a lower one leaves more finishing times beyond the knee. Results depend on it.
_TYPICAL_QUANTILE = 0.75
# Counts may be fractional, so a running sum that is short by this share has reached the quantile.
_QUANTILE_TOLERANCE = 1e-9
# The most rounds between two fits of the step. Each fit leaves compiled code for a min-cost flow,
# so a shorter interval is slower, and a longer one lags behind the data. Results depend on it.
_MAX_FIT_INTERVAL = 1024


def new_tables(
    problem: Problem, lattice_size: int | None, extra_rows: int
) -> tuple[Observations, Estimates]:
    """Return a policy's empty observations, and the tables to which its estimator writes.

    ``lattice_size`` is the user's parameter of that name. In the sketch form, the table of CDFs
    gets ``extra_rows`` more rows than the table of counts.
    """
    network, graph = problem.network, problem.graph
    assert network.max_time is not None
    edges = len(network.edges)
    steps = nominal_step_count(network, lattice_size)
    is_histogram = bool(native_step_count(network, lattice_size))
    if is_histogram:
        rows = steps + 1
        axis = new_axis()
    else:
        rows = SKETCH_ROWS
        fewest_hops = len(problem.least_total_paths(np.ones(edges), 1)[0])
        axis = learning_axis(steps, edges, fewest_hops, graph.max_hops)

    estimates = new_estimates(edges, rows, axis, problem.objective, network.max_time / steps)
    observations = new_observations(edges, estimates.cdf_table, steps, network.max_time)
    if extra_rows and not is_histogram:
        # The two tables share their weights, so ``set_step`` moves the deadline of both.
        taller = new_cdf_table(edges, rows + extra_rows, axis, estimates.cdf_table.weights)
        estimates = Estimates(cdf_table=taller, lengths=estimates.lengths)
    return observations, estimates


def next_fit_round(rounds: int) -> int:
    """Return the first round beyond ``rounds`` after which the step is to be fitted again.

    >>> [next_fit_round(rounds) for rounds in (0, 1, 2, 5, 1024, 2048)]
    [1, 2, 4, 8, 2048, 3072]
    """
    next_power_of_two = 1 << rounds.bit_length()
    next_multiple = (rounds // _MAX_FIT_INTERVAL + 1) * _MAX_FIT_INTERVAL
    return min(next_power_of_two, next_multiple)


def set_step(observations: Observations, step: float, deadline: float | None) -> None:
    """Give the oracle a new step, and move the deadline to its point under that step."""
    convert_rows_to_step(observations, float(step))
    table = observations.cdf_table
    table.weights.deadline[0] = deadline_point(table.axis, deadline or 0.0, step)


def fit_step(observations: Observations, problem: Problem) -> None:
    """Fit the oracle's step to the typical finishing time of a good path set.

    Nothing changes in the histogram form, or while the observations suggest a finishing time of 0.
    """
    edges = edge_count(observations)
    seen = observations.seen[:edges]
    if observations.cdf_table.is_histogram or not seen.any():
        return
    times, counts = observations.times[:, :edges], observations.counts[:, :edges]

    below_quantile = counts.cumsum(axis=0) < (_TYPICAL_QUANTILE - _QUANTILE_TOLERANCE) * seen
    quantiles = times[below_quantile.sum(axis=0), np.arange(edges)]
    typical_time = _finishing_time(problem, quantiles, seen)
    if not typical_time:  # Most times are 0, so only the means can show the scale.
        means = (times * counts).sum(axis=0) / np.maximum(seen, 1)
        typical_time = _finishing_time(problem, means, seen)
    if not typical_time:
        return

    axis = observations.cdf_table.axis
    deadline = problem.objective.deadline
    step = learning_step(axis, typical_time, times.ravel(), observations.max_time, deadline)
    set_step(observations, step, deadline)


def _finishing_time(problem: Problem, edge_times: Floats, seen: Floats) -> float:
    """Return when the k paths of least total would finish, if each edge took its fixed time.

    An unseen edge takes the median of the others. If the job would finish at 0 thanks to its spare
    parts, the total of the longest path is returned instead.
    """
    edge_times = np.where(seen > 0, edge_times, np.median(edge_times[seen > 0]))
    paths = problem.least_total_paths(edge_times, problem.k)
    totals = sorted(edge_times[list(path)].sum() for path in paths)
    return totals[-1 - problem.objective.spare] or totals[-1]
