"""Cells of text that hold several times, such as ``[20, 21]``, ``{20,21}`` and ``20;21``.

The patterns here serve both Python and Arrow, whose expressions cannot look ahead or behind.
"""

import re
from collections.abc import Sequence

from mmlp._reading.values.loss_marks import LossMarks
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

LIST_WRAPPING = r"""np\.\w+\(|\b(array|c)\(|[\[\](){}'"]"""
"""What is removed from a list before it is split. numpy and R put a name before the bracket."""

_SEPARATORS = (";", r"\|", ",", r"\s+")  # The first that fits is taken: "1,5;2,5" has two items.
_BRACKETED = re.compile(r"(?s)\[.*\]|\{.*\}|(array|c)?\([^,]*,.*\)")
# More than this share of the items must be times. Without brackets, a date such as
# "Jan 31 2024 12:00:00" must fail too.
_LEAST_SHARE_IN_BRACKETS = 0.5
_LEAST_SHARE_WITHOUT = 0.8
_MAX_JUDGED_LENGTH = 200  # The start of a long list shows how it is written.


def list_separator(cells: Sequence[str]) -> str | None:
    """Return the pattern that separates the times in a column's cells, or None if none does.

    The cells must be stripped, and not empty. One list in brackets settles that they are lists.
    Without brackets, most cells must be unreadable as one number, so that a slip of the finger in
    a column of numbers remains an error.

    >>> list_separator(["[20, 21]", "7"]), list_separator(["20;21"]), list_separator(["20,21"])
    (',', ';', None)
    """
    starts = [cell[:_MAX_JUDGED_LENGTH] for cell in cells]
    has_brackets = any(_BRACKETED.fullmatch(cell) for cell in cells)
    if has_brackets:
        starts = [re.sub(LIST_WRAPPING, "", start).strip() for start in starts]
    elif 2 * parse_numbers(starts).values.count(UNREADABLE) <= len(cells):
        return None
    least_share = _LEAST_SHARE_IN_BRACKETS if has_brackets else _LEAST_SHARE_WITHOUT
    for separator in _SEPARATORS:
        items = [item for start in starts for item in re.split(separator, start)]
        if len(items) > len(starts) and _share_of_times(items) > least_share:
            return separator
    return "," if has_brackets and _share_of_times(starts) > least_share else None


def _share_of_times(items: list[str]) -> float:
    """Return the share that are times or losses. A dash is neither, as 10 - 20 is a range."""
    marks = LossMarks()
    values = parse_numbers(items).values
    time_count = sum(
        1
        for item, value in zip(items, values, strict=True)
        if (value != UNREADABLE and item != "-") or marks.matches(item)
    )
    return time_count / len(items)
