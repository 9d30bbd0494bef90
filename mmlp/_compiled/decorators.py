"""Decorators and arrays for compiled code.

Compiled code never allocates: callers hand it named tuples of arrays. That lets us switch off
reference counting, which would otherwise cost more than a round's arithmetic. It checks no
bounds, and an index must not be negative.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core.typing.templates import infer_global

from .cache import keep_on_disk
from .pipelines import HelperCompiler, HelperType, KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the vector width of the machine.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
INLINED_OPTIONS = {**_HELPER_OPTIONS, "forceinline": True}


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
