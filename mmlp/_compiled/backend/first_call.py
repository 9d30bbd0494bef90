"""What happens around the first call of a kernel, which loads or compiles it."""

import contextlib
import functools
import gc
import sys
from collections.abc import Callable
from typing import Any

from mmlp._compiled.backend.cache_folder import CACHE_FOLDERS
from mmlp._compiled.backend.compilers import Compiler

_COMPILE_CONTEXTS: list[Callable[[], contextlib.AbstractContextManager[Any]]] = []
_is_announced = False


def prepare_first_call(dispatcher: Any, compiler: Compiler, can_cache: bool) -> None:
    """Give a new kernel its cache, if that works, and the contexts of ``while_compiling``."""
    if can_cache:
        from mmlp._compiled.backend.cache import keep

        keep(dispatcher, compiler, CACHE_FOLDERS, on_miss=functools.partial(_announce, can_cache))
    load_or_compile = dispatcher.compile

    def compile_in_contexts(signature: Any) -> Any:
        if not can_cache:
            _announce(can_cache)
        with contextlib.ExitStack() as stack:
            for new_context in _COMPILE_CONTEXTS:
                stack.enter_context(new_context())
            # Searching the compiler's objects for cycles would take a tenth of its time.
            if gc.isenabled():
                gc.disable()
                stack.callback(gc.enable)
            return load_or_compile(signature)

    dispatcher.compile = compile_in_contexts


def while_compiling(context: Callable[[], contextlib.AbstractContextManager[Any]]) -> None:
    """From now on, enter a context whenever one of mmlp's kernels is compiled or loaded.

    The first call of a kernel can take many seconds. This lets a program show that, or keep a
    watchdog from taking it for a hang. It lasts for the life of the process.

    Parameters
    ----------
    context : callable
        Takes no arguments, and returns a new context manager. That is also held while waiting for
        another process to compile the kernel. Kernels call each other, so the contexts can nest.
    """
    _COMPILE_CONTEXTS.append(context)


def skip_announcement() -> None:
    """Say nothing when kernels are compiled. This is for a command that shows it itself."""
    global _is_announced
    _is_announced = True


def _announce(can_cache: bool) -> None:
    """Tell a user at a terminal why nothing seems to happen, once in a process."""
    if _is_announced:
        return
    skip_announcement()
    # Standard error may be missing, closed or replaced, and none of that may stop the work.
    with contextlib.suppress(AttributeError, OSError, ValueError):
        if not sys.stderr.isatty():
            return
        if not can_cache:
            advice = "It cannot keep the result with this numba."
        elif CACHE_FOLDERS.writable:
            advice = "The result is kept. `mmlp warm-up` compiles everything at once."
        else:
            advice = "To keep the result, set MMLP_CACHE_DIR to a folder that you can write to."
        print(f"mmlp is compiling, which takes some seconds. {advice}", file=sys.stderr, flush=True)
