"""One solve in progress: the network on a lattice, the best set so far, and a bound below it."""

from collections.abc import Iterator

import numpy as np

from .._model.arrays import Floats
from .._routing.feasibility import Prepared
from .._routing.flow import distances, lightest_paths
from .._routing.local_search import improve, new_local_search
from .._scoring.convolution import set_cost, window_width
from .._scoring.cost import cost_and_error
from .._scoring.graph import Graph, build_graph, new_path_set, reverse, write_paths
from .._scoring.lattice import build_lattice, spreads

_WORK_PER_PATH = 2e7


def least_mean_through(graph: Graph, mean: Floats) -> Floats:
    """Per edge, a bound below the mean of every path that uses it."""
    before, after = distances(graph, mean), distances(reverse(graph), mean)
    return before[graph.tail] + mean + after[graph.head]


class Problem:
    """Costs, bounds and means are in lattice steps. ``cost`` is an array that kernels update."""

    def __init__(self, prepared: Prepared, lattice_size: int | None) -> None:
        network, k, links, graph = prepared
        self.k = k
        laws = network.laws()
        mean = np.array([law.mean() for law in laws])
        paths = lightest_paths(graph, mean, k)

        # A set costs at least the mean of each of its paths. Dropping the edges that this rules
        # out also keeps a far-off outlier from making the lattice coarse.
        keep = least_mean_through(graph, mean) <= sum(cost_and_error(laws, paths)) * (1 + 1e-9)
        keep[[edge for path in paths for edge in path]] = True
        self.graph = build_graph(links, k, keep)
        self.lattice = build_lattice(
            laws,
            max(map(len, paths)),
            work=_WORK_PER_PATH,
            steps=lattice_size,
            edges=self.graph.out_edges,
        )
        step, hops = self.lattice.step, self.graph.max_hops
        self.mean = mean / step
        self.error = self.lattice.error(k, hops) / step
        width = window_width(spreads(self.lattice.atoms), hops)
        self._search = new_local_search(self.graph, k, self.lattice.atoms, width)
        self.best = write_paths(paths, new_path_set(k, hops))
        self.cost = np.array([set_cost(self._search.scorer, self.best)])
        self.tolerance = 1e-11 * float(self.cost[0])
        self.mean_bound = sum(float(self.mean[list(path)].sum()) for path in paths) / k
        """The least average of k paths' means. Unlike ``bound``, it has no lattice error."""
        self.bound = self.mean_bound
        self.unrivalled = False
        self._moves = 0

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, float(bound)), float(self.cost[0]))

    def is_solved(self) -> bool:
        """Whether ``best`` is optimal on the lattice."""
        return bool(self.cost[0] - self.bound <= 2 * self.tolerance)

    def is_proven(self) -> bool:
        """Whether ``best`` is optimal under the true laws."""
        return self.unrivalled or (self.is_solved() and self.error == 0)

    def improve(self, moves: int) -> Iterator[float]:
        """Search locally until ``moves`` in a row gain nothing. Yields the work of each."""
        work, stale = self._search.scorer.work, 0
        flow_work = 400.0 * (self.k + 1) * len(self.graph.out_edges)
        while stale < moves and not self.is_solved():
            work[0] = 0
            before = self.cost[0] if self._moves else np.inf
            self.cost[0] = improve(self._search, self.best, float(before), self._moves)
            stale = 0 if self.cost[0] < before else stale + 1
            self._moves += 1
            yield work[0] + flow_work
