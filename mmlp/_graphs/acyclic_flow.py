"""The same min-cost flow as ``flow`` finds, but faster, for acyclic graphs without discounts.

It too pushes flow along successive shortest paths, but finds them without a heap or potentials. In
the residual graph only the few loaded edges lead backwards. So one sweep over the nodes in
topological order settles the forward edges, and the loaded edges are then relaxed backwards. The
two alternate until no distance falls, as in the Bellman-Ford algorithm. A sweep takes O(m) time
for m edges, and another is needed only when a shortest path turns backwards once more.

Seeded results must not depend on which of the two methods ran, but they round differently. So an
augmenting path is accepted only if it is the shortest by more than rounding can explain. Otherwise
the general method starts again, and decides.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._graphs.flow import Flow, augment, min_cost_flow
from mmlp._graphs.graph import Graph

# Two paths are a near tie if they differ by less than this share of the largest weight that a path
# could have. It is several hundred times the rounding of one addition. A higher value falls back
# on the general method more often, and a much lower one could let the two methods disagree.
_NEAR_TIE = 1e-13

# A node changes the edge by which it is reached only for a gain above this share of a near tie.
# Otherwise rounding could make going along an edge and straight back look like a gain.
_MIN_GAIN_SHARE = 1 / 64

# After this many sweeps for one path the general method takes over. Only speed depends on it.
_MAX_SWEEPS = 16


@inlined
def _sweep_forwards(graph: Graph, flow: Flow, first_node: int, min_gain: float) -> None:
    """Relax the edges into every node from ``first_node`` to the sink, in topological order."""
    for node in range(first_node, graph.sink + 1):
        shortest = flow.distance[node]
        via = flow.via[node]
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            edge = graph.in_edges[position]
            distance = flow.distance[graph.tail[edge]] + flow.forward_weight[edge]
            via = edge if distance + min_gain < shortest else via
            shortest = min(shortest, distance)
        flow.distance[node] = shortest
        flow.via[node] = via


@inlined
def _relax_backwards(graph: Graph, flow: Flow, loaded_count: int, min_gain: float) -> int:
    """Relax the loaded edges backwards. Return the first node that came nearer, or the sink."""
    first_changed = graph.sink
    for i in range(loaded_count - 1, -1, -1):
        edge = flow.loaded_edges[i]
        tail = graph.tail[edge]
        distance = flow.distance[graph.head[edge]] - flow.weight[edge]
        if distance < flow.distance[tail] - min_gain:
            flow.distance[tail] = distance
            flow.via[tail] = ~edge
            first_changed = min(first_changed, tail)
    return first_changed


@inlined
def _find_shortest_paths(graph: Graph, flow: Flow, min_gain: float) -> bool:
    """Fill ``distance`` and ``via`` for the residual graph. Return whether the sweeps settled."""
    loaded_count = 0
    for edge in graph.out_edges:
        is_open = flow.load[edge] < flow.limit[edge]
        flow.forward_weight[edge] = flow.weight[edge] if is_open else math.inf
        # Every edge is written and only a loaded one is kept, which needs no branch.
        flow.loaded_edges[loaded_count] = edge
        loaded_count += int(flow.load[edge] > 0)
    for node in range(len(flow.distance)):
        flow.distance[node] = math.inf
    flow.distance[graph.source] = 0.0
    flow.via[graph.source] = len(flow.weight)  # No edge has this index.
    first_changed = graph.source
    for _ in range(_MAX_SWEEPS):
        if first_changed >= graph.sink:
            break
        _sweep_forwards(graph, flow, first_changed + 1, min_gain)
        first_changed = _relax_backwards(graph, flow, loaded_count, min_gain)
    return first_changed == graph.sink


@inlined
def _has_near_tie(graph: Graph, flow: Flow, node: int, margin: float) -> bool:
    """Return whether another residual edge reaches ``node`` within ``margin`` of its distance.

    Leaving the node by an edge and coming straight back on it does not count.
    """
    limit = flow.distance[node] + margin
    found = False
    for edge in graph.in_edges[graph.in_start[node] : graph.in_start[node + 1]]:
        tail = graph.tail[edge]
        is_alternative = edge != flow.via[node] and flow.via[tail] != ~edge
        found |= is_alternative and flow.distance[tail] + flow.forward_weight[edge] < limit
    for edge in graph.out_edges[graph.out_start[node] : graph.out_start[node + 1]]:
        head = graph.head[edge]
        is_alternative = flow.load[edge] > 0 and ~edge != flow.via[node] and flow.via[head] != edge
        found |= is_alternative and flow.distance[head] - flow.weight[edge] < limit
    return found


@inlined
def _is_clearly_shortest(graph: Graph, flow: Flow, margin: float) -> bool:
    """Return whether ``via`` leads from the sink back to the source without a near tie."""
    node = graph.sink
    for _ in range(len(flow.distance)):  # Bounded, in case rounding has closed a cycle.
        if node == graph.source or _has_near_tie(graph, flow, node, margin):
            break
        via = flow.via[node]
        node = graph.tail[via] if via >= 0 else graph.head[~via]
    return node == graph.source


@helper
def acyclic_min_cost_flow(graph: Graph, flow: Flow, k: int) -> int:
    """Set ``flow.load`` as ``min_cost_flow`` does, and return how many of k units fit.

    The graph must be acyclic, and the discounts 0. Afterwards ``flow.potential`` means nothing.
    """
    max_weight = 0.0
    for edge in graph.out_edges:
        flow.load[edge] = 0
        max_weight = max(max_weight, abs(flow.weight[edge]))
    margin = _NEAR_TIE * max_weight * graph.max_hops
    units = 0
    while units < k:
        settled = _find_shortest_paths(graph, flow, margin * _MIN_GAIN_SHARE)
        if settled and flow.distance[graph.sink] == math.inf:
            break
        if not settled or not _is_clearly_shortest(graph, flow, margin):
            return min_cost_flow(graph, flow, k)
        units += augment(graph, flow, k - units)
    return units
