"""A table's columns as numpy arrays, and errors that point to a cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError
from mmlp._model.validation import MAX_TIME
from mmlp._reading.limits import check_edge_count
from mmlp._reading.roles.cell_kinds import SAMPLE_ROWS, CellKind, CellSample, classify_cells
from mmlp._reading.roles.headings import Heading
from mmlp._reading.tables.table import Table
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers


class TextColumn(NamedTuple):
    """A dictionary-encoded column, so that Python works on each distinct text only once.

    Attributes
    ----------
    code_chunks : list of pyarrow.Array
        Each row's index into ``texts``, in chunks of rows.
    texts : list of str
        The distinct cells. A missing cell is "".
    """

    code_chunks: list[pa.Array]
    texts: list[str]

    def expand(self, value_per_text: ArrayLike) -> np.ndarray:
        """Turn one value for each of ``texts`` into one for each row."""
        values = np.asarray(value_per_text)
        chunks = [values.take(codes.to_numpy()) for codes in self.code_chunks]
        return np.concatenate([values[:0], *chunks])  # There may be no chunks.

    def where(self, test: Callable[[str], bool]) -> Bools:
        """Return whether each row's text passes a test."""
        return self.expand(np.array([test(text) for text in self.texts], bool))

    def to_numbers(self, number_by_name: dict[str, int]) -> np.ndarray:
        """Return the number of each row's name, adding new names to ``number_by_name``."""
        numbers = [
            number_by_name.setdefault(text.strip(), len(number_by_name)) for text in self.texts
        ]
        smallest_signed_type = np.min_scalar_type(-len(number_by_name) - 1)
        return self.expand(np.array(numbers, smallest_signed_type))


class NumberColumn(NamedTuple):
    """A column of times or other numbers.

    Attributes
    ----------
    values : ndarray of float, shape (rows,)
        NaN where a cell is empty, and UNREADABLE where it is no number.
    unit : str or None
        The values' unit, if it is known.
    has_own_unit : ndarray of bool, shape (rows,), or one bool for all rows
        Whether a cell names its unit.
    text : TextColumn or None
        The cells as text, if some cell is not a plain number.
    """

    values: Floats
    unit: str | None
    has_own_unit: Bools | bool = False
    text: TextColumn | None = None


def read_text_column(table: Table, index: int, *, holds_nodes: bool = False) -> TextColumn:
    """Read a column as text. If it holds nodes, too many are refused before they reach Python."""
    try:
        column = table.column(index).cast(pa.string())
    except pa.ArrowException as error:
        raise InputError(f"column {table.names[index]!r} holds neither text nor numbers") from error
    if column.null_count:
        column = column.fill_null("")
    chunks = pc.dictionary_encode(column).chunks
    if not chunks:
        return TextColumn(code_chunks=[], texts=[])
    texts = chunks[-1].dictionary  # The last chunk's dictionary serves all chunks.
    if holds_nodes:  # Each name but the empty one needs an edge.
        check_edge_count(len(texts) - 1)
    return TextColumn(code_chunks=[chunk.indices for chunk in chunks], texts=texts.to_pylist())


def read_number_column(
    table: Table, index: int, unit: str | None, notes: list[str]
) -> NumberColumn:
    """Read a column as numbers, and add what was assumed to ``notes``.

    Cells that name a unit are converted to ``unit``, or else to the first that is named. A column
    of Arrow's type for durations always comes in ms.
    """
    column = table.column(index)
    if pa.types.is_duration(column.type):
        nanoseconds = column.cast(pa.duration("ns"), safe=False).cast(pa.int64())
        milliseconds = nanoseconds.cast(pa.float64(), safe=False).to_numpy() / 1e6
        return NumberColumn(values=milliseconds, unit="ms", has_own_unit=True)
    values = plain_numbers(column)
    if values is not None:
        return NumberColumn(values=values, unit=unit)
    text = read_text_column(table, index)
    parsed = parse_numbers(text.texts, unit, comma_delimited=table.comma_delimited)
    notes += parsed.notes
    return NumberColumn(
        values=text.expand(np.array(parsed.values, float)),
        unit=parsed.unit,
        has_own_unit=text.expand(parsed.has_own_unit) if any(parsed.has_own_unit) else False,
        text=text,
    )


def plain_numbers(column: pa.ChunkedArray) -> Floats | None:
    """Convert a column quickly, or return None unless every cell is a plain number or empty."""
    if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if not pa.types.is_string(column.type) and not pa.types.is_large_string(column.type):
        return None
    # Going by chunks gives up early on text, and needs no second copy of the whole column.
    values = np.empty(len(column))
    start = 0
    for chunk in column.chunks:
        try:
            values[start : start + len(chunk)] = _to_floats(chunk).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None
        start += len(chunk)
    return values


def _to_floats(chunk: pa.Array) -> pa.Array:
    """Cast text to floats. Only if that fails are padding and empty cells dealt with."""
    try:
        return chunk.cast(pa.float64())
    except pa.ArrowInvalid:
        cells = pc.ascii_trim_whitespace(chunk)
        return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())


def classify_column(table: Table, index: int, heading: Heading) -> CellSample:
    sample = table.column(index).slice(0, SAMPLE_ROWS)
    if pa.types.is_duration(sample.type):
        return CellSample(CellKind.NUMBERS, has_units=True)
    if isinstance(sample.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        return CellSample(CellKind.LISTS)
    try:
        return classify_cells(sample.cast(pa.string()).fill_null("").to_pylist(), heading)
    except pa.ArrowException:
        return CellSample(CellKind.TEXT)


def refuse_cells(table: Table, index: int, is_wrong: Bools, rule: str, hint: str = "") -> None:
    """Raise an InputError for the first wrong row, if any, that quotes its cell in a column."""
    if is_wrong.any():
        row = int(is_wrong.argmax())
        cell = table.column(index)[row].as_py()
        raise InputError(
            f"{table.locate_row(row)}: {table.names[index]!r} {rule}, got {cell!r:.60}{hint}"
        )


def check_numbers(table: Table, index: int, values: Floats, rows: Bools, hint: str = "") -> None:
    """Refuse a column's values in ``rows`` if they are unreadable, huge or negative. NaN passes."""
    if np.fmin.reduce(values, initial=0) < 0 or np.fmax.reduce(values, initial=0) > MAX_TIME:
        is_unreadable = (values == UNREADABLE) | (values > MAX_TIME)
        refuse_cells(table, index, rows & is_unreadable, "must be a number", hint)
        refuse_cells(table, index, rows & (values < 0), "must not be negative", hint)
