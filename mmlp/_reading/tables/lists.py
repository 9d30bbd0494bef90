"""Giving each time a row of its own, where a cell holds a list of them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmlp._reading.limits import check_shape
from mmlp._reading.roles.cell_kinds import CellSample
from mmlp._reading.tables.table import Table
from mmlp._reading.values.lists import LIST_WRAPPING, list_separator


def unpack_lists(table: Table, index: int, sample: CellSample) -> tuple[Table, np.ndarray]:
    """Return a table with a row for each item in a column's lists, and each row's original row.

    The other cells are repeated. A missing or empty list keeps its row, with an empty cell.
    """
    lists = table.column(index)
    separator = list_separator(list(filter(None, sample.cells)))
    if separator:
        contents = pc.replace_substring_regex(lists.cast(pa.string()), LIST_WRAPPING, "")
        # Python closes a tuple of one item with a comma.
        lists = pc.split_pattern_regex(pc.utf8_trim(contents, " \t\n,;|"), separator)

    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    row_counts = np.maximum(lengths, 1)
    check_shape(rows=int(row_counts.sum()))
    origins = np.repeat(np.arange(len(lengths)), row_counts)
    has_item = lengths[origins] > 0
    items = pc.list_flatten(lists).take(pa.array(has_item.cumsum() - 1, mask=~has_item))

    def column(wanted: int) -> pa.ChunkedArray:
        return items if wanted == index else table.column(wanted).take(origins)

    unpacked = table._replace(
        column=column, locate_row=lambda row: table.locate_row(int(origins[row]))
    )
    return unpacked, origins
