"""Delimited text: a table with a header, or else a matrix or an edge list.

pyarrow reads the cells if the rows are regular. Python's slower csv module reads the rest, and
finds the line of a row for an error. Either way, every cell is left as text.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mmlp._model.errors import InputError
from mmlp._reading.formats.edge_list import parse_edge_list, starts_with_attributes
from mmlp._reading.formats.header import (
    NUMERIC_CELL,
    SAMPLE_LINES,
    Header,
    find_header,
    infer_columns,
)
from mmlp._reading.formats.matrix import parse_matrix, refuse_near_matrix
from mmlp._reading.limits import MAX_COLUMNS, MAX_ROWS, check_shape
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.tables.table import BATCH_ROWS, Table
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

if TYPE_CHECKING:
    import pyarrow as pa

_COMMENT_OR_PADDING = re.compile(rb"(?m)^[ \t]*[#%].*|[ \t]+# .*| +$")
_MAX_MATRIX_LINES = MAX_COLUMNS + SAMPLE_LINES  # The largest matrix, with titles above it.


def parse_delimited(data: bytes, options: ReadOptions) -> Table:
    header = find_header(data, options)
    # A row of data can look like a header: its nodes may be called "u" and "v", or "1" and "2".
    is_data = len(header.names) > 2 and all(map(NUMERIC_CELL.fullmatch, header.names[2:]))
    if header.role_count < 3 or is_data:
        lacks_header = header.role_count < 2 or is_data
        if table := _parse_by_position(data, options, lacks_header):
            return table
    if len(header.names) < 2:
        raise InputError(f"it holds no table. {SUPPORTED_FORMATS}")
    while len(header.names) > 1 and not header.names[-1]:  # A delimiter at the end of the line.
        header.names.pop()
    check_shape(columns=len(header.names))
    return _read_body(data, header)


def _parse_by_position(data: bytes, options: ReadOptions, lacks_header: bool) -> Table | None:
    """Read a matrix or an edge list, in which a cell's position says what it is, or return None.

    Plain columns are taken for an edge list only if the text ``lacks_header``.
    """
    data = _COMMENT_OR_PADDING.sub(b"", data)
    if starts_with_attributes(data):
        return parse_edge_list(data)
    header = infer_columns(data)
    if header is None:
        return None
    width = len(header.names)
    check_shape(columns=width - 1)  # A matrix has one more column, for its labels.
    rows = [cells for _, cells in itertools.islice(_numbered_rows(data, header), _MAX_MATRIX_LINES)]
    comma_delimited = header.delimiter == ","
    may_be_matrix = options.source_column is None
    if may_be_matrix and (matrix := parse_matrix(rows, comma_delimited)):
        return matrix

    after_ends = parse_numbers(rows[0][2:], comma_delimited=comma_delimited).values
    if not lacks_header:
        return None
    if width < 3 or all(value == UNREADABLE for value in after_ends):
        if may_be_matrix:
            refuse_near_matrix(rows)
        return None
    roles = {"source": "1", "target": "2"}
    if width == 3:
        roles["time"] = "3"
    note = "There is no header, so the columns are called 1, 2, 3 and so on."
    return _read_body(data, header)._replace(roles=roles, notes=[note])


def _read_body(data: bytes, header: Header) -> Table:
    if len(data) > 4 * MAX_ROWS:  # No smaller file has too many rows with cells.
        check_shape(rows=data.count(b"\n"), columns=len(header.names))
    cells = _read_regular(data, header) or _read_irregular(data, header)

    def locate_row(row: int) -> str:
        line, _ = next(itertools.islice(_numbered_rows(data, header), row, None), ("?", None))
        return f"line {line}"

    return Table(
        names=header.names,
        column=cells.column,
        locate_row=locate_row,
        comma_delimited=header.delimiter == ",",
    )


def _read_regular(data: bytes, header: Header) -> "pa.Table | None":
    """Read with pyarrow, or return None for uneven rows, runs of spaces or spaces before quotes."""
    import pyarrow as pa
    import pyarrow.csv

    has_quotes = b'"' in data
    if header.delimiter == " " or (has_quotes and b' "' in data):
        return None
    names = [str(index) for index in range(len(header.names))]  # The header's may be repeated.
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(data)[header.body_start :]),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None


def _read_irregular(data: bytes, header: Header) -> "pa.Table":
    """Read with the csv module. Short rows are padded, and a comment becomes an empty row."""
    import pyarrow as pa

    width = len(header.names)
    names = [str(index) for index in range(width)]
    remaining = _numbered_rows(data, header)
    batches = []
    while True:
        rows = []
        for line, cells in itertools.islice(remaining, BATCH_ROWS):
            if cells[0].startswith("#") and len(cells) != width:
                cells = []
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(f"line {line} has {len(cells)} cells, but the header has {width}")
            rows.append((cells + [""] * width)[:width])
        columns = [pa.array([row[index] for row in rows], pa.string()) for index in range(width)]
        batches.append(pa.record_batch(columns, names=names))
        if not rows:  # The empty batch is kept, so that a table without rows has its columns.
            return pa.Table.from_batches(batches)


def _numbered_rows(data: bytes, header: Header) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each row's first line, and its cells. Empty lines are no rows."""
    body = io.BytesIO(data)
    body.seek(header.body_start)
    lines = io.TextIOWrapper(body, "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    line = header.line + 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from error
