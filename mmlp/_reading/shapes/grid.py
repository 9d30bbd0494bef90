"""Rows of cells as a format gives them, before it is known which are titles, labels or data."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from mmlp._reading.shapes.margins import is_footnote
from mmlp._reading.tables.table import Table, find_faults, text_column

Row = Sequence[str]


class Grid(NamedTuple):
    """A sheet of cells.

    Attributes
    ----------
    rows : callable
        Returns all rows from the top as text, the empty ones too. They may differ in length. It
        should be lazy if there can be many, as only the first are looked at.
    table_from : callable
        Takes a row's index and the columns' names, and returns the table of that row and all
        below it. It is the format's quick way to read a long log.
    comma_delimited : bool
        As in ``Table``.
    """

    rows: Callable[[], Iterable[Row]]
    table_from: Callable[[int, list[str]], Table]
    comma_delimited: bool = True


def grid_from_rows(rows: Sequence[Row], locate_row: Callable[[int], str]) -> Grid:
    """Return the grid of rows that are all in memory."""

    def table_from(first: int, names: list[str]) -> Table:
        end = len(rows)
        while end > first and (not any(rows[end - 1]) or is_footnote(rows[end - 1])):
            end -= 1
        body = rows[first:end]
        cells = [[row[i] if i < len(row) else "" for row in body] for i in range(len(names))]
        columns = list(map(text_column, cells))
        return Table(
            names=names,
            column=columns.__getitem__,
            locate_row=lambda row: locate_row(first + row),
            comma_delimited=True,
            faults=find_faults(cells),
        )

    return Grid(rows=lambda: rows, table_from=table_from)
