"""The exact oracle for known laws: list the few paths that could matter, then combine them.

Let s(P) be the expected longest of k independent copies of path P. A product of k CDFs is at
most the mean of their k-th powers, so a set costs at least the mean of its paths' s. Put any
prices on the edges: a feasible set pays at most the price of all capacity. With a path's score
being s(P) plus its price,

    k * cost >= the sum of the k scores - the price of all capacity.

So a better set than the incumbent only holds paths that score close to the least score. The
prices are the duals of the min-cost flow on the means.
"""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from .._model.arrays import floats, ints
from .._routing.flow import distances, least_total_flow, new_flow
from .._scoring.convolution import new_rows
from .._scoring.graph import new_path_set, node_count, reverse
from .branch_paths import FINISHED, PAUSED, ListedPaths, Prices, Trail, list_promising_paths
from .branch_sets import Aim, combine_paths, new_levels
from .problem import Problem

_SLICE = 2e7  # Work between two looks at the clock.
_FIRST_CELLS, _MOST_CELLS = 2**15, 2**25
_GROWTH = 1.6  # Each pass admits scores this much further from the least one.


class BranchAndBound:
    """Tightens ``problem``'s incumbent and bound. Its methods yield the work of each slice."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        graph, mean = problem.graph, problem.mean
        flow = new_flow(graph)
        flow.weight[:] = mean
        least_total_flow(graph, flow, problem.k)
        rent = flow.potential[graph.head] - flow.potential[graph.tail] - mean
        scarce = (flow.load == graph.capacity) & (graph.capacity < problem.k)
        price = np.where(scarce, np.maximum(rent, 0), 0.0)
        self._capacity_price = float((price * graph.capacity).sum())
        back = reverse(graph)
        self._prices = Prices(mean, price, distances(back, mean), distances(back, mean + price))
        self._allocate(_FIRST_CELLS)

    def _allocate(self, cells: int) -> None:
        graph, depths = self._problem.graph, self._problem.graph.max_hops + 1
        self._cells, rows = cells, max(cells // 2 // (depths + 8), 1)
        self._trail = Trail(
            ints(depths),
            ints(depths),
            new_rows(depths, cells),
            mean=floats(depths),
            price=floats(depths),
            score=floats(depths),
            visited=np.zeros(node_count(graph), bool),
            depth=ints(1),
        )
        paths, cdfs = new_path_set(rows, graph.max_hops), new_rows(rows, cells)
        self._listed = ListedPaths(paths, cdfs, floats(rows), floats(rows), ints(1), floats(1))

    def _in_slices(
        self, stage: Callable[..., int], *arguments: Any
    ) -> Generator[float, None, bool]:
        status = PAUSED
        while status == PAUSED:
            self._listed.work[0] = 0
            status = stage(*arguments)
            yield self._listed.work[0]
        return status == FINISHED

    def _list(self, score_limit: float, mean_limit: float) -> Generator[float, None, bool]:
        """List the paths under these limits. False if they do not fit into memory."""
        graph, atoms = self._problem.graph, self._problem.lattice.atoms
        limits = (self._problem.k, float(score_limit), float(mean_limit), _SLICE)
        while True:
            trail, listed = self._trail, self._listed
            trail.cursor[0], listed.filled[0] = graph.out_start[graph.source], 0
            trail.pmfs.size[0] = trail.pmfs.values[0] = 1
            if (
                yield from self._in_slices(
                    list_promising_paths, graph, atoms, self._prices, trail, listed, limits
                )
            ):
                return True
            if self._cells >= _MOST_CELLS:
                return False
            self._allocate(self._cells * 32)

    def _combine(self, aim: Aim, margin: float) -> Generator[float, None, bool]:
        """False if the search did not get through all sets of the listed paths."""
        problem, listed = self._problem, self._listed
        if not listed.filled[0]:
            return True
        levels = new_levels(listed, problem.k, problem.graph.capacity, self._capacity_price)
        arguments = (levels, listed, problem.best, problem.cost, aim, float(margin), _SLICE)
        return (yield from self._in_slices(combine_paths, *arguments))

    def _cost_bound(self, score: float, least: float) -> float:
        """No set costs less if one of its paths scores ``score`` and the others ``least``."""
        k = self._problem.k
        return (score + (k - 1) * least - self._capacity_price) / k

    def _score_limit(self, cost: float, least: float) -> float:
        return self._problem.k * (cost - self._cost_bound(0.0, least))

    def search(self) -> Iterator[float]:
        """Admit ever higher scores, until the bound meets the cost or memory runs out."""
        problem = self._problem
        floor = float(self._prices.priced_to_sink[problem.graph.source])
        reach = (self._score_limit(problem.cost[0], floor) - floor) / problem.k / 8
        limit = floor
        while not problem.is_solved():
            limit = min(limit + reach, self._score_limit(problem.cost[0], floor))
            if not (yield from self._list(limit, problem.cost[0] - problem.tolerance)):
                return
            if not self._listed.filled[0]:
                floor = limit
            else:
                floor = float(self._listed.score[: self._listed.filled[0]].min())
                problem.raise_bound(self._cost_bound(floor, floor))
                if not (yield from self._combine(Aim.IMPROVE, -problem.tolerance)):
                    return
                needed = self._score_limit(problem.cost[0], floor) - floor
                reach = max((limit - floor) * (_GROWTH - 1), needed / 64)
            problem.raise_bound(self._cost_bound(limit, floor))

    def rule_out_rivals(self) -> Iterator[float]:
        """On an inexact lattice, prove the optimum by showing that no other set comes close."""
        problem = self._problem
        floor = float(self._prices.priced_to_sink[problem.graph.source])
        margin = 2 * problem.error + problem.tolerance
        # Means are exact on any lattice, so they need no margin but for merged tails.
        tails = problem.k * math.fsum(problem.lattice.tail) / problem.lattice.step
        mean_limit = problem.cost[0] + tails - problem.tolerance
        if (yield from self._list(self._score_limit(problem.cost[0] + margin, floor), mean_limit)):
            problem.unrivalled = yield from self._combine(Aim.FIND_RIVAL, margin)
