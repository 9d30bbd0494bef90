"""The k paths of least total weight, as a min-cost flow.

k paths fit the capacities exactly when k units of flow do. The flow is found by successive
shortest paths (Ahuja, Magnanti and Orlin, *Network Flows*, 1993, chapter 9). Each step pushes flow
along a shortest *augmenting path* in the residual graph, which may take an edge forwards while it
has capacity left, or backwards at minus its weight while it has a load. After every step the flow
is the cheapest of its size. Node potentials keep the reduced weights from being negative, so that
Dijkstra's algorithm applies.

With m edges this takes O(k m log m) time. The flow is then decomposed into paths, one unit at a
time.
"""

import math

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.network import Paths

_NO_NODE = -1


class Flow(Struct):
    """A min-cost flow's input, result and working arrays, for use again and again on one graph.

    The caller sets the first three arrays, and reads the next two.

    Attributes
    ----------
    weight : (edges,) floats
        The cost of one unit on each edge.
    discount : (edges,) floats
        What is taken off the cost of an edge's first unit. It must not be negative.
        ``weight - discount`` may be negative only if the graph is acyclic.
    limit : (edges,) ints
        The most units that each edge may carry. It starts as the capacity.
    load : (edges,) ints
        The units that each edge carries.
    potential : (nodes,) floats
        The dual solution. Without discounts, the reduced weight
        ``weight + potential[tail] - potential[head]`` is at least 0 on an edge with capacity left,
        and at most 0 on one with a load.
    distance : (nodes,) floats
        How far from the source the last shortest-path search found each node.
    via : (nodes,) ints
        The edge by which that search reached each node, or ``~edge`` if it went backwards.
    heap_keys, heap_nodes : (2 * edges + 1,) floats and ints
        Dijkstra's binary heap of distances and their nodes. An edge adds at most two entries.
    forward_weight : (edges,) floats
        For ``acyclic_flow``: the weight, or infinity if the edge is full.
    loaded_edges : (edges,) ints
        For ``acyclic_flow``: its first entries are the edges that carry flow.
    hops_to : (nodes,) ints
        The working array of ``append_edge``.
    """

    weight: Floats
    discount: Floats
    limit: Ints
    load: Ints
    potential: Floats
    distance: Floats
    via: Ints
    heap_keys: Floats
    heap_nodes: Ints
    forward_weight: Floats
    loaded_edges: Ints
    hops_to: Ints


def new_flow(graph: Graph) -> Flow:
    """Return an empty flow, with weights of 0 and the graph's capacities as its limits."""
    edges = len(graph.tail)
    nodes = node_count(graph)
    return Flow(
        weight=np.zeros(edges),
        discount=np.zeros(edges),
        limit=graph.capacity.copy(),
        load=int_zeros(edges),
        potential=float_zeros(nodes),
        distance=float_zeros(nodes),
        via=int_zeros(nodes),
        heap_keys=float_zeros(2 * edges + 1),
        heap_nodes=int_zeros(2 * edges + 1),
        forward_weight=float_zeros(edges),
        loaded_edges=int_zeros(edges),
        hops_to=int_zeros(nodes),
    )


@inlined
def _relax(flow: Flow, heap_size: int, node: int, distance: float, via: int) -> int:
    """Record and queue ``node`` if ``distance`` is its shortest so far. Return the heap's size."""
    if distance >= flow.distance[node]:
        return heap_size
    flow.distance[node] = distance
    flow.via[node] = via
    keys, nodes = flow.heap_keys, flow.heap_nodes
    hole = heap_size
    while hole and keys[(hole - 1) >> 1] > distance:
        parent = (hole - 1) >> 1
        keys[hole], nodes[hole] = keys[parent], nodes[parent]
        hole = parent
    keys[hole], nodes[hole] = distance, node
    return heap_size + 1


@inlined
def _pop_heap(keys: Floats, nodes: Ints, heap_size: int) -> int:
    """Remove the entry with the least key, and return the heap's size."""
    last = heap_size - 1
    hole = 0
    child = 1
    while child < last:
        # Either child is as likely to be the lesser, so a branch would often be mispredicted.
        child += int(keys[child + 1] < keys[child])
        if keys[child] >= keys[last]:
            break
        keys[hole], nodes[hole] = keys[child], nodes[child]
        hole = child
        child = 2 * child + 1
    keys[hole], nodes[hole] = keys[last], nodes[last]
    return last


@kernel
def _dijkstra(graph: Graph, flow: Flow, target: int) -> None:
    """Fill ``distance`` and ``via`` for the residual graph, until ``target`` is settled.

    Distances are in reduced weights. Those can be negative only by rounding, and are cut off at 0.
    """
    for node in range(len(flow.distance)):
        flow.distance[node] = math.inf
    heap_size = _relax(flow, 0, graph.source, 0.0, 0)
    while heap_size:
        distance, node = flow.heap_keys[0], flow.heap_nodes[0]
        heap_size = _pop_heap(flow.heap_keys, flow.heap_nodes, heap_size)
        if node == target:
            return
        if distance > flow.distance[node]:  # The node was queued again, with a shorter distance.
            continue
        for position in range(graph.out_start[node], graph.out_start[node + 1]):
            edge = graph.out_edges[position]
            if flow.load[edge] < flow.limit[edge]:
                head = graph.head[edge]
                discount = flow.discount[edge] if flow.load[edge] == 0 else 0.0
                weight = flow.weight[edge] - discount
                weight += flow.potential[node] - flow.potential[head]
                heap_size = _relax(flow, heap_size, head, distance + max(weight, 0.0), edge)
        for position in range(graph.in_start[node], graph.in_start[node + 1]):
            edge = graph.in_edges[position]
            if flow.load[edge]:
                tail = graph.tail[edge]
                discount = flow.discount[edge] if flow.load[edge] == 1 else 0.0
                weight = discount - flow.weight[edge]
                weight += flow.potential[node] - flow.potential[tail]
                heap_size = _relax(flow, heap_size, tail, distance + max(weight, 0.0), ~edge)


@helper
def augment(graph: Graph, flow: Flow, max_units: int) -> int:
    """Push as many units as fit along the augmenting path in ``via``, and return how many.

    A path with a discounted edge takes one unit only, as the next may cost more.
    """
    units = max_units
    node = graph.sink
    while node != graph.source:
        if flow.via[node] >= 0:
            edge = flow.via[node]
            residual_capacity = flow.limit[edge] - flow.load[edge]
            node = graph.tail[edge]
        else:
            edge = ~flow.via[node]
            residual_capacity = flow.load[edge]
            node = graph.head[edge]
        units = 1 if flow.discount[edge] else min(units, residual_capacity)
    node = graph.sink
    while node != graph.source:
        if flow.via[node] >= 0:
            edge = flow.via[node]
            flow.load[edge] += units
            node = graph.tail[edge]
        else:
            edge = ~flow.via[node]
            flow.load[edge] -= units
            node = graph.head[edge]
    return units


@kernel
def min_cost_flow(graph: Graph, flow: Flow, k: int) -> int:
    """Set ``flow.load`` to the cheapest flow of up to k units, and return how many fit."""
    for node in range(len(flow.potential)):
        flow.potential[node] = 0.0
    # Only an acyclic graph has negative weights. Its edges come in topological order, so one pass
    # finds potentials under which no reduced weight is negative.
    for edge in graph.out_edges:
        flow.load[edge] = 0
        reached = flow.potential[graph.tail[edge]] + flow.weight[edge] - flow.discount[edge]
        flow.potential[graph.head[edge]] = min(flow.potential[graph.head[edge]], reached)
    units = 0
    while units < k:
        _dijkstra(graph, flow, graph.sink)
        sink_distance = flow.distance[graph.sink]
        if sink_distance == math.inf:
            break
        # The search stopped at the sink, so the nodes that it did not settle count as that far.
        for node in range(len(flow.potential)):
            flow.potential[node] += min(flow.distance[node], sink_distance)
        units += augment(graph, flow, k - units)
    return units


@inlined
def append_edge(graph: Graph, hops_to: Ints, paths: PathSet, j: int, edge: int) -> None:
    """Add an edge to the end of path j. If that closes a cycle, cut the cycle out instead.

    ``hops_to`` records after how many hops the path reached each node. It need not be cleared
    between paths, as an entry counts only if the path bears it out.
    """
    head = graph.head[edge]
    hops = paths.hops[j]
    earlier = hops_to[head]
    if 0 < earlier <= hops and graph.head[paths.edges[j, earlier - 1]] == head:
        paths.hops[j] = earlier
    else:
        paths.edges[j, hops] = edge
        paths.hops[j] = hops + 1
        hops_to[head] = hops + 1


@helper
def extract_path(graph: Graph, flow: Flow, paths: PathSet, j: int) -> None:
    """Take one unit off the flow, which must have one, and write it as path j."""
    paths.hops[j] = 0
    node = graph.source
    while node != graph.sink:
        position = graph.out_start[node]
        while not flow.load[graph.out_edges[position]]:
            position += 1
        edge = graph.out_edges[position]
        flow.load[edge] -= 1
        append_edge(graph, flow.hops_to, paths, j, edge)
        node = graph.head[edge]


@kernel
def decompose_flow(graph: Graph, flow: Flow, paths: PathSet) -> None:
    """Fill ``paths`` from a flow with one unit for each. This uses up ``flow.load``."""
    for j in range(len(paths.hops)):
        extract_path(graph, flow, paths, j)


def write_min_cost_paths(graph: Graph, flow: Flow, paths: PathSet) -> bool:
    """Fill ``paths`` with a set of least total weight, if that many fit. Return whether they do."""
    k = len(paths.hops)
    fits = min_cost_flow(graph, flow, k) == k
    if fits:
        decompose_flow(graph, flow, paths)
    return fits


def min_cost_paths(graph: Graph, weight: Floats, k: int) -> Paths:
    """Return the k paths of least total weight, sorted. That many must fit."""
    flow = new_flow(graph)
    flow.weight[:] = weight
    paths = new_path_set(k, graph.max_hops)
    write_min_cost_paths(graph, flow, paths)
    return tuple(sorted(read_paths(paths)))


def min_cost_paths_beside(graph: Graph, flow: Flow, taken: Paths, count: int) -> Paths | None:
    """Return the ``count`` cheapest paths that fit beside ``taken``, or None if they do not.

    The costs are those in ``flow``, whose limits are overwritten.
    """
    flow.limit[:] = graph.capacity
    for path in taken:
        flow.limit[list(path)] -= 1
    paths = new_path_set(count, graph.max_hops)
    return read_paths(paths) if write_min_cost_paths(graph, flow, paths) else None


def shortest_distances(graph: Graph, weight: Floats) -> Floats:
    """Return the least weight from the source to each node, or infinity where there is no way.

    No weight may be negative.
    """
    flow = new_flow(graph)
    flow.weight[:] = weight
    _dijkstra(graph, flow, _NO_NODE)
    return flow.distance
