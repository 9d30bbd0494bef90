"""Delimited text, Parquet and DataFrames, behind one view: named columns of Arrow arrays."""

import csv
import io
import itertools
import re
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.csv

from .._model.errors import InputError, LimitError
from .headers import candidates
from .parsed import Options

MAX_ROWS = 100_000_000
MAX_COLUMNS = 1_000
_DELIMITERS = ",;\t| "
_TITLE_LINES = 200


class Sheet(NamedTuple):
    names: list[str]
    column: Callable[[int], pa.ChunkedArray]
    place: Callable[[int], str]  # Where a row is, for an error message.
    commas_separate: bool = False


def _check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise LimitError(f"a table is limited to {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")


def frame_sheet(frame: Any) -> Sheet:
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    _check_shape(*frame.shape)

    def column(index: int) -> pa.ChunkedArray:
        series = frame.iloc[:, index]
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):
            array = pa.array(series.astype(str).where(series.notna()), from_pandas=True)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    return Sheet([str(name) for name in frame.columns], column, lambda row: f"row {row + 1}")


def parquet_sheet(data: bytes) -> Sheet:
    import pyarrow.parquet

    one_reader = threading.Lock()

    def guarded(read: Callable[[], Any]) -> Any:
        try:
            with one_reader:
                return read()
        except (pa.ArrowException, OSError, ValueError) as error:
            raise InputError(f"damaged Parquet: {error}") from error

    def column(index: int) -> pa.ChunkedArray:
        array = file.read([names[index]]).column(0)
        array.validate(full=True)
        if len(array) != file.metadata.num_rows:
            raise ValueError(f"column {names[index]!r} is cut short")
        return array

    file = guarded(lambda: pyarrow.parquet.ParquetFile(pa.BufferReader(data)))
    names = guarded(lambda: file.schema_arrow.names)
    _check_shape(file.metadata.num_rows, len(names))
    return Sheet(names, lambda i: guarded(lambda: column(i)), lambda row: f"row {row + 1}")


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    line: int
    body_start: int


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(data: bytes, options: Options) -> _Header:
    """The first line that names the most of a source, a target and a time."""
    given = {
        "source": options.source_column,
        "target": options.target_column,
        "time": options.time_column,
    }
    best, best_rank, start = _Header([], ",", 0, 0), (0, False, False, 0), 0
    lines = data[: 2**20].split(b"\n")[:_TITLE_LINES]
    for number, (line, following) in enumerate(itertools.pairwise([*lines, b""]), start=1):
        start += len(line) + 1
        text = line.decode(errors="replace").strip(" ").removeprefix("#")
        for delimiter in _DELIMITERS:
            names = [name.strip() for name in _split(text, delimiter)]
            _check_shape(0, len(names))
            found = [set(candidates(role, names, name)) for role, name in given.items()]
            roles = min(sum(map(bool, found)), len(set().union(*found)))
            # A title may hold the same words, but no row of numbers follows it.
            numeric = any(
                re.fullmatch(r"[-+\d.,eE ]+", cell)
                for cell in _split(following.decode(errors="replace"), delimiter)
            )
            prose = delimiter == " " and not numeric
            rank = (0 if prose else roles, delimiter != " " and len(names) > 2, numeric, len(names))
            if rank[:3] > best_rank[:3] or (rank > best_rank and best.line == number):
                best, best_rank = _Header(names, delimiter, number, start), rank
        if best_rank[:3] == (3, True, True):
            break
    if not best.names:
        raise InputError("it holds no table with a header row")
    return best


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


def text_sheet(data: bytes, options: Options) -> Sheet:
    header = _find_header(data, options)
    while len(header.names) > 1 and not header.names[-1]:  # A delimiter at the end of the line.
        header.names.pop()
    if len(data) > 4 * MAX_ROWS:  # No smaller file has that many rows with cells.
        _check_shape(data.count(b"\n"), len(header.names))
    table = _read_even(data, header) or _read_ragged(data, header)

    def place(row: int) -> str:
        return f"line {next(itertools.islice(_records(data, header), row, None), ('?',))[0]}"

    return Sheet(header.names, table.column, place, header.delimiter == ",")
