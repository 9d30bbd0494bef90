"""The exact search for the least expected longest time on a lattice.

``pruning/lagrangian_bound.py`` gives each path a score, such that for every feasible set

    k * cost >= the sum of its k scores - the price of all capacity.

The *floor* is a lower bound on the score of every path that could be in a better set than the
incumbent. Such a set with a path that scores t or more then costs at least

    (t + (k - 1) * floor - the price of all capacity) / k.

So a pass that has dealt with all sets of paths under the threshold t has proven that bound. Once t
is high enough for the bound to meet the incumbent's cost, the incumbent is optimal.

The number of paths grows steeply with the threshold, and a better incumbent lowers the threshold
that a proof needs. So the passes start low. Any prices would give a valid bound. Those used here
are a dual solution of the min-cost flow on the means, which are the best if spread is ignored.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow, shortest_distances
from mmlp._graphs.graph import Graph, reverse
from mmlp._model.arrays import Floats, float_zeros
from mmlp._solving.lattice_state import LatticeState
from mmlp._solving.search.branch_and_bound import BranchAndBound, Slices, Visitor
from mmlp._solving.search.path_listing import PathBounds
from mmlp._solving.search.pruning.lagrangian_bound import (
    LagrangianPathBounds,
    new_lagrangian_set_bounds,
)
from mmlp._solving.search.set_building import SetBounds
from mmlp._solving.search.stacks import CandidateStack, ListedPaths

# The *reach* of a pass is how far its threshold lies above the floor. These constants set how it
# rises. With smaller steps, more passes repeat each other's work. With larger ones, a pass lists
# more paths than a better incumbent would have needed.
_FIRST_REACH_SHARE = 1 / 8  # Of the gap between the incumbent's cost and the first bound.
_REACH_GROWTH = 1.6  # From one pass to the next.
_MIN_STRIDE_SHARE = 1 / 64  # Of the reach that a proof needs, so that the passes are few.

# Where one path of a set must be much slower than the others, a proof needs a reach that admits
# nearly all paths, and `RelaxedSearch` is far quicker. The number of paths grows with at least the
# square of the reach on grids. So the search ends once a proof would need more than this many.
_MAX_PATHS_FOR_PROOF = 3000
_MIN_PATHS_TO_EXTRAPOLATE = 100  # A network that has no more than these is soon finished.

# It stands for an infinite cost, and can be multiplied by any k without overflow.
_HUGE_COST = sys.float_info.max / 2**20


def capacity_prices(graph: Graph, edge_means: Floats, k: int, min_price: float) -> Floats:
    """Return each edge's dual price in the min-cost flow of k units on the means.

    Many prices are optimal. Those of a flow from the source leave every node a way from the source
    that scores no more than the flow's own, so many paths tie for a low score. Those of the
    reversed graph do the same towards the sink. Their average is optimal too, and has far fewer
    ties. Prices of up to ``min_price`` become 0.
    """
    prices = (_dual_prices(graph, edge_means, k) + _dual_prices(reverse(graph), edge_means, k)) / 2
    return np.where(prices > min_price, prices, 0.0)


def _dual_prices(graph: Graph, edge_means: Floats, k: int) -> Floats:
    """Return one flow's prices. Only a full edge that cannot carry all k paths has one."""
    flow = new_flow(graph)
    flow.weight[:] = edge_means
    min_cost_flow(graph, flow, k)
    dual = flow.potential[graph.head] - flow.potential[graph.tail] - edge_means
    is_scarce = (flow.load == graph.capacity) & (graph.capacity < k)
    return np.where(is_scarce & (dual > 0), dual, 0.0)


class LagrangianSearch(BranchAndBound):
    """Improves the incumbent and the lower bound of a `LatticeState`.

    Parameters
    ----------
    lattice_state : LatticeState
    min_spread : float, optional
        If given, the state's ``min_spread``, which then sharpens the bound on partial paths.
    min_price : float, default 0
        Prices of up to this are dropped.
    """

    def __init__(
        self, lattice_state: LatticeState, min_spread: float = -math.inf, min_price: float = 0.0
    ) -> None:
        graph = lattice_state.graph
        super().__init__(
            lattice_state.solver_state, graph, lattice_state.lattice, lattice_state.tolerance
        )
        self._lattice_state = lattice_state
        means = lattice_state.edge_means
        prices = capacity_prices(graph, means, self._k, min_price)
        self._capacity_price = float((prices * graph.capacity).sum())
        reversed_graph = reverse(graph)
        self._lagrangian = LagrangianPathBounds(
            edge_means=means,
            edge_prices=prices,
            mean_to_sink=shortest_distances(reversed_graph, means),
            score_to_sink=shortest_distances(reversed_graph, means + prices),
            k=self._k,
            min_spread=min_spread,
            mean_threshold=float_zeros(1),
        )

    def search(self) -> Iterator[float]:
        """Run passes until the state is solved, memory runs out, or a proof is out of reach."""
        lattice_state = self._lattice_state
        floor = self._first_floor()
        threshold = floor
        stride = self._reach_for_proof(floor) / self._k * _FIRST_REACH_SHARE
        cap = self._first_threshold_cap()
        while not lattice_state.is_solved():
            threshold_for_proof = self._score_threshold(lattice_state.cost[0], floor)
            threshold = min(threshold + stride, threshold_for_proof, cap)
            if not (yield from self._list_promising_paths(threshold)):
                return
            count = self._listed.count[0]
            if count or threshold == cap:
                cap = math.inf
            if count:
                floor = float(self._listed.score[:count].min())
                lattice_state.raise_bound(self._cost_bound(floor, floor))
                if not (yield from self._improve_incumbent(threshold)):
                    return
                stride = self._next_stride(threshold - floor, floor)
            else:
                floor = threshold
            lattice_state.raise_bound(self._cost_bound(threshold, floor))
            if self._should_give_up(threshold - floor, floor):
                return

    def list_close_paths(self, true_cost: float) -> Slices:
        """List the paths of all sets that could truly cost less than ``true_cost``, in steps."""
        lattice_state = self._lattice_state
        lattice_cost = lattice_state.error_bound.most_on_lattice(true_cost)
        # Means have no lattice error, so their threshold is the true cost.
        self._lagrangian.mean_threshold[0] = true_cost - lattice_state.tolerance
        return self._list_paths(self._score_threshold(lattice_cost, self._first_floor()))

    def visit_close_sets(self, true_cost: float, visit: Visitor) -> Slices:
        """Visit those sets, after `list_close_paths` with the same ``true_cost``."""
        lattice_cost = self._lattice_state.error_bound.most_on_lattice(true_cost)
        return self._visit_sets(np.array([min(lattice_cost, _HUGE_COST)]), visit)

    def _path_bounds(self) -> PathBounds:
        return self._lagrangian

    def _set_bounds(self, stack: CandidateStack, listed: ListedPaths) -> SetBounds:
        # The stand-ins for classes have no prices.
        capacity_price = self._capacity_price if listed is self._listed else 0.0
        return new_lagrangian_set_bounds(stack, listed, capacity_price)

    def _first_floor(self) -> float:
        """Return the floor before any path is listed: the least mean plus price of a path."""
        return float(self._lagrangian.score_to_sink[self._graph.source])

    def _cost_bound(self, score: float, floor: float) -> float:
        """Return a lower bound on the cost of every set with a path that scores ``score``."""
        return (score + (self._k - 1) * floor - self._capacity_price) / self._k

    def _score_threshold(self, cost: float, floor: float) -> float:
        """Return the score at which `_cost_bound` reaches ``cost``."""
        return self._k * (cost - self._cost_bound(0.0, floor))

    def _reach_for_proof(self, floor: float) -> float:
        return self._score_threshold(self._lattice_state.cost[0], floor) - floor

    def _list_promising_paths(self, threshold: float) -> Slices:
        """List the paths that score under ``threshold``, and whose means beat the incumbent."""
        lattice_state = self._lattice_state
        self._lagrangian.mean_threshold[0] = lattice_state.cost[0] - lattice_state.tolerance
        return self._list_paths(threshold)

    # `RelaxedSearch` overrides the following.

    def _first_threshold_cap(self) -> float:
        """Return a threshold that must be tried before any higher one, while no path is listed."""
        return math.inf

    def _should_give_up(self, reach: float, floor: float) -> bool:
        """Return whether to end without a proof, after a pass with this reach."""
        count = int(self._listed.count[0])
        if count < _MIN_PATHS_TO_EXTRAPOLATE:
            return False
        return self._reach_for_proof(floor) > reach * math.sqrt(_MAX_PATHS_FOR_PROOF / count)

    def _next_stride(self, reach: float, floor: float) -> float:
        """Return by how much to raise the threshold after a pass with this reach."""
        return max(reach * (_REACH_GROWTH - 1), self._reach_for_proof(floor) * _MIN_STRIDE_SHARE)

    def _improve_incumbent(self, threshold: float) -> Slices:
        """Find the best set of the paths that were just listed under ``threshold``."""
        return self._find_best_set(self._lattice_state.incumbent, self._lattice_state.cost)
