"""Delimited text: finding its header or its shape, and reading its cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.csv

from mmlp._model.errors import InputError
from mmlp._reading.matrix import check_not_lopsided, matrix_sheet
from mmlp._reading.numbers import UNREADABLE, parse_numbers
from mmlp._reading.parsed import FORMATS, Options
from mmlp._reading.records import attribute_list_sheet
from mmlp._reading.roles import roles_named
from mmlp._reading.sheets import MAX_COLUMNS, MAX_ROWS, Sheet, check_shape

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_NUMERIC = re.compile(r"[-+\d.,eE ]+")


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    line: int
    body_start: int
    roles: int = 0  # How many of a source, a target and a time it names.


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(data: bytes, options: Options) -> _Header:
    """The first line that names the most of a source, a target and a time."""
    best, best_rank, start = _Header([], ",", 0, 0), (0, False, False, 0), 0
    lines = [line.decode(errors="replace") for line in data[: 2**20].split(b"\n")[:_TITLE_LINES]]
    for number, line in enumerate(lines, start=1):
        start = data.find(b"\n", start) + 1 or len(data)
        text = line.strip(" ").removeprefix("#")
        following = next((each for each in lines[number:] if each.strip()[:1] not in ("", "#")), "")
        for delimiter in _DELIMITERS:
            names = [name.strip() for name in _split(text, delimiter)]
            cells = _split(following, delimiter)
            check_shape(0, len(names) - 1)
            # A title or a comment may hold the same words, but no matching row of numbers follows.
            numeric = any(map(_NUMERIC.fullmatch, cells))
            widths = {len(list(filter(str.strip, each))) for each in (names, cells)}
            prose = delimiter == " " and (not numeric or (line.startswith("#") and len(widths) > 1))
            roles = 0 if prose else roles_named(names, options)
            rank = (roles, delimiter != " " and len(names) > 2, numeric, len(names))
            if rank[:3] > best_rank[:3] or (rank > best_rank and best.line == number):
                best, best_rank = _Header(names, delimiter, number, start, roles), rank
        if best_rank[:3] == (3, True, True):
            break
    return best


def _without_header(data: bytes) -> _Header | None:
    """The delimiter under which the last of the first lines are rows of one width, with numbers."""
    lines = data[: 2**20].decode(errors="replace").split("\n")
    lines = [
        line.partition(" #")[0]
        for line in (lines[:-1] or lines)[:_TITLE_LINES]
        if line.strip(" \t;|,\r")[:1] not in "#%"
    ]
    for delimiter in "\t;|, ":
        rows = [
            _split(line.rstrip(" ") if delimiter == " " else line, delimiter)
            for line in lines[len(lines) // 2 :]
        ]
        width = max(map(len, rows), default=0)
        numeric = sum(
            any(re.match(r" *[-+<]?[\d.]", cell) for cell in row[min(width - 1, 2) :])
            for row in rows
        )
        if (
            width > 1
            and 2 * numeric >= len(rows)
            and 2 * sum(len(row) == width for row in rows) > len(rows)
        ):
            return _Header([str(i + 1) for i in range(width)], delimiter, 0, 0)
    return None


def _records(data: bytes, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not an empty line, with its line number."""
    (body := io.BytesIO(data)).seek(header.body_start)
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


def _read_ragged(data: bytes, header: _Header) -> pa.Table:
    """The slow way, for rows of uneven length or with spaces before quotes."""
    width, records, batches = len(header.names), _records(data, header), []
    while True:
        rows = []
        for line, cells in itertools.islice(records, 2**16):
            if cells[0].startswith("#") and len(cells) != width:
                cells = []
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(f"line {line} has {len(cells)} cells, but the header has {width}")
            rows.append((cells + [""] * width)[:width])
        columns = [pa.array([row[i] for row in rows], pa.string()) for i in range(width)]
        batches.append(pa.record_batch(columns, names=list(map(str, range(width)))))
        if not rows:
            return pa.Table.from_batches(batches)


def _read_even(data: bytes, header: _Header) -> pa.Table | None:
    numbers = list(map(str, range(len(header.names))))
    quoted = b'"' in data
    if header.delimiter == " " or (quoted and b' "' in data):
        return None
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(data)[header.body_start :]),
            pyarrow.csv.ReadOptions(column_names=numbers),
            pyarrow.csv.ParseOptions(delimiter=header.delimiter, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(numbers, pa.string())),
        )
    except pa.ArrowInvalid:
        return None


def _sheet_under(data: bytes, header: _Header) -> Sheet:
    if len(data) > 4 * MAX_ROWS:  # No smaller file has that many rows with cells.
        check_shape(data.count(b"\n"), len(header.names))
    table = _read_even(data, header) or _read_ragged(data, header)

    def place(row: int) -> str:
        return f"line {next(itertools.islice(_records(data, header), row, None), ('?',))[0]}"

    return Sheet(header.names, table.column, place, header.delimiter == ",")


def _shaped_sheet(data: bytes, options: Options, nameless: bool) -> Sheet | None:
    """A matrix or, if no line names the columns, an edge list. A cell's place says what it is."""
    data = re.sub(rb"(?m)^[ \t]*[#%].*|[ \t]+# .*| +$", b"", data)
    if re.search(rb"\A\s*\S+[ \t]\S+[ \t]\{", data):
        return attribute_list_sheet(data)
    if (header := _without_header(data)) is None:
        return None
    check_shape(0, len(header.names) - 1)
    head = [
        cells for _, cells in itertools.islice(_records(data, header), MAX_COLUMNS + _TITLE_LINES)
    ]
    commas = header.delimiter == ","
    if options.source_column is None and (matrix := matrix_sheet(head, commas)):
        return matrix
    after_ends = parse_numbers(head[0][2:], None, commas).values
    if not nameless or len(header.names) < 3 or all(x == UNREADABLE for x in after_ends):
        if nameless and options.source_column is None:
            check_not_lopsided(head)
        return None
    roles = {"source": "1", "target": "2"} | ({"time": "3"} if len(header.names) == 3 else {})
    note = "There is no header, so the columns are called 1, 2, 3 and so on."
    return _sheet_under(data, header)._replace(roles=roles, notes=[note])


def text_sheet(data: bytes, options: Options) -> Sheet:
    header = _find_header(data, options)
    # A row of data can look like a header: its nodes may be called "u" and "v", or "1" and "2".
    is_data = bool(header.names[2:]) and all(map(_NUMERIC.fullmatch, header.names[2:]))
    nameless = header.roles < 2 or is_data
    if (header.roles < 3 or is_data) and (shaped := _shaped_sheet(data, options, nameless)):
        return shaped
    if len(header.names) < 2:
        raise InputError(f"it holds no table. {FORMATS}")
    while len(header.names) > 1 and not header.names[-1]:  # A delimiter at the end of the line.
        header.names.pop()
    check_shape(0, len(header.names))
    return _sheet_under(data, header)
