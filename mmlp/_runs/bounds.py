"""The regret bounds that Aoki and Nakamura prove for SDCB with an exact oracle.

The theorem is for times in [0, 1]. A range of [0, R] scales gaps and regret by R.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.flow import min_cost_paths
from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._graphs.problem import prepare_problem
from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError, LimitError
from mmlp._model.laws import Discrete, Uniform, non_negative_numbers
from mmlp._model.network import Network, Paths
from mmlp._model.objective import check_objective
from mmlp._oracles.dispatch import MAX_LEARNING_K
from mmlp._oracles.path_table import list_paths
from mmlp._runs.regret import Scorekeeper
from mmlp._scoring.convolution import score_set
from mmlp._solving.solve import solve_reproducibly

_MOST_SETS = 500_000
_MOST_SETS_FOR_SHAPE = 5_000


class _Shape(NamedTuple):
    hops: int  # K, the most edges on a path.
    traversals: int  # K-bar, the most in a set.
    load: int  # a-bar, the most paths of a set on one edge.


def _all_paths(graph: Graph, k: int, most_sets: int) -> Paths | None:
    table = list_paths(graph, 20_000)
    if table is None or math.comb(len(table.leaf) + k - 1, k) > most_sets:
        return None
    return read_paths(table.paths)


def _sets(graph: Graph, paths: Paths, k: int) -> Iterator[tuple[Paths, Counter[int]]]:
    """Every feasible set, with its load on each edge."""
    capacity = graph.capacity.tolist()

    def extend(
        chosen: Paths, load: Counter[int], first: int
    ) -> Iterator[tuple[Paths, Counter[int]]]:
        if len(chosen) == k:
            yield chosen, load
            return
        for index, path in enumerate(paths[first:], first):
            if all(load[edge] < capacity[edge] for edge in path):
                yield from extend((*chosen, path), load + Counter(path), index)

    return extend((), Counter(), 0)


def _shape(graph: Graph, k: int, most_sets: int) -> _Shape:
    """Exact, except on a large graph with cycles. There it gives upper bounds, which are safe."""
    if is_acyclic(graph):
        weight, load = np.zeros(len(graph.tail)), 0
        for edge in sorted(graph.out_edges.tolist(), key=lambda edge: -graph.capacity[edge]):
            if graph.capacity[edge] > load:
                weight[edge] = -1
                load = max(load, sum(edge in path for path in min_cost_paths(graph, weight, k)))
                weight[edge] = 0
        return _Shape(graph.max_hops, sum(map(len, min_cost_paths(graph, weight - 1, k))), load)
    if paths := _all_paths(graph, k, most_sets):
        totals = {(load.total(), max(load.values())) for _, load in _sets(graph, paths, k)}
        return _Shape(max(map(len, paths)), *map(max, zip(*totals, strict=True)))
    return _Shape(graph.max_hops, k * graph.max_hops, int(graph.capacity.max()))


def _range(network: Network) -> float:
    declared = network.without_laws().max_time
    assert declared is not None
    for index, edge in enumerate(network.edges):
        bounded = isinstance(edge.law, Discrete | Uniform)
        if edge.law and not (bounded and edge.law.quantile(1.0) <= declared):
            raise InputError(
                f"the bounds need times of at most {declared:g}, and "
                f"{network.describe_edge(index)} can take longer"
            )
    return declared


def _horizons(rounds: ArrayLike) -> Floats:
    horizons = non_negative_numbers("rounds", np.ravel(rounds)).reshape(np.shape(rounds))
    if (horizons < 1).any():
        raise InputError(f"rounds must be at least 1, got {horizons.min():g}")
    return horizons


def _check_goal(k: int, spare: int, deadline: float | None) -> None:
    if goal := check_objective(k, spare, deadline).keywords():
        raise InputError(f"the paper's bounds do not cover a {' or a '.join(goal)}")


def _constant(shape: _Shape, edges: int) -> float:
    return (math.pi**2 / 3 * shape.load + 1) * shape.hops * edges


def gap_free_bound(
    network: Network, k: int, rounds: ArrayLike, *, spare: int = 0, deadline: float | None = None
) -> Any:
    """SDCB's expected regret after ``rounds`` (a number or an array) is at most this.

    It grows as sqrt(n ln n), and reads the graph and the range of times, not the laws.

    >>> import mmlp
    >>> round(gap_free_bound(mmlp.counterexample(), k=2, rounds=5_000))
    16673
    """
    _check_goal(k, spare, deadline)
    shape = _shape(prepare_problem(network, k, MAX_LEARNING_K).graph, int(k), _MOST_SETS_FOR_SHAPE)
    n, edges = _horizons(rounds), len(network.edges)
    growing = (1 + math.sqrt(2)) * np.sqrt(edges * shape.traversals * n) + shape.load * edges
    return _range(network) * (growing * np.sqrt(6 * np.log(n)) + _constant(shape, edges))


def gap_dependent_bound(
    network: Network, k: int, rounds: ArrayLike, *, spare: int = 0, deadline: float | None = None
) -> Any:
    """The bound that grows as ln n, with each edge's least gap in the denominator.

    The paper's kappa is taken as the most distinct edges in a feasible set. Every set is costed,
    so a network with more than 500,000 raises LimitError.
    """
    _check_goal(k, spare, deadline)
    problem, n = prepare_problem(network, k, MAX_LEARNING_K), _horizons(rounds)
    graph, k, scale = problem.graph, problem.k, _range(network)
    paths = _all_paths(graph, k, _MOST_SETS)
    if paths is None:
        raise LimitError(f"the gap-dependent bound is limited to {_MOST_SETS:,} sets of paths")
    sets = [(chosen, list(load)) for chosen, load in _sets(graph, paths, k)]
    tally = Scorekeeper(problem, solve_reproducibly(problem)).tally
    buffer = new_path_set(k, graph.max_hops)
    costs = np.array([score_set(tally.scorer, write_paths(chosen, buffer)) for chosen, _ in sets])
    least_gap = np.full(len(network.edges), np.inf)
    for gap, (_, edges) in zip(costs - (optimum := costs.min()), sets, strict=True):
        if gap > 1e-12 * optimum:
            least_gap[edges] = np.minimum(least_gap[edges], gap * tally.unit / scale)
    shape, kappa = _shape(graph, k, _MOST_SETS), max(len(edges) for _, edges in sets)
    growing = 534 * shape.load**2 * kappa * (1 / least_gap).sum() * np.log(n)
    return scale * (growing + _constant(shape, len(network.edges)))
