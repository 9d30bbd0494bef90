"""Choosing a grid's shape, and choosing among the tables of one file."""

import itertools
from collections.abc import Mapping, Sequence

from mmlp._model.errors import InputError
from mmlp._reading.limits import check_shape
from mmlp._reading.messages import OTHER_SHAPES, SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import count_required_roles
from mmlp._reading.shapes.grid import Grid, Row
from mmlp._reading.shapes.header import SAMPLE_ROWS, Header, find_header
from mmlp._reading.shapes.margins import is_comment, is_footnote
from mmlp._reading.shapes.matrix import MAX_MATRIX_ROWS, are_times, find_matrix
from mmlp._reading.shapes.matrix_links import table_from_matrix
from mmlp._reading.tables.table import Table
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

WEIGHT_NAMES = frozenset("w wt weight weights cost value t d".split())
"""What edge lists call their one number."""


def find_table(grid: Grid, options: ReadOptions, header: Header | None = None) -> Table:
    """Return the grid's measurements, one to a row. Give its ``header`` if that is known."""
    if header is None:
        header = find_header(list(itertools.islice(grid.rows(), SAMPLE_ROWS)), options)
    if header.is_complete:
        return _table_under(header, grid)

    rows = list(itertools.islice(grid.rows(), MAX_MATRIX_ROWS + 1))
    check_shape(columns=max(map(len, rows), default=0) - 1)  # A matrix has a column of labels.
    may_be_matrix = options.source_column is None and len(rows) <= MAX_MATRIX_ROWS
    if may_be_matrix and (matrix := find_matrix(rows, options)):
        return table_from_matrix(matrix, options, grid.comma_delimited)
    lacks_header = header.role_count < 2 or header.is_data
    if lacks_header and (table := _edge_list(rows[:SAMPLE_ROWS], grid)):
        return table
    if len(header.names) < 2:
        raise InputError(f"it holds no table. {SUPPORTED_FORMATS}")

    table = _table_under(header, grid)
    if header.is_comment and len(table.names) == 3 and table.names[2].lower() in WEIGHT_NAMES:
        return table._replace(roles={"time": table.names[2]})  # As it is without the comment.
    return table


def find_tables(grids: Mapping[str, Grid], options: ReadOptions) -> dict[str, Table]:
    """Return the tables of links in a file's grids, by the grids' names.

    If there is none, return what the longest grid holds, as it gives the most helpful error.
    """
    tables = {}
    for name, grid in grids.items():
        try:
            table = find_table(grid, options)
        except InputError:
            continue
        if holds_links(table, options):
            tables[name] = table
    if tables:
        return tables
    if not grids:
        raise InputError(f"it holds no table. {SUPPORTED_FORMATS}")
    longest = max(grids, key=lambda name: sum(1 for row in grids[name].rows() if any(row)))
    return {longest: find_table(grids[longest], options)}


def holds_links(table: Table, options: ReadOptions) -> bool:
    return "source" in table.roles or count_required_roles(table.names, options) > 1


def _table_under(header: Header, grid: Grid) -> Table:
    names = list(header.names)
    while len(names) > 1 and not names[-1]:  # A delimiter at the end of the line.
        names.pop()
    check_shape(columns=len(names))
    return grid.table_from(header.row + 1, names)


def _edge_list(rows: Sequence[Row], grid: Grid) -> Table | None:
    """Read rows of two ends and numbers, or return None. Shorter rows may stand above them."""
    filled = {
        index: [column for column, cell in enumerate(row) if cell.strip()]
        for index, row in enumerate(rows)
        if "".join(row).strip() and not is_comment(row) and not is_footnote(row)
    }
    first = next((index for index, columns in filled.items() if len(columns) > 2), None)
    if first is None:
        return None
    margin = filled[first][0]
    width = max(columns[-1] + 1 for index, columns in filled.items() if index >= first)
    after_ends = rows[first][margin + 2 : width]
    has_number = any(value > UNREADABLE for value in parse_numbers(after_ends).values)
    if not has_number and not are_times(after_ends):
        return None
    names = [str(index + 1) for index in range(width)]
    roles = dict(zip(["source", "target"], names[margin:], strict=False))
    if width - margin == 3:
        roles["time"] = names[-1]
    notes = ["There is no header, so the columns are called 1, 2, 3 and so on."]

    # Two cells above the first time are a link without one, or else count the nodes and links.
    table = grid.table_from(first, names)
    start = first
    for index in reversed([index for index in filled if index < first]):
        cells = [rows[index][column].strip() for column in filled[index]]
        is_counts = all(map(str.isdecimal, cells))
        if is_counts and (len(cells) == 1 or str(_count_links(table, margin + 1)) in cells):
            notes.append(f"The line {' '.join(cells)!r} is taken to count the nodes or the links.")
        elif len(cells) == 2 and len(rows[index]) >= width:
            start = index
        elif is_counts:
            raise InputError(
                f"it starts with {' '.join(cells):.40}, which is no link with a time, and does not "
                f"count the {_count_links(table, margin + 1)} links that follow. {OTHER_SHAPES}"
            )
    if start < first:
        table = grid.table_from(start, names)
    return table._replace(roles=roles, notes=notes)


def _count_links(table: Table, target: int) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    return int(pc.sum(pc.not_equal(table.column(target).cast(pa.string()), "")).as_py() or 0)
