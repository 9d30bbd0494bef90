"""The bounds on regret that Aoki and Nakamura prove for SDCB with an exact oracle.

After n rounds on a graph with m edges, their main theorem bounds the expected regret by both of

    534 a^2 kappa sum_e (1 / gap_e) ln n                      + (pi^2 a / 3 + 1) K m
    ((1 + sqrt 2) sqrt(m Kbar n) + a m) sqrt(6 ln n)          + (pi^2 a / 3 + 1) K m

Here K is the most edges on a path, Kbar the most traversals in a feasible set, a the most paths of
a feasible set on one edge, and kappa the most distinct edges in one. gap_e is the least positive
gap of a set that uses edge e, and the sum leaves out the edges without such a set.

The theorem is for times in [0, 1]. A range of [0, R] scales gaps and regret by R. Evaluating it
means finding those constants, for which this module goes through all feasible sets where it must.
"""

import itertools
import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.graph import is_acyclic
from mmlp._graphs.path_set import new_path_set, write_paths
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError, LimitError
from mmlp._model.network import Network, Paths
from mmlp._model.validation import non_negative_numbers
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._regret_bounds.assumptions import checked_time_range, refuse_other_objectives
from mmlp._regret_bounds.enumeration import MAX_SETS, all_paths, feasible_sets
from mmlp._runs.regret import NEGLIGIBLE_GAP, new_regret_totals
from mmlp._scoring.many_sets.scorer import score_set
from mmlp._solving.solve import solve_reproducibly

# The gap-free bound goes through fewer sets than the other, since it can fall back on upper bounds
# for its constants.
_MAX_SETS_GAP_FREE = 5_000


class _GraphConstants(NamedTuple):
    max_hops: int  # K
    max_traversals: int  # Kbar
    max_load: int  # a

    def initial_regret(self, edges: int) -> float:
        """Return the term of both bounds that does not grow with the rounds."""
        return (math.pi**2 / 3 * self.max_load + 1) * self.max_hops * edges


def _acyclic_constants(problem: Problem) -> _GraphConstants:
    """Find the constants by min-cost flows, in which a weight of -1 rewards a traversal."""
    graph, k = problem.graph, problem.k
    edge_count = len(problem.network.edges)
    usable = graph.out_edges[graph.out_edges < edge_count].tolist()
    max_load = 0
    for edge in sorted(usable, key=lambda edge: -graph.capacity[edge]):
        if graph.capacity[edge] > max_load:
            weight = np.zeros(edge_count)
            weight[edge] = -1
            load = sum(path.count(edge) for path in problem.least_total_paths(weight, k))
            max_load = max(max_load, load)
    (longest_path,) = problem.least_total_paths(np.full(edge_count, -1.0), 1)
    longest_set = problem.least_total_paths(np.full(edge_count, -1.0), k)
    return _GraphConstants(len(longest_path), sum(map(len, longest_set)), max_load)


def _graph_constants(problem: Problem, max_sets: int) -> _GraphConstants:
    """Return the constants, or on a large graph with cycles upper bounds, which are safe."""
    graph, k = problem.graph, problem.k
    if is_acyclic(graph):
        return _acyclic_constants(problem)
    paths = all_paths(graph, k, max_sets)
    if paths is None:
        max_hops = min(graph.max_hops, len(problem.network.nodes) - 1)
        max_load = int(graph.capacity[: len(problem.network.edges)].max())
        return _GraphConstants(max_hops, k * max_hops, max_load)
    max_traversals = max_load = 0
    for chosen in feasible_sets(problem, paths):
        load = Counter(itertools.chain(*chosen))
        max_traversals = max(max_traversals, load.total())
        max_load = max(max_load, *load.values())
    return _GraphConstants(
        max(map(len, problem.without_connectors(paths))), max_traversals, max_load
    )


def _check_rounds(rounds: ArrayLike) -> Floats:
    horizons = non_negative_numbers("rounds", np.ravel(rounds)).reshape(np.shape(rounds))
    if (horizons < 1).any():
        raise InputError(f"rounds must be at least 1, got {horizons.min():g}")
    return horizons


def _least_gaps(problem: Problem, sets: list[tuple[Paths, list[int]]]) -> Floats:
    """Return each edge's least positive gap in the network's unit, or infinity if it has none.

    ``sets`` holds every feasible set, with its distinct edges.
    """
    totals = new_regret_totals(problem, solve_reproducibly(problem))
    buffer = new_path_set(problem.k, problem.graph.max_hops)
    costs = np.array([score_set(totals.scorer, write_paths(paths, buffer)) for paths, _ in sets])
    optimum = costs.min()
    least_gaps = np.full(len(problem.network.edges), np.inf)
    for gap, (_, edges) in zip(costs - optimum, sets, strict=True):
        if gap > NEGLIGIBLE_GAP * optimum:
            least_gaps[edges] = np.minimum(least_gaps[edges], gap * totals.unit)
    return least_gaps


def gap_free_bound(
    network: Network, k: int, rounds: ArrayLike, *, spare: int = 0, deadline: float | None = None
) -> Any:
    """Return the paper's bound on SDCB's expected regret that holds for any laws.

    It grows as sqrt(n ln n) with the rounds n, and depends on the graph and the range of times.

    Parameters
    ----------
    network : Network
        Its times must not exceed its ``max_time``. The laws may be unknown.
    k : int
        The number of paths per round.
    rounds : int or array_like
        After how many rounds, at least 1.
    spare, deadline
        The theorem covers neither, so they must keep their defaults.

    Returns
    -------
    float or numpy.ndarray
        The bound in the network's unit, in the shape of ``rounds``.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If a time can exceed ``max_time``, or there is a spare or a deadline.

    Examples
    --------
    >>> import mmlp
    >>> round(mmlp.gap_free_bound(mmlp.counterexample(), k=2, rounds=5_000))
    16673
    """
    refuse_other_objectives(k, spare, deadline)
    problem = prepare_problem(network, k, MAX_LEARNING_K)
    constants = _graph_constants(problem, _MAX_SETS_GAP_FREE)
    n = _check_rounds(rounds)
    edges = len(network.edges)
    factor = (1 + math.sqrt(2)) * np.sqrt(edges * constants.max_traversals * n)
    growing = (factor + constants.max_load * edges) * np.sqrt(6 * np.log(n))
    return checked_time_range(network) * (growing + constants.initial_regret(edges))


def gap_dependent_bound(
    network: Network, k: int, rounds: ArrayLike, *, spare: int = 0, deadline: float | None = None
) -> Any:
    """Return the paper's bound on SDCB's expected regret under this network's laws.

    It grows as ln n with the rounds n. Each edge adds a term that is inverse to the least gap of a
    worse set that uses it, so every feasible set has to be costed.

    Parameters
    ----------
    network : Network
        Every edge must have a law, whose times do not exceed the network's ``max_time``.
    k : int
        The number of paths per round.
    rounds : int or array_like
        After how many rounds, at least 1.
    spare, deadline
        The theorem covers neither, so they must keep their defaults.

    Returns
    -------
    float or numpy.ndarray
        The bound in the network's unit, in the shape of ``rounds``.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If a time can exceed ``max_time``, or there is a spare or a deadline.
    LimitError
        If the paths form more than 500,000 sets of k.
    """
    refuse_other_objectives(k, spare, deadline)
    problem = prepare_problem(network, k, MAX_LEARNING_K)
    n = _check_rounds(rounds)
    time_range = checked_time_range(network)
    paths = all_paths(problem.graph, problem.k, MAX_SETS)
    if paths is None:
        raise LimitError(f"the gap-dependent bound is limited to {MAX_SETS:,} sets of paths")
    sets = [(chosen, list(set().union(*chosen))) for chosen in feasible_sets(problem, paths)]
    constants = _graph_constants(problem, MAX_SETS)
    kappa = max(len(edges) for _, edges in sets)
    scaled_gaps = _least_gaps(problem, sets) / time_range
    growing = 534 * constants.max_load**2 * kappa * (1 / scaled_gaps).sum() * np.log(n)
    return time_range * (growing + constants.initial_regret(len(network.edges)))
