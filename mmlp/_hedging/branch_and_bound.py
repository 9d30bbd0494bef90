"""The solver's envelope search, with what it can know of a plan's two kinds of path.

That search lists each path that could be in a better set, if the other paths were as good as any
can be. A later path decides few jobs, so on that assumption every path would be listed. So here
the two kinds are listed in turn:

1. The first paths, beside later ones that are known to wait for the delay. Few are good enough.
2. The later paths, beside the real sets of those few. For each such set, the cost is the mean of a
   rising function of the later path's time. The least of these functions, at each time, is a bound
   for all of the sets at once.
"""

import dataclasses
import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from mmlp._graphs.path_set import read_paths
from mmlp._hedging.state import PlanState
from mmlp._model.arrays import Floats, float_zeros
from mmlp._solving.bounds.ranked_envelopes import linearise_cost, rank_at_source
from mmlp._solving.search.branch_and_bound import Slices
from mmlp._solving.search.envelope_search import EnvelopeSearch
from mmlp._solving.search.pruning.envelope_bound import EnvelopePathBounds
from mmlp._solving.search.stacks import paths_of

# The sets of first paths are gone through in Python. Beyond this many, which take about a second,
# their envelopes stand in for them. Each is charged this work, and this for each point of each CDF.
_MAX_FIRST_SETS = 20_000
_WORK_PER_SET = 1e5
_WORK_PER_POINT = 8


class PlanBranchAndBound(EnvelopeSearch):
    """Improves the incumbent and the lower bound of a `PlanState`."""

    def __init__(self, state: PlanState) -> None:
        super().__init__(state, state.problem.graph)
        self._first_edge = state.first_edge
        self._later_edge = state.later_edge
        self._needed = self._k - state.objective.spare

    def _find_envelopes(self) -> Iterator[float]:
        """Rank the envelopes at the old source too, whose edges the paths must spread over."""
        yield from super()._find_envelopes()
        of_edges, ranked = self._envelopes
        old_source = int(self._graph.head[self._first_edge])
        from_old_source = dataclasses.replace(self._graph, source=old_source)
        np.minimum(ranked, rank_at_source(from_old_source, of_edges, self._k), out=ranked)

    def _next_threshold(self, root: float, last: float, share: float) -> float:
        """Go half way, and then all the way. The start is so often the best that more is wasted."""
        cost_to_beat = self._cost_to_beat()
        halfway = (root + cost_to_beat) / 2
        return halfway if last < halfway else cost_to_beat

    def _list_in_present_memory(self, threshold: float) -> Slices:
        """List the first paths, and then the later ones. Return False if memory ran out."""
        self._listed.count[0] = 0
        costs = self._costs_beside(self._envelopes.ranked[: self._needed - 1])
        first_only = self._bounds(costs, closed_edge=self._later_edge)
        if not (yield from self._add_paths(first_only, threshold)):
            return False
        costs = yield from self._costs_beside_listed_paths(threshold)
        if costs[0] >= threshold:
            return True
        later_only = self._bounds(costs, closed_edge=self._first_edge)
        return (yield from self._add_paths(later_only, threshold))

    def _costs_beside(self, first_cdfs: Floats) -> Floats:
        """Return a lower bound on a set's cost, for each point at which a candidate path may end.

        The set's other k - 1 paths are first paths with these CDFs, and later ones for the rest.
        """
        later_envelope = self._envelopes.of_edges[self._later_edge]
        others = np.vstack([first_cdfs, *[later_envelope] * (self._k - 1 - len(first_cdfs))])
        slopes = float_zeros(len(later_envelope))
        base_cost = linearise_cost(self._weights, self._lattice.pmfs.axis, others, slopes)
        return base_cost + (np.cumsum(slopes) - slopes)

    def _costs_beside_listed_paths(self, threshold: float) -> Generator[float, None, Floats]:
        """Return the least `_costs_beside` of those sets of listed paths that could be wanted."""
        paths = read_paths(paths_of(self._listed))
        if math.comb(len(paths) + self._needed - 1, self._needed) > _MAX_FIRST_SETS:
            return self._costs_beside(self._envelopes.ranked[: self._needed])
        later_pmf = np.diff(self._envelopes.of_edges[self._later_edge], prepend=0.0)
        least = np.full(len(later_pmf), np.inf)
        for rows in itertools.combinations_with_replacement(range(len(paths)), self._needed):
            edges, loads = np.unique(np.concatenate([paths[i] for i in rows]), return_counts=True)
            if (loads <= self._graph.capacity[edges]).all():
                costs = self._costs_beside(np.array([self._listed_cdf(i) for i in rows]))
                if costs @ later_pmf < threshold:
                    np.minimum(least, costs, out=least)
            yield _WORK_PER_SET + _WORK_PER_POINT * self._k * len(least)
        return least

    def _listed_cdf(self, row: int) -> Floats:
        """Return a listed path's CDF at the points of the envelopes."""
        cdfs = self._listed.cdfs
        width = self._envelopes.ranked.shape[1]
        values = cdfs.values[cdfs.start[row] : cdfs.start[row] + cdfs.size[row]]
        return np.concatenate([np.zeros(cdfs.low[row]), values, np.ones(width)])[:width]

    def _bounds(self, costs: Floats, *, closed_edge: int) -> EnvelopePathBounds:
        """Return bounds that score a path by ``costs``, and list none over ``closed_edge``."""
        edges, width = self._envelopes.of_edges.shape
        bounds = dataclasses.replace(
            self._envelope_path_bounds,
            base_cost=float(costs[0]),
            penalties=costs - costs[0],
            onward_penalties=float_zeros(edges, width),
            is_computed=np.arange(edges) == closed_edge,
        )
        bounds.onward_penalties[closed_edge] = math.inf
        return bounds
