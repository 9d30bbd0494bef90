"""Every kind of table is read as named columns of Arrow arrays. So are DataFrames and Parquet."""

import itertools
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from mmlp._model.errors import InputError, LimitError

MAX_ROWS = 100_000_000
MAX_COLUMNS = 1_000


class Sheet(NamedTuple):
    names: list[str]
    column: Callable[[int], pa.ChunkedArray]
    place: Callable[[int], str]  # Where a row is, for an error message.
    commas_separate: bool = False
    roles: Mapping[str, str] = {}  # Columns whose role follows from the shape, and not from a name.
    notes: Sequence[str] = ()


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise LimitError(f"a table is limited to {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")


def frame_sheet(frame: Any) -> Sheet:
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    check_shape(*frame.shape)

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
    check_shape(file.metadata.num_rows, len(names))
    return Sheet(names, lambda i: guarded(lambda: column(i)), lambda row: f"row {row + 1}")


def rows_sheet(rows: Iterable[Mapping[str, str]], place: Callable[[int], str]) -> Sheet:
    """From rows that name their cells. They are packed in batches, so that memory stays small."""
    batches, count, remaining = [pa.table({})], 0, iter(rows)
    names: dict[str, None] = {}
    while batch := list(itertools.islice(remaining, 2**16)):
        names |= dict.fromkeys(name for row in batch for name in row)
        check_shape(count := count + len(batch), len(names))
        batches.append(
            pa.table(
                {name: pa.array([row.get(name) for row in batch], pa.string()) for name in names}
            )
        )
    table = pa.concat_tables(batches, promote_options="default")
    return Sheet(table.column_names, table.column, place, commas_separate=True)
