"""Numbers as people and spreadsheets write them.

The difficulty is the decimal mark: ``1,234`` is a little over one, or over a thousand. Most
numerals settle it for themselves: ``2,5`` and ``1.234,5`` prove a decimal comma. So a column is
read as a whole, and its doubtful numerals follow those that prove a mark.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._reading.values.durations import read_spelt_duration
from mmlp._reading.values.units import UNIT_BY_WORD, convert

UNREADABLE = -math.inf
"""The value of a cell that is neither empty nor a number. An empty cell is NaN."""

EMPTY_CELLS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "\\n"}

_NUMBER = re.compile(
    r"(?P<sign>[+-]?|[<≤]=? ?)"
    r"(?P<numeral>[.,]*[0-9][0-9.,]*)"
    r"(?P<exponent>e[+-]?[0-9]{1,4})?"
    r" ?(?P<unit>[^\W\d]*)"
)
_HMS = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
# A space or an apostrophe between groups of three digits, as in 1 200 and 1'200.
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
_GROUPED_BY = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}
_CELL_UNITS = UNIT_BY_WORD | {"m": "m"}
_OTHER_MARK = {".": ",", ",": "."}
_MINUS_SIGN = "\u2212"


class ParsedNumbers(NamedTuple):
    """The numbers in some cells.

    Attributes
    ----------
    values : list of float
        One for each cell, in ``unit``: NaN if it is empty, and UNREADABLE if it is no number.
    unit : str or None
        The unit that was asked for, or else the first that a cell names.
    notes : list of str
        What was assumed.
    has_own_unit : list of bool
        Whether each cell names its unit.
    """

    values: list[float]
    unit: str | None
    notes: list[str]
    has_own_unit: list[bool]


def parse_numbers(
    cells: Sequence[str], unit: str | None = None, *, comma_delimited: bool = False
) -> ParsedNumbers:
    """Read the cells of one column.

    Parameters
    ----------
    cells : sequence of str
        The cells. One such as ``<1`` counts as half of its limit.
    unit : str, optional
        The unit of bare numbers, to which cells that name a unit are converted.
    comma_delimited : bool, default False
        Whether commas separate the file's cells. If so, and no cell proves a decimal mark, a
        comma is taken to group thousands.

    Examples
    --------
    >>> parse_numbers(["1,234", "2,5", " 1 s"], "ms").values
    [1.234, 2.5, 1000.0]
    """
    texts = [_normalise(cell) for cell in cells]
    matches = [_NUMBER.fullmatch(text.replace(_MINUS_SIGN, "-")) for text in texts]
    numerals = [match["numeral"] for match in matches if match]
    column_mark, notes = _column_decimal_mark(numerals, comma_delimited)
    for text in texts:
        if text.startswith(("<", "≤")) and _NUMBER.fullmatch(text):
            notes.append(f"A time such as {text} was taken as half of that limit.")
            break

    readings = [
        _read_cell(text, match, column_mark) for text, match in zip(texts, matches, strict=True)
    ]
    # "45m" is minutes among other durations. By itself it may be metres.
    has_durations = unit == "min" or any(cell_unit not in (None, "m") for _, cell_unit in readings)
    values = []
    has_own_unit = []
    for (value, cell_unit), match in zip(readings, matches, strict=True):
        if cell_unit == "m":
            value, cell_unit = (value, "min") if has_durations else (UNREADABLE, None)
        if cell_unit:
            unit = unit or cell_unit
            value = convert(value, cell_unit, unit)
        if match:
            value = _apply_sign(value, match["sign"])
        values.append(value)
        has_own_unit.append(cell_unit is not None)
    return ParsedNumbers(values=values, unit=unit, notes=notes, has_own_unit=has_own_unit)


def _normalise(cell: str) -> str:
    return _GROUPING_SPACE.sub("", unicodedata.normalize("NFKC", cell).strip().lower())


def _proven_decimal_mark(numeral: str) -> str | None:
    """Return the decimal mark that a numeral proves, or None for one such as 12 or 1,234."""
    if "." in numeral and "," in numeral:
        return max(".,", key=numeral.rfind)
    for mark in ".,":
        if numeral.count(mark) > 1:
            return _OTHER_MARK[mark]
        if mark in numeral and not _GROUPED_BY[mark].fullmatch(numeral):
            return mark
    return None


def _column_decimal_mark(
    numerals: list[str], comma_delimited: bool
) -> tuple[str | None, list[str]]:
    """Return the mark for doubtful numerals, and a note if it is a guess.

    The mark is None if the column proves both.
    """
    proven = set(map(_proven_decimal_mark, numerals)) - {None}
    if len(proven) > 1:
        return None, []
    if proven:
        return proven.pop(), []
    doubtful = next((numeral for numeral in numerals if "," in numeral), None)
    if doubtful is None:
        return ".", []
    mark = "." if comma_delimited else ","
    return mark, [f"Numbers such as {doubtful} were read as {_to_float(doubtful, mark):g}."]


def _read_cell(
    text: str, match: re.Match[str] | None, column_mark: str | None
) -> tuple[float, str | None]:
    """Return a cell's value without its sign, and the unit that it names, or the doubtful "m"."""
    seconds = _hms_seconds(text)
    if seconds is not None:
        return seconds, "s"
    if not match or (match["unit"] and match["unit"] not in _CELL_UNITS):
        if text in EMPTY_CELLS:
            return math.nan, None
        return read_spelt_duration(text) or (UNREADABLE, None)
    numeral = match["numeral"]
    mark = _proven_decimal_mark(numeral) or column_mark
    if mark is None and not numeral.isdigit():  # A guess could be 1000 times off.
        return UNREADABLE, None
    return _to_float(numeral, mark or ".", match["exponent"] or ""), _CELL_UNITS.get(match["unit"])


def _apply_sign(value: float, sign: str) -> float:
    """Apply a plus, a minus or a less-than sign. UNREADABLE stays as it is."""
    if sign == "-":
        return -abs(value)
    if sign in ("", "+"):
        return value
    return value / 2


def _to_float(numeral: str, decimal_mark: str, exponent: str = "") -> float:
    whole, _, fraction = numeral.partition(decimal_mark)
    grouping_mark = _OTHER_MARK[decimal_mark]
    if fraction and not fraction.isdigit():
        return UNREADABLE
    if grouping_mark in whole and not _GROUPED_BY[grouping_mark].fullmatch(whole):
        return UNREADABLE
    return float(f"{whole.replace(grouping_mark, '')}.{fraction}0{exponent}")


def _hms_seconds(text: str) -> float | None:
    """Read hours, minutes and seconds, as clocks and pandas write them.

    Two parts alone are not read, as they could be hours and minutes, or minutes and seconds.

    >>> _hms_seconds("00:12:30"), _hms_seconds("1 days 00:00:01.5"), _hms_seconds("12:30")
    (750.0, 86401.5, None)
    """
    match = _HMS.fullmatch(text)
    if not match:
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
