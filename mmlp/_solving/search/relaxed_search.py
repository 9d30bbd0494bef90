"""The Lagrangian search with most capacities relaxed, so that dominance can prune paths.

Large networks have millions of promising paths that differ in small detours. Most are dominated by
others, but with capacities a dominated path may be needed when the better one is full. So only some
*enforced* edges keep their capacity, and ``pruning/dominance.py`` compares paths that use the same
enforced edges.

At first, the edges with a price are enforced. If the best set of a pass overloads other edges, they
are enforced too, and the pass is repeated. This is constraint generation. Every feasible set fits
the relaxed capacities, so the lower bounds hold, and a best set that fits the real ones is the best
feasible set. Each repeat enforces one more edge at least, so there are no more repeats than edges.
"""

import copy
import dataclasses
import functools
import math

import numpy as np

from mmlp._graphs.path_set import PathSet, copy_paths, edges_on, path_totals
from mmlp._lattice.clock import check_clock
from mmlp._model.arrays import Bools, Floats, int_zeros
from mmlp._model.seeds import Stream, random_keys
from mmlp._solving.lattice_state import LatticeState
from mmlp._solving.search.branch_and_bound import Slices
from mmlp._solving.search.lagrangian_search import LagrangianSearch
from mmlp._solving.search.path_listing import PathBounds
from mmlp._solving.search.pruning.dominance import DominancePathBounds, DominanceSetBounds
from mmlp._solving.search.pruning.dominance_table import clear_table, new_dominance_table
from mmlp._solving.search.pruning.lagrangian_bound import new_lagrangian_set_bounds
from mmlp._solving.search.pruning.required_edges import new_partition_buffers
from mmlp._solving.search.set_building import SetBounds
from mmlp._solving.search.stacks import CandidateStack, ListedPaths, paths_of

# With dominance, a pass costs much the same up to a high threshold. So the reach rises in larger
# steps than in `LagrangianSearch`, which explains the trade-off.
_MIN_STRIDE_SHARE = 1 / 16  # Of the reach that a proof needs.
_REACH_GROWTH = 3.0  # From one pass to the next.
_MAX_LAST_GROWTH = 5.0  # If a proof needs less than this multiple, the next pass goes all the way.

# A price under this share of the cost is rounding noise in the flow's potentials. Enforcing such
# edges would keep dominance from working.
_MIN_PRICE_SHARE = 1e-9
# The values in the dominance table, 128 MiB. A smaller one is cleared more often, and prunes less.
_TABLE_CELLS = 2**24
# The tolerance is shared among at least this many edges, which leaves small networks a margin.
_MIN_TOLERANCE_SHARES = 256


class RelaxedSearch(LagrangianSearch):
    """A `LagrangianSearch` whose ``_graph`` has the relaxed capacities.

    The state's incumbent always fits the real ones.
    """

    def __init__(self, lattice_state: LatticeState) -> None:
        super().__init__(
            lattice_state,
            min_spread=lattice_state.min_spread,
            min_price=_MIN_PRICE_SHARE * lattice_state.cost[0],
        )
        max_hops = lattice_state.graph.max_hops
        # All memory is taken at once, as what is not touched costs nothing. Few promising paths
        # have half as many hops again as the incumbent's, and shorter rows leave room for more.
        likely_hops = int(lattice_state.incumbent.hops.max()) * 3 // 2
        self._allocate(self._max_cells(), min(likely_hops, max_hops))

        edges = len(lattice_state.edge_means)
        self._enforced = np.zeros(edges, bool)
        self._random_keys = random_keys(0, Stream.EDGE_KEYS, edges)
        self._enforce(self._lagrangian.edge_prices > 0)

        # Dominance may swap a prefix for one that is negligibly worse, at each edge of each path.
        # All those swaps together must stay within the tolerance.
        negligible = lattice_state.tolerance / max(self._k * max_hops, _MIN_TOLERANCE_SHARES)
        self._table = new_dominance_table(self._lattice.pmfs.axis, negligible, _TABLE_CELLS)

    def _enforce(self, edges: Bools) -> None:
        """Give the marked edges their real capacity from now on."""
        real_graph = self._lattice_state.graph
        self._enforced |= edges
        self._edge_keys = np.where(self._enforced, self._random_keys, 0)
        capacity = np.where(self._enforced, real_graph.capacity, self._k)
        self._graph = dataclasses.replace(real_graph, capacity=capacity)

    def _path_bounds(self) -> PathBounds:
        clear_table(self._table)
        return DominancePathBounds(
            lagrangian=self._lagrangian,
            table=self._table,
            edge_keys=self._edge_keys,
            prefix_keys=int_zeros(self._graph.max_hops + 1),
            work=self._work,
        )

    def _set_bounds(self, stack: CandidateStack, listed: ListedPaths) -> SetBounds:
        if listed is not self._listed:  # The stand-ins for classes have no real edges.
            return super()._set_bounds(stack, listed)
        return DominanceSetBounds(
            lagrangian=new_lagrangian_set_bounds(stack, listed, self._capacity_price),
            table=self._table,
            path_keys=path_totals(paths_of(listed), self._edge_keys),
            edge_prices=self._lagrangian.edge_prices,
            buffers=new_partition_buffers(stack),
        )

    def _first_threshold_cap(self) -> float:
        """Return a little more than the least score among the incumbent's paths."""
        incumbent = self._lattice_state.incumbent
        scores = path_totals(incumbent, self._lagrangian.edge_prices)
        for j in range(self._k):
            check_clock()
            rows = [j] * self._k
            copies = PathSet(edges=incumbent.edges[rows], hops=incumbent.hops[rows])
            scores[j] += self._lattice_state.cost_of(copies)
        score = float(scores.min())
        return score + self._reach_for_proof(score) * _MIN_STRIDE_SHARE

    def _should_give_up(self, reach: float, floor: float) -> bool:
        return False

    def _next_stride(self, reach: float, floor: float) -> float:
        reach_for_proof = self._reach_for_proof(floor)
        if reach * _MAX_LAST_GROWTH > reach_for_proof:
            return math.inf
        return max(reach * (_REACH_GROWTH - 1), reach_for_proof * _MIN_STRIDE_SHARE)

    def _improve_incumbent(self, threshold: float) -> Slices:
        """Find the best relaxed set, and enforce more edges and list again until that fits."""
        while self._listed.count[0]:
            relaxed_best = copy.deepcopy(self._lattice_state.incumbent)
            cost = self._lattice_state.cost.copy()
            after_slice = functools.partial(self._adopt_if_feasible, relaxed_best, cost)
            if not (yield from self._find_best_set(relaxed_best, cost, after_slice)):
                return False
            overloaded = self._overloaded_edges(relaxed_best)
            if not overloaded.any():
                break
            self._enforce(overloaded)
            if not (yield from self._list_promising_paths(threshold)):
                return False
        return True

    def _overloaded_edges(self, paths: PathSet) -> Bools:
        capacity = self._lattice_state.graph.capacity
        return np.bincount(edges_on(paths), minlength=len(capacity)) > capacity

    def _adopt_if_feasible(self, paths: PathSet, cost: Floats) -> None:
        """Make ``paths`` the incumbent, if they are cheaper and fit the real capacities."""
        lattice_state = self._lattice_state
        if cost[0] < lattice_state.cost[0] and not self._overloaded_edges(paths).any():
            copy_paths(paths, lattice_state.incumbent)
            lattice_state.cost[0] = cost[0]
