"""Delimited text as a grid of cells.

Nothing declares the delimiter. So the first lines are split at each, and the one that gives the
best header wins. Without a full header, the one that gives even rows of numbers does.

pyarrow reads a table's cells if its rows are regular. Python's slower csv module reads the rest,
and finds the line of a row for an error. Either way, every cell is left as text.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.formats.edge_list import parse_edge_list, starts_with_attributes
from mmlp._reading.formats.markdown import has_ruled_table, parse_markdown
from mmlp._reading.limits import MAX_ROWS, check_shape
from mmlp._reading.messages import OTHER_SHAPES
from mmlp._reading.options import ReadOptions
from mmlp._reading.shapes.finding import find_table
from mmlp._reading.shapes.grid import Grid
from mmlp._reading.shapes.header import SAMPLE_ROWS, Header, find_header
from mmlp._reading.shapes.margins import is_comment, is_footnote
from mmlp._reading.tables.table import BATCH_ROWS, Table

if TYPE_CHECKING:
    import pyarrow as pa

_SAMPLE_BYTES = 2**20  # The delimiter and the header must show within this much.
_MAX_FOOTNOTE_BYTES = 2**12  # Footnotes are looked for only this close to the end of the file.

# Where two delimiters fit equally well, the earlier one wins.
_HEADER_DELIMITERS = ",;\t| "
_HEADERLESS_DELIMITERS = "\t;|, "  # A comma comes late, as it may be a decimal mark.

_COMMENT_LINE = re.compile(rb"(?m)^[ \t]*+[#%].*")
# Each starts only at the first of a run of spaces, or else a long run would take quadratic time.
_REMARK_OR_PADDING = re.compile(rb"(?m)(?<=\S)[ \t]++# .*| (?<!  ) *+$")
_START_OF_NUMBER = re.compile(r" *[-+<]?[\d.]")


class _Body(NamedTuple):
    """The text of a table's rows, which starts at an offset in bytes and at a line from 1."""

    data: bytes
    start: int
    line: int
    delimiter: str
    width: int


def parse_delimited(data: bytes, options: ReadOptions) -> Table:
    if has_ruled_table(data[:_SAMPLE_BYTES]):
        return parse_markdown(data, options)
    delimiter, header = _split_by_header(_first_lines(data), options)
    # Under a full header a "#" may be part of a name. Elsewhere it starts a remark.
    is_plain = header.is_complete and not (header.is_comment and delimiter == " ")
    if not is_plain:
        if b"# " in data or b" \n" in data or data.endswith(b" "):
            data = _REMARK_OR_PADDING.sub(b"", data)
        if starts_with_attributes(_COMMENT_LINE.sub(b"", data[:_SAMPLE_BYTES])):
            return parse_edge_list(_COMMENT_LINE.sub(b"", data), options)
    if header.role_count < 2 or header.is_data:
        lines = _first_lines(data)
        even = _split_by_numbers(lines)
        if even not in (None, delimiter):
            delimiter = even
            header = _header_under(lines, delimiter, options)

    def rows() -> Iterator[list[str]]:
        for line in io.BytesIO(data):
            yield _split(line.decode().rstrip("\n"), delimiter)

    def table_from(first: int, names: list[str]) -> Table:
        text = data
        if not is_plain and (b"#" in data or b"%" in data):
            text = _COMMENT_LINE.sub(b"", data)
        start = sum(map(len, itertools.islice(io.BytesIO(text), first)))
        text = _without_footnotes(text, start, delimiter)
        return _read_body(_Body(text, start, first + 1, delimiter, len(names)), names)

    return find_table(Grid(rows, table_from, comma_delimited=delimiter == ","), options, header)


def _first_lines(data: bytes) -> list[str]:
    lines = data[:_SAMPLE_BYTES].split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    return [line.decode(errors="replace") for line in lines]


def _split(line: str, delimiter: str) -> list[str]:
    """Split one line. A space as the delimiter stands for any run of spaces."""
    if '"' not in line:
        return (
            [cell for cell in line.split(" ") if cell]
            if delimiter == " "
            else line.split(delimiter)
        )
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # A cell is too long.
        return [line]


def _header_under(lines: list[str], delimiter: str, options: ReadOptions) -> Header:
    rows = [_split(line, delimiter) for line in lines]
    return find_header(rows, options, split_at_spaces=delimiter == " ")


def _split_by_header(lines: list[str], options: ReadOptions) -> tuple[str, Header]:
    """Return the delimiter with the best header. Of equals, the first and then the widest wins."""

    def rank(choice: tuple[str, Header]) -> tuple[int, ...]:
        delimiter, header = choice
        role_count, is_wide, has_numbers_below = header.score
        is_clear = is_wide and delimiter != " "
        return role_count, is_clear, has_numbers_below, bool(header.names), -header.row

    choices = [(mark, _header_under(lines, mark, options)) for mark in _HEADER_DELIMITERS]
    return max(choices, key=lambda choice: (*rank(choice), len(choice[1].names)))


def _split_by_numbers(lines: list[str]) -> str | None:
    """Return the delimiter under which most rows are equally wide, with numbers after their ends.

    Only the later half of the rows that end in data is judged, as titles come first.
    """
    lines = [
        line
        for line in lines
        if line.strip(" \t;|,") and not is_comment([line]) and not is_footnote([line])
    ]
    while lines and not re.search(r"\d", lines[-1]):
        lines.pop()
    lines = lines[len(lines) // 2 :]
    for delimiter in _HEADERLESS_DELIMITERS:
        rows = [_split(line, delimiter) for line in lines]
        width = max(map(len, rows), default=0)
        if width < 2:
            continue
        after_ends = min(width - 1, 2)
        numeric_count = sum(1 for row in rows if any(map(_START_OF_NUMBER.match, row[after_ends:])))
        full_count = sum(1 for row in rows if len(row) == width)
        if 2 * numeric_count >= len(rows) and 2 * full_count > len(rows):
            return delimiter
    return None


def _without_footnotes(data: bytes, start: int, delimiter: str) -> bytes:
    """Cut off the footnotes at the end, but nothing before the offset ``start``."""
    end = position = len(data)
    for line in reversed(data[max(start, end - _MAX_FOOTNOTE_BYTES) :].splitlines(keepends=True)):
        cells = _split(line.decode(errors="replace").strip(), delimiter)
        position -= len(line)
        if is_footnote(cells):
            end = position
        elif any(cells):
            break
    return data[:end]


def _read_body(body: _Body, names: list[str]) -> Table:
    if len(body.data) > 4 * MAX_ROWS:  # No smaller file has too many rows with cells.
        check_shape(rows=body.data.count(b"\n"), columns=body.width)
    cells = _read_regular(body) or _read_irregular(body)

    def locate_row(row: int) -> str:
        line, _ = next(itertools.islice(_numbered_rows(body), row, None), ("?", None))
        return f"line {line}"

    return Table(
        names=names,
        column=cells.column,
        locate_row=locate_row,
        comma_delimited=body.delimiter == ",",
    )


def _read_regular(body: _Body) -> "pa.Table | None":
    """Read with pyarrow, or return None for uneven rows, runs of spaces or spaces before quotes."""
    import pyarrow as pa
    import pyarrow.csv

    has_quotes = b'"' in body.data
    if body.delimiter == " " or (has_quotes and b' "' in body.data):
        return None
    names = [str(index) for index in range(body.width)]  # The header's may be repeated.
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(body.data)[body.start :]),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=body.delimiter, newlines_in_values=has_quotes),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None


def _read_irregular(body: _Body) -> "pa.Table":
    """Read with the csv module. Short rows are padded, and a comment becomes an empty row."""
    import pyarrow as pa

    width = body.width
    names = [str(index) for index in range(width)]
    remaining = _numbered_rows(body)
    batches = []
    while True:
        rows = []
        for line, cells in itertools.islice(remaining, BATCH_ROWS):
            if cells[0].startswith("#") and len(cells) != width:
                cells = []
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"line {line} has {len(cells)} cells, but the header has {width}. "
                    f"{OTHER_SHAPES}"
                )
            rows.append((cells + [""] * width)[:width])
        columns = [pa.array([row[index] for row in rows], pa.string()) for index in range(width)]
        batches.append(pa.record_batch(columns, names=names))
        if not rows:  # The empty batch is kept, so that a table without rows has its columns.
            return pa.Table.from_batches(batches)


def _numbered_rows(body: _Body) -> Iterator[tuple[int, list[str]]]:
    """Yield the number of each row's first line, and its cells. Empty lines are no rows."""
    stream = io.BytesIO(body.data)
    stream.seek(body.start)
    lines = io.TextIOWrapper(stream, "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=body.delimiter, skipinitialspace=True)
    line = body.line
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = body.line + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line}: {error}") from error
