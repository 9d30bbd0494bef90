"""Cells that hold a list of times, such as ``[10, 20, 30]``, whether typed as lists or as text."""

import functools
import re
from typing import TYPE_CHECKING

import numpy as np

from mmlp._reading.limits import check_shape
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import columns_called, may_be_time
from mmlp._reading.roles.headings import parse_headings
from mmlp._reading.tables.table import Table

if TYPE_CHECKING:
    import pyarrow as pa

_SAMPLE_ROWS = 200  # A column is taken for lists if one of its first cells is a list.
_PLURAL = re.compile(r"(?i)(rtt|time|ping|delay|duration)s(?![a-z])")
_SAMPLE_NAMES = ("samples", "measurements")


def spread_lists(table: Table, options: ReadOptions) -> Table:
    """Give each time in a list a row of its own, in which the other cells are repeated.

    An empty list gives one empty cell, which is a loss. Other lists of the same lengths, such as
    the times' timestamps, are spread with it. A table without such lists is returned as it is.
    """
    time = _column_of_lists(table, options)
    if time is None:
        return table
    import pyarrow.compute as pc

    times = _as_lists(table.column(time))
    rows = np.repeat(np.arange(len(times)), pc.list_value_length(times).to_numpy())
    check_shape(rows=len(rows))

    @functools.cache
    def column(index: int) -> "pa.ChunkedArray":
        cells = table.column(index)
        if _holds_lists(cells):
            lists = _as_lists(cells)
            if pc.list_value_length(lists).equals(pc.list_value_length(times)):
                return pc.list_flatten(lists)
        return cells.take(rows)

    return table._replace(
        column=column,
        locate_row=lambda row: table.locate_row(int(rows[row])),
        roles={**table.roles, "time": table.names[time]},
        notes=[*table.notes, f"Each time in a list of {table.names[time]!r} is one measurement."],
    )


def _column_of_lists(table: Table, options: ReadOptions) -> int | None:
    """Return the only column that could be the time, if it holds lists.

    A bare "time" beside it is no rival, as that says when the list was measured.
    """
    given = options.time_column or table.roles.get("time")
    if given is not None:
        candidates = columns_called(given, table.names)
    else:
        headings = parse_headings([_PLURAL.sub(r"\1", name[:200]) for name in table.names])
        candidates = [
            index
            for index, heading in enumerate(headings)
            if may_be_time(heading) or heading.joined in _SAMPLE_NAMES
        ]
        candidates = [i for i in candidates if table.names[i].lower() != "time"] or candidates
    if len(candidates) == 1 and _holds_lists(table.column(candidates[0])):
        return candidates[0]
    return None


def _is_list_type(column: "pa.ChunkedArray") -> bool:
    import pyarrow as pa

    return isinstance(column.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _holds_lists(column: "pa.ChunkedArray") -> bool:
    import pyarrow as pa

    if _is_list_type(column):
        item_type = column.type.value_type
        return pa.types.is_integer(item_type) or pa.types.is_floating(item_type)
    if column.type not in (pa.string(), pa.large_string()):
        return False
    cells = column.slice(0, _SAMPLE_ROWS).drop_null().to_pylist()
    return any(cell.startswith("[") and cell.endswith("]") and "{" not in cell for cell in cells)


def _as_lists(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    """Return each cell as a list of at least one text."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if _is_list_type(column):
        column = pc.binary_join(_as_list_of_text(column), ",")
    text = pc.replace_substring_regex(column.cast(pa.string()).fill_null(""), r"[\[\]'\"]", "")
    text = pc.utf8_trim_whitespace(text)
    if pc.any(pc.match_substring(text, ",")).as_py():
        return pc.split_pattern_regex(text, r"\s*,\s*")
    if pc.any(pc.match_substring_regex(text, r"[\d.]\s+\d")).as_py():  # As numpy prints an array.
        return pc.utf8_split_whitespace(text)
    return pc.split_pattern(text, ",")


def _as_list_of_text(column: "pa.ChunkedArray") -> "pa.ChunkedArray":
    """Cast typed lists to lists of text, in which a missing number is empty."""
    import pyarrow as pa

    lists = column.cast(pa.list_(pa.string())).combine_chunks()
    return pa.chunked_array([pa.ListArray.from_arrays(lists.offsets, lists.values.fill_null(""))])
