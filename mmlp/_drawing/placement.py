"""Where to draw a network's nodes."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from mmlp._model.network import Network

Positions = dict[Hashable, tuple[float, float]]

_MAX_LAID_OUT = 500  # Kamada and Kawai's layout needs the distances between all pairs of nodes.
_OFFSET = 0.03  # How far a node is set off from its neighbours' centre, as a share of the drawing.


def layout(links: Iterable[tuple[Hashable, Hashable]], known: Mapping[Hashable, Any]) -> Positions:
    """Find a position for every node.

    Parameters
    ----------
    links : iterable of pairs of nodes
        The ends of the edges. Their direction does not matter.
    known : mapping of node to (x, y)
        The positions that are given, such as ``Network.positions``. The other nodes go near their
        neighbours. If it is empty, the layout is force-directed, and the same every time.

    Returns
    -------
    dict of node to (x, y)
        A position for each end of a link.
    """
    graph = nx.Graph(list(links))
    positions = {node: np.array(known[node], float) for node in graph if node in known}
    if not positions:
        if len(graph) <= _MAX_LAID_OUT and nx.is_connected(graph):
            positions = nx.kamada_kawai_layout(graph)
        else:
            positions = nx.spring_layout(graph, seed=0)
    offset = _OFFSET * np.ptp(list(positions.values()), axis=0).max()
    outwards = itertools.chain.from_iterable(nx.bfs_layers(graph, list(positions)))
    # Each node is set off in another direction, so that those with the same neighbours stay apart.
    for angle, node in enumerate(outwards):
        if node not in positions:
            neighbours = [positions[other] for other in graph[node] if other in positions]
            direction = np.array([math.cos(angle), math.sin(angle)])
            positions[node] = np.mean(neighbours, axis=0) + offset * direction
    corner = np.min(list(positions.values()), axis=0)  # For nodes that reach no known position.
    return {node: tuple(positions.get(node, corner)) for node in graph}


def visible_links(network: Network, on_routes: set[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """Return the ends of all edges, or if they are too many to lay out, those near the routes."""
    graph = nx.Graph([(edge.source, edge.target) for edge in network.edges])
    if not network.positions and len(graph) > _MAX_LAID_OUT:
        layers = nx.bfs_layers(graph, sorted(on_routes, key=str))
        nearest_first = list(itertools.chain.from_iterable(layers))
        graph = graph.subgraph(nearest_first[: max(_MAX_LAID_OUT // 2, len(on_routes))])
    return list(graph.edges)
