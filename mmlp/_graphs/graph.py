"""A network's shape as arrays, cut down to the edges that a path could use."""

import dataclasses
from collections import deque
from typing import NamedTuple

import numpy as np

from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Bools, Ints
from mmlp._model.network import Network

SEVERAL = -1
"""Stands for a source or a sink that is any of several nodes."""


class EdgeList(NamedTuple):
    """All edges of a network, with nodes as indices into ``network.nodes``.

    Attributes
    ----------
    tail, head : (edges,) ints
        The nodes that each edge leaves and enters.
    capacity : (edges,) ints
        How many paths each edge can carry.
    source, sink : int
        The nodes at which every path starts and ends. An ``AnyOf`` is ``SEVERAL``, and such a list
        must go through ``translation`` before a graph is built from it.
    nodes : int
        The number of nodes.
    """

    tail: Ints
    head: Ints
    capacity: Ints
    source: int
    sink: int
    nodes: int


class Graph(Struct):
    """Adjacency lists of the usable edges, in compressed sparse row form.

    Edges keep their indices, but nodes may not: if the usable edges form no cycle, the nodes are
    numbered in topological order.

    Attributes
    ----------
    tail, head : (edges,) ints
        The nodes that each edge leaves and enters, whether or not it is usable.
    capacity : (edges,) ints
        How many paths each edge can carry, capped at k.
    out_start : (nodes + 1,) ints
        The edges that leave node v are ``out_edges[out_start[v] : out_start[v + 1]]``.
    out_edges : (usable edges,) ints
        The usable edges in order of their tails. A loop over all usable edges runs over this.
    in_start, in_edges
        The same for the edges that enter each node.
    source, sink : int
        The nodes at which every path starts and ends.
    max_hops : int
        No path has more edges than this.
    """

    tail: Ints
    head: Ints
    capacity: Ints
    out_start: Ints
    out_edges: Ints
    in_start: Ints
    in_edges: Ints
    source: int
    sink: int
    max_hops: int


def edge_list_of(network: Network) -> EdgeList:
    """Return the network's edges as arrays."""
    index_of = {node: index for index, node in enumerate(network.nodes)}
    return EdgeList(
        tail=np.array([index_of[edge.source] for edge in network.edges], np.int64),
        head=np.array([index_of[edge.target] for edge in network.edges], np.int64),
        capacity=np.array([edge.capacity for edge in network.edges], np.int64),
        source=index_of.get(network.source, SEVERAL),
        sink=index_of.get(network.sink, SEVERAL),
        nodes=len(index_of),
    )


def build_graph(edge_list: EdgeList, k: int, keep: Bools | None = None) -> Graph:
    """Build the adjacency lists on which sets of k paths are sought.

    An edge is usable if it has capacity, is no loop, neither enters the source nor leaves the
    sink, and lies on a walk of such edges from the source to the sink. Where there are cycles, a
    usable edge may still lie on no simple path.

    Parameters
    ----------
    edge_list : EdgeList
        The network's edges.
    k : int
        The number of paths, at which capacities are capped.
    keep : (edges,) bools, optional
        The edges that may be used. By default all may.

    Returns
    -------
    Graph
        It has no usable edge if nothing leads from the source to the sink.
    """
    tail, head, _, source, sink, nodes = edge_list
    capacity = np.minimum(edge_list.capacity, k)
    allowed = (capacity > 0) & (tail != head) & (head != source) & (tail != sink)
    if keep is not None:
        allowed &= keep
    from_source = hops_from(source, tail[allowed], head[allowed], nodes) >= 0
    to_sink = hops_from(sink, head[allowed], tail[allowed], nodes) >= 0
    usable = np.flatnonzero(allowed & from_source[tail] & to_sink[head])

    depths = _depths(tail[usable], head[usable], nodes)
    if depths is None:
        max_hops = int((from_source & to_sink).sum()) - 1
    else:
        max_hops = int(depths[sink])
        topological_rank = np.argsort(np.argsort(depths, kind="stable"))
        tail, head = topological_rank[tail], topological_rank[head]
        source, sink = topological_rank[source], topological_rank[sink]
    out_start, out_edges = _adjacency(tail, usable, nodes)
    in_start, in_edges = _adjacency(head, usable, nodes)
    return Graph(
        tail=tail,
        head=head,
        capacity=capacity,
        out_start=out_start,
        out_edges=out_edges,
        in_start=in_start,
        in_edges=in_edges,
        source=int(source),
        sink=int(sink),
        max_hops=max_hops,
    )


def reverse(graph: Graph) -> Graph:
    """Return the graph with every edge turned round, and the source and sink swapped.

    Nodes keep their numbers, so the result is not in topological order.
    """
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


def node_count(graph: Graph) -> int:
    """Return the number of nodes, including those without a usable edge."""
    return len(graph.out_start) - 1


def is_acyclic(graph: Graph) -> bool:
    """Return whether the usable edges of a graph from ``build_graph`` form no cycle."""
    return bool((graph.tail < graph.head)[graph.out_edges].all())


def has_cycle(edge_list: EdgeList) -> bool:
    """Return whether there is a cycle among all edges, including those that are not usable."""
    return _depths(edge_list.tail, edge_list.head, edge_list.nodes) is None


def hops_from(start: int, tails: Ints, heads: Ints, nodes: int) -> Ints:
    """Return the fewest hops from ``start`` to each node, or -1 where it cannot be reached.

    Edge i leads from ``tails[i]`` to ``heads[i]``. Swap the two to count the hops to ``start``.
    """
    successors = _successors(tails, heads, nodes)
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


def bfs_layers(graph: Graph) -> Ints:
    """Return each node's breadth-first layer: its fewest hops from the source, or else -1."""
    edges = graph.out_edges
    return hops_from(graph.source, graph.tail[edges], graph.head[edges], node_count(graph))


def layer_crossings(graph: Graph) -> tuple[Ints, Ints]:
    """Find the edges that lead from one breadth-first layer to the next, up to the sink's.

    For each layer before the sink's, every path has at least one such edge that leaves it.

    Returns
    -------
    edges : ints
        Those edges.
    layers : ints
        The layer that each of them leaves.
    """
    layer = bfs_layers(graph)
    edges = graph.out_edges
    tail_layer, head_layer = layer[graph.tail[edges]], layer[graph.head[edges]]
    crosses = (head_layer > tail_layer) & (head_layer <= layer[graph.sink])
    return edges[crosses], tail_layer[crosses]


def _successors(tails: Ints, heads: Ints, nodes: int) -> list[list[int]]:
    successors: list[list[int]] = [[] for _ in range(nodes)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        successors[tail].append(head)
    return successors


def _depths(tails: Ints, heads: Ints, nodes: int) -> Ints | None:
    """Return the most hops that lead to each node, or None if there is a cycle.

    This is Kahn's topological sort: a node is visited once all edges into it have been.
    """
    successors = _successors(tails, heads, nodes)
    edges_left = np.bincount(heads, minlength=nodes).tolist()
    depths = [0] * nodes
    order = [node for node in range(nodes) if not edges_left[node]]
    for node in order:  # The list grows as it is read.
        for successor in successors[node]:
            depths[successor] = max(depths[successor], depths[node] + 1)
            edges_left[successor] -= 1
            if not edges_left[successor]:
                order.append(successor)
    return np.array(depths, np.int64) if len(order) == nodes else None


def _adjacency(ends: Ints, edges: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Group ``edges`` by their node in ``ends``. Return each group's start, and the edges."""
    grouped = edges[np.argsort(ends[edges], kind="stable")]
    return np.searchsorted(ends[grouped], np.arange(nodes + 1)), grouped
