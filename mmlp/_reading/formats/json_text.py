"""JSON, which holds a table as JSON Lines or as records, or a graph in node-link form."""

import json
import re
from typing import Any

import numpy as np

from mmlp._model.errors import InputError
from mmlp._reading import limits
from mmlp._reading.formats.node_link import parse_node_link
from mmlp._reading.formats.records import flatten_record, table_from_lines
from mmlp._reading.graphs.graph import AttributedGraph
from mmlp._reading.options import ReadOptions
from mmlp._reading.tables.table import Table, table_from_records

_COMMENT_LINE = re.compile(rb"(?m)^[ \t]*(#|//).*")
_OBJECTS_ON_TWO_LINES = re.compile(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{")
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(data: bytes, options: ReadOptions) -> Table | AttributedGraph:
    """Read any of the three forms. Lines that start with ``#`` or ``//`` are skipped."""
    if b"#" in data or b"//" in data:
        data = _COMMENT_LINE.sub(b"", data)
    if _OBJECTS_ON_TWO_LINES.match(data):
        if len(data) > 2 * limits.MAX_ROWS:  # No smaller file has too many rows.
            limits.check_shape(rows=data.count(b"\n"))
        return table_from_lines(data, _parse_line)

    document = _load_document(data)
    if isinstance(document, list):
        return _records_table(document)
    if isinstance(document, dict) and not {"edges", "links", "nodes"} & set(document):
        return _records_table(_records_within(document))
    return parse_node_link(document)


def _parse_line(location: str, line: bytes) -> dict[str, str]:
    if line.count(b"{") + line.count(b"[") > limits.MAX_NESTING:
        _check_nesting(line)
    try:
        return flatten_record(json.loads(line, strict=False), location)
    except json.JSONDecodeError as error:
        raise InputError(f"{location}: invalid JSON: {error.msg}") from error


def _load_document(data: bytes) -> Any:
    limits.check_size(len(data), limits.MAX_DOCUMENT_BYTES)
    # In a graph each "target" is an edge, whereas a table's records may be many to a link.
    may_be_table = re.match(rb"\s*[\[{]", data) and not re.search(rb'"(edges|links)"\s*:', data)
    if not may_be_table:
        limits.check_edge_count(data.count(b'"target"'))
    _check_nesting(data)
    try:
        return json.loads(data.decode(), strict=False)
    except ValueError as error:
        raise InputError(f"invalid JSON: {error}") from error


def _check_nesting(data: bytes) -> None:
    """Measure the depth of the brackets outside strings, before the recursive decoder runs."""
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    is_opening = (brackets == ord("[")) | (brackets == ord("{"))
    steps = np.where(is_opening, np.int8(1), np.int8(-1))
    limits.check_nesting(np.cumsum(steps, dtype=np.int32).max(initial=0))


def _records_within(document: dict[str, Any]) -> list[Any]:
    """Return an object's only list of objects, as in ``{"results": [...]}``, or else itself."""
    lists = [
        value
        for value in document.values()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    ]
    return lists[0] if len(lists) == 1 else [document]


def _records_table(records: list[Any]) -> Table:
    def locate_row(row: int) -> str:
        return f"record {row + 1}"

    rows = (flatten_record(record, locate_row(row)) for row, record in enumerate(records))
    return table_from_records(rows, locate_row)
