"""Trying a compiler and the cache on a small program, to see whether they work with this numba.

The program has one of each thing that ``overrides`` treats in its own way. It is plain Python too,
which tells what it should compute. A trial that fails raises an exception, of any class.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from mmlp._compiled.backend.compilers import Compiler


def try_compiler(compiler: Compiler) -> None:
    """Compile the program and run it."""
    _check(_compiled_program(compiler, compiler.new_kernel))


def try_cache(compiler: Compiler) -> None:
    """Compile the program into a cache in memory. Then load it from there, and run it."""
    from mmlp._compiled.backend.cache import keep

    store = _MemoryStore()

    def new_kernel(function: Any) -> Any:
        dispatcher = compiler.new_kernel(function)
        keep(dispatcher, compiler, store, on_miss=lambda: None)
        return dispatcher

    _check(_compiled_program(compiler, new_kernel))
    loaded = _compiled_program(compiler, new_kernel)
    _check(loaded)
    if not loaded.stats.cache_hits:
        raise RuntimeError("a stored kernel was compiled again")


class _MemoryStore:
    """What the cache needs of ``CacheFolders``, without a disk that could be full or read-only."""

    def __init__(self) -> None:
        files: dict[str, bytes] = {}
        self.read = files.get
        self.write = files.__setitem__
        self.locked = contextlib.nullcontext


def _program(kernel: Callable[[Any], Any], helper: Callable[[Any], Any]) -> Any:
    """Define the program with these two decorators, and return its entry point."""

    @helper
    def weigh(value: float, weight: int) -> float:
        return value * weight

    @kernel
    def weighted_sum(row: Any, start: int) -> float:
        total = 0.0
        for column in range(start, len(row)):
            total += weigh(row[column], column)
        return total

    @kernel
    def fill_first_column(table: Any) -> None:
        for row in range(len(table) - 1, -1, -1):
            table[row, 0] = weighted_sum(table[row], 2 * row)

    return fill_first_column


def _compiled_program(compiler: Compiler, new_kernel: Callable[[Any], Any]) -> Any:
    def helper(function: Any) -> Any:
        compiler.register_helper(function, compiler.inlined_options)
        return function

    return _program(new_kernel, helper)


def _check(program: Any) -> None:
    table = np.arange(1.0, 10.0).reshape(3, 3)
    expected = table.copy()
    _program(kernel=lambda function: function, helper=lambda function: function)(expected)
    program(table)
    if not np.array_equal(table, expected):
        raise RuntimeError("a trial program gave a wrong result")
