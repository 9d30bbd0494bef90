"""What each of mmlp's changes to numba buys: the same work with that one change undone.

``mmlp._compiled.backend.overrides`` explains the changes. Each is undone in a new process with an
empty kernel cache, by patching it after mmlp is imported and before any kernel is compiled.
"""

import gc
import json
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numba.core import codegen, dispatcher, lowering, types

import mmlp
from mmlp._compiled import decorators
from mmlp._compiled.backend.overrides import callees, indexing, libraries, pipelines, statements

from .measuring import run_python, show

_BASELINE = "nothing"
_FIGURES = ("compiling", "exact round", "approximate round", "solve")
_REPEATS = 7  # A job's time is the least of this many, which leaves out most of the noise.


def _set_options(**options: bool) -> None:
    """Change numba's options for all of mmlp's kernels and helpers."""
    # ``isinstance`` would fail on a weak proxy whose object is gone.
    dispatchers = [each for each in gc.get_objects() if dispatcher.Dispatcher in type(each).__mro__]
    for function in dispatchers:
        if function.py_func.__module__.startswith("mmlp."):
            function.targetoptions.update(options)
    # The bodies of ``dispatch_on_first`` get their dispatchers later, from these options.
    decorators.INLINED_OPTIONS.update(options)


def _restore_methods(our_class: Any, numba_class: Any, *methods: str) -> None:
    for name in methods:
        setattr(our_class, name, getattr(numba_class, name))


def _usual_library(compiler: Any, name: str) -> Any:
    return compiler.state.targetctx.codegen().create_library(name)


def _optimise_as_numba_does() -> None:
    methods = ("_optimize_functions", "_optimize_final_module")
    _restore_methods(libraries.KernelLibrary, codegen.JITCodeLibrary, *methods)
    libraries.KernelLibrary.portable_code = b""  # Only another CPU would read it.


def _undo_short_statements() -> None:
    pipelines._SKIPPED_PASSES.clear()
    methods = ("storevar", "alloca_lltype", "lower_expr")
    _restore_methods(statements.ShortStatements, lowering.Lower, *methods)


def _count_references() -> None:
    _undo_short_statements()  # They would never release a reference.
    _set_options(_nrt=True)


# For each change, a function that undoes it.
_UNDO: dict[str, Callable[[], Any]] = {
    "no reference counts": _count_references,
    "no Python wrappers on helpers": lambda: _set_options(no_cpython_wrapper=False),
    "plain indexing": lambda: setattr(
        indexing.PlainIndexing, "lowering_class", statements.ShortStatements
    ),
    "short statements and fewer passes": _undo_short_statements,
    "remembered signatures": lambda: setattr(
        pipelines, "remembering_context", lambda context: context
    ),
    "one optimisation per kernel": _optimise_as_numba_does,
    "no machine code for helpers": lambda: setattr(
        pipelines.HelperCompiler, "_new_library", _usual_library
    ),
    "kernels called by name": lambda: setattr(libraries, "_is_kernel", lambda _: False),
    "one helper for all constants": lambda: _restore_methods(
        callees.CalleeType, types.Dispatcher, "get_call_type"
    ),
}


def _cpu_seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _measure_here(change: str) -> list[float]:
    """Undo a change in this process, and return the CPU seconds of each of ``_FIGURES``."""
    if change != _BASELINE:
        _UNDO[change]()
    jobs: list[Callable[[], Any]] = [
        lambda: mmlp.simulate(mmlp.grid(5), 2, "sdcb", 100_000),
        lambda: mmlp.simulate(mmlp.grid(10), 2, "sdcb", 2_000),
        lambda: mmlp.solve(mmlp.grid(16, 1, 2), 4),
    ]
    cold = sum(map(_cpu_seconds, jobs))
    cold += _cpu_seconds(lambda: mmlp.simulate(mmlp.grid(5), 2, "thompson", 100))
    # With reference counts the jobs are several times slower, which one repeat shows well enough.
    repeats = 1 if change == "no reference counts" else _REPEATS
    warm = [min(_cpu_seconds(job) for _ in range(repeats)) for job in jobs]
    return [cold - sum(warm), *warm]


def _measure_in_new_process(change: str) -> list[float]:
    with tempfile.TemporaryDirectory() as empty_cache:
        return json.loads(run_python("-m", __name__, change, MMLP_CACHE_DIR=empty_cache))


def overrides() -> None:
    """Each runs beside its baseline, so that both meet the same load."""
    for change in _UNDO:
        with ThreadPoolExecutor(2) as pool:
            undone, baseline = pool.map(_measure_in_new_process, (change, _BASELINE))
        ratios = ", ".join(
            f"{figure} {seconds / usual_seconds:.2f}x"
            for figure, seconds, usual_seconds in zip(_FIGURES, undone, baseline, strict=True)
        )
        show(f"switched off: {change}", f"{ratios} ({baseline[0]:.0f} s to compile with it)")


if __name__ == "__main__":
    print(json.dumps(_measure_here(sys.argv[1])))
