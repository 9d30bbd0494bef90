"""A square matrix of times, with or without labels, as a table of its cells."""

import itertools
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from mmlp._model.errors import InputError
from mmlp._reading.headers import UNITS, words_of
from mmlp._reading.losses import Marks
from mmlp._reading.numbers import UNREADABLE, parse_numbers
from mmlp._reading.parsed import some_of
from mmlp._reading.sheets import Sheet, check_shape

TextRows = Sequence[Sequence[str]]


def _are_numbers(cells: Sequence[str], commas: bool) -> bool:
    values, marks = parse_numbers(cells, None, commas).values, Marks(None)
    return all(
        x != UNREADABLE or marks.says_lost(cell) for x, cell in zip(values, cells, strict=True)
    )


def _labels_and_body(
    rows: TextRows, commas: bool
) -> tuple[Sequence[str], Sequence[str], TextRows] | None:
    """The labels of the rows, those of the columns, and the cells."""
    first, rest, size = rows[0], rows[1:], len(rows) - 1
    starts = [row[0] for row in rest]
    if size > 1 and len(first) - size in (0, 1) and sorted(first[-size:]) == sorted(set(starts)):
        return starts, first[-size:], [row[1:] for row in rest]
    if (
        len(set(first)) == len(first) == size
        and not _are_numbers(first[:1], commas)
        and not _are_numbers(first[-1:], commas)
        and _are_numbers(starts, commas)
    ):
        return first, first, rest
    labels, body = [str(i) for i in range(len(rows))], rows
    if not _are_numbers(starts, commas):
        labels, body = [row[0] for row in rows], [row[1:] for row in rows]
    if len(set(labels)) == max(map(len, body)) == len(rows) > 1 and _are_numbers(body[0], commas):
        # An edge list can be square too. It has whole numbers in front, and no empty diagonal.
        diagonal = parse_numbers(
            [cell for i, row in enumerate(body) for cell in row[i : i + 1]], None, commas
        )
        listlike = all(cell.isdigit() for row in rows for cell in row[:2])
        if not (listlike and any(x > 0 for x in diagonal.values)):
            return labels, labels, body
    return None


def matrix_sheet(rows: TextRows, commas: bool) -> Sheet | None:
    """None if the rows are no such matrix. An empty cell is no link."""
    rows = [[cell.strip() for cell in row] for row in rows if "".join(row).strip()]
    while rows and all(len(row) > 1 and not row[-1] for row in rows):
        rows = [row[:-1] for row in rows]
    titles = list(itertools.takewhile(lambda row: sum(map(bool, row)) < 2, rows[:-2]))
    if len(rows) - len(titles) < 2 or not (found := _labels_and_body(rows[len(titles) :], commas)):
        return None
    sources, targets, body = found
    if max(map(len, body)) > len(targets):
        return None
    cells = [
        (source, target, cell)
        for source, row in zip(sources, body, strict=True)
        for target, cell in zip(targets, row, strict=False)
        if cell and source != target
    ]
    corner = (
        rows[len(titles)][0]
        if len(rows[len(titles)]) > len(targets) and len(body) < len(rows) - len(titles)
        else ""
    )
    units = [
        word
        for word in words_of(" ".join([*(row[0] for row in titles), corner]))
        if UNITS.get(word) in ("us", "ms")
    ]
    names = ["row", "column", f"cell ({(units or [''])[-1]})".removesuffix(" ()")]
    notes = [f"It is read as a {len(sources)} x {len(targets)} matrix, from the row to the column."]
    pairs = {cell[:2] for cell in cells}
    if not any((target, source) in pairs for source, target in pairs):
        notes.append("Only half of it is filled in. --undirected makes each link go both ways.")
    columns = [pa.chunked_array([[cell[i] for cell in cells]], pa.string()) for i in range(3)]
    roles = dict(zip(("source", "target", "time"), names, strict=True))
    return Sheet(
        names,
        columns.__getitem__,
        lambda i: f"from {cells[i][0]} to {cells[i][1]}",
        commas,
        roles,
        notes,
    )


def check_not_lopsided(rows: TextRows) -> None:
    """Say what keeps a table that is labelled like a matrix from being one."""
    across = dict.fromkeys(cell.strip() for cell in rows[0][1:] if cell.strip())
    down = dict.fromkeys(row[0].strip() for row in rows[1:] if row[0].strip())
    odd = [f"{label!r:.40} has no row" for label in across if label not in down]
    odd += [f"{label!r:.40} has no column" for label in down if label not in across]
    if odd and len(across.keys() & down) >= max(2, len(odd)):
        raise InputError(f"a matrix needs the same nodes across and down, but {some_of(odd)}")


def frame_as_matrix(frame: Any) -> Sheet | None:
    """A DataFrame whose index and columns are the same labels."""
    labels = [str(label) for label in frame.columns]
    if frame.shape[0] != frame.shape[1] or sorted(labels) != sorted(map(str, frame.index)):
        return None
    check_shape(*frame.shape)
    cells = frame.astype(object).where(frame.notna(), "").itertuples(name=None)
    return matrix_sheet([["", *labels], *([str(cell) for cell in row] for row in cells)], True)
