"""The search on one lattice: the edges that still matter, the best set, and a bound below it."""

from collections.abc import Iterator

import numpy as np

from .._model.arrays import Flags, Floats
from .._routing.flow import distances
from .._routing.local_search import improve, new_local_search
from .._scoring.convolution import set_cost
from .._scoring.finish import PRECISIONS, Cost
from .._scoring.graph import Graph, build_graph, new_path_set, read_paths, reverse, write_paths
from .._scoring.lattice import build_lattice, inflation_of, path_room
from .._scoring.law_table import LawTable
from .._scoring.resolution import Resolution, for_search, shared_step
from .._scoring.row_laws import fixed_atoms
from .standing import EQUAL, Standing


def least_mean_through(graph: Graph, mean: Floats) -> Floats:
    """Per edge, a bound below the mean of every path that uses it."""
    before, after = distances(graph, mean), distances(reverse(graph), mean)
    return before[graph.tail] + mean + after[graph.head]


class Problem:
    """Costs, bounds and means are in lattice steps. ``cost`` is an array that kernels update.

    ``bound`` is below every set's cost on the lattice. ``inflation`` says what that means under the
    true laws.
    """

    def __init__(self, standing: Standing, work: float, keep: Flags | None = None) -> None:
        """``work`` is for one path's law. No better set than the incumbent leaves ``keep``."""
        _, k, links, graph = standing.prepared
        self.standing, self.k, paths, most = standing, k, standing.paths, standing.cost.high
        # A set costs at least the mean of each of its paths. So the edges that this rules out
        # have no say in the lattice.
        near = least_mean_through(graph, standing.mean) <= most * (1 + 1e-9)
        keep = near if keep is None else near & keep
        keep[np.concatenate(paths)] = True
        self.graph = build_graph(links, k, keep)
        edges, hops = np.sort(self.graph.out_edges), self.graph.max_hops
        table, effort = LawTable([standing.laws[edge] for edge in edges]), standing.effort
        step = shared_step(table) if effort.plain else None
        work *= min(1, 4 / k)
        resolution = (
            Resolution(step)
            if step
            else for_search(table, max(map(len, paths)), most, work, effort.least_steps)
        )
        self.lattice = build_lattice(table, resolution, hops, edges, len(keep))
        step, atoms = self.lattice.step, self.lattice.atoms
        self.mean = standing.mean / step
        hops_within = int(
            np.searchsorted(np.sort(self.mean[edges]).cumsum(), most / step * (1 + 1e-9), "right")
        )
        self.inflation = inflation_of(
            self.lattice, self.mean, k, max(min(hops, hops_within), 1), most / step
        )
        self._search = new_local_search(self.graph, k, fixed_atoms(atoms), path_room(atoms, hops))
        self.best = write_paths(paths, new_path_set(k, hops))
        self.cost = np.array([set_cost(self._search.scorer, self.best)])
        self.tolerance = EQUAL * float(self.cost[0])
        self.mean_bound = (
            sum(float(self.mean[list(path)].sum()) for path in standing.least_total) / k
        )
        """The least average of k paths' means."""
        self.bound = self.mean_bound
        self._moves = 0

    def raise_bound(self, bound: float) -> None:
        self.bound = min(max(self.bound, float(bound)), float(self.cost[0]))

    def is_solved(self) -> bool:
        """Whether ``best`` is optimal on the lattice."""
        return bool(self.cost[0] - self.bound <= 2 * self.tolerance)

    def report(self) -> None:
        """Bring the standing up to date."""
        standing, paths, step = self.standing, read_paths(self.best), self.lattice.step
        standing.raise_bound(self.inflation.least_true(self.bound) * step)
        if self.lattice.is_exact():
            standing.adopt(paths, Cost(*[float(self.cost[0]) * step] * 3))
            standing.proven = self.is_solved()
        elif paths != standing.paths:
            cost = standing.cost_of(paths, PRECISIONS[0])
            if cost.value < standing.cost.value:
                standing.adopt(paths, cost)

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
