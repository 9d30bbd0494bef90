"""A cheap set of k paths by local search: a min-cost flow, then moves that lower the exact cost.

The search starts from the flow on the edges' means. Each later step tries two random moves: it
reroutes all paths, and then one of them. A move is kept only if it lowers the cost.

The expected longest time of a set is at least the average of its paths' means, and at most their
sum. The flow minimises that sum. So it is within a factor k of the optimum, and so is the result.
With a spare or a deadline there is no such guarantee.

A step takes two flows, of k units and of one, and costs up to three sets by convolution.
"""

import math
from collections.abc import Iterator

from mmlp._compiled.decorators import kernel
from mmlp._compiled.rng.scalar import derive_key
from mmlp._graphs.path_set import PathSet
from mmlp._heuristics.balancing import balancing_work
from mmlp._heuristics.moves import reroute_all, reroute_one, route_by_means
from mmlp._heuristics.search_state import (
    LocalSearch,
    update_edge_moments,
)
from mmlp._lattice.clock import check_clock, seconds_left
from mmlp._model.arrays import Floats
from mmlp._scoring.many_sets.scorer import score_set, work_to_score

METHODS = ("auto", "exact", "approx")
"""The ways in which a user may ask the solver or an oracle to search.

``approx`` is local search alone, and ``auto`` goes by the size of the problem.
"""

# The work, in multiplications, that routing one unit of flow is charged for each edge. It is a
# rough rate of exchange with no measurement on record. A higher value ends a search on a budget
# sooner, so seeded results depend on it.
_FLOW_WORK_PER_EDGE = 400.0

# The most sets that a step costs, and the most that it balances.
_SETS_PER_STEP = 3
_BALANCINGS_PER_STEP = 2
# Flows take less time than they are charged for: about this share, for 256 paths on 90,000 edges.
_REAL_SHARE_OF_FLOW_WORK = 0.25


@kernel
def start_search(search: LocalSearch, best: PathSet, key: int) -> float:
    """Replace ``best`` by the flow on the means, unless that is worse. Return the cost of ``best``.

    ``best`` may be empty. The search's ``mean`` and ``variance`` must be up to date.
    """
    cost = score_set(search.scorer, best) if best.hops[0] else math.inf
    return route_by_means(search, best, cost, key)


@kernel
def try_moves(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Try one move of each kind on ``best``, which costs ``cost``. Return its new cost."""
    cost = reroute_all(search, best, cost, derive_key(key, 0))
    return reroute_one(search, best, cost, derive_key(key, 1))


@kernel
def _take_step(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Take one step on known laws, and return the new cost. An infinite ``cost`` starts anew."""
    if cost == math.inf:
        update_edge_moments(search)
        return start_search(search, best, key)
    return try_moves(search, best, cost, key)


def _work_of_a_step(search: LocalSearch, best: PathSet, flow_work: float) -> float:
    """Estimate the work that one step really does, if all sets are like ``best``."""
    scoring = _SETS_PER_STEP * work_to_score(search.scorer, best)
    return (
        scoring + _REAL_SHARE_OF_FLOW_WORK * flow_work + _BALANCINGS_PER_STEP * balancing_work(best)
    )


def search_locally(
    search: LocalSearch, best: PathSet, cost: Floats, moves: Iterator[int], patience: int
) -> Iterator[float]:
    """Improve a set on known laws, step by step, until ``patience`` steps in a row gain nothing.

    Parameters
    ----------
    search : LocalSearch
        Its scorer holds the laws and the objective.
    best : PathSet
        The incumbent, which is improved in place. It may be empty before step 0.
    cost : (1,) floats
        The cost of ``best``, which is kept up to date. Step 0 does not read it.
    moves : iterator of int
        Numbers the steps from 0. A step's number is its random key, and step 0 starts the search.
        Pass the same iterator again to continue with new moves.
    patience : int
        How many steps in a row may fail before the search ends.

    Yields
    ------
    float
        The work of each step, so that the caller can stop on a budget.

    Raises
    ------
    OutOfTimeError
        If the next step would end after a time limit. A step cannot be stopped half way.
    """
    scoring_work = search.scorer.work
    units_routed = len(best.hops) + 1
    flow_work = _FLOW_WORK_PER_EDGE * units_routed * len(search.graph.out_edges)
    failures = 0
    step_work = _work_of_a_step(search, best, flow_work) if seconds_left() < math.inf else 0.0
    while failures < patience:
        check_clock(work=step_work)
        scoring_work[0] = 0
        step = next(moves)
        cost_before = float(cost[0]) if step else math.inf
        cost[0] = _take_step(search, best, cost_before, step)
        failures = 0 if cost[0] < cost_before else failures + 1
        yield scoring_work[0] + flow_work
