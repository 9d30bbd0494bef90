"""Rows of different lengths in one flat array, each over its own range of points."""

import numpy as np

from mmlp._compiled.decorators import helper, view
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.errors import LimitError

# The most values in one array, which is 2 GB. A larger request is refused before it fills memory.
_MAX_VALUES = 2**28


class RaggedRows(Struct):
    """Functions of time, such as the CDFs of paths.

    Attributes
    ----------
    low : (rows,) ints
        The first point of each row.
    size : (rows,) ints
        The number of points that each row covers.
    start : (rows,) ints
        Where each row begins in ``values``.
    values : (values,) floats
        Row i has the value ``values[start[i] + x]`` at point ``low[i] + x``.
    """

    low: Ints
    size: Ints
    start: Ints
    values: Floats


def new_ragged_rows(row_count: int, value_count: int) -> RaggedRows:
    """Return empty rows that share ``value_count`` values. Whoever fills a row sets its ``start``.

    No memory is touched, so room that is never used costs nothing.

    Raises
    ------
    LimitError
        If the values would take too much memory.
    """
    if value_count > _MAX_VALUES:
        raise LimitError(
            f"the laws of these paths need {value_count:,} lattice points, and the limit is "
            f"{_MAX_VALUES:,}; use a smaller k, or times with a coarser step"
        )
    return RaggedRows(
        low=int_zeros(row_count),
        size=int_zeros(row_count),
        start=int_zeros(row_count),
        values=float_zeros(value_count),
    )


def new_even_rows(row_count: int, width: int) -> RaggedRows:
    """Return empty rows, each of which has room for ``width`` values from its ``start``."""
    rows = new_ragged_rows(row_count, row_count * width)
    rows.start[:] = np.arange(row_count) * width
    return rows


@view
def row_of(rows: RaggedRows, i: int) -> Floats:
    return rows.values[rows.start[i] : rows.start[i] + rows.size[i]]


@helper
def write_cdf(rows: RaggedRows, i: int, pmf: Floats, low: int) -> None:
    """Make row i the CDF of a PMF that starts at point ``low``. The row must have space for it."""
    rows.low[i] = low
    rows.size[i] = len(pmf)
    cdf = row_of(rows, i)
    total = 0.0
    for x in range(len(pmf)):
        total += pmf[x]
        cdf[x] = total
    cdf[len(pmf) - 1] = 1.0  # Rounding and trimming may have left the sum just off.
