"""A table as a file gives it, before any column is interpreted."""

import decimal
import itertools
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from mmlp._reading.limits import check_shape

if TYPE_CHECKING:
    import pyarrow as pa

# Rows are held as Python objects only this many at a time, and then packed into Arrow arrays.
# Larger batches take more memory, and smaller ones more calls. Results do not depend on it.
BATCH_ROWS = 2**16

# A number with a comma or with two points, by which a reader would judge its neighbours' marks.
_NUMBER_WITH_MARKS = r"^[^\pL]*\d(,|\.\d{3}\.)\d"
_FRACTION = re.compile(r"-?\d+\.\d+(e[-+]\d+)?")


class StoredNumber(str):
    """The text of a cell that its format stores as a number, so that its point is a decimal one."""

    __slots__ = ()


class MissingValue(str):
    """A cell whose value is not in the file. Its text is the error, should the cell be needed."""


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
    faults : mapping of int to str
        The error for each column with a ``MissingValue``, by index. It is raised only if the
        column could have a role.
    """

    names: list[str]
    column: Callable[[int], "pa.ChunkedArray"]
    locate_row: Callable[[int], str]
    comma_delimited: bool = False
    roles: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    faults: Mapping[int, str] = {}


def row_number(row: int) -> str:
    """Locate a row in a format that has no lines."""
    return f"row {row + 1}"


def cell_text(value: Any) -> str:
    """Return the text of a cell from a format whose cells have types. None and NaN are empty."""
    if isinstance(value, float):
        return "" if math.isnan(value) else StoredNumber(value)
    if value is None:
        return ""
    return str(value).encode(errors="replace").decode()  # Arrow cannot store a lone surrogate.


def text_column(cells: Sequence[str | None]) -> "pa.ChunkedArray":
    """Pack a column's cells, so that stored numbers and typed text are each read as they are meant.

    Text such as ``3,25`` shows that its column has decimal commas, which would make thousands of a
    stored 4.125. Beside such text, stored numbers are therefore spelt with no mark, as ``4125e-3``.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    column = pa.array(cells, pa.string())
    if pc.any(pc.match_substring_regex(column, _NUMBER_WITH_MARKS)).as_py():
        column = pa.array([_without_point(cell) for cell in cells], pa.string())
    return pa.chunked_array([column])


def _without_point(cell: str | None) -> str | None:
    if not isinstance(cell, StoredNumber) or not _FRACTION.fullmatch(cell):
        return cell
    sign, digits, exponent = decimal.Decimal(cell).as_tuple()
    return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"


def find_faults(columns: Sequence[Sequence[str]]) -> dict[int, str]:
    """Return ``Table.faults`` for these columns."""
    faults: dict[int, str] = {}
    for index, cells in enumerate(columns):
        if missing := next((cell for cell in cells if isinstance(cell, MissingValue)), None):
            faults[index] = missing
    return faults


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
        columns = {cell_text(name): text_column([row.get(name) for row in batch]) for name in names}
        batches.append(pa.table(columns))
    cells = pa.concat_tables(batches, promote_options="default")
    return Table(
        names=cells.column_names, column=cells.column, locate_row=locate_row, comma_delimited=True
    )
