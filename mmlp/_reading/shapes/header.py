"""Finding the header among a grid's first rows. Titles and comments may stand above it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import REQUIRED_ROLES, count_required_roles
from mmlp._reading.shapes.grid import Row
from mmlp._reading.shapes.margins import is_comment

SAMPLE_ROWS = 200  # A header further down is not found.
NUMERIC_CELL = re.compile(r"[-+\d.,eE ]+")

_MAX_LEVELS_ABOVE = 2  # As many as pandas writes for a quantity and its statistics.


class Header(NamedTuple):
    """A row that may name the columns.

    Attributes
    ----------
    names : list of str
        The columns' names.
    row : int
        Its index in the grid.
    role_count : int
        How many of the source, the target and the time it names.
    has_numbers_below : bool
        Whether the next row holds a number.
    is_comment : bool
        Whether it is commented out.
    """

    names: list[str]
    row: int = 0
    role_count: int = 0
    has_numbers_below: bool = False
    is_comment: bool = False

    @property
    def is_data(self) -> bool:
        """Whether it only looks like a header, as its nodes are called "u" and "v", say."""
        cells = list(filter(None, self.names))
        return len(cells) > 2 and all(map(NUMERIC_CELL.fullmatch, cells[2:]))

    @property
    def is_complete(self) -> bool:
        return self.role_count == len(REQUIRED_ROLES) and not self.is_data

    @property
    def score(self) -> tuple[int, bool, bool]:
        """Its rank: by the roles named, then by having over two names, then by numbers below."""
        return self.role_count, len(self.names) > 2, self.has_numbers_below


def find_header(rows: Sequence[Row], options: ReadOptions, split_at_spaces: bool = False) -> Header:
    """Return the first row with the best score.

    If the rows were ``split_at_spaces``, any sentence has several cells. A row then names no role
    unless a matching row of numbers follows it.
    """
    best = Header(names=[])
    for index, row in enumerate(rows):
        if _count_filled(row) < 2:
            continue
        check_shape(columns=len(row) - 1)  # The last may be empty, after a closing delimiter.
        names = _uncommented(row, split_at_spaces)
        below = next((row for row in rows[index + 1 :] if any(row) and not is_comment(row)), [])
        has_numbers_below = any(NUMERIC_CELL.fullmatch(cell) for cell in below)
        is_remark = is_comment(row) and _count_filled(names) != _count_filled(below)
        is_prose = split_at_spaces and (is_remark or not has_numbers_below)
        role_count = 0 if is_prose else count_required_roles(names, options)
        if role_count >= 2 and not split_at_spaces:
            names = _with_levels_above(names, rows[max(index - _MAX_LEVELS_ABOVE, 0) : index])
            role_count = count_required_roles(names, options)
        header = Header(names, index, role_count, has_numbers_below, is_comment(row))
        if not best.names or header.score > best.score:
            best = header
        if best.score == (len(REQUIRED_ROLES), True, True):
            break
    return best


def _uncommented(row: Row, split_at_spaces: bool) -> list[str]:
    names = [cell.strip() for cell in row]
    if names[0].startswith("#") or names[0].startswith("% ") or names[0] == "%":
        names[0] = names[0].lstrip("#% ")
    return [name for name in names if name] if split_at_spaces else names


def _with_levels_above(names: list[str], above: Sequence[Row]) -> list[str]:
    """Join the names of a header that takes several rows, such as these::

        ,,rtt,               from,to,rtt,rtt
        ,,mean,std           from,to,mean,std
        from,to,,

    The first is how pandas writes it, and the second is what merged cells give.
    """
    if not above or len(above[-1]) != len(names):
        return names
    pairs = [(name, cell.strip()) for name, cell in zip(names, above[-1], strict=True)]
    first_named = next(index for index, name in enumerate(names) if name)
    fills_gaps = any(cell for _, cell in pairs) and not any(name and cell for name, cell in pairs)
    is_merged = sum(1 for name, cell in pairs if name and name == cell) >= 2
    if not is_merged and not (fills_gaps and not any(cell for _, cell in pairs[:first_named])):
        return names

    levels = [above[-1]]
    if fills_gaps and len(above) > 1 and not any(above[-2][: first_named + 1]):
        levels.insert(0, above[-2])
    words: list[list[str]] = [[] for _ in names]
    for level in levels:
        spanning = ""  # An upper name holds until the next one.
        for index, cell in enumerate(level[: len(names)]):
            spanning = cell.strip() or spanning
            if pairs[index][1]:
                words[index].append(spanning)
    return [
        " ".join(dict.fromkeys(filter(None, [*upper, name])))
        for upper, name in zip(words, names, strict=True)
    ]


def _count_filled(cells: Row) -> int:
    return sum(1 for cell in cells if cell.strip())
