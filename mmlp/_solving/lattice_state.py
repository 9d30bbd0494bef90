"""The search on one lattice: the edges that still matter, the best set, and a bound below it."""

import itertools
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.flow import shortest_distances
from mmlp._graphs.graph import Graph, build_graph, node_count, reverse
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths, write_paths
from mmlp._heuristics.local_search import new_local_search, search_locally
from mmlp._lattice.builders import lattice_for_search
from mmlp._lattice.discretisation import search_error_bound
from mmlp._model.arrays import Bools, Floats
from mmlp._scoring.convolution import score_set, scorer_on
from mmlp._scoring.objective_weights import new_objective_weights
from mmlp._scoring.set_cost import PRECISIONS, Cost, Interval
from mmlp._solving.state import EQUAL, Standing


def least_mean_through(graph: Graph, mean: Floats) -> Floats:
    """Per edge, a bound below the mean of every path that uses it."""
    before, after = shortest_distances(graph, mean), shortest_distances(reverse(graph), mean)
    return before[graph.tail] + mean + after[graph.head]


class LatticeProblem:
    """Costs, bounds and means are in lattice steps. ``cost`` is an array that kernels update.

    ``bound`` is below every set's cost on the lattice. ``inflation`` says what that means under the
    true laws.
    """

    def __init__(self, standing: Standing, work: float, keep: Bools | None = None) -> None:
        """``work`` is for one path's law. No better set than the incumbent leaves ``keep``."""
        _, k, edge_list, graph, _ = standing.prepared
        self.standing, self.k, paths, most = standing, k, standing.paths, standing.cost.time.high
        # A set costs at least the mean of each of its paths. So the edges that this rules out
        # have no say in the lattice.
        near = least_mean_through(graph, standing.mean) <= most * (1 + 1e-9)
        keep = near if keep is None else near & keep
        keep[np.concatenate(paths)] = True
        self.graph = build_graph(edge_list, k, keep)
        edges, hops = np.sort(self.graph.out_edges), self.graph.max_hops
        self.lattice = lattice_for_search(
            standing.laws,
            edges,
            max_hops=hops,
            typical_hops=max(map(len, paths)),
            cost=most,
            work=work * min(1, 4 / k),
            least_steps=standing.accuracy.least_steps,
        )
        step = self.lattice.step
        self.mean = standing.mean / step
        # A path leaves each node at most once, and its mean is under the incumbent's cost.
        soonest_out = np.full(node_count(self.graph), np.inf)
        np.minimum.at(soonest_out, self.graph.tail[edges], self.mean[edges])
        hops_within = int(
            np.searchsorted(np.sort(soonest_out).cumsum(), most / step * (1 + 1e-9), "right")
        )
        self.error_bound = search_error_bound(
            self.lattice, self.mean, k, max(min(hops, hops_within), 1), most / step
        )
        scorer = scorer_on(self.lattice, new_objective_weights(), k, hops)
        self._search = new_local_search(self.graph, k, scorer)
        self.best = write_paths(paths, new_path_set(k, hops))
        self.cost = np.array([self.cost_of(self.best)])
        self.tolerance = EQUAL * float(self.cost[0])
        self.mean_bound = (
            sum(float(self.mean[list(path)].sum()) for path in standing.least_total) / k
        )
        """The least average of k paths' means."""
        self.least_spread = 0.0
        """No set costs less than the average of its paths' means plus this."""
        self.bound = self.mean_bound
        self._moves = itertools.count()

    def cost_of(self, paths: PathSet) -> float:
        return score_set(self._search.scorer, paths)

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, float(bound)), float(self.cost[0]))

    def is_solved(self) -> bool:
        """Whether ``best`` is optimal on the lattice."""
        return bool(self.cost[0] - self.bound <= 2 * self.tolerance)

    def report(self) -> None:
        """Bring the standing up to date."""
        standing, paths, step = self.standing, read_paths(self.best), self.lattice.step
        standing.raise_bound(self.error_bound.least_true(self.bound) * step)
        if self.lattice.is_exact():
            standing.adopt(paths, Cost(Interval.exactly(float(self.cost[0]) * step)))
            standing.proven = self.is_solved()
        elif paths != standing.paths:
            cost = standing.cost_of(paths, PRECISIONS[0])
            if cost.time.value < standing.cost.time.value:
                standing.adopt(paths, cost)

    def improve(self, moves: int) -> Iterator[float]:
        """Search locally until ``moves`` in a row gain nothing. Yields the work of each."""
        steps = search_locally(self._search, self.best, self.cost, self._moves, moves)
        while not self.is_solved() and (work := next(steps, None)) is not None:
            yield work
