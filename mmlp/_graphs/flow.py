"""Min-cost flow by successive shortest paths, with float weights."""

import math

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.network import Paths


class Flow(Struct):
    """Weights may be negative on an acyclic graph only."""

    weight: Floats
    discount: Floats  # Taken off the weight of an edge's first unit.
    open_weight: Floats  # Scratch space: the weight, or infinity if the edge is full.
    limit: Ints
    load: Ints
    potential: Floats
    distance: Floats
    via: Ints  # The edge that reached each node, or its complement ~edge if taken backwards.
    heap_keys: Floats
    heap_nodes: Ints
    place: Ints  # After how many hops the path being written reached each node.


def new_flow(graph: Graph) -> Flow:
    edges, nodes = len(graph.tail), node_count(graph)
    return Flow(
        weight=np.zeros(edges),
        discount=np.zeros(edges),
        open_weight=float_zeros(edges),
        limit=graph.capacity.copy(),
        load=int_zeros(edges),
        potential=float_zeros(nodes),
        distance=float_zeros(nodes),
        via=int_zeros(nodes),
        heap_keys=float_zeros(2 * edges + 1),
        heap_nodes=int_zeros(2 * edges + 1),
        place=int_zeros(nodes),
    )


@inlined
def _reach(flow: Flow, size: int, node: int, distance: float, via: int) -> int:
    """Queue ``node`` if this is the shortest way to it so far. Returns the heap's size."""
    if distance >= flow.distance[node]:
        return size
    flow.distance[node], flow.via[node] = distance, via
    keys, nodes, hole = flow.heap_keys, flow.heap_nodes, size
    while hole and keys[(hole - 1) >> 1] > distance:
        parent = (hole - 1) >> 1
        keys[hole], nodes[hole], hole = keys[parent], nodes[parent], parent
    keys[hole], nodes[hole] = distance, node
    return size + 1


@inlined
def _drop_nearest(keys: Floats, nodes: Ints, size: int) -> int:
    size -= 1
    hole, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[hole], nodes[hole] = keys[child], nodes[child]
        hole, child = child, 2 * child + 1
    keys[hole], nodes[hole] = keys[size], nodes[size]
    return size


@kernel
def _dijkstra(graph: Graph, flow: Flow, goal: int) -> None:
    """Distances in the residual graph. Reduced weights are negative by rounding alone."""
    for node in range(len(flow.distance)):
        flow.distance[node] = math.inf
    size = _reach(flow, 0, graph.source, 0.0, 0)
    while size:
        distance, node = flow.heap_keys[0], flow.heap_nodes[0]
        size = _drop_nearest(flow.heap_keys, flow.heap_nodes, size)
        if node == goal:
            return
        if distance > flow.distance[node]:
            continue
        for slot in range(graph.out_start[node], graph.out_start[node + 1]):
            edge = graph.out_edges[slot]
            if flow.load[edge] < flow.limit[edge]:
                head = graph.head[edge]
                weight = flow.weight[edge] - flow.discount[edge] * (flow.load[edge] == 0)
                weight += flow.potential[node] - flow.potential[head]
                size = _reach(flow, size, head, distance + max(weight, 0.0), edge)
        for slot in range(graph.in_start[node], graph.in_start[node + 1]):
            edge = graph.in_edges[slot]
            if flow.load[edge]:
                tail = graph.tail[edge]
                weight = flow.discount[edge] * (flow.load[edge] == 1) - flow.weight[edge]
                weight += flow.potential[node] - flow.potential[tail]
                size = _reach(flow, size, tail, distance + max(weight, 0.0), ~edge)


@helper
def augment(graph: Graph, flow: Flow, wanted: int) -> int:
    """Push as many units along the shortest way as cost the same."""
    node, units = graph.sink, wanted
    while node != graph.source:
        forward = flow.via[node] >= 0
        edge = flow.via[node] if forward else ~flow.via[node]
        room = flow.limit[edge] - flow.load[edge] if forward else flow.load[edge]
        units = 1 if flow.discount[edge] else min(units, room)
        node = graph.tail[edge] if forward else graph.head[edge]
    node = graph.sink
    while node != graph.source:
        forward = flow.via[node] >= 0
        edge = flow.via[node] if forward else ~flow.via[node]
        flow.load[edge] += units if forward else -units
        node = graph.tail[edge] if forward else graph.head[edge]
    return units


@kernel
def min_cost_flow(graph: Graph, flow: Flow, k: int) -> int:
    """Load up to k units at the least total weight, and return how many fit."""
    for node in range(len(flow.potential)):
        flow.potential[node] = 0.0
    # Negative weights come with a topological order, so one pass makes the potentials valid.
    for edge in graph.out_edges:
        flow.load[edge] = 0
        reached = flow.potential[graph.tail[edge]] + flow.weight[edge] - flow.discount[edge]
        flow.potential[graph.head[edge]] = min(flow.potential[graph.head[edge]], reached)
    routed = 0
    while routed < k:
        _dijkstra(graph, flow, graph.sink)
        furthest = flow.distance[graph.sink]
        if furthest == math.inf:
            break
        for node in range(len(flow.potential)):
            flow.potential[node] += min(flow.distance[node], furthest)
        routed += augment(graph, flow, k - routed)
    return routed


@inlined
def append_edge(graph: Graph, place: Ints, paths: PathSet, j: int, edge: int) -> None:
    """Add an edge to path j. If that closes a loop, cut the loop out instead."""
    head, hops = graph.head[edge], paths.hops[j]
    if 0 < place[head] <= hops and graph.head[paths.edges[j, place[head] - 1]] == head:
        paths.hops[j] = place[head]
    else:
        paths.edges[j, hops] = edge
        paths.hops[j] = place[head] = hops + 1


@helper
def extract_path(graph: Graph, flow: Flow, paths: PathSet, j: int) -> None:
    """Move one unit of the flow into path j."""
    node, paths.hops[j] = graph.source, 0
    while node != graph.sink:
        slot = graph.out_start[node]
        while not flow.load[graph.out_edges[slot]]:
            slot += 1
        edge = graph.out_edges[slot]
        flow.load[edge] -= 1
        append_edge(graph, flow.place, paths, j, edge)
        node = graph.head[edge]


@kernel
def decompose_flow(graph: Graph, flow: Flow, paths: PathSet) -> None:
    for j in range(len(paths.hops)):
        extract_path(graph, flow, paths, j)


def write_min_cost_paths(graph: Graph, flow: Flow, paths: PathSet) -> bool:
    """Fill ``paths`` with a set of least total weight, if that many fit."""
    fits = min_cost_flow(graph, flow, len(paths.hops)) == len(paths.hops)
    if fits:
        decompose_flow(graph, flow, paths)
    return fits


def shortest_distances(graph: Graph, weight: Floats) -> Floats:
    """The least weight from the source to each node. Weights must not be negative."""
    flow = new_flow(graph)
    flow.weight[:] = weight
    _dijkstra(graph, flow, -1)
    return flow.distance


def min_cost_paths(graph: Graph, weight: Floats, k: int) -> Paths:
    """The k paths of least total weight, which must fit."""
    flow, paths = new_flow(graph), new_path_set(k, graph.max_hops)
    flow.weight[:] = weight
    write_min_cost_paths(graph, flow, paths)
    return tuple(sorted(read_paths(paths)))
