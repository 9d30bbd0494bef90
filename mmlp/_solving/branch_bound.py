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
import sys
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np

from .._model.arrays import Flags, floats, ints
from .._model.network import Paths
from .._routing.flow import distances, least_total_flow, new_flow
from .._scoring.convolution import new_rows
from .._scoring.graph import PathSet, new_path_set, node_count, read_paths, reverse
from .branch_paths import (
    FINISHED,
    PAUSED,
    SET_FOUND,
    ListedPaths,
    Prices,
    Trail,
    list_promising_paths,
)
from .branch_sets import Aim, Levels, Quarry, combine_paths, new_levels
from .kinds import Kinds, group_by_kind
from .problem import Problem

_SLICE = 2e7  # Work between two looks at the clock.
_FIRST_CELLS, _MOST_CELLS = 2**15, 2**25
_MOST_INEXACT_CELLS = 2**24  # Such a lattice takes memory of its own.
_GROWTH = 1.6  # Each pass admits scores this much further from the least one.

Steps = Generator[float, None, bool]
"""A search that yields the work of each step, and returns whether it got through."""
Judge = Callable[[Paths, bool], Steps]
"""Is told a set and whether it is known to fit. Returns whether the search may go on."""


def _give_up(paths: Paths, fits: bool) -> Steps:
    yield from ()
    return False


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
        self._listed = ListedPaths(
            paths,
            self._problem.lattice.atoms.axis,
            cdfs,
            floats(rows),
            floats(rows),
            ints(1),
            floats(1),
        )

    def _slice(self, stage: Callable[..., int], *arguments: Any) -> Generator[float, None, int]:
        self._listed.work[0] = 0
        status = stage(*arguments)
        yield self._listed.work[0]
        return status

    def _list(self, score_limit: float, mean_limit: float) -> Steps:
        """List the paths under these limits. False if they do not fit into memory."""
        graph, atoms = self._problem.graph, self._problem.lattice.atoms
        limits = (self._problem.k, float(score_limit), float(mean_limit), _SLICE)
        while True:
            trail, listed = self._trail, self._listed
            trail.cursor[0], listed.filled[0] = graph.out_start[graph.source], 0
            trail.pmfs.size[0] = trail.pmfs.values[0] = 1
            stage, status = (
                (list_promising_paths, graph, atoms, self._prices, trail, listed, limits),
                PAUSED,
            )
            while status == PAUSED:
                status = yield from self._slice(*stage)
            if status == FINISHED:
                return True
            most = _MOST_CELLS if self._problem.lattice.is_exact() else _MOST_INEXACT_CELLS
            if self._cells >= most:
                return False
            self._allocate(min(self._cells * 32, most))

    def _listed_paths(self) -> PathSet:
        paths, count = self._listed.paths, self._listed.filled[0]
        return PathSet(paths.edges[:count], paths.hops[:count])

    def _hand_over(
        self, levels: Levels, listed: ListedPaths, cost: float, judge: Callable[[Paths], Steps]
    ) -> Steps:
        """Have every set under ``cost`` judged, except those of the incumbent's kind."""
        problem, status = self._problem, PAUSED
        found = new_path_set(problem.k, listed.paths.edges.shape[1])
        known = problem.standing.kind_of(read_paths(problem.best))
        quarry = Quarry(Aim.FIND_RIVALS, np.array([cost]), problem.tolerance, found, known)
        while status in (PAUSED, SET_FOUND):
            status = yield from self._slice(combine_paths, levels, listed, quarry, _SLICE)
            if status == SET_FOUND and not (yield from judge(read_paths(found))):
                return False
        return status == FINISHED

    def _hand_over_kinds(self, kinds: Kinds, cost: float, judge: Judge) -> Steps:
        examples = read_paths(
            PathSet(
                self._listed.paths.edges[kinds.examples], self._listed.paths.hops[kinds.examples]
            )
        )
        levels = new_levels(kinds.listed, kinds.keys, self._problem.k, kinds.capacity, 0.0)
        return self._hand_over(
            levels,
            kinds.listed,
            cost,
            lambda picks: judge(tuple(examples[kind] for (kind,) in picks), False),
        )

    def _levels(self) -> tuple[Levels, Kinds | None]:
        problem, listed = self._problem, self._listed
        keys, kinds = ints(listed.filled[0]), None
        if not problem.standing.effort.plain:
            keys = problem.standing.kinds_of(self._listed_paths())
            kinds = group_by_kind(listed, keys, problem.graph, problem.k)
        levels = new_levels(listed, keys, problem.k, problem.graph.capacity, self._capacity_price)
        return levels, kinds

    def _improve(self) -> Steps:
        """Make the best set of the listed paths the incumbent, if it is better."""
        problem, (levels, kinds) = self._problem, self._levels()
        quarry = Quarry(Aim.IMPROVE, problem.cost, problem.tolerance, problem.best, 0)
        status, checked_at = PAUSED, math.inf
        while status == PAUSED:
            if kinds and problem.cost[0] < checked_at:
                checked_at = float(problem.cost[0])
                if (yield from self._hand_over_kinds(kinds, checked_at, _give_up)):
                    return True
            status = yield from self._slice(combine_paths, levels, self._listed, quarry, _SLICE)
        return status == FINISHED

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
                if not (yield from self._improve()):
                    return
                needed = self._score_limit(problem.cost[0], floor) - floor
                reach = max((limit - floor) * (_GROWTH - 1), needed / 64)
            problem.raise_bound(self._cost_bound(limit, floor))

    def list_rivals(self, true_cost: float) -> Steps:
        """List the paths of all sets that could truly cost less than this, in steps."""
        problem = self._problem
        floor = float(self._prices.priced_to_sink[problem.graph.source])
        limit = self._score_limit(problem.inflation.most_on_lattice(true_cost), floor)
        return self._list(limit, true_cost - problem.tolerance)  # Means are exact on any lattice.

    def listed_edges(self) -> Flags:
        paths, used = self._listed_paths(), np.zeros(len(self._problem.mean), bool)
        used[paths.edges[np.arange(paths.edges.shape[1]) < paths.hops[:, None]]] = True
        return used

    def hand_over_rivals(self, true_cost: float, judge: Judge) -> Steps:
        """After ``list_rivals``, have all those sets judged."""
        if not self._listed.filled[0]:
            return True
        cost = min(self._problem.inflation.most_on_lattice(true_cost), sys.float_info.max / 2**20)
        levels, kinds = self._levels()
        if kinds and (yield from self._hand_over_kinds(kinds, cost, judge)):
            return True
        return (
            yield from self._hand_over(levels, self._listed, cost, lambda paths: judge(paths, True))
        )
