"""The moves of local search. Each builds a trial set by a min-cost flow, and keeps it if it gains.

A flow can only minimise a sum over edges, and the cost is no such sum. So a move weighs each edge
by its mean plus a *variance price* times its variance, which follows the cost to first order. It
draws that price at random around an estimate, and may restrict one edge of the incumbent, so that
repeated moves try different sets. The exact cost alone decides whether a trial is kept.

Every move takes the incumbent ``best``, its ``cost`` and a random ``key``. It overwrites ``best``
if it finds a better set, and returns the cost of what ``best`` then holds.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import uniform
from mmlp._graphs.acyclic_flow import acyclic_min_cost_flow
from mmlp._graphs.flow import extract_path, min_cost_flow
from mmlp._graphs.path_set import PathSet, add_capacity, copy_paths
from mmlp._heuristics.balancing import balance_trial
from mmlp._heuristics.search_state import LocalSearch
from mmlp._scoring.many_sets.scorer import score_set

# Seeded results depend on every constant in this module.

# Two costs are equal if they differ by less than this share of the cost plus one step. That is
# thousands of times the rounding of one operation.
_COST_TOLERANCE = 1e-12

# Each weight gets noise of up to this share of its size plus one step, so that the key breaks ties
# between edges, and not their order. With much less, ``acyclic_flow`` would meet more near ties.
_WEIGHT_NOISE = 1e-10

# The longest of k normal totals of variance v exceeds their mean by c * sqrt(v ln k), and so grows
# by c / 2 * sqrt(ln k / v) per unit of variance. This stands for c / 2, which is 0.34 at k = 2,
# 0.44 at k = 4 and 0.49 at k = 8.
_PRICE_FACTOR = 0.45

# In that formula a path's variance counts as at least this, a standard deviation of half a step.
# So the price stays finite when all times are fixed.
_MIN_VARIANCE = 0.25

# The next four set how far a move strays. Higher values try more varied sets, of which fewer are
# kept. No measurement is on record.
_MAX_PRICE_MULTIPLE_FOR_ALL = 2  # Rerouting all paths draws a price up to this times the estimate.
_MAX_PRICE_MULTIPLE_FOR_ONE = 4  # Rerouting one path does likewise, but favours low prices.
_CHANCE_TO_LOWER_A_LIMIT = 0.75  # When all paths are rerouted.
_CHANCE_TO_CLOSE_AN_EDGE = 0.5  # When one path is rerouted.

# The indices of a move's random draws under its key. The edges' noise takes those from 0 up.
_DRAW_HOP = -2
_DRAW_PRICE = -3
_DRAW_WHETHER_TO_RESTRICT = -4
_DRAW_PATH = -5


@helper
def _reset_flow(search: LocalSearch, variance_price: float, key: int) -> None:
    """Give each edge its weight at this price of variance, and its full capacity as its limit."""
    for edge in search.graph.out_edges:
        weight = search.mean[edge] + variance_price * search.variance[edge]
        search.flow.weight[edge] = weight + _WEIGHT_NOISE * (1 + abs(weight)) * uniform(key, edge)
        search.flow.limit[edge] = search.graph.capacity[edge]


@helper
def _estimate_variance_price(search: LocalSearch, paths: PathSet) -> float:
    """Estimate how much the cost grows per unit of a path's variance, as if totals were normal."""
    k = len(paths.hops)
    mean_variance = 0.0
    for j in range(k):
        for hop in range(paths.hops[j]):
            mean_variance += search.variance[paths.edges[j, hop]] / k
    return _PRICE_FACTOR * math.sqrt(math.log(k) / max(mean_variance, _MIN_VARIANCE))


@helper
def _route_trial(search: LocalSearch, first: int, stop: int) -> bool:
    """Fill the trial's paths ``first:stop`` from a min-cost flow. Return whether they fit."""
    units = stop - first
    if search.acyclic:
        routed = acyclic_min_cost_flow(search.graph, search.flow, units)
    else:
        routed = min_cost_flow(search.graph, search.flow, units)
    if routed < units:
        return False
    for j in range(first, stop):
        extract_path(search.graph, search.flow, search.trial, j)
    return True


@helper
def _keep_if_better(search: LocalSearch, best: PathSet, cost: float, wins_ties: bool) -> float:
    """Copy the trial to ``best`` if it costs less than ``cost``. Return the cost of ``best``."""
    trial_cost = score_set(search.scorer, search.trial)
    tolerance = _COST_TOLERANCE * (abs(trial_cost) + 1)
    limit = cost + tolerance if wins_ties else cost - tolerance
    if trial_cost < limit:
        copy_paths(search.trial, best)
        return trial_cost
    return cost


@helper
def _keep_if_better_balanced(search: LocalSearch, best: PathSet, cost: float) -> float:
    """Balance the trial, and keep it if it then beats ``best``. Return the cost of ``best``."""
    balance_trial(search)
    return _keep_if_better(search, best, cost, False)


@helper
def _random_edge(paths: PathSet, j: int, key: int) -> int:
    return paths.edges[j, int(uniform(key, _DRAW_HOP) * paths.hops[j])]


@inlined
def route_by_means(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Try the set of least total mean, as the flow gives it and then balanced.

    The flow's set wins a tie. So among equal sets the key decides, and not the incumbent.
    """
    _reset_flow(search, 0.0, key)
    _route_trial(search, 0, len(best.hops))
    cost = _keep_if_better(search, best, cost, True)
    return _keep_if_better_balanced(search, best, cost)


@helper
def reroute_all(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Try a new flow for all k paths, often with one unit less capacity on an edge of ``best``."""
    k = len(best.hops)
    multiple = _MAX_PRICE_MULTIPLE_FOR_ALL * uniform(key, _DRAW_PRICE)
    _reset_flow(search, multiple * _estimate_variance_price(search, best), key)
    if uniform(key, _DRAW_WHETHER_TO_RESTRICT) < _CHANCE_TO_LOWER_A_LIMIT:
        j = int(uniform(key, _DRAW_PATH) * k)
        search.flow.limit[_random_edge(best, j, key)] -= 1
    if not _route_trial(search, 0, k):
        return cost
    return _keep_if_better_balanced(search, best, cost)


@helper
def reroute_one(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Try to replace one random path, within the capacity that the others leave.

    One of its edges may be closed, which forces it to change.
    """
    k = len(best.hops)
    multiple = _MAX_PRICE_MULTIPLE_FOR_ONE * uniform(key, _DRAW_PRICE) ** 2
    _reset_flow(search, multiple * _estimate_variance_price(search, best), key)
    moved = int(uniform(key, _DRAW_PATH) * k)
    for j in range(k):
        if j != moved:
            add_capacity(search.flow.limit, best, j, -1)
    if uniform(key, _DRAW_WHETHER_TO_RESTRICT) < _CHANCE_TO_CLOSE_AN_EDGE:
        search.flow.limit[_random_edge(best, moved, key)] = 0
    copy_paths(best, search.trial)
    if not _route_trial(search, moved, moved + 1):
        return cost
    cost = _keep_if_better(search, best, cost, False)
    return _keep_if_better_balanced(search, best, cost)
