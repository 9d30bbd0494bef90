"""The decorators that mark functions for compiling.

The package's docstring says which to choose, and gives the rules that compiled code must follow.
"""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.extending import overload

from mmlp._compiled.backend.first_call import prepare_first_call
from mmlp._compiled.backend.selection import select_backend
from mmlp._model.errors import MMLPError

_Function = TypeVar("_Function", bound=Callable[..., Any])

COMPILER, CAN_CACHE = select_backend()
INLINED_OPTIONS = COMPILER.inlined_options

KERNELS: list[Any] = []
"""The dispatchers of all of mmlp's kernels."""


def kernel(function: _Function) -> _Function:
    """Compile a function on its first call, so that Python and other kernels can call it.

    The machine code is kept on disk, and is shared by all callers. A kernel must be defined at the
    top level of its module, because the cache finds it again by name. Under ``NUMBA_DISABLE_JIT=1``
    mmlp can be imported, but calling a kernel raises MMLPError.
    """
    if numba.config.DISABLE_JIT:
        return cast(_Function, _refuse_to_interpret)
    dispatcher = COMPILER.new_kernel(function)
    # The cache's name covers only mmlp's own source, so it would miss an edit to a test's kernel.
    if function.__module__.startswith("mmlp."):
        prepare_first_call(dispatcher, COMPILER, CAN_CACHE)
        KERNELS.append(dispatcher)
    return dispatcher


def helper(function: _Function) -> _Function:
    """Compile a function into each kernel that calls it, leaving LLVM to decide on inlining.

    The function itself is returned. So Python can still call it, as ordinary interpreted code,
    unless it uses something that exists only in compiled code, such as the operations of ``simd``.
    """
    return _register_helper(function, COMPILER.helper_options)


def inlined(function: _Function) -> _Function:
    """Like ``helper``, but paste the function into its callers.

    Use it for small functions in inner loops, and to split a function at no cost to its speed.
    """
    return _register_helper(function, INLINED_OPTIONS)


def view(function: _Function) -> _Function:
    """Make a helper that returns part of an array.

    Without its reference counts, numba refuses to compile a function that returns a slice. So this
    one is pasted into its callers before numba looks at their types, and no return is left.
    """
    return numba.njit(inline="always")(function)


def dispatch_on_first(bodies: dict[type, Callable[..., Any]]) -> Callable[[_Function], _Function]:
    """Make an inlined helper whose body is chosen by the class of its first argument, a struct.

    The choice is made while compiling, so it costs nothing at run time, and only the bodies that
    are used get compiled. The decorated function gives the name and the signature::

        @dispatch_on_first({Circle: _circle_area, Square: _square_area})
        def area(shape: Circle | Square) -> float:
            raise NotImplementedError

    Parameters
    ----------
    bodies : dict of type to function
        For each subclass of ``Struct``, the function to run. Each takes all of the arguments, and
        may be undecorated, a ``helper`` or ``inlined``.
    """

    def decorate(function: _Function) -> _Function:
        # numba calls this with the types of the arguments, not with their values.
        def choose_body(first: Any, *others: Any) -> Callable[..., Any]:
            return bodies[first.instance_class]

        overload(function, jit_options=INLINED_OPTIONS, strict=False)(choose_body)
        return function

    return decorate


def _register_helper(function: _Function, options: dict[str, Any]) -> _Function:
    """Tell numba to compile ``function`` with these options wherever compiled code names it."""
    if not numba.config.DISABLE_JIT:
        COMPILER.register_helper(function, options)
    return function


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise MMLPError("mmlp's kernels run only when compiled; unset NUMBA_DISABLE_JIT")
