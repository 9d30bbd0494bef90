"""GML as it is published. networkx's reader refuses repeated labels and undeclared parallel edges.

GML is a sequence of keys and values. A value is a number, a string, or another such sequence in
brackets, which is called a record here::

    graph [ node [ id 0 label "Oslo" ] node [ id 1 ] edge [ source 0 target 1 delay 21 ] ]
"""

import html
import re
from collections.abc import Hashable
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.graphs.graph import AttributedEdge, AttributedGraph, without_provenance
from mmlp._reading.limits import MAX_DOCUMENT_BYTES, check_edge_count, check_nesting, check_size
from mmlp._reading.options import ReadOptions

_Record = dict[str, Any]

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')  # A comment, string, bracket or word.
_LIST_MARKER = "_networkx_list_start"  # networkx writes this before the item of a list of one.


def parse_gml(data: bytes, options: ReadOptions) -> AttributedGraph:
    check_size(len(data), MAX_DOCUMENT_BYTES)
    check_edge_count(sum(1 for _ in re.finditer(rb"\bedge\s*\[", data)))
    graphs = _records_under(_parse_records(data.decode()), "graph")
    if len(graphs) != 1:
        raise InputError(f"GML must hold one graph [...], got {len(graphs)}")
    graph = graphs[0]

    nodes: dict[Hashable, Any] = {}
    for node in _records_under(graph, "node", required=("id",)):
        if node["id"] in nodes:
            raise InputError(f"two nodes have the id {node['id']!r}")
        graphics = node.get("graphics")  # It may hold the node's x and y.
        nodes[node["id"]] = graphics | node if isinstance(graphics, dict) else node
    directed = str(graph.get("directed")).lower() in ("1", "true")
    edges = [
        AttributedEdge(edge.pop("source"), edge.pop("target"), attributes=edge, directed=directed)
        for edge in _records_under(graph, "edge", required=("source", "target"))
    ]
    return AttributedGraph(
        nodes=nodes, edges=edges, attributes=without_provenance(graph), named_by_label=True
    )


def _parse_records(text: str) -> _Record:
    """Return the whole text as nested dictionaries. A repeated key gets a list of its values."""
    open_records: list[_Record] = [{}]
    key = None  # The key that awaits its value.
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None:
            if token == "]" and len(open_records) > 1:
                open_records.pop()
            elif token[0].isalpha() or token[0] == "_":
                key = token
            else:
                raise _syntax_error(match)
            continue
        if token == "]" or token.count('"') == 1:
            raise _syntax_error(match)
        if token == "[":
            record: _Record = {}
            _add_value(open_records[-1], key, record)
            open_records.append(record)
            check_nesting(len(open_records) - 1)
        else:
            _add_value(open_records[-1], key, _parse_scalar(token))
        key = None
    if key is not None or len(open_records) > 1:
        raise InputError("the GML ends before its brackets close")
    return open_records[0]


def _syntax_error(token: re.Match[str]) -> InputError:
    line = token.string.count("\n", 0, token.start()) + 1
    return InputError(f"line {line}: invalid GML at {token[0][:40]!r}")


def _parse_scalar(token: str) -> Any:
    if token.startswith('"'):
        # Only entities with their semicolon are replaced, so that "R&reg" stays as it is.
        return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), token[1:-1])
    try:
        return int(token) if token.lstrip("+-").isdigit() else float(token)
    except ValueError:
        return token


def _add_value(record: _Record, key: str, value: Any) -> None:
    if value == _LIST_MARKER:
        record[key] = []
    elif key not in record:
        record[key] = value
    elif isinstance(record[key], list):
        record[key].append(value)
    else:
        record[key] = [record[key], value]


def _records_under(parent: _Record, key: str, required: tuple[str, ...] = ()) -> list[_Record]:
    """Return all records with a key. Each must have one id in each of the ``required`` fields."""
    found = parent.get(key, [])
    records = found if isinstance(found, list) else [found]
    for index, record in enumerate(records):
        is_valid = isinstance(record, dict) and all(
            isinstance(record.get(field), int | str) for field in required
        )
        if not is_valid:
            raise InputError(f"{key} {index} must be a [list] with one {' and '.join(required)}")
    return records
