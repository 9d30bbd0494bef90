"""The exact search for the least expected longest time.

A better set than the incumbent only holds paths that score close to the least score; see
``priced.py``. The prices are the duals of the min-cost flow on the means.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow, shortest_distances
from mmlp._graphs.graph import reverse
from mmlp._model.arrays import float_zeros
from mmlp._solving.lattice_state import LatticeProblem
from mmlp._solving.search.branch_and_bound import Enumeration, Judge, Steps
from mmlp._solving.search.path_listing import PathBounds
from mmlp._solving.search.pruning.lagrangian_bound import Prices, new_price_levels
from mmlp._solving.search.set_building import SetBounds
from mmlp._solving.search.stacks import Levels, ListedPaths

_GROWTH = 1.6  # Each pass admits scores this much further from the least one.


class BranchAndBound(Enumeration):
    """Tightens ``problem``'s incumbent and bound. Its methods yield the work of each slice."""

    def __init__(
        self, problem: LatticeProblem, least_spread: float = -math.inf, least_price: float = 0.0
    ) -> None:
        super().__init__(problem.standing, problem.graph, problem.lattice, problem.tolerance)
        self._problem = problem
        graph, mean = problem.graph, problem.mean
        flow = new_flow(graph)
        flow.weight[:] = mean
        min_cost_flow(graph, flow, problem.k)
        rent = flow.potential[graph.head] - flow.potential[graph.tail] - mean
        scarce = (flow.load == graph.capacity) & (graph.capacity < problem.k)
        price = np.where(scarce & (rent > least_price), rent, 0.0)
        self._capacity_price = float((price * graph.capacity).sum())
        back = reverse(graph)
        to_sink = shortest_distances(back, mean), shortest_distances(back, mean + price)
        self._prices = Prices(mean, price, *to_sink, problem.k, least_spread, float_zeros(1))

    def _path_bounds(self) -> PathBounds:
        return self._prices

    def _set_bounds(self, levels: Levels, listed: ListedPaths) -> SetBounds:
        return new_price_levels(levels, listed, self._capacity_price * (listed is self._listed))

    def _cost_bound(self, score: float, least: float) -> float:
        """No set costs less if one of its paths scores ``score`` and the others ``least``."""
        k = self._problem.k
        return (score + (k - 1) * least - self._capacity_price) / k

    def _score_limit(self, cost: float, least: float) -> float:
        return self._problem.k * (cost - self._cost_bound(0.0, least))

    def _list_promising(self, limit: float) -> Steps:
        self._prices.mean_limit[0] = self._problem.cost[0] - self._problem.tolerance
        return self._list(limit)

    def _combine(self, limit: float) -> Steps:
        """Adopt the best set of the paths that were listed under ``limit``."""
        return self._improve(self._problem.best, self._problem.cost)

    def _needed(self, floor: float) -> float:
        """How far above the least score the limit must be for a proof."""
        return self._score_limit(self._problem.cost[0], floor) - floor

    def _widen(self, reach: float, floor: float) -> float:
        """By how much to raise a limit that is ``reach`` above the least score."""
        return max(reach * (_GROWTH - 1), self._needed(floor) / 64)

    def _first_limit(self) -> float:
        """The highest limit to try before any path has been listed."""
        return math.inf

    def search(self) -> Iterator[float]:
        """Admit ever higher scores, until the bound meets the cost or memory runs out."""
        problem = self._problem
        limit = floor = float(self._prices.priced_to_sink[problem.graph.source])
        stride, cap = self._needed(floor) / problem.k / 8, self._first_limit()
        while not problem.is_solved():
            limit = min(limit + stride, self._score_limit(problem.cost[0], floor), cap)
            if not (yield from self._list_promising(limit)):
                return
            if limit == cap or self._listed.filled[0]:
                cap = math.inf
            if not self._listed.filled[0]:
                floor = limit
            else:
                floor = float(self._listed.score[: self._listed.filled[0]].min())
                problem.raise_bound(self._cost_bound(floor, floor))
                if not (yield from self._combine(limit)):
                    return
                stride = self._widen(limit - floor, floor)
            problem.raise_bound(self._cost_bound(limit, floor))

    def list_rivals(self, true_cost: float) -> Steps:
        """List the paths of all sets that could truly cost less than this, in steps."""
        problem = self._problem
        floor = float(self._prices.priced_to_sink[problem.graph.source])
        # Means are exact on any lattice.
        self._prices.mean_limit[0] = true_cost - problem.tolerance
        return self._list(self._score_limit(problem.error_bound.most_on_lattice(true_cost), floor))

    def judge_rivals(self, true_cost: float, judge: Judge) -> Steps:
        """After ``list_rivals``, have all those sets judged."""
        cost = min(self._problem.error_bound.most_on_lattice(true_cost), sys.float_info.max / 2**20)
        return self._judge_sets(np.array([cost]), judge)
