"""How far a solve for the expected longest time has come on one lattice.

True costs are too slow for a search, so the laws are discretised once. Only the edges that could be
in a better set than the incumbent are kept, so that a useless edge with huge times has no say in
the lattice's step.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.flow import shortest_distances
from mmlp._graphs.graph import Graph, build_graph, node_count, reverse
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths, write_paths
from mmlp._heuristics.local_search import search_locally
from mmlp._heuristics.search_state import new_local_search
from mmlp._lattice.builders import lattice_for_search
from mmlp._lattice.clock import OutOfTimeError
from mmlp._lattice.error_bounds import ErrorBound, search_error_bound
from mmlp._model.arrays import Bools, Floats
from mmlp._model.network import Paths
from mmlp._scoring.many_sets.objective_weights import new_objective_weights
from mmlp._scoring.many_sets.scorer import score_set, scorer_on
from mmlp._scoring.one_set.accuracy import PRECISIONS
from mmlp._scoring.one_set.results import Cost, Interval
from mmlp._solving.state import RELATIVE_TOLERANCE, SolverState

# Up to this k, every path's law gets the full work. Beyond it the lattice is coarser, so that the
# work for a whole set stays the same. A higher value trades speed for a smaller lattice error.
FULL_WORK_PATHS = 4

# A sum of means is ruled out only if it exceeds the cost by this share, far more than its rounding.
_ROUNDING_MARGIN = 1e-9


def least_mean_through(graph: Graph, edge_means: Floats) -> Floats:
    """Return for each edge a lower bound on the mean of every path that uses it."""
    from_source = shortest_distances(graph, edge_means)
    to_sink = shortest_distances(reverse(graph), edge_means)
    return from_source[graph.tail] + edge_means + to_sink[graph.head]


def _useful_graph(state: SolverState, allowed_edges: Bools | None) -> Graph:
    """Return the graph of the incumbent's edges, and of those that a better set could use.

    A set costs at least the mean of each of its paths.
    """
    problem = state.problem
    least_means = least_mean_through(problem.graph, state.edge_means)
    useful = least_means <= state.cost.time.high * (1 + _ROUNDING_MARGIN)
    if allowed_edges is not None:
        useful &= allowed_edges
    useful[np.concatenate(state.incumbent)] = True
    return build_graph(problem.edge_list, problem.k, useful)


class LatticeState:
    """The incumbent and the lower bound on one lattice. Costs, bounds and means are in steps.

    Parameters
    ----------
    state : SolverState
        It gives the first incumbent, and `write_back` updates it. Its objective must be the
        expected longest time.
    path_work : float
        The work that the law of one path may take, which sets the lattice's step.
    allowed_edges : ndarray of bool, shape (edges,), optional
        If given, no better set than the incumbent uses any other edge.

    Attributes
    ----------
    solver_state : SolverState
    k : int
    graph : Graph
        It holds the incumbent, and every set that is truly better. Edges keep their indices, so
        arrays have entries for dropped edges too. ``out_edges`` lists those that were kept, and
        node v's are ``out_edges[out_start[v] : out_start[v + 1]]``.
    lattice : Lattice
        The discretised laws of the graph's edges.
    edge_means : ndarray of shape (edges,)
        Discretising keeps every mean, so these are the true means too.
    error_bound : ErrorBound
        How much less than its lattice cost a set can truly cost, if it beats the first incumbent.
    incumbent : PathSet
        The best feasible set on this lattice so far. Kernels overwrite it.
    cost : ndarray of shape (1,)
        The incumbent's lattice cost. It is an array so that kernels can update it.
    tolerance : float
        A set must be cheaper than the incumbent by this much to be worth finding.
    lower_bound : float
        No set in the graph has a lower lattice cost.
    mean_bound : float
        The least average of k paths' means, which is the first lower bound.
    min_spread : float
        No k paths cost less than the average of their means plus this. The spread bound sets it.
    """

    def __init__(
        self, state: SolverState, path_work: float, allowed_edges: Bools | None = None
    ) -> None:
        self.solver_state = state
        self.k = k = state.problem.k
        self.graph = _useful_graph(state, allowed_edges)
        max_hops = self.graph.max_hops
        self.lattice = lattice_for_search(
            state.laws,
            np.sort(self.graph.out_edges),
            max_hops=max_hops,
            typical_hops=max(map(len, state.incumbent)),
            cost=state.cost.time.high,
            work=path_work * min(1, FULL_WORK_PATHS / k),
            min_steps=state.accuracy.min_steps,
        )
        self.edge_means = state.edge_means / self.lattice.step
        self.error_bound = self._error_bound(state.cost.time.high / self.lattice.step)

        self._scorer = scorer_on(self.lattice, new_objective_weights(), k, max_hops)
        self._local_search = new_local_search(self.graph, k, self._scorer)
        self._move_numbers = itertools.count()
        self.incumbent = write_paths(state.incumbent, new_path_set(k, max_hops))
        self.cost = np.array([self.cost_of(self.incumbent)])
        self.tolerance = RELATIVE_TOLERANCE * float(self.cost[0])

        path_means = [float(self.edge_means[list(path)].sum()) for path in state.least_total_paths]
        self.mean_bound = sum(path_means) / k
        self.min_spread = 0.0
        self.lower_bound = self.mean_bound

    def _error_bound(self, max_cost: float) -> ErrorBound:
        """Bound the lattice's error for the sets that truly cost at most ``max_cost``.

        The error grows with a path's hops. A path of such a set has a mean of at most ``max_cost``,
        and leaves each node at most once. So it has no more hops than there are nodes whose
        quickest ways out fit into ``max_cost`` together.
        """
        graph = self.graph
        quickest_exit = np.full(node_count(graph), np.inf)
        np.minimum.at(quickest_exit, graph.tail[graph.out_edges], self.edge_means[graph.out_edges])
        min_path_means = np.sort(quickest_exit).cumsum()
        hops = int(np.searchsorted(min_path_means, max_cost * (1 + _ROUNDING_MARGIN), "right"))
        hops = max(min(graph.max_hops, hops), 1)
        return search_error_bound(self.lattice, self.edge_means, self.k, hops, max_cost)

    def cost_of(self, paths: PathSet) -> float:
        """Return the lattice cost of k paths, which need not fit the capacities."""
        return score_set(self._scorer, paths)

    def offer(self, paths: Paths) -> None:
        """Make a feasible set in the graph the incumbent, if it costs less on the lattice."""
        cost = self.cost_of(write_paths(paths, new_path_set(self.k, self.graph.max_hops)))
        if cost < self.cost[0]:
            write_paths(paths, self.incumbent)
            self.cost[0] = cost

    def raise_bound(self, bound: float) -> None:
        """Record that no set which beats the incumbent costs less than ``bound``."""
        self.lower_bound = min(max(self.lower_bound, float(bound)), float(self.cost[0]))

    def is_solved(self) -> bool:
        """Return whether the incumbent is proven to be optimal on the lattice."""
        return bool(self.cost[0] - self.lower_bound <= 2 * self.tolerance)

    def search_locally(self, patience: int) -> Iterator[float]:
        """Improve the incumbent until it is proven, or ``patience`` moves in a row gain nothing."""
        if self.is_solved():
            return
        for work in search_locally(
            self._local_search, self.incumbent, self.cost, self._move_numbers, patience
        ):
            yield work
            if self.is_solved():
                return

    def write_back(self) -> None:
        """Pass the bound, less the lattice's error, and the incumbent on to the solver's state.

        On an inexact lattice, the incumbent is passed on only if its true cost seems lower too, or
        there is no time to find that out.
        """
        state = self.solver_state
        if state.proven:  # Another search was quicker.
            return
        step = self.lattice.step
        paths = read_paths(self.incumbent)
        state.raise_bound(self.error_bound.least_true(self.lower_bound) * step)
        if self.lattice.is_exact():
            state.set_incumbent(paths, Cost(Interval.exactly(float(self.cost[0]) * step)))
            state.proven = self.is_solved()
        elif paths != state.incumbent:
            try:
                cost = state.cost_of(paths, PRECISIONS[0])
            except OutOfTimeError:
                state.set_incumbent_in_a_hurry(paths)
                return
            if state.cost_is_rough or cost.time.value < state.cost.time.value:
                state.set_incumbent(paths, cost)
