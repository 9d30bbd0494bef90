"""The topologies that come with the package topohub."""

from importlib import resources
from importlib.resources.abc import Traversable

from mmlp._model.validation import unknown_choice
from mmlp._reading.formats.node_link import parse_node_link
from mmlp._reading.graphs.geography import KM_PER_MS
from mmlp._reading.graphs.graph import AttributedGraph


def load_topohub(name: str) -> AttributedGraph:
    """Load a topology such as "topozoo/Abilene". A link's time is its propagation delay."""
    import topohub

    known = sorted(_topology_names(resources.files(topohub) / "data"))
    if name not in known:
        raise unknown_choice("topology", name, known)
    graph = parse_node_link(topohub.get(name))
    edges = [
        edge._replace(attributes={"time": edge.attributes["dist"] / KM_PER_MS})
        for edge in graph.edges
    ]
    return AttributedGraph(
        nodes=graph.nodes, edges=edges, attributes={"unit": "ms"}, named_by_label=True
    )


def _topology_names(folder: Traversable, prefix: str = "") -> list[str]:
    names = []
    for entry in folder.iterdir():
        if entry.is_dir():
            names += _topology_names(entry, f"{prefix}{entry.name}/")
        elif entry.name.endswith(".json"):
            names.append(prefix + entry.name.removesuffix(".json"))
    return names
