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
_MAX_JUDGED_LENGTH = 200  # The start of a long list shows how it is written.


def list_separator(cells: Sequence[str]) -> str | None:
    """Return the pattern that separates the times in a column's cells, or None if none does.

    The cells must be stripped, and not empty. One list in brackets settles that they are lists.
    Without brackets, most cells must be unreadable as one number, so that a slip of the finger in
    a column of numbers remains an error.

    >>> list_separator(["[20, 21]", "7"]), list_separator(["20;21"]), list_separator(["20,21"])
    (',', ';', None)
    """
    has_brackets = any(_BRACKETED.fullmatch(cell) for cell in cells)
    if not has_brackets and 2 * parse_numbers(cells).values.count(UNREADABLE) <= len(cells):
        return None
    contents = [re.sub(LIST_WRAPPING, "", cell[:_MAX_JUDGED_LENGTH]).strip() for cell in cells]
    for separator in _SEPARATORS:
        items = [item for content in contents for item in re.split(separator, content)]
        if len(items) > len(contents) and _are_mostly_times(items):
            return separator
    return "," if has_brackets and _are_mostly_times(contents) else None


def _are_mostly_times(items: list[str]) -> bool:
    marks = LossMarks()
    values = parse_numbers(items).values
    time_count = sum(
        1
        for item, value in zip(items, values, strict=True)
        if value != UNREADABLE or marks.matches(item)
    )
    return 2 * time_count > len(items)
