"""pandas DataFrames, as tables or as square matrices."""

from typing import Any

from mmlp._reading.formats.matrix import parse_matrix
from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.tables.table import Table, row_number


def parse_dataframe(frame: Any, options: ReadOptions) -> Table:
    """Return a frame's table. The levels of a named index count as columns."""
    import pyarrow as pa

    if options.source_column is None and (matrix := _as_matrix(frame)):
        return matrix
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    check_shape(rows=frame.shape[0], columns=frame.shape[1])

    def column(index: int) -> pa.ChunkedArray:
        series = frame.iloc[:, index]
        try:
            array = pa.array(series, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # Mixed types and huge integers become text.
            array = pa.array(series.astype(str).where(series.notna()), from_pandas=True)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    return Table(names=[str(name) for name in frame.columns], column=column, locate_row=row_number)


def _as_matrix(frame: Any) -> Table | None:
    """Read a frame as a matrix, if its index and its columns have the same labels."""
    row_count, column_count = frame.shape
    labels = [str(label) for label in frame.columns]
    if row_count != column_count or sorted(labels) != sorted(map(str, frame.index)):
        return None
    check_shape(rows=row_count, columns=column_count)
    rows = [["", *labels]]
    for row in frame.astype(object).where(frame.notna(), "").itertuples(name=None):
        rows.append([str(cell) for cell in row])
    return parse_matrix(rows, comma_delimited=True)
