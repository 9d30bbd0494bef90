"""Finding a matrix among rows of cells, with whatever titles, margins and footnotes surround it.

Labels may stand on both sides, above, on the left, or nowhere::

     ,a,b      a,b      a,0,5      0,5
    a,0,5      0,5      b,7,0      7,0
    b,7,0      7,0

With labels on both sides it need not be square. Their place is then the row and the column that
have the most labels in common.
"""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.options import ReadOptions
from mmlp._reading.shapes.grid import Row
from mmlp._reading.shapes.margins import is_comment, is_footnote, without_footnote_mark
from mmlp._reading.tables.table import MissingValue
from mmlp._reading.values.loss_marks import LossMarks
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

MAX_MATRIX_ROWS = 2500  # The widest square matrix fits, with an empty line after each row.

# Labels are looked for in this many rows and columns that are not empty.
_LABEL_ROWS = 30
_LABEL_COLUMNS = 3
_SAMPLE_CELLS = 20  # So many cells of a row or a column tell whether it holds times.

_DASHES = ("\u2013", "\u2014")
_NUMBER = re.compile(r"[-+]?(?=.)\d*+(?:[.,]\d++){0,2}")  # An IP address is no number.
_WHOLE_FLOAT = re.compile(r"\d+\.0")
_FRACTION_OR_NAN = re.compile(r"\d+\.\d+|NaN")
_LOSS_MARKS = LossMarks()


class Matrix(NamedTuple):
    """A matrix as it stands in its grid.

    Attributes
    ----------
    down, across : list of str
        The labels of the rows and of the columns.
    cells : list of list of str
        One for each pair of labels.
    axis_name : str
        What the labels down are called, such as "source", or "".
    texts : sequence of str
        The titles, the corner and the footnotes.
    """

    down: list[str]
    across: list[str]
    cells: list[list[str]]
    axis_name: str = ""
    texts: Sequence[str] = ()


def find_matrix(rows: Sequence[Row], options: ReadOptions) -> Matrix | None:
    """Return None if the rows hold no matrix."""
    remarks = [" ".join(row) for row in rows if is_comment(row) or is_footnote(row)]
    has_footnotes = any(map(is_footnote, rows))
    tidy_rows = [
        [_tidy(cell, has_footnotes) for cell in row]
        for row in rows
        if not is_comment(row) and not is_footnote(row)
    ]
    labelled = _labelled_on_both_sides(tidy_rows)
    if labelled and set(labelled.down) == set(labelled.across):
        matrix: Matrix | None = labelled
    else:
        matrix = _square(tidy_rows, may_be_labelled=labelled is not None)
        if matrix is None and labelled and _is_plausible(labelled, options):
            matrix = labelled
    return matrix._replace(texts=[*matrix.texts, *remarks]) if matrix else None


def are_times(cells: Sequence[str]) -> bool:
    """Tell whether the first cells are all numbers, empty, or usual marks of a loss."""
    return all(map(_is_time, cells[:_SAMPLE_CELLS]))


def holds_text(cells: Sequence[str]) -> bool:
    """Tell whether a column holds words and no times, as a region beside the labels does."""
    filled = list(itertools.islice(filter(None, cells), _SAMPLE_CELLS))
    return bool(filled) and not any(map(_is_time, filled))


def is_blank(cell: str) -> bool:
    """Tell whether a cell is fit for a diagonal: anything but a time above 0."""
    return not 0 < parse_numbers([cell]).values[0] < float("inf")


def _is_time(cell: str) -> bool:
    if not cell or isinstance(cell, MissingValue) or _LOSS_MARKS.matches(cell):
        return True
    return parse_numbers([cell]).values[0] != UNREADABLE


def _are_mostly_numbers(cells: Sequence[str]) -> bool:
    return 2 * sum(1 for cell in cells if _NUMBER.fullmatch(cell)) > len(cells)


def _tidy(cell: str, has_footnotes: bool) -> str:
    if cell != cell.strip():  # Otherwise it keeps its type.
        cell = cell.strip()
    if cell in _DASHES:
        return ""
    return without_footnote_mark(cell) if has_footnotes else cell


def _label(cell: str) -> str:
    """Return a label as the other side would spell it: pandas may write 2 as 2.0 on one."""
    if isinstance(cell, MissingValue):
        raise InputError(cell)
    return cell.removesuffix(".0") if _WHOLE_FLOAT.fullmatch(cell) else cell


def _cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled_width(row: Row) -> int:
    return next((index + 1 for index in reversed(range(len(row))) if row[index]), 0)


def _texts(rows: Sequence[Row]) -> list[str]:
    return [" ".join(dict.fromkeys(filter(None, row))) for row in rows if any(row)]


def _labelled_on_both_sides(rows: list[list[str]]) -> Matrix | None:
    place = _find_labels(rows)
    if place is None:
        return None
    top, left = place
    header = rows[top]
    body, texts_below = _split_off_body(rows[top + 1 :], left, set(map(_label, header)))
    if not body or _counts_links(header, body):
        return None
    # R and pandas leave out the corner when spaces separate the cells.
    overhang = [_cell(row, len(header)) for row in body]
    if left == 0 and header[0] and any(overhang) and are_times(overhang):
        header = ["", *header]
    axis_name = header[left]
    if not any(body[0][left + 1 :]) and body[0][left] not in header[left + 1 :]:
        axis_name = body.pop(0)[left]  # pandas gives the name of the index a row of its own.
    beside = {cell for row in body for cell in row[:left] if cell}
    if len(beside) == 1:
        axis_name = beside.pop()

    columns = [index for index in range(left + 1, len(header)) if header[index]]
    matrix = Matrix(
        down=[_label(row[left]) for row in body],
        across=[_label(header[index]) for index in columns],
        cells=[[_cell(row, index) for index in columns] for row in body],
        axis_name=axis_name,
        texts=[*_texts(rows[:top]), header[left], *texts_below],
    )
    time_columns = [cells for cells in zip(*matrix.cells, strict=True) if not holds_text(cells)]
    if len(time_columns) < 2:
        return None
    return None if _has_times_for_labels(matrix, corner=header[left]) else matrix


def _find_labels(rows: list[list[str]]) -> tuple[int, int] | None:
    """Return the row of the labels across, and the column of the labels down."""
    filled = [index for index, row in enumerate(rows) if len(set(row) - {""}) > 1][:_LABEL_ROWS]
    used = {column for index in filled for column, cell in enumerate(rows[index]) if cell}
    tops = _rows_fit_for_labels(rows, filled)
    scores = {}
    for left in sorted(used)[:_LABEL_COLUMNS]:
        last_row = {_cell(row, left).removesuffix(".0"): index for index, row in enumerate(rows)}
        for top, below in zip(tops, filled[1:], strict=False):
            if not _cell(rows[below], left):
                continue
            across = {cell.removesuffix(".0") for cell in rows[top][left + 1 :] if cell}
            shared_count = sum(1 for label in across if last_row.get(label, 0) > top)
            has_times_below = not holds_text(rows[below][left + 1 :])
            scores[top, left] = (shared_count, has_times_below and len(across) > 1)
    return max(scores, key=scores.__getitem__, default=None)


def _rows_fit_for_labels(rows: list[list[str]], filled: list[int]) -> list[int]:
    """Return those of the ``filled`` rows that stand above the data.

    The first row with numbers holds labels only if it reaches further right than all above it.
    """
    widest = 0
    for position, index in enumerate(filled):
        cells = list(filter(None, rows[index]))
        if _are_mostly_numbers(cells[1:]):
            # Under labels without a corner, data reaches one cell further.
            reach = _filled_width(rows[index]) - (1 if rows[index][0] else 0)
            return filled[: position + 1 if reach > widest else position]
        widest = max(widest, _filled_width(rows[index]))
    return filled


def _split_off_body(
    rows: list[list[str]], left: int, across: set[str]
) -> tuple[list[list[str]], list[str]]:
    """Return the rows of a matrix, and the texts below them.

    A row whose label is not among those ``across`` ends the matrix if it has no times or stands
    apart, unless it is the first.
    """
    body: list[list[str]] = []
    gaps = 0  # The empty rows since the last row of the matrix.
    usual_gaps = None
    for index, row in enumerate(rows):
        if not any(row):
            gaps += 1
            continue
        label = _cell(row, left)
        cells = row[left + 1 :]
        stands_apart = usual_gaps is not None and gaps > usual_gaps
        is_remark = stands_apart or holds_text(cells) or (len(body) > 0 and not any(cells))
        if not label or (_label(label) not in across and is_remark):
            later = [row for row in rows[index + 1 :] if _cell(row, left) in across - {""}]
            if not any(any(row[left + 1 :]) for row in later):
                return body, _texts(rows[index:])
            if not label or not any(cells):  # A heading within it, or above a second matrix.
                continue
        if body:
            usual_gaps = gaps if usual_gaps is None else usual_gaps
        body.append(row)
        gaps = 0
    return body, []


def _counts_links(header: Row, body: Sequence[Row]) -> bool:
    """Tell whether two whole numbers stand above pairs of nodes, and are no labels of theirs."""
    numbers = list(filter(None, header))
    if len(numbers) != 2 or not header[0] or not all(map(str.isdecimal, numbers)):
        return False
    if sorted(numbers) == sorted(row[0] for row in body):
        return False
    return not any(_FRACTION_OR_NAN.fullmatch(_cell(row, 1)) for row in body)


def _has_times_for_labels(matrix: Matrix, corner: str) -> bool:
    """Tell whether the labels are really cells of an edge list, or of a matrix without labels.

    A symmetric matrix has the same first row and first column, as labels would be. So beside a
    number in the corner, numbers are labels only if they count from 0, or from 1 to at least 3.
    """
    if _are_mostly_numbers(matrix.down) and any(map(_FRACTION_OR_NAN.fullmatch, matrix.down)):
        return True
    if not _NUMBER.fullmatch(corner):
        return False
    diagonal = (row[index] for index, row in enumerate(matrix.cells))
    if matrix.down != matrix.across or not all(map(is_blank, diagonal)):
        return True
    size = len(matrix.down)
    starts = (0, 1) if size > 2 else (0,)
    numberings = [[str(start + index) for index in range(size)] for start in starts]
    return all(map(_is_time, matrix.down)) and matrix.down not in numberings


def _is_plausible(matrix: Matrix, options: ReadOptions) -> bool:
    """Tell a matrix with other labels down than across from a table or an edge list."""
    down = {label.casefold() for label in matrix.down}
    across = {label.casefold() for label in matrix.across}
    has_numbers_across = any(map(_NUMBER.fullmatch, across - down))
    is_numbered_down = _are_mostly_numbers(matrix.down)
    sources, sinks = options.end_names("source"), options.end_names("sink")
    if matrix.axis_name and any(map(_NUMBER.fullmatch, across)):
        # The first row may be a link, with its time.
        if matrix.axis_name in (*sources, *sinks, *matrix.down):
            return False
        if has_numbers_across and not (is_numbered_down and all(map(are_times, matrix.cells))):
            return False
    if down & across:
        return True
    if sinks.intersection(matrix.across):
        return not is_numbered_down or not sources.isdisjoint(matrix.down)
    return not matrix.axis_name and not has_numbers_across and not is_numbered_down


def _square(rows: list[list[str]], may_be_labelled: bool) -> Matrix | None:
    """Find a square matrix with labels above, on the left or nowhere."""
    rows = [row for row in rows if any(row)]
    titles = list(itertools.takewhile(lambda row: sum(map(bool, row)) < 2, rows[:-2]))
    rows = rows[len(titles) :]
    while len(rows) > 2 and sum(map(bool, rows[-1])) == 1 and _is_sentence(rows[-1]):
        titles.append(rows.pop())
    width = max(map(_filled_width, rows), default=0)
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows), default=0)
    size = len(rows)
    if size < 2 or abs(width - margin - size) > 1:
        return None
    rows = [[_cell(row, column) for column in range(margin, width)] for row in rows]
    first_column = [row[0] for row in rows]

    if len(rows[0]) == size - 1:
        labels, cells = rows[0], rows[1:]
        if _is_time(labels[0]) or _is_time(labels[-1]) or not are_times(first_column[1:]):
            return None
    elif are_times(first_column[1:]):
        labels, cells = [str(index) for index in range(size)], rows
    else:
        labels, cells = first_column, [row[1:] for row in rows]
    if not len(set(labels)) == len(cells) == len(cells[0]) or not are_times(cells[0]):
        return None

    # An edge list can be square too, with whole numbers in front. So can numbered labels with
    # their cells. Both have times on the diagonal.
    starts_with_ids = all(cell.isdigit() for row in rows for cell in row[:2])
    lacks_corner = may_be_labelled and not (rows[0][0] and rows[0][-1])
    diagonal = (row[index] for index, row in enumerate(cells))
    if (starts_with_ids or lacks_corner) and not all(map(is_blank, diagonal)):
        return None
    return Matrix(down=labels, across=labels, cells=cells, texts=_texts(titles))


def _is_sentence(row: Row) -> bool:
    return " " in "".join(row) and not are_times(row)
