"""Decorators and arrays for compiled code.

Compiled code never allocates: callers hand it named tuples of arrays. That lets us switch off
reference counting, which would otherwise cost more than a round's arithmetic. It checks no
bounds, and an index must not be negative.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.typing.templates import infer_global
from numpy.typing import NDArray

from .cache import keep_on_disk
from .pipelines import HelperCompiler, HelperType, KernelCompiler

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the vector width of the machine.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
INLINED_OPTIONS = {**_HELPER_OPTIONS, "forceinline": True}


def floats(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = math.prod(shape)
    buffer = np.zeros(size + 7)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(shape)


def ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def helper(function: _Function) -> _Function:
    """Compile a function into the kernels that call it."""
    infer_global(function, HelperType(numba.njit(**_HELPER_OPTIONS)(function)))
    return function


def inlined(function: _Function) -> _Function:
    """A helper that is so hot that passing its tuples would show."""
    infer_global(function, HelperType(numba.njit(**INLINED_OPTIONS)(function)))
    return function


def view(function: _Function) -> _Function:
    """A helper that returns part of an array, which numba allows only if it is pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, on first use, and keep it on disk."""
    dispatcher = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return dispatcher
