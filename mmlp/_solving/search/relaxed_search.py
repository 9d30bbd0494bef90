"""The branch and bound with capacities on few edges, so that dominance can thin out the paths.

At first only the priced edges are watched. If the best set then overloads others, they are watched
too, and the search is repeated. Every real set fits the relaxed capacities, so the bounds hold.
"""

import copy
import dataclasses
import functools
import math

import numpy as np

from mmlp._graphs.path_set import PathSet, copy_paths, edges_on, path_totals
from mmlp._model.arrays import Bools, Floats, int_zeros
from mmlp._model.seeds import Stream, random_keys
from mmlp._solving.lattice_state import LatticeProblem
from mmlp._solving.search.branch_and_bound import Steps
from mmlp._solving.search.lagrangian_search import BranchAndBound
from mmlp._solving.search.path_listing import PathBounds
from mmlp._solving.search.pruning.dominance import ThinnedLevels, ThinnedPrices
from mmlp._solving.search.pruning.dominance_table import empty, new_fronts
from mmlp._solving.search.pruning.lagrangian_bound import new_price_levels
from mmlp._solving.search.pruning.required_edges import new_needs
from mmlp._solving.search.set_building import SetBounds
from mmlp._solving.search.stacks import Levels, ListedPaths, paths_among

_FIRST_SHARE = 1 / 16  # Of the reach that a proof needs.
_GROWTH, _LAST_GROWTH = 3.0, 5.0
_ROUNDING = 1e-9  # Of the cost. A price this low is none, and its edge is not worth watching.
_FRONT_CELLS = 2**24


class RelaxedSearch(BranchAndBound):
    """``_graph`` has the relaxed capacities, and ``problem.best`` always fits the real ones.

    Passes cost much the same up to a high limit, so there are fewer of them.
    """

    def __init__(self, problem: LatticeProblem) -> None:
        super().__init__(problem, problem.least_spread, _ROUNDING * problem.cost[0])
        # Memory that is not touched costs nothing, and few paths are much longer than these.
        hops = min(int(problem.best.hops.max()) * 3 // 2, problem.graph.max_hops)
        self._allocate(self._most_cells(), hops)
        self._watched = np.zeros(len(problem.mean), bool)
        self._edge_keys = random_keys(0, Stream.EDGE_KEYS, len(problem.mean))
        self._watch(self._prices.price > 0)
        # Each edge of each path may be swapped for one that is worse by this much.
        negligible = problem.tolerance / max(problem.k * problem.graph.max_hops, 256)
        self._fronts = new_fronts(problem.lattice.pmfs.axis, negligible, _FRONT_CELLS)

    def _watch(self, edges: Bools) -> None:
        graph = self._problem.graph
        self._watched |= edges
        self._keys = self._edge_keys * self._watched
        capacity = np.where(self._watched, graph.capacity, self._k)
        self._graph = dataclasses.replace(graph, capacity=capacity)

    def _path_bounds(self) -> PathBounds:
        empty(self._fronts)
        sums = int_zeros(self._graph.max_hops + 1)
        return ThinnedPrices(self._prices, self._fronts, self._keys, sums, self._work)

    def _set_bounds(self, levels: Levels, listed: ListedPaths) -> SetBounds:
        if listed is not self._listed:
            return super()._set_bounds(levels, listed)
        priced = new_price_levels(levels, listed, self._capacity_price)
        path_keys = path_totals(paths_among(listed), self._keys)
        return ThinnedLevels(priced, self._fronts, path_keys, self._prices.price, new_needs(levels))

    def _widen(self, reach: float, floor: float) -> float:
        needed = self._needed(floor)
        if reach * _LAST_GROWTH > needed:
            return math.inf
        return max(reach * (_GROWTH - 1), needed * _FIRST_SHARE)

    def _first_limit(self) -> float:
        """A little over the least score among the incumbent's paths."""
        problem, best = self._problem, self._problem.best
        copies = ([j] * self._k for j in range(self._k))
        longest = [problem.cost_of(PathSet(best.edges[rows], best.hops[rows])) for rows in copies]
        score = float((longest + path_totals(best, self._prices.price)).min())
        return score + self._needed(score) * _FIRST_SHARE

    def _overloaded(self, paths: PathSet) -> Bools:
        capacity = self._problem.graph.capacity
        return np.bincount(edges_on(paths), minlength=len(capacity)) > capacity

    def _adopt_if_it_fits(self, trial: PathSet, cost: Floats) -> None:
        if cost[0] < self._problem.cost[0] and not self._overloaded(trial).any():
            copy_paths(trial, self._problem.best)
            self._problem.cost[0] = cost[0]

    def _combine(self, limit: float) -> Steps:
        while self._listed.filled[0]:
            trial, cost = copy.deepcopy(self._problem.best), self._problem.cost.copy()
            adopt = functools.partial(self._adopt_if_it_fits, trial, cost)
            if not (yield from self._improve(trial, cost, adopt)):
                return False
            if not (overloaded := self._overloaded(trial)).any():
                break
            self._watch(overloaded)
            if not (yield from self._list_promising(limit)):
                return False
        return True
