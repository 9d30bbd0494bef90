"""A network's shape as arrays, cut down to the edges that a path could use."""

import dataclasses
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Bools, Ints
from mmlp._model.network import Network


class EdgeList(NamedTuple):
    """All edges of a network, with nodes as indices into ``network.nodes``."""

    tail: Ints
    head: Ints
    capacity: Ints
    source: int
    sink: int
    nodes: int


class Graph(Struct):
    """Edges keep their indices, but only usable ones appear in the adjacency lists.

    Node v's edges are ``out_edges[out_start[v] : out_start[v + 1]]``, and likewise inwards. If the
    usable edges form no cycle, nodes are numbered in topological order.
    """

    tail: Ints
    head: Ints
    capacity: Ints  # At most k.
    out_start: Ints
    out_edges: Ints
    in_start: Ints
    in_edges: Ints
    source: int
    sink: int
    max_hops: int  # No simple path has more edges.


def hops_from(start: int, tails: Ints, heads: Ints, nodes: int) -> Ints:
    """The fewest hops from ``start`` to each node, -1 where there is no way."""
    successors = _successors(tails.tolist(), heads.tolist(), nodes)
    hops = [-1] * nodes
    hops[start] = 0
    queue = deque([start])
    while queue:
        node = queue.popleft()
        for successor in successors[node]:
            if hops[successor] < 0:
                hops[successor] = hops[node] + 1
                queue.append(successor)
    return np.array(hops, np.int64)


def _successors(tails: Iterable[int], heads: Iterable[int], nodes: int) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(nodes)]
    for tail, head in zip(tails, heads, strict=True):
        successors[tail].append(head)
    return successors


def _depths(tails: Ints, heads: Ints, nodes: int) -> Ints | None:
    """The most hops that lead to each node, or None if there is a cycle."""
    successors = _successors(tails.tolist(), heads.tolist(), nodes)
    waiting = np.bincount(heads, minlength=nodes).tolist()
    depths = [0] * nodes
    ready = [node for node in range(nodes) if not waiting[node]]
    for node in ready:
        for successor in successors[node]:
            depths[successor] = max(depths[successor], depths[node] + 1)
            waiting[successor] -= 1
            if not waiting[successor]:
                ready.append(successor)
    return np.array(depths, np.int64) if len(ready) == nodes else None


def edge_list_of(network: Network) -> EdgeList:
    number = {node: index for index, node in enumerate(network.nodes)}
    return EdgeList(
        tail=np.array([number[edge.source] for edge in network.edges], np.int64),
        head=np.array([number[edge.target] for edge in network.edges], np.int64),
        capacity=np.array([edge.capacity for edge in network.edges], np.int64),
        source=number[network.source],
        sink=number[network.sink],
        nodes=len(number),
    )


def has_cycle(edge_list: EdgeList) -> bool:
    """Among all edges, also those that no path could use."""
    return _depths(edge_list.tail, edge_list.head, edge_list.nodes) is None


def _adjacency(ends: Ints, edges: Ints, nodes: int) -> tuple[Ints, Ints]:
    edges = edges[np.argsort(ends[edges], kind="stable")]
    return np.searchsorted(ends[edges], np.arange(nodes + 1)), edges


def build_graph(edge_list: EdgeList, k: int, keep: Bools | None = None) -> Graph:
    """The graph for k paths, on the edges marked in ``keep`` (default: all)."""
    tail, head, _, source, sink, nodes = edge_list
    capacity = np.minimum(edge_list.capacity, k)
    usable = (capacity > 0) & (tail != head) & (head != source) & (tail != sink)
    if keep is not None:
        usable &= keep
    reached = hops_from(source, tail[usable], head[usable], nodes) >= 0
    reaching = hops_from(sink, head[usable], tail[usable], nodes) >= 0
    edges = np.flatnonzero(usable & reached[tail] & reaching[head])

    depths = _depths(tail[edges], head[edges], nodes)
    if depths is None:
        max_hops = int((reached & reaching).sum()) - 1
    else:
        max_hops = int(depths[sink])
        number = np.argsort(np.argsort(depths, kind="stable"))
        tail, head, source, sink = number[tail], number[head], number[source], number[sink]
    outward, inward = _adjacency(tail, edges, nodes), _adjacency(head, edges, nodes)
    return Graph(tail, head, capacity, *outward, *inward, int(source), int(sink), max_hops)


def reverse(graph: Graph) -> Graph:
    return dataclasses.replace(
        graph,
        tail=graph.head,
        head=graph.tail,
        out_start=graph.in_start,
        out_edges=graph.in_edges,
        in_start=graph.out_start,
        in_edges=graph.out_edges,
        source=graph.sink,
        sink=graph.source,
    )


def is_acyclic(graph: Graph) -> bool:
    return bool((graph.tail < graph.head)[graph.out_edges].all())


def node_count(graph: Graph) -> int:
    return len(graph.out_start) - 1


def bfs_layers(graph: Graph) -> Ints:
    """The fewest hops from the source to each node."""
    edges = graph.out_edges
    return hops_from(graph.source, graph.tail[edges], graph.head[edges], node_count(graph))


def layer_crossings(graph: Graph) -> tuple[Ints, Ints]:
    """The edges that lead one layer further, up to the sink's, and the layers that they leave."""
    layer, edges = bfs_layers(graph), graph.out_edges
    before, after = layer[graph.tail[edges]], layer[graph.head[edges]]
    onward = (after > before) & (after <= layer[graph.sink])
    return edges[onward], before[onward]
