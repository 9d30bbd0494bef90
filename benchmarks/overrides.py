"""What each override of numba's private parts buys: the same work with that one switched off."""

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
from mmlp._compiled.backend import indexing, libraries, pipelines

from .measuring import run_python, show


def _set_options(**options: bool) -> None:
    compiled = [each for each in gc.get_objects() if isinstance(each, dispatcher.Dispatcher)]
    for each in compiled:
        if each.py_func.__module__.startswith("mmlp."):
            each.targetoptions.update(options)
    decorators.INLINED_OPTIONS.update(options)


def _restore(ours: Any, numbas: Any, *methods: str) -> None:
    for name in methods:
        setattr(ours, name, getattr(numbas, name))


_SWITCHES: dict[str, Callable[[], Any]] = {
    "nothing": lambda: None,
    "no reference counts": lambda: _set_options(_nrt=True),
    "no Python wrappers on helpers": lambda: _set_options(no_cpython_wrapper=False),
    "plain indexing": lambda: setattr(indexing.PlainIndexing, "lowering_class", lowering.Lower),
    "one optimisation per kernel": lambda: _restore(
        libraries.KernelLibrary,
        codegen.JITCodeLibrary,
        "_optimize_functions",
        "_optimize_final_module",
    ),
    "no machine code for helpers": lambda: setattr(
        pipelines.HelperCompiler,
        "_new_library",
        lambda compiler, name: compiler.state.targetctx.codegen().create_library(name),
    ),
    "kernels called by name": lambda: setattr(libraries, "_is_kernel", lambda _: False),
    "one helper for all constants": lambda: _restore(
        pipelines.CalleeType, types.Dispatcher, "get_call_type"
    ),
}


def _cpu_seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _without(override: str) -> list[float]:
    _SWITCHES[override]()
    jobs: list[Callable[[], Any]] = [
        lambda: mmlp.simulate(mmlp.grid(5), 2, "sdcb", 100_000),
        lambda: mmlp.simulate(mmlp.grid(10), 2, "sdcb", 2_000),
        lambda: mmlp.solve(mmlp.grid(16, 1, 2), 4),
    ]
    first = sum(map(_cpu_seconds, jobs))
    first += _cpu_seconds(lambda: mmlp.simulate(mmlp.grid(5), 2, "thompson", 100))
    later = [
        min(_cpu_seconds(job) for _ in range(1 if override == "no reference counts" else 7))
        for job in jobs
    ]
    return [first - sum(later), *later]


def _measure(override: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cold:
        return json.loads(run_python("-m", __name__, override, MMLP_CACHE_DIR=cold))


def overrides() -> None:
    """Each runs beside its baseline, so that both meet the same load."""
    names = ("compiling", "exact round", "approximate round", "solve")
    for override in list(_SWITCHES)[1:]:
        with ThreadPoolExecutor(2) as pool:
            without, usual = pool.map(_measure, (override, "nothing"))
        ratios = zip(names, without, usual, strict=True)
        figure = ", ".join(f"{name} {own / base:.2f}x" for name, own, base in ratios)
        show(f"switched off: {override}", f"{figure} ({usual[0]:.0f} s to compile with it)")


if __name__ == "__main__":
    print(json.dumps(_without(sys.argv[1])))
