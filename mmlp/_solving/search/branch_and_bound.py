"""Driving the two stages of the branch and bound in slices, under either kind of bound."""

import abc
import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, edges_on, new_path_set, read_paths
from mmlp._lattice.discretisation import Lattice
from mmlp._model.arrays import Bools, Floats, float_zeros, int_zeros
from mmlp._model.network import Paths
from mmlp._scoring.convolution import new_ragged_rows
from mmlp._solving.search.equivalence_classes import Kinds, group_by_kind
from mmlp._solving.search.path_listing import PathBounds, list_promising_paths
from mmlp._solving.search.set_building import Aim, Quarry, SetBounds, combine_paths
from mmlp._solving.search.stacks import (
    FINISHED,
    PAUSED,
    SET_FOUND,
    Levels,
    ListedPaths,
    Trail,
    new_levels,
    paths_among,
)
from mmlp._solving.state import Standing

_SLICE = 2e7  # Work between two looks at the clock.
_WORK_PER_SET = 5e5  # Of handing it to Python.
_FIRST_CELLS, _MOST_CELLS = 2**15, 2**25
_MOST_INEXACT_CELLS = 2**24  # Such a lattice takes memory of its own.

Steps = Generator[float, None, bool]
"""A search that yields the work of each step, and returns whether it got through."""
Judge = Callable[[Paths, bool], Steps]
"""Is told a set and whether it is known to fit. Returns whether the search may go on."""


def _give_up(paths: Paths, fits: bool) -> Steps:
    yield from ()
    return False


class Enumeration(abc.ABC):
    """Lists the paths that score under a limit, and then goes through their sets."""

    def __init__(
        self, standing: Standing, graph: Graph, lattice: Lattice, tolerance: float
    ) -> None:
        self._standing, self._graph, self._lattice = standing, graph, lattice
        self._k, self._tolerance, self._work = standing.prepared.k, float(tolerance), float_zeros(1)
        self._allocate(_FIRST_CELLS, graph.max_hops)

    @abc.abstractmethod
    def _path_bounds(self) -> PathBounds:
        """Asked whenever the listing starts from the source."""

    @abc.abstractmethod
    def _set_bounds(self, levels: Levels, listed: ListedPaths) -> SetBounds:
        """``listed`` holds the real paths, or else their kinds."""

    def _most_cells(self) -> int:
        return _MOST_CELLS if self._lattice.is_exact() else _MOST_INEXACT_CELLS

    def _allocate(self, cells: int, hops: int) -> None:
        """The fewer ``hops`` a listed path may have, the more paths find room."""
        graph, depths = self._graph, self._graph.max_hops + 1
        self._cells, rows = cells, max(cells // 2 // (hops + 9), 1)
        self._trail = Trail(
            int_zeros(depths),
            int_zeros(depths),
            new_ragged_rows(depths, cells),
            mean=float_zeros(depths),
            price=float_zeros(depths),
            score=float_zeros(depths),
            visited=np.zeros(node_count(graph), bool),
            depth=int_zeros(1),
        )
        paths, cdfs = new_path_set(rows, hops), new_ragged_rows(rows, cells)
        axis = self._lattice.pmfs.axis
        self._listed = ListedPaths(
            paths, axis, cdfs, float_zeros(rows), float_zeros(rows), int_zeros(1), self._work
        )

    def _slice(self, stage: Callable[..., int], *arguments: Any) -> Generator[float, None, int]:
        self._work[0] = 0
        status = stage(*arguments, _SLICE)
        yield self._work[0]
        return status

    def _list(self, score_limit: float) -> Steps:
        """False if the paths do not fit into memory."""
        graph, pmfs, most = self._graph, self._lattice.pmfs, self._most_cells()
        while True:
            trail, listed, status = self._trail, self._listed, PAUSED
            bounds = self._path_bounds()
            trail.cursor[0], listed.filled[0] = graph.out_start[graph.source], 0
            trail.prefix_pmfs.size[0] = trail.prefix_pmfs.values[0] = 1
            while status == PAUSED:
                status = yield from self._slice(
                    list_promising_paths,
                    graph,
                    pmfs,
                    bounds,
                    trail,
                    listed,
                    float(score_limit),
                )
            hops = listed.paths.edges.shape[1]
            if status == FINISHED:
                return True
            if hops <= trail.depth[0] and hops < graph.max_hops:
                self._allocate(self._cells, min(2 * hops, graph.max_hops))
            elif self._cells < most:
                self._allocate(min(self._cells * 32, most), hops)
            else:
                return False

    def listed_edges(self) -> Bools:
        used = np.zeros(len(self._graph.tail), bool)
        used[edges_on(paths_among(self._listed))] = True
        return used

    def _levels(self) -> tuple[Levels, Kinds | None]:
        keys = self._standing.kinds_of(paths_among(self._listed))
        kinds = group_by_kind(self._listed, keys, self._graph, self._k)
        return new_levels(self._listed, keys, self._k, self._graph.capacity), kinds

    def _hand_over(
        self,
        levels: Levels,
        listed: ListedPaths,
        limit: Floats,
        known: Paths,
        judge: Callable[[Paths], Steps],
    ) -> Steps:
        found, status = new_path_set(self._k, listed.paths.edges.shape[1]), PAUSED
        quarry = Quarry(
            Aim.FIND_RIVALS, limit, self._tolerance, found, self._standing.kind_of(known)
        )
        bounds = self._set_bounds(levels, listed)
        while status in (PAUSED, SET_FOUND):
            status = yield from self._slice(combine_paths, bounds, levels, listed, quarry)
            if status == SET_FOUND:
                yield _WORK_PER_SET
                if not (yield from judge(read_paths(found))):
                    return False
        return status == FINISHED

    def _hand_over_kinds(self, kinds: Kinds, limit: Floats, known: Paths, judge: Judge) -> Steps:
        examples = read_paths(paths_among(self._listed, kinds.examples))

        def judge_examples(picks: Paths) -> Steps:
            return judge(tuple(examples[kind] for (kind,) in picks), False)

        levels = new_levels(kinds.listed, kinds.keys, self._k, kinds.capacity)
        return self._hand_over(levels, kinds.listed, limit, known, judge_examples)

    def _judge_sets(self, limit: Floats, judge: Judge) -> Steps:
        """Have every set under ``limit[0]`` judged, except those of the incumbent's kind."""
        if not self._listed.filled[0]:
            return True
        (levels, kinds), known = self._levels(), self._standing.paths
        if kinds and (yield from self._hand_over_kinds(kinds, limit, known, judge)):
            return True
        return (
            yield from self._hand_over(
                levels, self._listed, limit, known, lambda paths: judge(paths, True)
            )
        )

    def _improve(
        self, best: PathSet, cost: Floats, after_slice: Callable[[], object] = lambda: None
    ) -> Steps:
        """Make the best set on the lattice ``best``, if it costs less than ``cost[0]``."""
        levels, kinds = self._levels()
        quarry = Quarry(Aim.IMPROVE, cost, self._tolerance, best, 0)
        bounds = self._set_bounds(levels, self._listed)
        status, checked_at = PAUSED, math.inf
        while status == PAUSED:
            if kinds and cost[0] < checked_at:
                checked_at = float(cost[0])
                if (yield from self._hand_over_kinds(kinds, cost, read_paths(best), _give_up)):
                    return True
            status = yield from self._slice(combine_paths, bounds, levels, self._listed, quarry)
            after_slice()
        return status == FINISHED
