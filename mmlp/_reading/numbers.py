"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .._model.laws import Discrete, Gamma, Law
from .headers import SECONDS, UNITS, unit_of, words_of

UNREADABLE = -math.inf
_MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", "\\n"}
_CELL = re.compile(r"([+-]?)([0-9.,]*[0-9][0-9.,]*)(e[+-]?[0-9]{1,4})? ?([^\W\d]*)")
_GROUPING_SPACE = re.compile(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}(?![0-9]))")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+") for mark in ".,"}


class Numbers(NamedTuple):
    values: list[float]  # NaN where a cell is empty, UNREADABLE where it is no number.
    unit: str | None
    note: str | None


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
    proven, note = set(map(_decimal_mark, numerals)) - {None}, None
    mark = "," if proven == {","} else "."
    if not proven and (doubtful := next((each for each in numerals if "," in each), None)):
        mark = "." if commas_separate else ","
        note = f"Numbers such as {doubtful} were read as {_value(doubtful, '', mark):g}."
    values = []
    for text, match in zip(texts, matches, strict=True):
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
        values.append(-abs(value) if sign == "-" else value)
    return Numbers(values, unit, note)


def convert(value: float, unit: str | None, wanted: str | None) -> float:
    return (
        value
        if unit == wanted or not (unit and wanted)
        else value * SECONDS[unit] / SECONDS[wanted]
    )


def law_from_moments(mean: float, spread: float, spread_name: str, unit: str | None) -> Law:
    """The gamma law with this mean and spread: it keeps both, and is never negative."""
    is_variance = {"var", "variance"}.intersection(words_of(spread_name))
    deviation = convert(math.sqrt(spread) if is_variance else spread, unit_of(spread_name), unit)
    if mean == 0 or not deviation > 1e-6 * mean:
        return Discrete([mean])
    return Gamma((mean / deviation) ** 2, deviation * (deviation / mean))


MOMENTS_NOTE = "A mean with a spread is taken as a gamma law: modelled, not measured."
