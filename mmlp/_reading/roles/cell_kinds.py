"""Judging a column by its first cells. One called "time" may hold durations or timestamps."""

import dataclasses
import enum
import functools
import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from mmlp._reading.roles.headings import DURATION_WORDS, Heading
from mmlp._reading.values.lists import list_separator
from mmlp._reading.values.numbers import EMPTY_CELLS, UNREADABLE, parse_numbers
from mmlp._reading.values.units import SECONDS_PER_UNIT

# How many cells are looked at. More would see past a longer run of losses, but take longer.
SAMPLE_ROWS = 200

# Numbers of seconds since 1970 in this range are the years 1998 to 2039.
_EARLIEST_UNIX_TIME = 9e8
_LATEST_UNIX_TIME = 2.2e9

_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?![\d.])"  # 2024-01-31
    r"|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}"  # 31.01.2024 or 31 January 2024
    r"|\d\d?/\d\d?/\d\d"  # 1/31/24
    r"|[A-Z][a-z]{2} \d\d?,? \d"  # Jan 31, 2024
)
_COMPACT_DATE = re.compile(r"20[0-3]\d(0[1-9]|1[0-2])[0-3]\d(T?\d{4}(\d\d)?Z?)?")  # 20240131
_HOURS_AND_MINUTES = re.compile(r"(\d+ days?,? )?\d+:\d\d")


class CellKind(enum.Enum):
    """What a column's first cells look like."""

    NUMBERS = enum.auto()
    TIMESTAMPS = enum.auto()  # Dates, or time since 1970.
    HOURS_AND_MINUTES = enum.auto()  # Such as 12:30:00, which is a duration or a time of day.
    LISTS = enum.auto()  # Several times in a cell.
    TEXT = enum.auto()


class CellSample(NamedTuple):
    """A column's first cells.

    Attributes
    ----------
    kind : CellKind
        What they look like.
    cells : sequence of str
        One for each row, stripped, and "" if it is empty. There are none if the column's type
        already tells its kind.
    values : sequence of float
        One for each cell, and NaN if it is no number.
    has_units : bool
        Whether the cells say their unit, as ``25 ms`` does.
    """

    kind: CellKind
    cells: Sequence[str] = ()
    values: Sequence[float] = ()
    has_units: bool = False

    @property
    def numbers(self) -> list[float]:
        return [value for value in self.values if math.isfinite(value)]

    @property
    def are_whole_numbers(self) -> bool:
        is_bare = self.kind is CellKind.NUMBERS and not self.has_units
        return is_bare and all(number.is_integer() for number in self.numbers)


@dataclasses.dataclass
class Column:
    """A column whose role is to be decided. Its cells are fetched only if they are asked for."""

    index: int
    name: str
    heading: Heading
    classify: Callable[[int, Heading], CellSample]

    @functools.cached_property
    def sample(self) -> CellSample:
        return self.classify(self.index, self.heading)


def classify_cells(cells: Sequence[str], heading: Heading) -> CellSample:
    """Judge a column by those of its first cells that are not empty."""
    cells = ["" if cell.strip().lower() in EMPTY_CELLS else cell.strip() for cell in cells]
    parsed = parse_numbers([cell.removesuffix("%") for cell in cells], heading.unit)
    values = [math.nan if value == UNREADABLE else value for value in parsed.values]
    numbers = [value for value in values if not math.isnan(value)]
    kind = _kind_of(list(filter(None, cells)), numbers, heading)
    has_units = kind is CellKind.NUMBERS and any(parsed.has_own_unit)
    return CellSample(kind=kind, cells=cells, values=values, has_units=has_units)


def _kind_of(cells: list[str], numbers: list[float], heading: Heading) -> CellKind:
    if list_separator(cells):
        return CellKind.LISTS
    if sum(1 for cell in cells if _DATE.search(cell)) > len(cells) / 2:
        return CellKind.TIMESTAMPS
    if sum(1 for cell in cells if _HOURS_AND_MINUTES.match(cell)) > len(cells) / 2:
        return CellKind.HOURS_AND_MINUTES
    if cells and not heading.quantity & DURATION_WORDS:
        if not heading.unit and all(map(_COMPACT_DATE.fullmatch, cells)):
            return CellKind.TIMESTAMPS
        if numbers and _are_unix_times(numbers, heading.unit):
            return CellKind.TIMESTAMPS
    return CellKind.TEXT if cells and not numbers else CellKind.NUMBERS


def _are_unix_times(values: list[float], stated_unit: str | None) -> bool:
    for unit in [stated_unit] if stated_unit else ["s", "ms", "us", "ns"]:
        earliest = min(values) * SECONDS_PER_UNIT[unit]
        latest = max(values) * SECONDS_PER_UNIT[unit]
        if earliest > _EARLIEST_UNIX_TIME and latest < _LATEST_UNIX_TIME:
            return True
    return False
