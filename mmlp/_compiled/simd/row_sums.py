"""Sums along a row and down the columns of a table, eight floats at a time."""

from typing import Any

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats

ROWS_AT_ONCE = 4
"""How many rows ``weighted_row_sum`` adds in one step. Its body is written out for this number.

An addition takes a few cycles to give its result. With four separate sums, none has to wait for the
one before it.
"""


@inlined
def row_sum(row: Floats, size: int) -> float:
    """Return the sum of ``row[:size]``. The row need not be padded."""
    vectors_end = size - size % LANES
    sums = broadcast(0.0)
    for start in range(0, vectors_end, LANES):
        sums += load(row, start)
    total = lane_sum(sums)
    for index in range(vectors_end, size):
        total += row[index]
    return total


@inlined
def weighted_row_sum(rows: Floats, weights: Floats, first: int, stop: int, column: int) -> Any:
    """Return the vector ``weights[first:stop] @ rows[first:stop, column : column + 8]``.

    ``stop - first`` must be a multiple of ``ROWS_AT_ONCE``.
    """
    sum0 = sum1 = sum2 = sum3 = broadcast(0.0)
    width = rows.shape[1]
    for row in range(first, stop, ROWS_AT_ONCE):
        start = row * width + column
        sum0 += load(rows, start) * weights[row]
        sum1 += load(rows, start + width) * weights[row + 1]
        sum2 += load(rows, start + 2 * width) * weights[row + 2]
        sum3 += load(rows, start + 3 * width) * weights[row + 3]
    return (sum0 + sum1) + (sum2 + sum3)
