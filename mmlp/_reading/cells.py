"""A sheet's columns as numpy arrays. Text is worked on once per distinct cell."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError
from mmlp._model.validation import MAX_TIME
from mmlp._reading.headers import Heading
from mmlp._reading.numbers import UNREADABLE, content_of, parse_numbers
from mmlp._reading.parsed import check_edge_count
from mmlp._reading.roles import CellKind
from mmlp._reading.sheets import Sheet

_SAMPLE_ROWS = 200


class Coded(NamedTuple):
    """A column as pieces of codes, and the distinct texts that they stand for."""

    pieces: list[pa.Array]
    texts: list[str]

    def looked_up(self, table: Any) -> np.ndarray:
        """Per row, the table's entry for its text."""
        table = np.asarray(table)
        return np.concatenate([table[:0], *(table.take(piece.to_numpy()) for piece in self.pieces)])

    def where(self, test: Callable[[str], object]) -> Bools:
        return self.looked_up(np.array([bool(test(text)) for text in self.texts], bool))

    def renumbered(self, numbers: dict[str, int]) -> np.ndarray:
        """A column of names as their ``numbers``, which new names are added to."""
        known = [numbers.setdefault(text.strip(), len(numbers)) for text in self.texts]
        return self.looked_up(np.array(known, np.min_scalar_type(-len(numbers) - 1)))


def coded(sheet: Sheet, index: int, names_nodes: bool = False) -> Coded:
    try:
        column = sheet.column(index).cast(pa.string())
    except pa.ArrowException as error:
        raise InputError(f"column {sheet.names[index]!r} holds neither text nor numbers") from error
    chunks = pc.dictionary_encode(column.fill_null("") if column.null_count else column).chunks
    if names_nodes and chunks:  # Each name but the empty one needs an edge.
        check_edge_count(len(chunks[-1].dictionary) - 1)
    return Coded(
        [chunk.indices for chunk in chunks], chunks[-1].dictionary.to_pylist() if chunks else []
    )


class Amounts(NamedTuple):
    values: Floats  # NaN where a cell is empty, UNREADABLE where it is no number.
    unit: str | None
    own_units: Bools | bool = False  # Whether a cell named its unit.
    text: Coded | None = None  # If some cell is not a plain number.


def _parsed(piece: pa.Array) -> pa.Array:
    try:
        return piece.cast(pa.float64())
    except pa.ArrowInvalid:
        cells = pc.ascii_trim_whitespace(piece)
        return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())


def plain_numbers(column: pa.ChunkedArray) -> Floats | None:
    if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy()
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        values, start = np.empty(len(column)), 0
        with contextlib.suppress(pa.ArrowInvalid):
            for piece in column.chunks:  # So that text gives up early, and needs no whole copy.
                values[start : start + len(piece)] = _parsed(piece).to_numpy(zero_copy_only=False)
                start += len(piece)
            return values
    return None


def amounts(sheet: Sheet, index: int, unit: str | None, notes: list[str]) -> Amounts:
    """Cells that name a unit are converted to ``unit``, or else to the first that is named."""
    column = sheet.column(index)
    if pa.types.is_duration(column.type):
        nanoseconds = column.cast(pa.duration("ns"), safe=False).cast(pa.int64())
        return Amounts(nanoseconds.cast(pa.float64(), safe=False).to_numpy() / 1e6, "ms", True)
    if (values := plain_numbers(column)) is not None:
        return Amounts(values, unit)
    text = coded(sheet, index)
    parsed = parse_numbers(text.texts, unit, sheet.commas_separate)
    notes += parsed.notes
    own_units = any(parsed.own_units) and text.looked_up(parsed.own_units)
    return Amounts(text.looked_up(np.array(parsed.values, float)), parsed.unit, own_units, text)


def column_content(sheet: Sheet, index: int, heading: Heading) -> CellKind:
    start = sheet.column(index).slice(0, _SAMPLE_ROWS)
    if pa.types.is_duration(start.type):
        return CellKind.NUMBERS
    try:
        return content_of(start.cast(pa.string()).drop_null().to_pylist(), heading)
    except pa.ArrowException:
        return CellKind.TEXT


def refuse(sheet: Sheet, wrong: Bools, index: int, rule: str, hint: str = "") -> None:
    if wrong.any():
        row = int(wrong.argmax())
        cell = sheet.column(index)[row].as_py()
        raise InputError(
            f"{sheet.place(row)}: {sheet.names[index]!r} {rule}, got {cell!r:.60}{hint}"
        )


def check_amounts(sheet: Sheet, index: int, values: Floats, rows: Bools, hint: str = "") -> None:
    if np.fmin.reduce(values, initial=0) < 0 or np.fmax.reduce(values, initial=0) > MAX_TIME:
        unreadable = (values == UNREADABLE) | (values > MAX_TIME)
        refuse(sheet, rows & unreadable, index, "must be a number", hint)
        refuse(sheet, rows & (values < 0), index, "must not be negative", hint)
