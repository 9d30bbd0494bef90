"""Decorators for compiled code.

Compiled code never allocates: callers hand it structs of arrays. An index must be in range
and not negative, which is checked only under ``MMLP_CHECKED=1``.
"""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core.typing.templates import infer_global
from numba.extending import overload

from mmlp._compiled.backend.cache import keep_on_disk
from mmlp._compiled.backend.pipelines import CalleeType, HelperCompiler, Kernel, KernelCompiler
from mmlp._compiled.settings import CHECKED
from mmlp._model.errors import MMLPError

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the vector width of the machine.
_OPTIONS = {
    "error_model": "numpy",
    "boundscheck": CHECKED,
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Counting references to arrays makes a round several times slower.
}
# Helpers get no machine code of their own, so a wrapper for Python would only take time.
_HELPER_OPTIONS = {**_OPTIONS, "pipeline_class": HelperCompiler, "no_cpython_wrapper": True}
# With every index checked, pasting helpers in takes half as long again to compile.
INLINED_OPTIONS = {**_HELPER_OPTIONS, "forceinline": not CHECKED}


def _callable_from_kernels(function: _Function, options: dict[str, Any]) -> _Function:
    if not numba.config.DISABLE_JIT:
        infer_global(function, CalleeType(numba.njit(**options)(function)))
    return function


def helper(function: _Function) -> _Function:
    """Compile a function into the kernels that call it."""
    return _callable_from_kernels(function, _HELPER_OPTIONS)


def inlined(function: _Function) -> _Function:
    """A helper that is so small and hot that a call would show."""
    return _callable_from_kernels(function, INLINED_OPTIONS)


def view(function: _Function) -> _Function:
    """A helper that returns part of an array, which numba allows only if it is pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def dispatch_on_first(bodies: dict[type, Callable[..., Any]]) -> Callable[[_Function], _Function]:
    """An inlined helper whose body is picked by the class of its first argument, a struct.

    Only the bodies that are used get compiled.
    """

    def decorate(function: _Function) -> _Function:
        def pick(first: Any, *others: Any) -> Callable[..., Any]:
            return bodies[first.instance_class]

        overload(function, jit_options=INLINED_OPTIONS, strict=False)(pick)
        return function

    return decorate


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise MMLPError("mmlp's kernels run only when compiled; unset NUMBA_DISABLE_JIT")


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep it on disk. Python and other kernels can call it.

    Its callers share its machine code. So a large helper of several kernels should be one too.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse_to_interpret)
    options = {**_OPTIONS, "nopython": True, "nogil": True}
    dispatcher = Kernel(function, targetoptions=options, pipeline_class=KernelCompiler)
    keep_on_disk(dispatcher)
    return dispatcher
