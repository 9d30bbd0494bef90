"""networkx's node-link JSON, read in the file's order, and topohub's topologies."""

import json
import re
from collections.abc import Hashable
from importlib import resources
from typing import Any

import numpy as np

from mmlp._model.errors import InputError
from mmlp._model.validation import unknown_choice
from mmlp._reading.attributes import RawEdge, RawGraph
from mmlp._reading.geography import KM_PER_MS
from mmlp._reading.parsed import check_edge_count
from mmlp._reading.text import check_nesting

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def _node(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_node, value))
    if value is None or isinstance(value, dict) or value != value:
        raise InputError(f"a node's id must be text, a number or a list, got {value!r:.80}")
    return value


def _records(document: dict[str, Any], key: str, *required: str) -> list[dict[str, Any]]:
    records = document.get(key, [])
    if not isinstance(records, list):
        raise InputError(f"{key!r} must be a list, got {records!r:.80}")
    for index, record in enumerate(records):
        if not isinstance(record, dict) or not all(field in record for field in required):
            raise InputError(
                f"entry {index} of {key!r} must hold {' and '.join(required)}, got {record!r:.80}"
            )
    return records


def _graph_of(document: Any) -> RawGraph:
    if not isinstance(document, dict) or ("edges" in document) == ("links" in document):
        raise InputError("node-link JSON is an object with one list called 'edges' or 'links'")
    directed, attributes = document.get("directed", False), document.get("graph") or {}
    if directed not in (True, False) or not isinstance(attributes, dict):
        raise InputError("'directed' must be true or false, and 'graph' an object")
    ends = {
        key: _node(attributes[key]) for key in ("source", "sink") if attributes.get(key) is not None
    }
    nodes: dict[Hashable, Any] = {
        _node(node["id"]): node for node in _records(document, "nodes", "id")
    }
    edges = [
        RawEdge(_node(edge.pop("source")), _node(edge.pop("target")), edge, directed)
        for edge in _records(
            document, "edges" if "edges" in document else "links", "source", "target"
        )
    ]
    return RawGraph(nodes, edges, attributes | ends)


def check_json_nesting(data: bytes) -> None:
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    opening = (brackets == ord("[")) | (brackets == ord("{"))
    check_nesting(np.cumsum(2 * opening.astype(np.int8) - 1, dtype=np.int32).max(initial=0))


def parse_json(data: bytes) -> RawGraph | list[Any]:
    """A graph, or the records of a table: a list, a lone record, or an object with one list."""
    if re.search(rb'"(edges|links)"\s*:', data) or not re.match(rb"\s*[\[{]", data):
        check_edge_count(data.count(b'"target"'))
    check_json_nesting(data)
    try:
        document = json.loads(data.decode(), strict=False)
    except ValueError as error:
        raise InputError(f"invalid JSON: {error}") from error
    if isinstance(document, dict) and not {"edges", "links", "nodes"} & set(document):
        lists = [
            each
            for each in document.values()
            if isinstance(each, list) and each and isinstance(each[0], dict)
        ]
        return lists[0] if len(lists) == 1 else [document]
    return document if isinstance(document, list) else _graph_of(document)


def read_topohub(name: str) -> RawGraph:
    """A link's time is its propagation delay."""
    import topohub

    def names_under(folder: Any, prefix: str) -> list[str]:
        found = []
        for entry in folder.iterdir():
            if entry.is_dir():
                found += names_under(entry, f"{prefix}{entry.name}/")
            elif entry.name.endswith(".json"):
                found.append(prefix + entry.name.removesuffix(".json"))
        return found

    known = sorted(names_under(resources.files(topohub) / "data", ""))
    if name not in known:
        raise unknown_choice("topology", name, known)
    graph = _graph_of(topohub.get(name))
    edges = [
        edge._replace(attributes={"time": edge.attributes["dist"] / KM_PER_MS})
        for edge in graph.edges
    ]
    return RawGraph(graph.nodes, edges, {"unit": "ms"}, named_by_label=True)
