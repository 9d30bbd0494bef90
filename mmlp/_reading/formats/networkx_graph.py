"""networkx's graph objects."""

from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.graphs.graph import AttributedEdge, AttributedGraph


def parse_networkx(graph: Any) -> AttributedGraph:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a networkx graph, got {graph!r:.80}")
    if isinstance(graph, nx.MultiGraph):  # The key joins the attributes, as it does in files.
        links = [
            (u, v, {**data, "key": key}) for u, v, key, data in graph.edges(keys=True, data=True)
        ]
    else:
        links = list(graph.edges(data=True))
    edges = [
        AttributedEdge(source, target, attributes, directed=graph.is_directed())
        for source, target, attributes in links
    ]
    return AttributedGraph(nodes=dict(graph.nodes(data=True)), edges=edges, attributes=graph.graph)
