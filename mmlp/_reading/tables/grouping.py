"""Sorting millions of rows into links.

This is a group-by that keeps the rows' order, since a link's samples are replayed in that order.
Hashing the keys gives each row its group's number. A counting sort by that number then moves a
column's values into one run for each group. It goes block by block, so that the scattered reads
stay in the CPU's cache, and takes time about linear in the number of rows.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmlp._model.arrays import Bools, Floats
from mmlp._reading.limits import check_edge_count

# Only speed and memory depend on these. A block's array of floats takes 1 MiB.
_BLOCK_ROWS = 2**17
# Each block needs a count for every group, so with many groups the blocks grow.
_MIN_BLOCK_ROWS_PER_GROUP = 8


class RowGroups:
    """The groups of rows that agree in all keys.

    Parameters
    ----------
    keys : list of ndarray of int, shape (rows,)
        Two or more columns of small numbers that are not negative.
    is_used : ndarray of bool, shape (rows,)
        The rows to group.
    is_timed : ndarray of bool, shape (rows,)
        Some of the used rows. Groups come in the order of their first such row, and those without
        one come last.

    Attributes
    ----------
    first_rows : ndarray of int, shape (groups,)
        Each group's first timed row, or its first row if it has none.
    """

    def __init__(self, keys: list[np.ndarray], is_used: Bools, is_timed: Bools) -> None:
        # A slice selects all rows without a copy.
        self._used = slice(None) if is_used.all() else np.flatnonzero(is_used)
        self._group_of_row, self._count = _number_groups(keys, self._used)
        # Groups are numbered as they appear, so the running maximum reaches g at g's first row.
        groups = np.arange(self._count, dtype=self._group_of_row.dtype)
        first = np.searchsorted(np.maximum.accumulate(self._group_of_row), groups)
        self.first_rows = first if isinstance(self._used, slice) else self._used[first]
        if not np.array_equal(is_used, is_timed):
            self._reorder_by_first_timed_row(is_used, is_timed)

    def split(self, column: Floats | None) -> list[Any]:
        """Return each group's values in the table's order, or None for each without a column."""
        if column is None:
            return [None] * self._count
        values = column[self._used]
        size = max(_BLOCK_ROWS, _MIN_BLOCK_ROWS_PER_GROUP * self._count)
        blocks = [slice(start, start + size) for start in range(0, len(values), size)]
        counts_by_block = np.array(
            [np.bincount(self._group_of_row[block], minlength=self._count) for block in blocks]
        )
        totals = counts_by_block.sum(axis=0)
        next_free = totals.cumsum() - totals  # Where in ``grouped`` each group's next value goes.
        grouped = np.empty(len(values))
        for block, counts in zip(blocks, counts_by_block, strict=True):
            order = np.argsort(self._group_of_row[block], kind="stable")
            starts_in_block = counts.cumsum() - counts
            destinations = np.repeat(next_free - starts_in_block, counts) + np.arange(len(order))
            grouped[destinations] = values[block][order]
            next_free += counts
        return np.split(grouped, next_free[:-1])

    def first_stated(self, column: Floats) -> tuple[Floats, Bools]:
        """Return each group's first value that is not NaN, and whether each row holds another."""
        values = column[self._used]
        first = np.full(self._count, np.nan)
        stated = np.flatnonzero(~np.isnan(values))[::-1]  # Backwards, as the last write stays.
        first[self._group_of_row[stated]] = values[stated]
        differs = np.zeros(len(column), bool)
        differs[self._used] = abs(values - first[self._group_of_row]) > 0  # False for NaN.
        return first, differs

    def _reorder_by_first_timed_row(self, is_used: Bools, is_timed: Bools) -> None:
        row_count = len(is_used)
        sort_keys = self.first_rows + row_count  # Beyond all rows, for groups without a timed one.
        # The rows are written backwards, so that each group's first stays.
        timed_groups = self._group_of_row[np.flatnonzero(is_timed[is_used])[::-1]]
        sort_keys[timed_groups] = np.flatnonzero(is_timed)[::-1]
        self.first_rows = np.sort(sort_keys) % row_count
        new_numbers = np.argsort(np.argsort(sort_keys)).astype(self._group_of_row.dtype)
        self._group_of_row = new_numbers[self._group_of_row]


def _number_groups(keys: list[np.ndarray], used: slice | np.ndarray) -> tuple[np.ndarray, int]:
    """Return each used row's group, numbered in order of appearance, and the number of groups.

    Keys are folded in one at a time and the result is renumbered, so that it cannot overflow.
    """
    codes = keys[0][used]
    count = int(keys[0].max()) + 1
    for key in keys[1:]:
        key_count = int(key.max()) + 1
        codes = codes.astype(np.int32 if count * key_count < 2**31 else np.int64)
        codes *= key_count
        codes += key[used]
        encoded = pc.dictionary_encode(pa.array(codes))
        codes = encoded.indices.to_numpy()
        count = len(encoded.dictionary)
        check_edge_count(count)
    # numpy's stable sort is a radix sort for types of up to 16 bits.
    return codes.astype(np.min_scalar_type(count)), count
