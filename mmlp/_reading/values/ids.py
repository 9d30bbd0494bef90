"""Ids that are whole numbers. A column with a gap turns 2 into 2.0 in pandas, R and others."""

import decimal
import re
from collections.abc import Sequence

# A number with a point or a signed exponent. 007, 2e5 and 2,000 are left as the names they may be.
_DECIMAL = re.compile(
    r"-?(0|[1-9][0-9]{0,30})"
    r"(\.[0-9]{1,30}|,[0-9]{1,2}|(\.[0-9]{1,30})?[eE]\+[0-9]{1,2})"
)


def plain_id(text: str) -> str:
    """Return an id without its fraction if it is a whole number, and otherwise as it is.

    >>> [plain_id(text) for text in ("2.0", "1.2e+01", "2.5", "007")]
    ['2', '12', '2.5', '007']
    """
    if not _DECIMAL.fullmatch(text):
        return text
    number = decimal.Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else text


def repeated_spellings(names: Sequence[str]) -> dict[str, str]:
    """Map each name that spells the same whole number as a shorter name to the shortest.

    If some name has a true fraction, then names are labels such as 1.0 and 1.1, and all differ.

    >>> repeated_spellings(["2.0", "2", "3.0"]), repeated_spellings(["1", "1.0", "1.1"])
    ({'2.0': '2'}, {})
    """
    plain = {name: plain_id(name) for name in names if _DECIMAL.fullmatch(name)}
    if not plain or any(name == number for name, number in plain.items()):
        return {}
    shortest: dict[str, str] = {}
    for name in sorted(names, key=len):
        shortest.setdefault(plain.get(name, name), name)
    return {name: shortest[number] for name, number in plain.items() if shortest[number] != name}
