"""Telling which rows of a log are lost measurements, and reporting them.

A row is lost if its time is empty or a mark of a loss, or if any status column says so.
"""

import re
from collections.abc import Sequence

import numpy as np

from mmlp._model.arrays import Bools
from mmlp._model.errors import InputError
from mmlp._model.laws import readings_of
from mmlp._reading.messages import some_of
from mmlp._reading.parsed import Link
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.roles.candidates import FAILURE_WORDS, SUCCESS_WORDS, status_words
from mmlp._reading.roles.headings import Heading
from mmlp._reading.tables.columns import NumberColumn, read_text_column
from mmlp._reading.tables.table import Table
from mmlp._reading.values.loss_marks import FALSE_CELLS, TRUE_CELLS, LossMarks, fold_cell
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

# The numbers in both are HTTP status codes.
_DELIVERED = re.compile(r"(ok|success(ful)?|succeeded|up|good|reply|received|alive|done)|[23]\d\d")
_FAILED_REQUEST = re.compile(r"[45]\d\d")


def find_lost_rows(
    table: Table,
    times: NumberColumn,
    status_columns: list[int],
    roles: ColumnRoles,
    marks: LossMarks,
) -> Bools:
    """Return whether each row is lost. Status columns that tell of losses get their role."""
    is_lost = _lost_by_time(times, marks)
    for index in status_columns:
        has_failed = _lost_by_status(table, index, roles.headings[index], marks)
        if has_failed is not None:
            is_lost |= has_failed
            roles.assigned[index] = "status"
    return is_lost


def _lost_by_time(times: NumberColumn, marks: LossMarks) -> Bools:
    is_lost = np.isnan(times.values)
    lowest = np.fmin.reduce(times.values, initial=np.inf)
    highest = np.fmax.reduce(times.values, initial=0)
    for number in marks.numbers:
        if lowest <= number <= highest:  # This mostly saves a pass over the column.
            is_lost |= times.values == number
    if times.text:
        is_lost |= times.text.where(marks.matches)
    return is_lost


def _lost_by_status(table: Table, index: int, heading: Heading, marks: LossMarks) -> Bools | None:
    """Return the rows that a column calls lost, or None if it says nothing about losses."""
    name = table.names[index]
    column = read_text_column(table, index)
    cells = {fold_cell(text) for text in column.texts} - {"", fold_cell(name)}
    lost_cells = _lost_cells(cells, status_words(heading), marks, name)
    if lost_cells is None:
        return None
    return column.where(lambda text: fold_cell(text) in lost_cells)


def _lost_cells(
    cells: set[str], words: frozenset[str], marks: LossMarks, name: str
) -> set[str] | None:
    """Return those of a column's distinct ``cells`` that mean a loss, by its name's ``words``."""
    values = parse_numbers([cell.removesuffix("%") for cell in cells]).values
    number_of = dict(zip(cells, values, strict=True))
    are_numbers = UNREADABLE not in values
    are_booleans = cells <= TRUE_CELLS | FALSE_CELLS

    if words & SUCCESS_WORDS and (are_numbers or are_booleans):
        return {cell for cell in cells if cell in FALSE_CELLS or number_of[cell] == 0}
    if words & FAILURE_WORDS and are_booleans and "loss" not in words:
        return cells & TRUE_CELLS
    if words & FAILURE_WORDS and are_numbers:
        # These are counts or percentages. Only a loss of 100% means that the row has no time.
        total_losses = {cell for cell in cells if number_of[cell] == 100}
        return total_losses if total_losses and "loss" in words else None
    if words == {"error"}:  # Any message is a failure.
        messages = {cell for cell in cells - FALSE_CELLS if number_of[cell] == UNREADABLE}
        return {message for message in messages if not _DELIVERED.fullmatch(message)}
    return _lost_cells_by_wording(cells, marks, name)


def _lost_cells_by_wording(cells: set[str], marks: LossMarks, name: str) -> set[str] | None:
    """Judge a column such as ``status``, whose name does not say which value is the good one.

    0 and 1 could mean either. Once one of the user's marks appears, unknown cells count as
    delivered. If no cell is known, the column is about something else, and the result is None.
    """
    lost = {cell for cell in cells if marks.matches(cell) or _FAILED_REQUEST.fullmatch(cell)}
    lost |= cells & (FALSE_CELLS - {"0"})
    delivered = {cell for cell in cells if _DELIVERED.fullmatch(cell)}
    delivered |= cells & (TRUE_CELLS - {"1"})
    unknown = cells - lost - delivered
    if not unknown or cells & marks.given:
        return lost
    if unknown == cells and cells != {"0", "1"}:
        return None
    raise InputError(
        f"{name!r} holds {some_of(sorted(unknown))}, and it is not known which mean a lost "
        "measurement; name those with --lost (lost= in Python), or give --status-column none"
    )


def describe_losses(links: Sequence[Link], timeout: float | None, unit: str | None) -> list[str]:
    """Return notes on what became of the losses, on the worst links, and on the closed ones."""
    lost_count = 0
    lossy = []
    closed = []
    for link in links:
        readings = readings_of(link.law)
        if not readings or not readings.lost:
            continue
        lost_count += readings.lost
        ends = f"{link.source} -> {link.target}"
        if readings.loss_rate == 1:
            closed.append(ends)
        else:
            lossy.append((readings.loss_rate, ends))
    if not lost_count:
        return []

    if timeout is None:
        rows_have = "row has" if lost_count == 1 else "rows have"
        notes = [f"{lost_count:,} {rows_have} no time: left out."]
    else:
        duration = f"{timeout:g} {unit}" if unit else f"{timeout:g}"
        notes = [f"Lost measurements take {duration}; there are {lost_count:,}."]
    if lossy:
        lossy.sort(key=lambda entry: entry[0], reverse=True)
        rates = some_of([f"{ends} {100 * rate:.3g}%" for rate, ends in lossy])
        note = f"The links that lose the most: {rates}."
        if timeout is None:
            note += " Leaving losses out flatters them: with --timeout T, each takes T."
        notes.append(note)
    if closed:
        notes.append(
            f"Links with nothing but losses are closed ({len(closed):,}): {some_of(closed)}."
        )
    return notes
