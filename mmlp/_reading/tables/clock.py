"""Reading when each row was measured, from timestamps or slice numbers.

Only the order of a clock's values and the ratios of their differences are used later, so its unit
and origin do not matter.
"""

import contextlib
import warnings

import numpy as np
import pyarrow as pa

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.tables.columns import plain_numbers, read_text_column
from mmlp._reading.tables.table import Table
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_TRIAL_ROWS = 100  # A cast is tried on these first, as failing on a whole column is slow.


def read_clock(
    table: Table, roles: ColumnRoles, options: ReadOptions, notes: list[str]
) -> Floats | None:
    """Return each row's clock value, or None if the table has no usable clock.

    A date and a time of day in two columns make one clock. An unusable clock is an error if the
    user named it, and otherwise gets a note.
    """
    columns = roles.clock_candidates()
    if not columns:
        return None
    is_date_and_time = sorted(roles.headings[index].joined for index in columns) == ["date", "time"]
    try:
        if len(columns) > 1 and not is_date_and_time:
            raise ValueError("there are several")
        parts = [_clock_values(table, index) for index in columns]
    except ValueError as error:
        names = " or ".join(repr(table.names[index]) for index in columns)
        if options.clock_column:
            raise InputError(f"the clock column {names} is of no use: {error}") from error
        notes.append(
            f"The clock could be {names}, but is not used, as {error}. See --clock-column."
        )
        return None
    roles.assigned.update(dict.fromkeys(columns, "clock"))
    return parts[0] + parts[1] if is_date_and_time else parts[0]


def _clock_values(table: Table, index: int) -> Floats:
    """Read one column in the quickest way that works, or raise ValueError with the reason."""
    column = table.column(index)
    if pa.types.is_timestamp(column.type):
        return _timestamp_seconds(column, column.type)
    values = plain_numbers(column)
    if values is not None:
        return np.where(np.isfinite(values), values, np.nan)
    for timestamp_type in (pa.timestamp("us"), pa.timestamp("us", "UTC")):  # Without or with zones.
        with contextlib.suppress(pa.ArrowException):
            column.slice(0, _TRIAL_ROWS).cast(timestamp_type)
            return _timestamp_seconds(column, timestamp_type)

    cells = read_text_column(table, index)
    texts = [text.strip() for text in cells.texts]
    texts = ["" if text == table.names[index] else text for text in texts]  # A repeated header.
    with_seconds = [f"{text}:00" if text.count(":") == 1 else text for text in texts]
    seconds = parse_numbers(with_seconds, "s", comma_delimited=table.comma_delimited).values
    return cells.expand(_date_seconds(texts) if UNREADABLE in seconds else seconds)


def _timestamp_seconds(column: pa.ChunkedArray, timestamp_type: pa.DataType) -> Floats:
    """Convert chunk by chunk, as fresh memory for whole copies takes longer than the parsing."""
    ticks_per_second = _TICKS_PER_SECOND[timestamp_type.unit]
    seconds = np.empty(len(column))
    start = 0
    for chunk in column.chunks:
        ticks = chunk.cast(timestamp_type).cast(pa.int64()).to_numpy(zero_copy_only=False)
        np.divide(ticks, ticks_per_second, out=seconds[start : start + len(chunk)])
        start += len(chunk)
    return seconds


def _date_seconds(texts: list[str]) -> Floats:
    """Return dates as seconds since 1970.

    Raise ValueError if they are unreadable, or if their order depends on whether the day or the
    month comes first.
    """
    iso = _try_dates(texts, "ISO8601", day_first=False)
    if iso is not None:
        return iso
    attempts = [_try_dates(texts, None, day_first=day_first) for day_first in (False, True)]
    readings = [seconds for seconds in attempts if seconds is not None]
    if not readings:
        raise ValueError("its dates cannot be read")
    orders = [np.argsort(seconds, kind="stable") for seconds in readings]
    if not np.array_equal(orders[0], orders[-1]):
        raise ValueError("its days and months could be either way round; write them as 2024-01-31")
    return readings[0]


def _try_dates(texts: list[str], date_format: str | None, day_first: bool) -> Floats | None:
    import pandas as pd

    try:
        with warnings.catch_warnings(action="ignore"):
            dates = pd.to_datetime(texts, format=date_format, dayfirst=day_first, utc=True)
            return ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)).to_numpy(float)
    except (ValueError, OverflowError):
        return None
