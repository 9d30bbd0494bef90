"""A table as a file gives it, before any column is interpreted."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from mmlp._reading.limits import check_shape

if TYPE_CHECKING:
    import pyarrow as pa

# Rows are held as Python objects only this many at a time, and then packed into Arrow arrays.
# Larger batches take more memory, and smaller ones more calls. Results do not depend on it.
BATCH_ROWS = 2**16


class Table(NamedTuple):
    """What the parser of a table format returns.

    Attributes
    ----------
    names : list of str
        The columns' names, as the file spells them.
    column : callable
        Returns the column with an index, as a ``pyarrow.ChunkedArray`` of text, numbers,
        timestamps or durations. It may be called several times for a column, from several
        threads at once, and never for a column that is of no use.
    locate_row : callable
        Returns where the row with an index is, such as "line 8". Only errors call it, so it may
        be slow.
    comma_delimited : bool
        Whether ``1,234`` is over a thousand, if the rest of its column does not settle that.
    roles : mapping of str to str
        The names of columns whose roles follow from the format, such as ``{"source": "1"}``.
    notes : sequence of str
        What the parser assumed.
    """

    names: list[str]
    column: Callable[[int], "pa.ChunkedArray"]
    locate_row: Callable[[int], str]
    comma_delimited: bool = False
    roles: Mapping[str, str] = {}
    notes: Sequence[str] = ()


def row_number(row: int) -> str:
    """Locate a row in a format that has no lines."""
    return f"row {row + 1}"


def table_from_records(
    records: Iterable[Mapping[str, str]], locate_row: Callable[[int], str]
) -> Table:
    """Build a table from rows that map names to text. A name that a row lacks is an empty cell."""
    import pyarrow as pa

    remaining = iter(records)
    batches = [pa.table({})]
    names: dict[str, None] = {}
    row_count = 0
    while batch := list(itertools.islice(remaining, BATCH_ROWS)):
        names |= dict.fromkeys(name for record in batch for name in record)
        row_count += len(batch)
        check_shape(rows=row_count, columns=len(names))
        columns = {name: pa.array([row.get(name) for row in batch], pa.string()) for name in names}
        batches.append(pa.table(columns))
    cells = pa.concat_tables(batches, promote_options="default")
    return Table(
        names=cells.column_names, column=cells.column, locate_row=locate_row, comma_delimited=True
    )
