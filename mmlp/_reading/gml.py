"""GML as found in the wild. networkx refuses repeated labels and undeclared parallel edges."""

import html
import re
from collections.abc import Hashable
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.attributes import RawEdge, RawGraph
from mmlp._reading.parsed import check_edge_count
from mmlp._reading.text import check_nesting

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_LIST_MARKER = "_networkx_list_start"


class _Repeated(list[Any]):
    """The values of a key that appears more than once."""


def _scalar(token: str) -> Any:
    if token.startswith('"'):
        return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), token[1:-1])
    try:
        return int(token) if token.lstrip("+-").isdigit() else float(token)
    except ValueError:
        return token


def _add(record: dict[str, Any], key: str, value: Any) -> None:
    if value == _LIST_MARKER:
        record[key] = _Repeated()
    elif key not in record:
        record[key] = value
    elif isinstance(record[key], _Repeated):
        record[key].append(value)
    else:
        record[key] = _Repeated([record[key], value])


def _parse_records(text: str) -> dict[str, Any]:
    stack: list[dict[str, Any]] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]" or token.count('"') == 1:
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"line {line}: invalid GML at {token[:40]!r}")
        else:
            value = {} if token == "[" else _scalar(token)
            _add(stack[-1], key, value)
            key = None
            if token == "[":
                stack.append(value)
                check_nesting(len(stack) - 1)
    if key is not None or len(stack) > 1:
        raise InputError("the GML ends before its brackets close")
    return stack[0]


def _all(record: dict[str, Any], key: str, *required: str) -> list[dict[str, Any]]:
    found = record.get(key, _Repeated())
    records = found if isinstance(found, _Repeated) else [found]
    for index, each in enumerate(records):
        whole = isinstance(each, dict)
        if not whole or not all(isinstance(each.get(field), int | str) for field in required):
            raise InputError(f"{key} {index} must be a [list] with one {' and '.join(required)}")
    return records


def parse_gml(data: bytes) -> RawGraph:
    check_edge_count(sum(1 for _ in re.finditer(rb"\bedge\s*\[", data)))
    graphs = _all(_parse_records(data.decode()), "graph")
    if len(graphs) != 1:
        raise InputError(f"GML must hold one graph [...], got {len(graphs)}")
    graph, directed = graphs[0], str(graphs[0].get("directed")).lower() in ("1", "true")
    nodes: dict[Hashable, Any] = {}
    for node in _all(graph, "node", "id"):
        drawing = node.get("graphics") if isinstance(node.get("graphics"), dict) else {}
        if node["id"] in nodes:
            raise InputError(f"two nodes have the id {node['id']!r}")
        nodes[node["id"]] = {**drawing, **node}  # type: ignore[dict-item]
    edges = [
        RawEdge(edge.pop("source"), edge.pop("target"), edge, directed)
        for edge in _all(graph, "edge", "source", "target")
    ]
    return RawGraph(nodes, edges, without_provenance(graph), named_by_label=True)


def without_provenance(attributes: dict[str, Any]) -> dict[str, Any]:
    """A lone ``source`` on a published graph says where its data came from."""
    return attributes if "sink" in attributes else {**attributes, "source": None}
