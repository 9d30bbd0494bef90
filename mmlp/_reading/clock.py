"""A column of timestamps or slice numbers, as numbers that keep their order."""

import contextlib
import warnings

import numpy as np
import pyarrow as pa

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._reading.cells import coded, plain_numbers
from mmlp._reading.numbers import UNREADABLE, parse_numbers
from mmlp._reading.roles import Roles
from mmlp._reading.sheets import Sheet


def _seconds(column: pa.ChunkedArray, kind: pa.DataType) -> Floats:
    """Piece by piece, as fresh memory for whole copies takes longer than the parsing."""
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
    seconds, start = np.empty(len(column)), 0
    for piece in column.chunks:
        ticks = piece.cast(kind).cast(pa.int64()).to_numpy(zero_copy_only=False)
        np.divide(ticks, per_second, out=seconds[start : start + len(piece)])
        start += len(piece)
    return seconds


def _dates(texts: list[str]) -> Floats:
    """Raises ValueError if it matters whether the day or the month comes first."""
    import pandas as pd

    readings = []
    for form, day_first in (("ISO8601", False), (None, False), (None, True)):
        with (
            warnings.catch_warnings(action="ignore"),
            contextlib.suppress(ValueError, OverflowError),
        ):
            dates = pd.to_datetime(texts, format=form, dayfirst=day_first, utc=True)
            readings.append(
                ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)).to_numpy(float)
            )
            if form:
                break
    if not readings:
        raise ValueError("its dates cannot be read")
    first, last = (np.argsort(each, kind="stable") for each in (readings[0], readings[-1]))
    if not np.array_equal(first, last):
        raise ValueError("its days and months could be either way round; write them as 2024-01-31")
    return readings[0]


def _clock_values(sheet: Sheet, index: int) -> Floats:
    column = sheet.column(index)
    if pa.types.is_timestamp(column.type):
        return _seconds(column, column.type)
    if (values := plain_numbers(column)) is not None:
        return np.where(np.isfinite(values), values, np.nan)
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        with contextlib.suppress(pa.ArrowException):
            column.slice(0, 100).cast(kind)  # A failure on the whole column would be slow.
            return _seconds(column, kind)
    cells = coded(sheet, index)
    texts = ["" if text.strip() == sheet.names[index] else text.strip() for text in cells.texts]
    dials = [f"{text}:00" if text.count(":") == 1 else text for text in texts]
    numbers = np.array(parse_numbers(dials, "s", sheet.commas_separate).values)
    return cells.looked_up(_dates(texts) if (numbers == UNREADABLE).any() else numbers)


def read_clock(sheet: Sheet, roles: Roles, notes: list[str]) -> Floats | None:
    """A date and a time of day in two columns make one clock."""
    found = roles.clocks()
    names = " or ".join(repr(sheet.names[index]) for index in found)
    try:
        if len(found) > 1 and sorted(roles.headings[i].joined for i in found) != ["date", "time"]:
            raise ValueError("there are several")
        parts = [_clock_values(sheet, index) for index in found]
    except ValueError as error:
        if roles.given("clock"):
            raise InputError(f"the clock column {names} is of no use: {error}") from error
        notes.append(
            f"The clock could be {names}, but is not used, as {error}. See --clock-column."
        )
        return None
    roles.taken.update(dict.fromkeys(found, "clock"))
    return sum(parts[1:], parts[0]) if parts else None
