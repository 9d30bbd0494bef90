"""Telling which rows of a log are lost measurements, and reporting them.

A row is lost if its time is empty or a mark of a loss, or if any status column says so.
"""

from collections.abc import Sequence

import numpy as np

from mmlp._model.arrays import Bools
from mmlp._model.laws import readings_of
from mmlp._reading.messages import some_of
from mmlp._reading.parsed import Link
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.roles.cell_kinds import Column
from mmlp._reading.roles.statuses import count_role, lost_cells
from mmlp._reading.tables.columns import NumberColumn, read_text_column
from mmlp._reading.tables.table import Table
from mmlp._reading.values.loss_marks import LossMarks, fold_cell


def find_lost_rows(
    table: Table, times: NumberColumn, roles: ColumnRoles, marks: LossMarks
) -> Bools:
    """Return whether each row is lost. Status columns that tell of losses get their role."""
    is_lost = _lost_by_time(times, marks)
    for index in roles.status_candidates():
        has_failed = _lost_by_status(table, roles.columns[index], marks)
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


def _lost_by_status(table: Table, status: Column, marks: LossMarks) -> Bools | None:
    """Return the rows that a column calls lost, or None if it says nothing about losses."""
    column = read_text_column(table, status.index)
    cells = {fold_cell(text) for text in column.texts} - {"", fold_cell(status.name)}
    lost = lost_cells(cells, status, marks)
    if lost is None:
        return None
    return column.where(lambda text: fold_cell(text) in lost)


def describe_uncounted_losses(roles: ColumnRoles) -> list[str]:
    """Return notes on columns that tell of partial losses, in a table that counts no probes."""
    notes = []
    for column in roles.columns:
        role = count_role(column)
        is_flag = role == "lost" and roles.assigned.get(column.index) == "status"
        if role in ("lost", "loss") and not is_flag and set(column.sample.numbers) - {0, 100}:
            notes.append(
                f"The partial losses in {column.name!r} are not counted, which flatters their "
                "links. They would be beside a column 'sent', with each row's number of probes."
            )
    return notes


def describe_losses(
    links: Sequence[Link], timeout: float | None, unit: str | None, lost_probes: int | None
) -> list[str]:
    """Return notes on what became of the losses, on the worst links, and on the closed ones.

    ``lost_probes`` is the sum of the table's counts, if it has any.
    """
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

    lost_count = lost_probes or lost_count
    if timeout is None and lost_probes:
        notes = [f"{lost_count:,} of the probes got no answer: left out."]
    elif timeout is None:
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
