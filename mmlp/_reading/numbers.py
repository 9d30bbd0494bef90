"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._reading.headers import DURATIONS, SECONDS, UNITS, Heading
from mmlp._reading.roles import CellKind

UNREADABLE = -math.inf
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "\\n"}
_CELL = re.compile(r"([+-]?|[<≤]=? ?)([0-9.,]*[0-9][0-9.,]*)(e[+-]?[0-9]{1,4})? ?([^\W\d]*)")
_DIAL = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?![\d.])|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}"
    r"|\d\d?/\d\d?/\d\d|[A-Z][a-z]{2} \d\d?,? \d"
)
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}


class Numbers(NamedTuple):
    values: list[float]  # NaN where a cell is empty, UNREADABLE where it is no number.
    unit: str | None
    notes: list[str]
    own_units: list[bool]  # Whether a cell named its unit.


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that this number proves, if it proves one."""
    if "." in digits and "," in digits:
        return max(".,", key=digits.rfind)
    for mark, other in (".,", ",."):
        if digits.count(mark) > 1:
            return other
        if mark in digits and not _GROUPED[mark].fullmatch(digits):
            return mark
    return None


def _value(digits: str, exponent: str, mark: str) -> float:
    whole, _, fraction = digits.partition(mark)
    grouping = ".,".replace(mark, "")
    if not (fraction or "0").isdigit() or (
        grouping in whole and not _GROUPED[grouping].fullmatch(whole)
    ):
        return UNREADABLE
    return float(f"{whole.replace(grouping, '')}.{fraction}0{exponent}")


def dial_seconds(text: str) -> float | None:
    """Hours, minutes and seconds, as clocks and pandas write them. Two parts alone could be either.

    >>> dial_seconds("00:12:30"), dial_seconds("1 days 00:00:01.5"), dial_seconds("12:30")
    (750.0, 86401.5, None)
    """
    if not (parts := _DIAL.fullmatch(text)):
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in parts.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def content_of(cells: Sequence[str], heading: Heading) -> CellKind:
    """Judged by most of the cells that are not empty."""
    cells = [cell.strip() for cell in cells if cell.strip().lower() not in _MISSING]
    if sum(bool(_DATE.search(cell)) for cell in cells) > len(cells) / 2:
        return CellKind.MOMENTS
    if sum(bool(re.match(r"(\d+ days?,? )?\d+:\d\d", cell)) for cell in cells) > len(cells) / 2:
        return CellKind.DIALS
    values = [x for x in parse_numbers(cells, heading.unit, False).values if x != UNREADABLE]
    if cells and not values:
        return CellKind.TEXT
    # Since 1970, these are the years 1998 to 2039.
    factors = [SECONDS[heading.unit]] if heading.unit else [1, 1e-3, 1e-6, 1e-9]
    since_1970 = values and any(
        min(values) * each > 9e8 and max(values) * each < 2.2e9 for each in factors
    )
    return CellKind.MOMENTS if since_1970 and not heading.quantity & DURATIONS else CellKind.NUMBERS


def parse_numbers(cells: Sequence[str], unit: str | None, commas_separate: bool) -> Numbers:
    """Read one column's cells. Whether 1,234 has a decimal comma is settled by the others.

    >>> parse_numbers(["1,234", "2,5", " 1 s"], "ms", False).values
    [1.234, 2.5, 1000.0]
    """
    texts = [
        _GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", cell).strip().lower())
        for cell in cells
    ]
    matches = [_CELL.fullmatch(text.replace("\u2212", "-")) for text in texts]
    numerals = [match[2] for match in matches if match]
    proven, notes = set(map(_decimal_mark, numerals)) - {None}, []
    mark = "," if proven == {","} else "."
    if not proven and (doubtful := next((each for each in numerals if "," in each), None)):
        mark = "." if commas_separate else ","
        notes.append(f"Numbers such as {doubtful} were read as {_value(doubtful, '', mark):g}.")
    if below := next(
        (text for text in texts if text.startswith(("<", "≤")) and _CELL.fullmatch(text)), None
    ):
        notes.append(f"A time such as {below} was taken as half of that limit.")
    values = []
    for text, match in zip(texts, matches, strict=True):
        if (seconds := dial_seconds(text)) is not None:
            unit = unit or "s"
            values.append(convert(seconds, "s", unit))
            continue
        if not match or (match[4] and match[4] not in UNITS):
            values.append(math.nan if text in _MISSING else UNREADABLE)
            continue
        sign, digits, exponent, suffix = match.groups("")
        # Where a column mixes both marks, a number that proves neither could be 1000 times off.
        if len(proven) > 1 and not _decimal_mark(digits) and not digits.isdigit():
            values.append(UNREADABLE)
            continue
        value = _value(digits, exponent, _decimal_mark(digits) or mark)
        if suffix:
            unit = unit or UNITS[suffix]
            value = convert(value, UNITS[suffix], unit)
        values.append(-abs(value) if sign == "-" else value if sign in "+" else value / 2)
    own_units = [
        bool(match[4]) if match else ":" in text for text, match in zip(texts, matches, strict=True)
    ]
    return Numbers(values, unit, notes, own_units)


def convert(value: float, unit: str | None, wanted: str | None) -> float:
    return (
        value
        if unit == wanted or not (unit and wanted)
        else value * SECONDS[unit] / SECONDS[wanted]
    )
