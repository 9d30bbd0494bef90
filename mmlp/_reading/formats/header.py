"""Finding the delimiter and the header of delimited text.

Titles and comments may stand above the header, and nothing declares the delimiter. So each of the
first lines is split at each delimiter, and the split that looks most like a header wins.
"""

import csv
import re
from typing import NamedTuple

from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import REQUIRED_ROLES, count_required_roles

# Only this much of a file is looked at, so a header further down is not found. Each line costs
# one attempt for each delimiter.
SAMPLE_LINES = 200
_SAMPLE_BYTES = 2**20

NUMERIC_CELL = re.compile(r"[-+\d.,eE ]+")
_START_OF_NUMBER = re.compile(r" *[-+<]?[\d.]")

# Where two delimiters fit equally well, the earlier one wins.
_HEADER_DELIMITERS = ",;\t| "
_HEADERLESS_DELIMITERS = "\t;|, "  # A comma comes late, as it may be a decimal mark.


class Header(NamedTuple):
    """How delimited text is laid out.

    Attributes
    ----------
    names : list of str
        The columns' names.
    delimiter : str
        One character. A space stands for any run of spaces.
    line : int
        The header's line, counted from 1, or 0 if the text has none.
    body_start : int
        The offset in bytes of the line after it.
    role_count : int
        How many of the source, the target and the time it names.
    """

    names: list[str]
    delimiter: str
    line: int = 0
    body_start: int = 0
    role_count: int = 0


class _Score(NamedTuple):
    """How much a split line looks like a header. Scores compare field by field."""

    role_count: int
    is_clearly_delimited: bool
    has_numbers_below: bool


_PERFECT_SCORE = _Score(len(REQUIRED_ROLES), is_clearly_delimited=True, has_numbers_below=True)


def find_header(data: bytes, options: ReadOptions) -> Header:
    """Return the first line with the best score. Within a line, the split with most names wins."""
    raw_lines = data[:_SAMPLE_BYTES].split(b"\n")[:SAMPLE_LINES]
    lines = [line.decode(errors="replace") for line in raw_lines]
    best = Header(names=[], delimiter=",")
    best_score = _Score(role_count=0, is_clearly_delimited=False, has_numbers_below=False)
    body_start = 0
    for number, line in enumerate(lines, start=1):
        line_end = data.find(b"\n", body_start)
        body_start = line_end + 1 if line_end >= 0 else len(data)
        next_row = next((row for row in lines[number:] if row.strip()[:1] not in ("", "#")), "")
        for delimiter in _HEADER_DELIMITERS:
            names, score = _score_line(line, next_row, delimiter, options)
            is_wider_split = best.line == number and len(names) > len(best.names)
            if score > best_score or (score == best_score and is_wider_split):
                best_score = score
                best = Header(
                    names=names,
                    delimiter=delimiter,
                    line=number,
                    body_start=body_start,
                    role_count=score.role_count,
                )
        if best_score == _PERFECT_SCORE:
            break
    return best


def _score_line(
    line: str, next_row: str, delimiter: str, options: ReadOptions
) -> tuple[list[str], _Score]:
    """Split a line, which may be commented out, and score its names as a header."""
    names = [name.strip() for name in _split(line.strip(" ").removeprefix("#"), delimiter)]
    check_shape(columns=len(names) - 1)  # The last may be empty, after a closing delimiter.
    cells = _split(next_row, delimiter)
    has_numbers_below = any(NUMERIC_CELL.fullmatch(cell) for cell in cells)
    # A title or a comment may hold the same words, but no matching row of numbers follows it.
    is_comment = line.startswith("#") and _count_filled(names) != _count_filled(cells)
    is_prose = delimiter == " " and (is_comment or not has_numbers_below)
    return names, _Score(
        role_count=0 if is_prose else count_required_roles(names, options),
        is_clearly_delimited=delimiter != " " and len(names) > 2,
        has_numbers_below=has_numbers_below,
    )


def infer_columns(data: bytes) -> Header | None:
    """Find the delimiter of text without a header, and call its columns 1, 2, 3 and so on.

    Under that delimiter most rows are as wide as the widest, and at least half have a number after
    their ends. Only the later half of the sample is judged, as titles come first.
    """
    lines = data[:_SAMPLE_BYTES].decode(errors="replace").split("\n")
    if len(lines) > 1:
        lines.pop()  # It may be cut short.
    lines = [
        line.partition(" #")[0]
        for line in lines[:SAMPLE_LINES]
        if line.strip(" \t;|,\r")[:1] not in ("", "#", "%")
    ]
    lines = lines[len(lines) // 2 :]
    for delimiter in _HEADERLESS_DELIMITERS:
        rows = [_split(line.rstrip(" ") if delimiter == " " else line, delimiter) for line in lines]
        width = max(map(len, rows), default=0)
        if width < 2:
            continue
        after_ends = min(width - 1, 2)
        numeric_count = sum(1 for row in rows if any(map(_START_OF_NUMBER.match, row[after_ends:])))
        full_count = sum(1 for row in rows if len(row) == width)
        if 2 * numeric_count >= len(rows) and 2 * full_count > len(rows):
            return Header(names=[str(index + 1) for index in range(width)], delimiter=delimiter)
    return None


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _count_filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())
