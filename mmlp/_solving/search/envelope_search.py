"""The exact search under a spare or a deadline, where means give no useful bound.

It prunes by ``pruning/envelope_bound.py``, under which a path's score is itself a lower bound on
every set that holds the path. So a pass that has dealt with all sets under a threshold has proven
that threshold as a lower bound. The passes rise from the root bound to the incumbent's cost.

The lattice rounds times down, so a set's lattice cost is never above its true cost, and every
bound holds under the true laws. But a set may look better than it is. So each set that is found is
compared with the incumbent under the true laws, and this search keeps no incumbent of its own.

Under a deadline it runs twice: for the least chance to miss the deadline, and then for the soonest
finish among the sets with that chance. The lattice holds the problem's ``deadline_laws``, which can
be later than the true ones. So its times bound true times only after `_time_excess` is taken off.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._heuristics.local_search import search_locally
from mmlp._heuristics.search_state import new_local_search
from mmlp._lattice.builders import lattice_for_envelopes
from mmlp._model.arrays import float_zeros
from mmlp._model.losses import loss_of
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    deadline_point,
    new_objective_weights,
)
from mmlp._scoring.many_sets.scorer import scorer_on
from mmlp._solving.bounds.priced_chance import bound_chance_by_prices
from mmlp._solving.bounds.ranked_envelopes import Envelopes, find_envelopes, root_bound
from mmlp._solving.search.branch_and_bound import BranchAndBound, Slices
from mmlp._solving.search.comparison import SetComparator
from mmlp._solving.search.lagrangian_search import capacity_prices
from mmlp._solving.search.pruning.envelope_bound import (
    EnvelopePathBounds,
    EnvelopeSetBounds,
    new_envelope_path_bounds,
    new_envelope_set_bounds,
)
from mmlp._solving.search.stacks import CandidateStack, ListedPaths
from mmlp._solving.state import RELATIVE_TOLERANCE, SolverState

# In the second run under a deadline, the cost is the expected finishing time, plus the chance to
# miss times this many of the incumbent's finishing times. A higher weight prunes less likely sets
# sooner, but lets the rounding errors of the chance hide larger differences in time.
_MISS_WEIGHT = 1e5
# The pruning threshold lies this far under the incumbent's chance to miss, so that sets which tie
# with it up to rounding are pruned. In the second run the slack is multiplied by the weight above,
# and must be smaller: it then hides gains of up to 2e-9 of the finishing time.
_MISS_SLACK = CHANCE_TOLERANCE / 2
_WEIGHTED_MISS_SLACK = CHANCE_TOLERANCE / 50
# The share that is taken off a root bound for its rounding. It is a tenth of CHANCE_TOLERANCE, so
# that a tight bound on a chance still proves it.
_ROOT_BOUND_ROUNDING = RELATIVE_TOLERANCE / 100

# Each pass covers a share of the gap between the root bound and the incumbent. With smaller steps,
# more passes repeat each other's work. With larger ones, more sets are compared that a better
# incumbent would have pruned, and a search that is cut short has proven less.
_FIRST_SHARE = 1 / 64  # It is also the least advance of a pass.
_SHARE_GROWTH = 1.5
_MAX_SHARE_INCREASE = 0.1


def _time_excess(state: SolverState, graph: Graph) -> tuple[float, float]:
    """Bound what ``deadline_laws`` add to the expected finishing time of any set, and to one loss.

    The job ends later by no more than all of its traversals do together.
    """
    excesses = [0.0]
    per_loss = 0.0
    for edge in graph.out_edges:
        law, deadline_law = state.laws[edge], state.deadline_laws[edge]
        if deadline_law is not law and (loss := loss_of(law)):
            excess = deadline_law.mean() - law.mean()
            excesses += [excess] * int(graph.capacity[edge])
            per_loss = max(per_loss, excess / loss[1])
    return math.fsum(sorted(excesses)[-state.problem.k * graph.max_hops :]), per_loss


class EnvelopeSearch(BranchAndBound):
    """Improves the incumbent and the lower bounds of a `SolverState`, under any objective.

    Parameters
    ----------
    state : SolverState
    graph : Graph
        It must hold the incumbent, and every set that could be better.
    """

    _envelopes: Envelopes  # Set by `bound_at_root`.
    _envelope_path_bounds: EnvelopePathBounds  # Set for each run of passes.

    def __init__(self, state: SolverState, graph: Graph) -> None:
        lattice = lattice_for_envelopes(
            state.deadline_laws,
            np.sort(graph.out_edges),
            max_hops=graph.max_hops,
            typical_hops=max(map(len, state.incumbent)),
            cost=state.cost.time.high,
            deadline=state.objective.deadline,
        )
        super().__init__(state, graph, lattice, tolerance=0.0)
        self._comparator = SetComparator(state)
        self._max_time_excess, self._excess_per_loss = _time_excess(state, graph)
        self._threshold = float_zeros(1)  # Of the current pass. It falls with the incumbent's cost.
        if state.objective.deadline is None:
            self._weights = self._new_weights(miss_weight=0.0, time_weight=1.0)
        else:
            self._weights = self._new_weights(miss_weight=1.0, time_weight=0.0)

    def search_locally(self, patience: int) -> Iterator[float]:
        """Improve the incumbent until ``patience`` moves in a row gain nothing on the lattice."""
        k = self._k
        max_hops = self._graph.max_hops
        scorer = scorer_on(self._lattice, self._weights, k, max_hops)
        local_search = new_local_search(self._graph, k, scorer)
        best = write_paths(self._state.incumbent, new_path_set(k, max_hops))
        cost = float_zeros(1)
        for work in search_locally(local_search, best, cost, itertools.count(), patience):
            yield work
            yield from self._comparator.compare(read_paths(best), fits=True)

    def bound_at_root(self) -> Iterator[float]:
        """Find the envelopes, and raise the state's bounds to their root bounds."""
        state = self._state
        pmfs = self._lattice.pmfs
        yield from self._find_envelopes()
        time_weights = new_objective_weights(state.objective.spare)
        time_bound = root_bound(self._envelopes, time_weights, pmfs.axis)
        time_bound = time_bound * self._lattice.step * (1 - RELATIVE_TOLERANCE)
        state.raise_bound(time_bound - self._max_time_excess)
        cost_bound = root_bound(self._envelopes, self._weights, pmfs.axis)
        self._raise_bound(cost_bound * (1 - _ROOT_BOUND_ROUNDING))

    def _find_envelopes(self) -> Iterator[float]:
        pmfs, means = self._lattice.pmfs, self._state.edge_means
        self._envelopes = yield from find_envelopes(self._graph, pmfs, means, self._k)

    def bound_by_prices(self) -> Iterator[float]:
        """Raise the bound on the chance by prices on the edges, if there is no spare."""
        state = self._state
        if state.objective.deadline is not None and not state.objective.spare:
            prices = capacity_prices(self._graph, state.edge_means, self._k, min_price=0.0)
            deadline = int(self._weights.deadline[0])
            pmfs = self._lattice.pmfs
            yield from bound_chance_by_prices(state, self._graph, pmfs, deadline, prices)

    def prove(self) -> Iterator[float]:
        """Run the branch and bound, after `bound_at_root`, and record whether it gave a proof."""
        state = self._state
        proven = yield from self._run_passes()
        if proven and state.objective.deadline is not None and not state.is_proven():
            miss_weight = _MISS_WEIGHT * max(state.cost.time.high / self._lattice.step, 1)
            self._weights = self._new_weights(miss_weight=miss_weight, time_weight=1.0)
            proven = yield from self._run_passes()
        state.proven = proven

    def _run_passes(self) -> Slices:
        """Raise the threshold up to the incumbent's cost. Return True if no set can be better."""
        axis = self._lattice.pmfs.axis
        self._envelope_path_bounds = new_envelope_path_bounds(
            self._envelopes, self._weights, axis, self._work
        )
        root = root_bound(self._envelopes, self._weights, axis)
        threshold = root
        share = _FIRST_SHARE
        while threshold < self._cost_to_beat():
            threshold = self._next_threshold(root, threshold, share)
            self._threshold[0] = threshold
            if not (yield from self._list_paths(threshold)):
                return False
            if not (yield from self._visit_sets(self._threshold, self._compare)):
                return False
            self._raise_bound(threshold)
            share = min(share * _SHARE_GROWTH, share + _MAX_SHARE_INCREASE)
        self._raise_bound(math.inf)
        return not self._comparator.undecided

    def _next_threshold(self, root: float, last: float, share: float) -> float:
        """Return the threshold that covers ``share`` of the gap, and is well above the last."""
        cost_to_beat = self._cost_to_beat()
        if share >= 1:
            return cost_to_beat
        gap = cost_to_beat - root
        return min(max(root + share * gap, last + _FIRST_SHARE * gap), cost_to_beat)

    def _compare(self, paths: Paths, fits: bool) -> Slices:
        """Compare a set with the incumbent, and prune more sharply if that has improved."""
        go_on = yield from self._comparator.compare(paths, fits)
        self._threshold[0] = min(self._threshold[0], self._cost_to_beat())
        return go_on

    def _cost_to_beat(self) -> float:
        """Return the lattice cost from which a set is no better than the incumbent."""
        cost = self._state.cost
        weights = self._weights
        excess = self._max_time_excess
        if excess and not self._state.objective.spare and cost.miss.high < 1:
            # Every loss makes the job late, so a set that is as likely to be on time has few.
            excess = min(excess, -math.log1p(-cost.miss.high) * self._excess_per_loss)
        time = (cost.time.high + excess - self._state.tolerance) / self._lattice.step
        slack = _WEIGHTED_MISS_SLACK if weights.time_weight else _MISS_SLACK
        return weights.time_weight * time + weights.miss_weight * (cost.miss.high - slack)

    def _raise_bound(self, bound: float) -> None:
        """Record that every set with a lattice cost under ``bound`` has been compared.

        A cost that mixes the chance and the time bounds neither of them.
        """
        state = self._state
        compared = self._comparator.lowest_possible_cost()
        if not self._weights.time_weight:
            state.miss_bound = max(state.miss_bound, min(bound, compared.miss.low))
        elif not self._weights.miss_weight:
            state.raise_bound(min(bound * self._lattice.step, compared.time.low))

    def _new_weights(self, *, miss_weight: float, time_weight: float) -> ObjectiveWeights:
        objective = self._state.objective
        lattice = self._lattice
        point = deadline_point(lattice.pmfs.axis, objective.deadline or 0.0, lattice.step)
        return new_objective_weights(objective.spare, point, miss_weight, time_weight)

    def _path_bounds(self) -> EnvelopePathBounds:
        return self._envelope_path_bounds

    def _set_bounds(self, stack: CandidateStack, listed: ListedPaths) -> EnvelopeSetBounds:
        return new_envelope_set_bounds(self._envelopes, self._weights)
