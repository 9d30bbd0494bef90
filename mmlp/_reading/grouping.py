"""Sorting millions of rows into links."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmlp._model.arrays import Bools, Floats
from mmlp._reading.parsed import check_edge_count

_BLOCK = 2**17  # Rows whose temporaries fit into the CPU's cache.


class Groups:
    """The ``rows`` that agree in all keys.

    Groups come in the order of their first ``leading`` row, and those without one come last.
    """

    def __init__(self, keys: list[np.ndarray], rows: Bools, leading: Bools) -> None:
        self._rows = slice(None) if rows.all() else np.flatnonzero(rows)
        codes, count = keys[0][self._rows], int(keys[0].max()) + 1
        for key in keys[1:]:
            size = int(key.max()) + 1
            codes = codes.astype(np.int32 if count * size < 2**31 else np.int64)
            codes *= size
            codes += key[self._rows]
            encoded = pc.dictionary_encode(pa.array(codes))
            codes, count = encoded.indices.to_numpy(), len(encoded.dictionary)
            check_edge_count(count)
        self._codes, self._count = codes.astype(np.min_scalar_type(count)), count
        first = np.searchsorted(
            np.maximum.accumulate(self._codes), np.arange(count, dtype=self._codes.dtype)
        )
        self.first_rows = first if isinstance(self._rows, slice) else self._rows[first]
        if not np.array_equal(rows, leading):
            leaders = np.flatnonzero(leading[rows])[::-1]
            places = self.first_rows + len(rows)
            places[self._codes[leaders]] = np.flatnonzero(leading)[::-1]
            self.first_rows = np.sort(places) % len(rows)
            self._codes = np.argsort(np.argsort(places)).astype(self._codes.dtype)[self._codes]

    def split(self, column: Floats | None) -> list[Any]:
        """Each group's values in the table's order, by a counting sort that goes block by block."""
        if column is None:
            return [None] * self._count
        values, size = column[self._rows], max(_BLOCK, 8 * self._count)
        blocks = [slice(start, start + size) for start in range(0, len(values), size)]
        counts = np.array(
            [np.bincount(self._codes[each], minlength=self._count) for each in blocks]
        )
        free = counts.sum(axis=0).cumsum() - counts.sum(axis=0)
        grouped = np.empty(len(values))
        for block, count in zip(blocks, counts, strict=True):
            order = np.argsort(self._codes[block], kind="stable")
            places = np.repeat(free - (count.cumsum() - count), count) + np.arange(len(order))
            grouped[places] = values[block][order]
            free += count
        return np.split(grouped, free[:-1])

    def first_stated(self, column: Floats) -> tuple[Floats, Bools]:
        """Each group's first value that is not NaN, and the table's rows that hold another."""
        values, first = column[self._rows], np.full(self._count, np.nan)
        stated = np.flatnonzero(~np.isnan(values))[::-1]
        first[self._codes[stated]] = values[stated]
        differs = np.zeros(len(column), bool)
        differs[self._rows] = abs(values - first[self._codes]) > 0
        return first, differs
