"""The ways to have numba compile mmlp's functions. All give the same results.

Each is made by a function, because it may fail under a release of numba that we have not seen.
``selection`` tries them in the order of ``COMPILERS``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.extending import register_jitable

from mmlp._compiled.settings import CHECKED

# There is no fastmath, because results must not depend on the vector width of the machine.
_PUBLIC_OPTIONS = {
    "error_model": "numpy",  # Dividing by zero does not raise, which saves a test per division.
    "boundscheck": CHECKED,
}
_ALL_OPTIONS = {
    **_PUBLIC_OPTIONS,
    "no_cfunc_wrapper": True,  # Nothing calls our functions through a C function pointer.
    # This turns off numba's runtime, which allocates arrays and counts the references to them.
    # The counting makes a round several times slower.
    "_nrt": False,
}
# Helpers are not called from Python, so a wrapper for that would be wasted.
_ALL_HELPER_OPTIONS = {**_ALL_OPTIONS, "no_cpython_wrapper": True}


class Compiler(NamedTuple):
    """A way to compile.

    Attributes
    ----------
    name : str
        What messages and the names of cached files call it.
    new_kernel : callable
        Takes a function, and returns its dispatcher.
    register_helper : callable
        Takes a function and numba's options for it. Compiled code can then call the function.
    helper_options : dict
        Those options.
    links_by_name : bool
        Whether kernels have the ``KernelLibrary`` of ``overrides.libraries``.
    """

    name: str
    new_kernel: Callable[[Any], Any]
    register_helper: Callable[[Any, dict[str, Any]], Any]
    helper_options: dict[str, Any]
    links_by_name: bool = False

    @property
    def inlined_options(self) -> dict[str, Any]:
        """The options of a helper that is pasted into its callers."""
        # With every index checked, forced inlining would take half as long again to compile.
        return {**self.helper_options, "forceinline": not CHECKED}


def overridden() -> Compiler:
    """Return numba with all the changes of ``overrides``."""
    from numba.core.typing.templates import infer_global

    from mmlp._compiled.backend.overrides.callees import CalleeType, Kernel
    from mmlp._compiled.backend.overrides.pipelines import HelperCompiler, KernelCompiler

    def new_kernel(function: Any) -> Any:
        options = {**_ALL_OPTIONS, "nopython": True, "nogil": True}
        return Kernel(function, targetoptions=options, pipeline_class=KernelCompiler)

    def register_helper(function: Any, options: dict[str, Any]) -> None:
        infer_global(function, CalleeType(numba.njit(**options)(function)))

    helper_options = {**_ALL_HELPER_OPTIONS, "pipeline_class": HelperCompiler}
    name = "numba with mmlp's overrides"
    return Compiler(name, new_kernel, register_helper, helper_options, links_by_name=True)


def stock() -> Compiler:
    """Return numba as it is, but for some private options. It takes much longer to compile."""
    new_kernel = numba.njit(nogil=True, **_ALL_OPTIONS)
    return Compiler("numba's stock compiler", new_kernel, _register_jitable, _ALL_HELPER_OPTIONS)


def stock_with_public_options() -> Compiler:
    """Return numba as its manual describes it. Its code is several times slower, too."""
    new_kernel = numba.njit(nogil=True, **_PUBLIC_OPTIONS)
    name = "numba's stock compiler with reference counts"
    return Compiler(name, new_kernel, _register_jitable, _PUBLIC_OPTIONS)


def _register_jitable(function: Any, options: dict[str, Any]) -> None:
    register_jitable(**options)(function)


COMPILERS = (overridden, stock, stock_with_public_options)
"""The functions that make a compiler, from the quickest to the one that relies on least."""
