"""pandas DataFrames. One whose columns do not name the roles is a grid, as if it were printed."""

import re
from collections.abc import Iterator
from typing import Any

from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import count_required_roles
from mmlp._reading.shapes.finding import find_table
from mmlp._reading.shapes.grid import Grid
from mmlp._reading.shapes.matrix import MAX_MATRIX_ROWS, holds_text
from mmlp._reading.tables.table import Table, cell_text, row_number, text_column

_UNNAMED = re.compile(r"Unnamed: \d+")  # What pandas calls a column under an empty cell.


def parse_dataframe(frame: Any, options: ReadOptions) -> Table:
    """Return a frame's table. The levels of a named index count as columns."""
    check_shape(rows=frame.shape[0], columns=frame.shape[1])
    flat = frame
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        flat = frame.reset_index(allow_duplicates=True)
    names = [str(name) for name in flat.columns]
    if options.source_column is not None or count_required_roles(names, options) == 3:
        return _typed_table(flat, names)
    return find_table(_as_grid(frame), options)


def _typed_table(frame: Any, names: list[str], first: int = 0) -> Table:
    """Return the rows from ``first`` on, with each column in its own type if it has one."""
    import pyarrow as pa

    def column(index: int) -> pa.ChunkedArray:
        series = frame.iloc[first:, index]
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError, UnicodeError):  # Mixed types or huge integers.
            return text_column(_texts(series))
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    return Table(names=names, column=column, locate_row=lambda row: row_number(first + row))


def _texts(series: Any) -> list[str]:
    return [cell_text(value) for value in series.astype(object).where(series.notna(), None)]


def _is_numbered_matrix(frame: Any) -> bool:
    if frame.empty or frame.shape[0] != frame.shape[1]:
        return False
    has_same_labels = set(map(str, frame.columns)) == set(map(str, frame.index))
    return has_same_labels and not holds_text(_texts(frame.iloc[:, 0]))


def _as_grid(frame: Any) -> Grid:
    """Lay a frame out as ``to_csv`` does, but without labels that only number it."""
    import pandas as pd

    is_numbered = not any(frame.index.names) and frame.index.dtype.kind in "iu"
    has_index = not is_numbered or _is_numbered_matrix(frame)
    index_names = [cell_text(name) for name in frame.index.names] if has_index else []

    header = []
    if has_index or not frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        for level in range(frame.columns.nlevels):
            texts = map(cell_text, frame.columns.get_level_values(level))
            names = ["" if _UNNAMED.fullmatch(text) else text for text in texts]
            header.append([""] * len(index_names) + names)
    if len(header) > 1:
        header.append(index_names + [""] * frame.shape[1])
    elif header:
        header[0][: len(index_names)] = index_names
    if has_index:
        frame = frame.set_axis(range(frame.shape[1]), axis=1)
        frame = frame.rename_axis([None] * len(index_names)).reset_index()

    def rows() -> Iterator[list[str]]:
        yield from header
        head = frame.iloc[: MAX_MATRIX_ROWS + 1]
        columns = [_texts(head.iloc[:, index]) for index in range(head.shape[1])]
        yield from map(list, zip(*columns, strict=True))

    def table_from(first: int, names: list[str]) -> Table:
        return _typed_table(frame, names, max(first - len(header), 0))

    return Grid(rows, table_from, comma_delimited=True)
