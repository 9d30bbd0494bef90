"""The search for a goal that means do not bound: a spare part, a deadline, or both.

It is the same branch and bound, with envelopes for bounds. Times are rounded down, so a set's cost
on the lattice is never above its true one, and the referee has the last word on every set.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._heuristics.local_search import new_local_search, search_locally
from mmlp._lattice.builders import lattice_for_envelopes
from mmlp._model.arrays import float_zeros
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.convolution import scorer_on
from mmlp._scoring.objective_weights import deadline_point, new_objective_weights
from mmlp._solving.bounds.ranked_envelopes import Envelopes, find_envelopes
from mmlp._solving.search.branch_and_bound import Enumeration, Steps
from mmlp._solving.search.comparison import Referee
from mmlp._solving.search.pruning.envelope_bound import (
    EnvelopeLevels,
    Prospects,
    new_envelope_levels,
    new_prospects,
    root_bound,
)
from mmlp._solving.search.stacks import Levels, ListedPaths
from mmlp._solving.state import EQUAL, Standing

_MISS_PER_TIME = 1e5  # Among the likeliest sets, a chance weighs this many expected ends.
_FIRST_SHARE, _GROWTH = 1 / 64, 1.5  # Of the gap, admitted in the first pass and in each later one.


class GoalSearch(Enumeration):
    """Works on the standing itself. Its methods yield the work of each slice."""

    def __init__(self, standing: Standing, graph: Graph) -> None:
        """``graph`` holds the incumbent, and every set that could be better."""
        deadline = standing.objective.deadline
        edges, hops = np.sort(graph.out_edges), max(map(len, standing.paths))
        lattice = lattice_for_envelopes(
            standing.laws,
            edges,
            max_hops=graph.max_hops,
            typical_hops=hops,
            cost=standing.cost.time.high,
            deadline=deadline,
        )
        super().__init__(standing, graph, lattice, 0.0)
        self._referee, self._envelopes = (
            Referee(standing),
            Envelopes(float_zeros(0, 0), float_zeros(0, 0)),
        )
        self._limit = float_zeros(1)
        self.aim_at(chance=deadline is not None, time=deadline is None)

    def aim_at(self, chance: bool, time: bool) -> None:
        """With both, the aim is the soonest end among the sets that are as likely as the best."""
        (spare, deadline), lattice = self._standing.objective, self._lattice
        point = deadline_point(lattice.pmfs.axis, deadline or 0.0, lattice.step)
        weight = (
            _MISS_PER_TIME * max(self._standing.cost.time.high / lattice.step, 1) if time else 1.0
        )
        self._weights = new_objective_weights(spare, point, weight * chance, time)

    def _path_bounds(self) -> Prospects:
        return self._prospects

    def _set_bounds(self, levels: Levels, listed: ListedPaths) -> EnvelopeLevels:
        return new_envelope_levels(self._envelopes, self._weights)

    def _worth_a_look(self) -> float:
        """A set that costs this much on the lattice, or more, is no better than the incumbent."""
        cost, weights = self._standing.cost, self._weights
        time = (cost.time.high - self._standing.tolerance) / self._lattice.step
        slack = CHANCE_TOLERANCE / 50 if weights.time_weight else CHANCE_TOLERANCE / 2
        return weights.time_weight * time + weights.miss_weight * (cost.miss.high - slack)

    def _raise_bound(self, bound: float) -> None:
        """No set that the referee has not seen costs less than ``bound`` on the lattice."""
        standing, seen, weights = self._standing, self._referee.least(), self._weights
        if not weights.time_weight:
            standing.miss_bound = max(standing.miss_bound, min(bound, seen.miss.low))
        elif not weights.miss_weight:
            standing.raise_bound(min(bound * self._lattice.step, seen.time.low))

    def _judge(self, paths: Paths, fits: bool) -> Steps:
        go_on = yield from self._referee.judge(paths, fits)
        self._limit[0] = min(self._limit[0], self._worth_a_look())
        return go_on

    def improve(self, patience: int) -> Iterator[float]:
        """Search locally, and have the result judged whenever it has changed."""
        graph, k = self._graph, self._k
        search = new_local_search(
            graph, k, scorer_on(self._lattice, self._weights, k, graph.max_hops)
        )
        best, cost = (
            write_paths(self._standing.paths, new_path_set(k, graph.max_hops)),
            float_zeros(1),
        )
        for work in search_locally(search, best, cost, itertools.count(), patience):
            yield work
            yield from self._referee.judge(read_paths(best), True)

    def bound(self) -> Iterator[float]:
        """Find the envelopes, and what they prove by themselves."""
        pmfs, standing = self._lattice.pmfs, self._standing
        self._envelopes = yield from find_envelopes(self._graph, pmfs, standing.mean, self._k)
        soonest = root_bound(
            self._envelopes, new_objective_weights(standing.objective.spare), pmfs.axis
        )
        standing.raise_bound(soonest * self._lattice.step * (1 - EQUAL))
        self._raise_bound(root_bound(self._envelopes, self._weights, pmfs.axis) * (1 - EQUAL / 100))

    def search(self) -> Steps:
        """After ``bound``, admit ever higher costs. True once no set could be better."""
        axis = self._lattice.pmfs.axis
        self._prospects = new_prospects(self._envelopes, self._weights, axis, self._work)
        floor = reached = root_bound(self._envelopes, self._weights, axis)
        share = _FIRST_SHARE
        while reached < self._worth_a_look():
            gap = self._worth_a_look() - floor
            further = (
                max(floor + share * gap, reached + _FIRST_SHARE * gap) if share < 1 else math.inf
            )
            self._limit[0] = reached = min(further, self._worth_a_look())
            if not (
                (yield from self._list(reached))
                and (yield from self._judge_sets(self._limit, self._judge))
            ):
                return False
            self._raise_bound(reached)
            share = min(share * _GROWTH, share + 0.1)
        self._raise_bound(math.inf)
        return not self._referee.undecided
