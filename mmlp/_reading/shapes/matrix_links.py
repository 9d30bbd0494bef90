"""A matrix as a table, with a row for each cell that is a link."""

import re
from collections import Counter

from mmlp._model.errors import InputError
from mmlp._reading.messages import OTHER_SHAPES, some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import columns_named_for
from mmlp._reading.roles.headings import parse_headings
from mmlp._reading.shapes.margins import stated_unit
from mmlp._reading.shapes.matrix import Matrix, holds_text, is_blank
from mmlp._reading.tables.table import Table, find_faults, text_column

# The labels that pandas and spreadsheets give to the margins of a pivot table.
_SUMMARY = re.compile(r"(?i)all|(grand )?totals?|sum|mean|average|avg|median|min|max")
_MAX_WORDS = 12  # A longer label is not searched for a shorter one.


def table_from_matrix(matrix: Matrix, options: ReadOptions, comma_delimited: bool) -> Table:
    """List the links. An empty cell is none, and nor is one with the same label on both sides."""
    notes: list[str] = []
    matrix = _without_summaries(matrix, options, notes)
    matrix = _with_matching_labels(matrix, notes)
    _check_labels(matrix, options, notes)

    rows = []
    columns = []
    times = []
    for down, cells in zip(matrix.down, matrix.cells, strict=True):
        for across, cell in zip(matrix.across, cells, strict=True):
            if cell and down != across:
                rows.append(down)
                columns.append(across)
                times.append(cell)

    start, end = ("column", "row") if _rows_are_targets(matrix.axis_name) else ("row", "column")
    sources, targets = (rows, columns) if start == "row" else (columns, rows)
    shape = f"{len(matrix.down)} x {len(matrix.across)}"
    notes.insert(0, f"It is read as a {shape} matrix, from the {start} to the {end}.")
    pairs = set(zip(rows, columns, strict=True))
    if not any((column, row) in pairs for row, column in pairs):
        notes.append("Only half of it is filled in. --undirected makes each link go both ways.")
    unit = stated_unit(matrix.texts)
    time_name = f"cell ({unit})" if unit else "cell"
    return Table(
        names=["row", "column", time_name],
        column=[text_column(cells) for cells in (rows, columns, times)].__getitem__,
        locate_row=lambda row: f"from {sources[row]} to {targets[row]}",
        comma_delimited=comma_delimited,
        roles={"source": start, "target": end, "time": time_name},
        notes=notes,
        faults=find_faults([rows, columns, times]),
    )


def _rows_are_targets(axis_name: str) -> bool:
    r"""Tell by what the labels down are called. A corner such as ``to\from`` names them first."""
    heading = parse_headings([axis_name.partition("\\")[0]])
    points_across = axis_name.endswith((":", ">", "→"))
    is_target = columns_named_for("target", heading) and not columns_named_for("source", heading)
    return bool(is_target) and not points_across and len(heading[0].words) <= 2


def _without_summaries(matrix: Matrix, options: ReadOptions, notes: list[str]) -> Matrix:
    """Leave out columns of text, and a last row or column such as "Total"."""
    ends = options.end_names("source") | options.end_names("sink")

    def count_nodes(labels: list[str], other_side: list[str]) -> int:
        count = len(labels)
        while count > 1 and _SUMMARY.fullmatch(labels[count - 1]) and labels[count - 1] not in ends:
            # A node may be called Max, but a margin has a figure where it meets itself.
            label = labels[count - 1]
            if label in other_side:
                meeting = matrix.cells[matrix.down.index(label)][matrix.across.index(label)]
                if is_blank(meeting):
                    break
            count -= 1
        return count

    row_count = count_nodes(matrix.down, matrix.across)
    nodes_down = set(matrix.down)
    kept = [
        index
        for index in range(count_nodes(matrix.across, matrix.down))
        if matrix.across[index] in nodes_down
        or not holds_text([row[index] for row in matrix.cells])
    ]
    across = [matrix.across[index] for index in kept]
    left_out = [*matrix.down[row_count:], *sorted(set(matrix.across) - set(across))]
    if left_out:
        notes.append(f"These are not taken as nodes: {_listed(list(dict.fromkeys(left_out)))}.")
    cells = [[row[index] for index in kept] for row in matrix.cells[:row_count]]
    return matrix._replace(down=matrix.down[:row_count], across=across, cells=cells)


def _with_matching_labels(matrix: Matrix, notes: list[str]) -> Matrix:
    """If the sides have no label in common, match those that differ in case or in added words."""
    if set(matrix.down) & set(matrix.across):
        return matrix
    spellings = {label.casefold(): label for label in matrix.down}
    if len(spellings.keys() & {label.casefold() for label in matrix.across}) > 1:
        notes.append("The labels across differ in case from those down, and are taken as the same.")
        return matrix._replace(across=[spellings.get(x.casefold(), x) for x in matrix.across])
    if down := _shortened(matrix.down, matrix.across):
        notes.append(f"Labels such as {matrix.down[0]!r} are taken to mean {down[0]!r}.")
        return matrix._replace(down=down)
    if across := _shortened(matrix.across, matrix.down):
        notes.append(f"Labels such as {matrix.across[0]!r} are taken to mean {across[0]!r}.")
        return matrix._replace(across=across)
    return matrix


def _shortened(labels: list[str], short_labels: list[str]) -> list[str] | None:
    """Return "eu-west-1" for "Ireland eu-west-1", if each label starts or ends with a short one."""
    known = set(short_labels)
    shortened = []
    for label in labels:
        words = label.split(maxsplit=_MAX_WORDS)
        parts = [part for cut in range(1, len(words)) for part in (words[:cut], words[cut:])]
        found = {" ".join(part).strip("()[],:") for part in parts} & known
        if len(found) != 1:
            return None
        shortened.append(found.pop())
    return shortened if len(set(shortened)) == len(shortened) else None


def _check_labels(matrix: Matrix, options: ReadOptions, notes: list[str]) -> None:
    """Refuse repeated labels, and those that seem to be two spellings of one node."""
    for side, labels in (("row", matrix.down), ("column", matrix.across)):
        repeated = [label for label, count in Counter(labels).items() if count > 1]
        if repeated:
            raise InputError(
                f"it looks like a matrix, but has more than one {side} for {_listed(repeated)}. "
                f"{OTHER_SHAPES}"
            )
    shared = set(matrix.down) & set(matrix.across)
    only_down = [label for label in matrix.down if label not in shared]
    only_across = [label for label in matrix.across if label not in shared]
    # The source needs no column, and the sink no row.
    sources, sinks = options.end_names("source"), options.end_names("sink")
    are_ends = bool(only_across) and sources.issuperset(only_down) and sinks.issuperset(only_across)
    if only_down and not are_ends and _is_full_but_for_diagonal(matrix):
        raise InputError(
            f"it looks like a square matrix, but its rows are called {_listed(only_down)} where "
            f"its columns are called {_listed(only_across)}; spell them alike. {OTHER_SHAPES}"
        )
    if only_down:
        notes.append(f"These have a row but no column: {_listed(only_down)}.")
    if only_across:
        notes.append(f"These have a column but no row: {_listed(only_across)}.")


def _is_full_but_for_diagonal(matrix: Matrix) -> bool:
    return len(matrix.down) == len(matrix.across) and all(
        is_blank(row[index]) and all(row[:index]) and all(row[index + 1 :])
        for index, row in enumerate(matrix.cells)
    )


def _listed(labels: list[str]) -> str:
    return some_of([f"{label!r:.40}" for label in labels])
