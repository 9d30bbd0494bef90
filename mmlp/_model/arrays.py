"""The types of array that mmlp passes around, and zeroed arrays for compiled code to fill."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8
_FLOATS_PER_LINE = _CACHE_LINE_BYTES // _FLOAT_BYTES


def float_zeros(*shape: int) -> Floats:
    """Return float zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape)
    buffer = np.zeros(size + _FLOATS_PER_LINE - 1)
    bytes_to_next_line = -buffer.ctypes.data % _CACHE_LINE_BYTES
    start = bytes_to_next_line // _FLOAT_BYTES
    return buffer[start : start + size].reshape(shape)


def int_zeros(*shape: int) -> Ints:
    """Return 64-bit integer zeros."""
    return np.zeros(shape, np.int64)
