"""Judging a column by its first cells. One called "time" may hold durations or timestamps."""

import enum
import re
from collections.abc import Sequence

from mmlp._reading.roles.headings import DURATION_WORDS, Heading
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
_HOURS_AND_MINUTES = re.compile(r"(\d+ days?,? )?\d+:\d\d")


class CellKind(enum.Enum):
    """What a column's first cells look like."""

    NUMBERS = enum.auto()
    TIMESTAMPS = enum.auto()  # Dates, or time since 1970.
    HOURS_AND_MINUTES = enum.auto()  # Such as 12:30:00, which is a duration or a time of day.
    TEXT = enum.auto()


def classify_cells(cells: Sequence[str], heading: Heading) -> CellKind:
    """Judge a column by those of its first cells that are not empty."""
    cells = [cell.strip() for cell in cells if cell.strip().lower() not in EMPTY_CELLS]
    if sum(1 for cell in cells if _DATE.search(cell)) > len(cells) / 2:
        return CellKind.TIMESTAMPS
    if sum(1 for cell in cells if _HOURS_AND_MINUTES.match(cell)) > len(cells) / 2:
        return CellKind.HOURS_AND_MINUTES
    values = [value for value in parse_numbers(cells, heading.unit).values if value != UNREADABLE]
    if cells and not values:
        return CellKind.TEXT
    if values and _are_unix_times(values, heading.unit) and not heading.quantity & DURATION_WORDS:
        return CellKind.TIMESTAMPS
    return CellKind.NUMBERS


def _are_unix_times(values: list[float], stated_unit: str | None) -> bool:
    for unit in [stated_unit] if stated_unit else ["s", "ms", "us", "ns"]:
        earliest = min(values) * SECONDS_PER_UNIT[unit]
        latest = max(values) * SECONDS_PER_UNIT[unit]
        if earliest > _EARLIEST_UNIX_TIME and latest < _LATEST_UNIX_TIME:
            return True
    return False
