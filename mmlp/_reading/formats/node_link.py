"""networkx's node-link JSON. networkx's own reader would lose the file's order of edges."""

from collections.abc import Hashable
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.graphs.graph import AttributedEdge, AttributedGraph


def is_node_link(document: dict[str, Any]) -> bool:
    """Tell a graph from an object that lists a table's rows, with other names for their ends."""
    for key in ("edges", "links"):
        entries = document.get(key)
        if entries == []:
            return True
        if isinstance(entries, list):
            return any(isinstance(e, dict) and {"source", "target"} <= e.keys() for e in entries)
    return False


def parse_node_link(document: dict[str, Any]) -> AttributedGraph:
    """Read a decoded JSON document. Its edges lose their keys "source" and "target"."""
    if "edges" in document and "links" in document:
        raise InputError("node-link JSON is an object with one list called 'edges' or 'links'")
    directed = document.get("directed", False)
    attributes = document.get("graph") or {}
    if directed not in (True, False) or not isinstance(attributes, dict):
        raise InputError("'directed' must be true or false, and 'graph' an object")
    for key in ("source", "sink"):
        if attributes.get(key) is not None:
            attributes = attributes | {key: _node_id(attributes[key])}

    nodes: dict[Hashable, Any] = {}
    listed = document.get("nodes")
    if isinstance(listed, list) and all(isinstance(node, str | int) for node in listed):
        nodes = {node: {} for node in listed}
    else:
        for node in _entries(document, "nodes", required=("id",)):
            nodes[_node_id(node["id"])] = node
    edges = []
    edges_key = "edges" if "edges" in document else "links"
    for edge in _entries(document, edges_key, required=("source", "target")):
        source = _node_id(edge.pop("source"))
        target = _node_id(edge.pop("target"))
        edges.append(AttributedEdge(source, target, attributes=edge, directed=directed))
    return AttributedGraph(nodes=nodes, edges=edges, attributes=attributes)


def _node_id(value: Any) -> Hashable:
    """Check a node's id. A list stands for a tuple, such as a node of networkx's grids."""
    if isinstance(value, list):
        return tuple(map(_node_id, value))
    is_nan = value != value
    if value is None or isinstance(value, dict) or is_nan:
        raise InputError(f"a node's id must be text, a number or a list, got {value!r:.80}")
    return value


def _entries(document: dict[str, Any], key: str, required: tuple[str, ...]) -> list[dict[str, Any]]:
    """Return the objects that are listed under a key, each with the ``required`` fields."""
    entries = document.get(key, [])
    if not isinstance(entries, list):
        raise InputError(f"{key!r} must be a list, got {entries!r:.80}")
    for index, entry in enumerate(entries):
        if not isinstance(entry, dict) or not all(field in entry for field in required):
            raise InputError(
                f"entry {index} of {key!r} must hold {' and '.join(required)}, got {entry!r:.80}"
            )
    return entries
