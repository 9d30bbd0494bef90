"""The same min-cost flow without a heap, for graphs without cycles and weights without discounts.

Shortest ways come from sweeps in topological order, between which the few loaded edges are relaxed
backwards. Where rounding could pick among equal ways, the general search decides instead. So the
result is always that search's.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._graphs.flow import Flow, augment, min_cost_flow
from mmlp._graphs.graph import Graph

_ROUNDING = 1e-13  # As a share of the largest weight that a path could have.
_MOST_SWEEPS = 16


@inlined
def _sweep(graph: Graph, flow: Flow, first: int, gain: float) -> None:
    for node in range(first, graph.sink + 1):
        best, via = flow.distance[node], flow.via[node]
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            edge = graph.in_edges[slot]
            distance = flow.distance[graph.tail[edge]] + flow.open_weight[edge]
            via, best = edge if distance + gain < best else via, min(best, distance)
        flow.distance[node], flow.via[node] = best, via


@inlined
def _relax_backwards(graph: Graph, flow: Flow, loaded: int, gain: float) -> int:
    """Returns the first node that came nearer, or else the sink."""
    first = graph.sink
    for i in range(loaded - 1, -1, -1):
        edge = flow.heap_nodes[i]
        tail, distance = graph.tail[edge], flow.distance[graph.head[edge]] - flow.weight[edge]
        if distance < flow.distance[tail] - gain:
            flow.distance[tail], flow.via[tail], first = distance, ~edge, min(first, tail)
    return first


@inlined
def _has_rival(graph: Graph, flow: Flow, node: int, margin: float) -> bool:
    """Whether another way to the node is about as short. Turning back on an edge is none."""
    limit, rival = flow.distance[node] + margin, False
    for edge in graph.in_edges[graph.in_start[node] : graph.in_start[node + 1]]:
        tail = graph.tail[edge]
        other = edge != flow.via[node] and flow.via[tail] != ~edge
        rival |= other and flow.distance[tail] + flow.open_weight[edge] < limit
    for edge in graph.out_edges[graph.out_start[node] : graph.out_start[node + 1]]:
        head = graph.head[edge]
        other = flow.load[edge] > 0 and ~edge != flow.via[node] and flow.via[head] != edge
        rival |= other and flow.distance[head] - flow.weight[edge] < limit
    return rival


@inlined
def _find_clear_way(graph: Graph, flow: Flow, margin: float) -> bool:
    """False if a rival is too close. The sink's distance is infinite if there is no way."""
    loaded, first = 0, graph.source
    for edge in graph.out_edges:
        flow.open_weight[edge] = (
            flow.weight[edge] if flow.load[edge] < flow.limit[edge] else math.inf
        )
        flow.heap_nodes[loaded] = edge
        loaded += flow.load[edge] > 0
    for node in range(len(flow.distance)):
        flow.distance[node] = math.inf
    flow.distance[first], flow.via[first] = 0.0, len(flow.weight)
    for _ in range(_MOST_SWEEPS):
        if first < graph.sink:
            _sweep(graph, flow, first + 1, margin / 64)
            first = _relax_backwards(graph, flow, loaded, margin / 64)
    node = graph.sink if flow.distance[graph.sink] < math.inf else graph.source
    for _ in range(len(flow.distance)):
        if node == graph.source or _has_rival(graph, flow, node, margin):
            break
        node = graph.tail[flow.via[node]] if flow.via[node] >= 0 else graph.head[~flow.via[node]]
    return first == graph.sink and node == graph.source


@helper
def acyclic_min_cost_flow(graph: Graph, flow: Flow, k: int) -> int:
    """As ``min_cost_flow``, but it leaves no potentials."""
    heaviest, routed = 0.0, 0
    for edge in graph.out_edges:
        flow.load[edge], heaviest = 0, max(heaviest, abs(flow.weight[edge]))
    while routed < k:
        if not _find_clear_way(graph, flow, _ROUNDING * heaviest * graph.max_hops):
            return min_cost_flow(graph, flow, k)
        if flow.distance[graph.sink] == math.inf:
            break
        routed += augment(graph, flow, k - routed)
    return routed
