"""The approximate oracle: a min-cost flow, then moves that are kept if they lower the exact cost.

A set costs at least the average of its paths' means and at most their sum. So the flow on the
means is within a factor k of the optimum, and no move makes it worse.
"""

import math
from collections.abc import Iterator

import numpy as np

from mmlp._compiled.decorators import helper, kernel
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._compiled.simd.lanes import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.acyclic_flow import acyclic_min_cost_flow
from mmlp._graphs.flow import Flow, append_edge, extract_path, min_cost_flow, new_flow
from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._graphs.path_set import PathSet, copy_path, copy_paths, new_path_set
from mmlp._lattice.axis import time_at
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.convolution import Scorer, score_set
from mmlp._scoring.objective_weights import truncation_time

METHODS = ("auto", "exact", "approx")
"""How to search: ``approx`` is this one alone, and ``auto`` goes by the size of the problem."""
_TIE = 1e-12  # Relative differences in cost below this are rounding.


class LocalSearch(Struct):
    graph: Graph
    acyclic: bool
    flow: Flow
    scorer: Scorer
    mean: Floats
    variance: Floats
    trial: PathSet
    swapped: PathSet  # Two paths under construction.
    totals: Floats  # (2, max_hops + 1) weights of two paths' prefixes.
    meetings: Ints  # (2, max_hops + 1) after how many hops two paths are at one node.


def new_local_search(graph: Graph, k: int, scorer: Scorer) -> LocalSearch:
    edges, hops = len(graph.tail), graph.max_hops
    return LocalSearch(
        graph,
        is_acyclic(graph),
        new_flow(graph),
        scorer,
        mean=float_zeros(padded(edges)),
        variance=float_zeros(padded(edges)),
        trial=new_path_set(k, hops),
        swapped=new_path_set(2, hops),
        totals=float_zeros(2, hops + 1),
        meetings=int_zeros(2, hops + 1),
    )


@helper
def update_edge_moments(search: LocalSearch) -> None:
    pmfs = search.scorer.laws.pmfs
    horizon = truncation_time(search.scorer.weights, pmfs.axis)
    for edge in search.graph.out_edges:
        least, first, second = min(time_at(pmfs.axis, pmfs.low[edge]), horizon), 0.0, 0.0
        for atom in range(pmfs.start[edge], pmfs.stop[edge]):
            above = min(time_at(pmfs.axis, pmfs.low[edge] + pmfs.offset[atom]), horizon) - least
            first += pmfs.prob[atom] * above
            second += pmfs.prob[atom] * (above * above)
        search.mean[edge] = least + first
        search.variance[edge] = max(second - first * first, 0.0)


@helper
def _weigh_edges(search: LocalSearch, caution: float, key: int) -> None:
    """Weights are the mean plus ``caution`` variances, and a trace of noise that breaks ties."""
    for edge in search.graph.out_edges:
        weight = search.mean[edge] + caution * search.variance[edge]
        search.flow.weight[edge] = weight + 1e-10 * (1 + abs(weight)) * uniform(key, edge)
        search.flow.limit[edge] = search.graph.capacity[edge]


@helper
def _caution(search: LocalSearch, paths: PathSet) -> float:
    """Roughly how much the cost of ``paths`` grows per unit of variance, for normal totals."""
    k, variance = len(paths.hops), 0.0
    for j in range(k):
        for hop in range(paths.hops[j]):
            variance += search.variance[paths.edges[j, hop]] / k
    return 0.45 * math.sqrt(math.log(k) / max(variance, 0.25))


@helper
def _find_meetings(search: LocalSearch, i: int, j: int) -> int:
    """List the nodes that trial paths i and j pass in the same order, and sum their prefixes."""
    paths, place, head = search.trial, search.flow.place, search.graph.head
    for side, path in enumerate((i, j)):
        for hop in range(paths.hops[path]):
            weight = search.flow.weight[paths.edges[path, hop]]
            search.totals[side, hop + 1] = search.totals[side, hop] + weight
    for hop in range(paths.hops[j]):
        place[head[paths.edges[j, hop]]] = hop + 1
    count = 1
    for hop in range(paths.hops[i]):
        node = head[paths.edges[i, hop]]
        other = place[node]
        onward = search.meetings[1, count - 1] < other <= paths.hops[j]
        if onward and head[paths.edges[j, other - 1]] == node:
            search.meetings[0, count], search.meetings[1, count] = hop + 1, other
            count += 1
    return count


@helper
def _swap_stretch(search: LocalSearch, i: int, j: int, first: int, last: int) -> None:
    """Let trial paths i and j trade their edges between two of their meetings."""
    paths, at = search.trial, search.meetings
    for side, (own, other) in enumerate(((i, j), (j, i))):
        search.swapped.hops[side] = 0
        pieces = (
            (own, 0, at[side, first]),
            (other, at[1 - side, first], at[1 - side, last]),
            (own, at[side, last], paths.hops[own]),
        )
        for path, start, stop in pieces:
            for edge in paths.edges[path, start:stop]:
                append_edge(search.graph, search.flow.place, search.swapped, side, edge)
    copy_path(search.swapped, 0, paths, i)
    copy_path(search.swapped, 1, paths, j)


@helper
def _even_out(search: LocalSearch, i: int, j: int) -> bool:
    """Make the trade that brings the weights of two trial paths closest, if any does."""
    count = _find_meetings(search, i, j)
    totals, at = search.totals, search.meetings
    for m in range(count):  # Meetings ascend, so this overwrites nothing that is still needed.
        totals[0, m] = totals[0, at[0, m]] - totals[1, at[1, m]]
    lead = totals[0, count - 1]
    least, first, last = abs(lead) * (1 - 1e-6) - 1e-6, 0, 0
    for start in range(count):
        for stop in range(start + 1, count):
            remaining = abs(lead - 2 * (totals[0, stop] - totals[0, start]))
            if remaining < least:
                least, first, last = remaining, start, stop
    if last:
        _swap_stretch(search, i, j, first, last)
    return last > 0


@helper
def _offer(search: LocalSearch, best: PathSet, cost: float, wins_ties: bool) -> float:
    trial_cost = score_set(search.scorer, search.trial)
    tolerance = _TIE * (abs(trial_cost) + 1)
    if trial_cost < cost + (tolerance if wins_ties else -tolerance):
        copy_paths(search.trial, best)
        return trial_cost
    return cost


@helper
def _balance_and_offer(search: LocalSearch, best: PathSet, cost: float, wins_ties: bool) -> float:
    """Trades keep every edge's load, and paths of equal weight tend to finish soonest."""
    for _ in range(4):
        traded = False
        for i in range(len(best.hops)):
            for j in range(max(0, i - 16), i):
                traded |= _even_out(search, i, j)
        if not traded:
            break
    return _offer(search, best, cost, wins_ties)


@helper
def _route(search: LocalSearch, first: int, stop: int) -> bool:
    """Put a least-weight flow into these paths of the trial, if it fits."""
    graph, flow, units = search.graph, search.flow, stop - first
    if search.acyclic:
        fitting = acyclic_min_cost_flow(graph, flow, units)
    else:
        fitting = min_cost_flow(graph, flow, units)
    if fitting < units:
        return False
    for j in range(first, stop):
        extract_path(graph, flow, search.trial, j)
    return True


@helper
def _random_edge(paths: PathSet, j: int, key: int) -> int:
    return paths.edges[j, int(uniform(key, -2) * paths.hops[j])]


@helper
def _reroute_all(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """A new flow that minds variance, with one unit less on some edge of ``best``."""
    _weigh_edges(search, 2 * uniform(key, -3) * _caution(search, best), key)
    if uniform(key, -4) < 0.75:
        j = int(uniform(key, -5) * len(best.hops))
        search.flow.limit[_random_edge(best, j, key)] -= 1
    if not _route(search, 0, len(best.hops)):
        return cost
    return _balance_and_offer(search, best, cost, False)


@helper
def _reroute_one(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """A new way for one path, in the room that the others leave."""
    _weigh_edges(search, 4 * uniform(key, -3) ** 2 * _caution(search, best), key)
    moved = int(uniform(key, -5) * len(best.hops))
    for j in range(len(best.hops)):
        for hop in range(best.hops[j] if j != moved else 0):
            search.flow.limit[best.edges[j, hop]] -= 1
    if uniform(key, -4) < 0.5:
        search.flow.limit[_random_edge(best, moved, key)] = 0
    copy_paths(best, search.trial)
    if not _route(search, moved, moved + 1):
        return cost
    return _balance_and_offer(search, best, _offer(search, best, cost, False), False)


@kernel
def start_search(search: LocalSearch, best: PathSet, key: int) -> float:
    """Replace ``best`` (which may be empty) by the flow on the means, unless that is worse.

    The search's ``mean`` and ``variance`` must be up to date.
    """
    cost = score_set(search.scorer, best) if best.hops[0] else math.inf
    _weigh_edges(search, 0.0, key)
    _route(search, 0, len(best.hops))
    return _balance_and_offer(search, best, _offer(search, best, cost, True), False)


@kernel
def try_moves(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """Try one seeded move of each kind on ``best``, and return its cost."""
    cost = _reroute_all(search, best, cost, derive_key(key, 0))
    return _reroute_one(search, best, cost, derive_key(key, 1))


@kernel
def improve(search: LocalSearch, best: PathSet, cost: float, key: int) -> float:
    """One step of the search on known laws. The first is made with an infinite ``cost``."""
    if cost == np.inf:
        update_edge_moments(search)
        return start_search(search, best, key)
    return try_moves(search, best, cost, key)


def search_locally(
    search: LocalSearch, best: PathSet, cost: Floats, moves: Iterator[int], patience: int
) -> Iterator[float]:
    """Improve ``best`` and ``cost[0]`` until ``patience`` moves in a row gain nothing.

    ``moves`` numbers them from 0, across calls. Yields the work of each.
    """
    work, stale = search.scorer.work, 0
    flow_work = 400.0 * (len(best.hops) + 1) * len(search.graph.out_edges)
    while stale < patience:
        work[0], move = 0, next(moves)
        before = cost[0] if move else np.inf
        cost[0] = improve(search, best, float(before), move)
        stale = 0 if cost[0] < before else stale + 1
        yield work[0] + flow_work
