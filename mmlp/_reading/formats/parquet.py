"""Apache Parquet. A column is unpacked only when it is asked for."""

import contextlib
import threading
from collections.abc import Iterator

from mmlp._model.errors import InputError
from mmlp._reading.formats.dataframe import parse_dataframe
from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import count_required_roles
from mmlp._reading.shapes.matrix import MAX_MATRIX_ROWS
from mmlp._reading.tables.table import Table, row_number


def parse_parquet(data: bytes, options: ReadOptions) -> Table:
    import pyarrow as pa
    import pyarrow.parquet

    with _reporting_damage():
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        names = file.schema_arrow.names
    check_shape(rows=file.metadata.num_rows, columns=len(names))
    # The three required roles are the source, the target and the time.
    if count_required_roles(names, options) < 3 and file.metadata.num_rows <= MAX_MATRIX_ROWS:
        with _reporting_damage():  # It may be a pivot, whose labels only pandas can restore.
            cells = file.read()
            cells.validate(full=True)
            frame = cells.to_pandas()
        return parse_dataframe(frame, options)
    file_lock = threading.Lock()  # Several threads ask for columns, and they share one reader.

    def column(index: int) -> pa.ChunkedArray:
        with _reporting_damage(), file_lock:
            array = file.read([names[index]]).column(0)
            array.validate(full=True)
            if len(array) != file.metadata.num_rows:
                raise ValueError(f"column {names[index]!r} is cut short")
            return array

    return Table(names=names, column=column, locate_row=row_number)


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Damage can surface in pyarrow, or in pandas's own metadata.
        raise InputError(f"damaged Parquet: {error}") from error
