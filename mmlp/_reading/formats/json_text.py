"""Decoding JSON: an object on each line, or one document."""

import json
import re
from typing import Any

import numpy as np

from mmlp._model.errors import InputError
from mmlp._reading import limits
from mmlp._reading.formats.json_document import read_document
from mmlp._reading.formats.records import numbered_lines, table_from_objects
from mmlp._reading.graphs.graph import AttributedGraph
from mmlp._reading.options import ReadOptions
from mmlp._reading.tables.table import Table

_DECODER = json.JSONDecoder(strict=False)  # ``json.loads`` would make one for every line.
_COMMENT_LINE = re.compile(rb"(?m)^[ \t]*(#|//).*")
_OBJECTS_ON_TWO_LINES = re.compile(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{")
_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def parse_json(data: bytes, options: ReadOptions) -> Table | AttributedGraph:
    """Read either form. Lines that start with ``#`` or ``//`` are skipped."""
    if b"#" in data or b"//" in data:
        data = _COMMENT_LINE.sub(b"", data)
    if _OBJECTS_ON_TWO_LINES.match(data):
        if len(data) > 2 * limits.MAX_ROWS:  # No smaller file has too many rows.
            limits.check_shape(rows=data.count(b"\n"))
        records = ((number, _parse_line(number, line)) for number, line in numbered_lines(data))
        return table_from_objects(records, "line", options)
    return read_document(_load_document(data), options)


def _parse_line(number: int, line: bytes) -> Any:
    if line.count(b"{") + line.count(b"[") > limits.MAX_NESTING:
        _check_nesting(line)
    try:
        return _DECODER.decode(line.decode())
    except ValueError as error:  # A number may also have too many digits.
        raise InputError(f"line {number}: invalid JSON: {getattr(error, 'msg', error)}") from error


def _load_document(data: bytes) -> Any:
    limits.check_size(len(data), limits.MAX_DOCUMENT_BYTES)
    # In a graph each "target" is an edge, whereas a table's records may be many to a link.
    may_be_table = re.match(rb"\s*[\[{]", data) and not re.search(rb'"(edges|links)"\s*:', data)
    if not may_be_table:
        limits.check_edge_count(data.count(b'"target"'))
    _check_nesting(data)
    try:
        return _DECODER.decode(data.decode())
    except ValueError as error:
        raise InputError(f"invalid JSON: {error}") from error


def _check_nesting(data: bytes) -> None:
    """Measure the depth of the brackets outside strings, before the recursive decoder runs."""
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    is_opening = (brackets == ord("[")) | (brackets == ord("{"))
    steps = np.where(is_opening, np.int8(1), np.int8(-1))
    limits.check_nesting(np.cumsum(steps, dtype=np.int32).max(initial=0))
