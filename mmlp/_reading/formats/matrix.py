"""A square matrix of times, from the row to the column, as a table with a row for each cell.

Labels may stand on both sides, above, on the left, or nowhere::

     ,a,b      a,b      a,0,5      0,5
    a,0,5      0,5      b,7,0      7,0
    b,7,0      7,0
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.messages import some_of
from mmlp._reading.roles.headings import split_words
from mmlp._reading.tables.table import Table
from mmlp._reading.values.loss_marks import LossMarks
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers
from mmlp._reading.values.units import UNIT_BY_WORD

_TextRows = Sequence[Sequence[str]]


class _Matrix(NamedTuple):
    """The labels of the rows and of the columns, the cells, and any text in the top left corner."""

    sources: Sequence[str]
    targets: Sequence[str]
    cells: _TextRows
    corner: str = ""


def parse_matrix(rows: _TextRows, comma_delimited: bool) -> Table | None:
    """Return None if the rows are no matrix. An empty cell, or one on the diagonal, is no link."""
    import pyarrow as pa

    titles, rows = _split_off_titles(_trim(rows))
    if len(rows) < 2:
        return None
    matrix = (
        _labelled_on_both_sides(rows)
        or _labelled_above(rows, comma_delimited)
        or _without_labels_above(rows, comma_delimited)
    )
    if matrix is None or max(map(len, matrix.cells)) > len(matrix.targets):
        return None

    sources = []
    targets = []
    times = []
    for source, row in zip(matrix.sources, matrix.cells, strict=True):
        for target, cell in zip(matrix.targets, row, strict=False):
            if cell and source != target:
                sources.append(source)
                targets.append(target)
                times.append(cell)

    shape = f"{len(matrix.sources)} x {len(matrix.targets)}"
    notes = [f"It is read as a {shape} matrix, from the row to the column."]
    pairs = set(zip(sources, targets, strict=True))
    if not any((target, source) in pairs for source, target in pairs):
        notes.append("Only half of it is filled in. --undirected makes each link go both ways.")
    time_name = _time_column_name(" ".join([*titles, matrix.corner]))
    columns = [pa.chunked_array([cells], pa.string()) for cells in (sources, targets, times)]
    return Table(
        names=["row", "column", time_name],
        column=lambda index: columns[index],
        locate_row=lambda row: f"from {sources[row]} to {targets[row]}",
        comma_delimited=comma_delimited,
        roles={"source": "row", "target": "column", "time": time_name},
        notes=notes,
    )


def refuse_near_matrix(rows: _TextRows) -> None:
    """If most labels across are also labels down, raise an InputError that names the others."""
    across = dict.fromkeys(cell.strip() for cell in rows[0][1:] if cell.strip())
    down = dict.fromkeys(row[0].strip() for row in rows[1:] if row[0].strip())
    faults = [f"{label!r:.40} has no row" for label in across if label not in down]
    faults += [f"{label!r:.40} has no column" for label in down if label not in across]
    if faults and len(across.keys() & down) >= max(2, len(faults)):
        raise InputError(f"a matrix needs the same nodes across and down, but {some_of(faults)}")


def _trim(rows: _TextRows) -> _TextRows:
    """Strip the cells, and drop empty rows and the empty columns on the right."""
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    while rows and all(len(row) > 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    return rows


def _split_off_titles(rows: _TextRows) -> tuple[list[str], _TextRows]:
    """Take leading rows with only one cell filled as titles, but leave at least two rows."""
    title_rows = itertools.takewhile(lambda row: len(list(filter(None, row))) < 2, rows[:-2])
    titles = [row[0] for row in title_rows]
    return titles, rows[len(titles) :]


def _labelled_on_both_sides(rows: _TextRows) -> _Matrix | None:
    """Accept the same labels across and down, in any order, with or without a corner cell."""
    top, body = rows[0], rows[1:]
    size = len(body)
    if size < 2 or len(top) not in (size, size + 1):
        return None
    sources = [row[0] for row in body]
    targets = top[-size:]
    if sorted(targets) != sorted(set(sources)):
        return None
    corner = top[0] if len(top) > size else ""
    return _Matrix(sources=sources, targets=targets, cells=[row[1:] for row in body], corner=corner)


def _labelled_above(rows: _TextRows, comma_delimited: bool) -> _Matrix | None:
    labels, body = rows[0], rows[1:]
    if not len(set(labels)) == len(labels) == len(body):
        return None
    if _are_times(labels[:1], comma_delimited) or _are_times(labels[-1:], comma_delimited):
        return None
    if not _are_times([row[0] for row in body], comma_delimited):
        return None
    return _Matrix(sources=labels, targets=labels, cells=body)


def _without_labels_above(rows: _TextRows, comma_delimited: bool) -> _Matrix | None:
    """Accept labels on the left, or none, in which case the nodes are numbered from 0."""
    if _are_times([row[0] for row in rows[1:]], comma_delimited):
        labels = [str(index) for index in range(len(rows))]
        cells = rows
    else:
        labels = [row[0] for row in rows]
        cells = [row[1:] for row in rows]
    is_square = len(set(labels)) == max(map(len, cells)) == len(rows)
    if not is_square or not _are_times(cells[0], comma_delimited):
        return None
    # An edge list can be square too. It has whole numbers in front, and times on its diagonal.
    diagonal = [row[index] for index, row in enumerate(cells) if index < len(row)]
    diagonal_times = parse_numbers(diagonal, comma_delimited=comma_delimited).values
    starts_with_ids = all(cell.isdigit() for row in rows for cell in row[:2])
    if starts_with_ids and any(time > 0 for time in diagonal_times):
        return None
    return _Matrix(sources=labels, targets=labels, cells=cells)


def _are_times(cells: Sequence[str], comma_delimited: bool) -> bool:
    """Tell whether every cell is a number, empty, or a usual mark of a loss."""
    values = parse_numbers(cells, comma_delimited=comma_delimited).values
    marks = LossMarks()
    return all(
        value != UNREADABLE or marks.matches(cell)
        for value, cell in zip(values, cells, strict=True)
    )


def _time_column_name(title: str) -> str:
    """Name the cells' column so that it carries the title's unit, if that is ms or us."""
    units = [word for word in split_words(title) if UNIT_BY_WORD.get(word) in ("us", "ms")]
    return f"cell ({units[-1]})" if units else "cell"
