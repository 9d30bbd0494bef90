"""Turning several ends and disjoint routes into plain capacities.

Every search knows one source, one sink, and a capacity on each edge. So a network that asks for
more is translated into a larger one that has only those. Its own edges keep their indices. The
added ones, the *connectors*, come after them and take no time.

Several sources
    A new source gets a connector to each of them, whose capacity is the parts that it may send.
    Sinks are treated alike.
Disjoint nodes
    A node is split in two. Edges enter the first half and leave the second, and a connector of
    capacity 1 joins the halves. A source or a sink that handles more parts gets that capacity.
Disjoint links
    Every capacity is at most 1. The two directions of a link are also led through one connector::

        u --(the edge from u to v)--> x              y --> v
                                      x --(1)--> y
        v --(the edge from v to u)--> x              y --> u

    A path that enters from u cannot leave to u, as it would visit u twice. So each direction keeps
    its own law. It would not do to allow both directions and then swap the two paths' tails, as
    that can lengthen the longer one.

Dropping the connectors maps the simple paths of the translation one to one onto those of the
network, with the same times, and a set fits the one exactly if it fits the other. So optima, bounds
and proofs all carry over.
"""

from typing import NamedTuple

import numpy as np

from mmlp._graphs.graph import EdgeList, edge_list_of
from mmlp._model.arrays import Bools, Ints
from mmlp._model.ends import UNLIMITED, AnyOf, parts_at
from mmlp._model.network import Network
from mmlp._model.path_rules import node_limits

# The columns of ``Translation.chains``, in the order in which a path meets them.
FROM_SOURCE, THROUGH_TAIL, OWN_EDGE, THROUGH_LINK, LINK_EXIT, THROUGH_HEAD, TO_SINK = range(7)
NO_EDGE = -1


class Translation(NamedTuple):
    """A network with one source, one sink and plain capacities, which stands for the user's.

    Attributes
    ----------
    edge_list : EdgeList
        The network's edges, and then the connectors.
    chains : (the network's edges, 7) ints
        Row e holds edge e between the connectors that go with it, and ``NO_EDGE`` where there is
        none. A path takes ``FROM_SOURCE`` only before its first edge, and the last two columns only
        after its last. The array has no rows if there are no connectors.
    """

    edge_list: EdgeList
    chains: Ints


class _Builder:
    """The arrays of an ``EdgeList``, to which nodes and connectors can be added."""

    def __init__(self, edge_list: EdgeList) -> None:
        self.tail = edge_list.tail.copy()
        self.head = edge_list.head.copy()
        self.capacity = edge_list.capacity.copy()
        self.nodes = edge_list.nodes

    def add_nodes(self, count: int) -> Ints:
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def connect(self, tails: Ints | int, heads: Ints | int, capacities: Ints | int) -> Ints:
        """Add a connector for each entry of the arguments, and return their indices."""
        tails, heads, capacities = np.broadcast_arrays(tails, heads, capacities)
        first = len(self.tail)
        self.tail = np.r_[self.tail, tails]
        self.head = np.r_[self.head, heads]
        self.capacity = np.r_[self.capacity, capacities]
        return np.arange(first, len(self.tail))


def translate(network: Network) -> Translation:
    """Return the translation of a network. One that needs none is its own."""
    own = edge_list_of(network)
    edges = len(own.tail)
    has_several_ends = isinstance(network.source, AnyOf) or isinstance(network.sink, AnyOf)
    if not has_several_ends and not network.disjoint:
        return Translation(own, np.empty((0, TO_SINK + 1), np.int64))

    builder = _Builder(own)
    chains = np.full((edges, TO_SINK + 1), NO_EDGE)
    chains[:, OWN_EDGE] = np.arange(edges)
    limits = np.array(list(node_limits(network).values()))
    exits, node_connectors = _split_nodes(builder, own, limits)
    chains[:, THROUGH_TAIL] = node_connectors[own.tail]
    chains[:, THROUGH_HEAD] = node_connectors[own.head]
    if network.disjoint:
        builder.capacity[:edges] = np.minimum(own.capacity, 1)
        _join_directions(builder, _contested_links(network, own, limits), chains)

    source, sink = own.source, own.sink
    if isinstance(network.source, AnyOf):
        (source,) = builder.add_nodes(1).tolist()
        nodes, parts = _nodes_and_parts(network, network.source)
        connectors = builder.connect(source, nodes, parts)
        chains[:, FROM_SOURCE] = _by_node(own.nodes, nodes, connectors)[own.tail]
    if isinstance(network.sink, AnyOf):
        (sink,) = builder.add_nodes(1).tolist()
        nodes, parts = _nodes_and_parts(network, network.sink)
        connectors = builder.connect(exits[nodes], sink, parts)
        chains[:, TO_SINK] = _by_node(own.nodes, nodes, connectors)[own.head]

    edge_list = EdgeList(builder.tail, builder.head, builder.capacity, source, sink, builder.nodes)
    return Translation(edge_list, chains if len(builder.tail) > edges else chains[:0])


def path_through(chains: Ints, path: tuple[int, ...]) -> tuple[int, ...]:
    """Return one of the network's paths with its connectors."""
    rows = chains[list(path)]
    rows[1:, FROM_SOURCE] = NO_EDGE
    rows[:-1, THROUGH_HEAD:] = NO_EDGE
    return tuple(rows[rows != NO_EDGE].tolist())


def _by_node(node_count: int, nodes: Ints, connectors: Ints) -> Ints:
    """Return an array with the connector of each of ``nodes``, and ``NO_EDGE`` for the others."""
    by_node = np.full(node_count, NO_EDGE)
    by_node[nodes] = connectors
    return by_node


def _nodes_and_parts(network: Network, end: AnyOf) -> tuple[Ints, Ints]:
    """Return the nodes' indices, in the network's order, and the parts that each handles."""
    parts = parts_at(end)
    pairs = [(index, parts[node]) for index, node in enumerate(network.nodes) if node in parts]
    nodes, counts = np.array(pairs).T
    return nodes, counts


def _split_nodes(builder: _Builder, own: EdgeList, limits: Ints) -> tuple[Ints, Ints]:
    """Split the nodes that have a limit. Return each node's second half, and its connector."""
    limited = np.flatnonzero(limits < UNLIMITED)
    exits = np.arange(own.nodes)
    exits[limited] = builder.add_nodes(len(limited))
    # A loop stays one, so that it is dropped as unusable.
    builder.tail = np.where(own.tail == own.head, own.tail, exits[own.tail])
    connectors = builder.connect(limited, exits[limited], limits[limited])
    return exits, _by_node(own.nodes, limited, connectors)


def _contested_links(network: Network, own: EdgeList, limits: Ints) -> Ints:
    """Return the links that two paths could cross in opposite directions, as (2, links) edges."""
    usable: Bools = (own.capacity > 0) & (own.head != own.source) & (own.tail != own.sink)
    shareable = usable & (limits[own.tail] > 1) & (limits[own.head] > 1)
    pairs = [pair for pair in network._reverse_edges.items() if pair[0] < pair[1]]
    links = np.array(sorted(pairs), np.int64).reshape(-1, 2)
    return links[shareable[links].all(axis=1)].T


def _join_directions(builder: _Builder, links: Ints, chains: Ints) -> None:
    """Lead both directions of each link through one connector of capacity 1."""
    entries = builder.add_nodes(links.shape[1])
    exits = builder.add_nodes(links.shape[1])
    shared = builder.connect(entries, exits, 1)
    for edges in links:
        chains[edges, THROUGH_LINK] = shared
        chains[edges, LINK_EXIT] = builder.connect(exits, builder.head[edges], UNLIMITED)
        builder.head[edges] = entries
