"""Saving a kernel's machine code, and loading it in place of compiling.

numba keys its own cache on the file that defines a function, so it misses edits to callees in other
files, and its index is not safe for two writers. Here each overload of a kernel is one file of
``cache_folder``, which has neither fault. No setting of numba is touched, so other libraries keep
their own caches.

Machine code runs only on the kind of CPU that it was made for, and a container is often built on
another. So a file holds the optimised IR too. Making machine code from that is the last and
shortest step of compiling, and another CPU repeats only this step.

This module uses private parts of numba, so ``selection`` tries it out before relying on it.
"""

import functools
import hashlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock

from mmlp._compiled.backend.compilers import Compiler
from mmlp._model.locking import hold_during_forks

# A child that is forked while another thread compiles or loads a kernel could never get another.
hold_during_forks(global_compiler_lock._lock)

# The dispatcher of each kernel that is kept, by the module and the name of its function.
_DISPATCHERS: dict[tuple[str, str], Any] = {}


def keep(dispatcher: Any, compiled_by: Compiler, store: Any, on_miss: Callable[[], None]) -> None:
    """Make a kernel's dispatcher load its overloads from a store, and save new ones there.

    Parameters
    ----------
    dispatcher : numba dispatcher
        The kernel, which has compiled nothing yet.
    compiled_by : Compiler
        What made the dispatcher. Each compiler has files of its own.
    store : CacheFolders
        Or anything else with its methods ``read``, ``write`` and ``locked``.
    on_miss : callable
        It is called before an overload is compiled, or another process is awaited that does so.
    """
    files = _KernelFiles(dispatcher, compiled_by, store)
    load_or_compile = dispatcher.compile

    @functools.wraps(load_or_compile)
    def compile_in_turn(signature: Any) -> Any:
        name = files.name_for(signature)
        if signature in dispatcher.overloads or store.read(name) is not None:
            return load_or_compile(signature)
        on_miss()
        # One process compiles, and the others then load its result. numba's lock comes first, so
        # that no thread holds a file's lock while it waits for that.
        with global_compiler_lock, store.locked(name):
            return load_or_compile(signature)

    _DISPATCHERS[files.kernel] = dispatcher
    dispatcher._cache = files
    dispatcher.compile = compile_in_turn


class _Callee(NamedTuple):
    """An overload of a kernel, as the stored machine code of its callers refers to it.

    Attributes
    ----------
    kernel : (str, str)
        The kernel's module and name.
    signature : tuple of numba type
        The types of the overload's arguments.
    symbol : str
        The name by which that machine code calls it.
    """

    kernel: tuple[str, str]
    signature: Any
    symbol: str

    def define_symbol(self) -> None:
        """Load or compile the overload, and make ``symbol`` lead to its machine code.

        numba puts a running number into each symbol. So if the overload has to be compiled again,
        its new symbol differs from the one that its stored callers know.
        """
        dispatcher = _DISPATCHERS[self.kernel]
        dispatcher.compile(self.signature)
        compiled = dispatcher.overloads[self.signature]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
        llvm.add_symbol(self.symbol, address)


class _StoredOverload(NamedTuple):
    """What a file holds, as a pickle.

    Attributes
    ----------
    cpu : tuple of str
        The architecture, the model and the features of the CPU that ``machine_code`` is for.
    machine_code, portable_code : tuple
        The library in two of the forms that numba can rebuild. The second is None unless the
        compiler links by name.
    description : tuple
        All else that numba needs to rebuild the overload.
    callees : list of _Callee
        The kernels that the code calls by name.
    """

    cpu: tuple[str, str, str]
    machine_code: Any
    portable_code: Any
    description: Any
    callees: list[_Callee]


class _KernelFiles(caching.NullCache):
    """The files of one kernel, behind the interface that a dispatcher expects of its cache."""

    def __init__(self, dispatcher: Any, compiled_by: Compiler, store: Any) -> None:
        self.kernel = (dispatcher.py_func.__module__, dispatcher.py_func.__name__)
        self._context = dispatcher.targetctx
        self._compiled_by = compiled_by
        self._store = store

    @functools.cached_property
    def _cpu(self) -> tuple[str, str, str]:
        return self._context.codegen().magic_tuple()

    def name_for(self, signature: Any) -> str:
        """Return the name of an overload's file. Without portable code, it depends on the CPU."""
        module, name = self.kernel
        machines = self._cpu[0] if self._compiled_by.links_by_name else self._cpu
        key = f"{module} {signature} {self._compiled_by.name} {machines}"
        return f"{name}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored overload, or None to have numba compile it."""
        pickled = self._store.read(self.name_for(signature))
        if pickled is None:
            return None
        context.refresh()
        stored: _StoredOverload = pickle.loads(pickled)
        for callee in stored.callees:
            callee.define_symbol()
        code = stored.machine_code if stored.cpu == self._cpu else stored.portable_code
        compiled = compiler.CompileResult._rebuild(context, code, *stored.description)
        self._mark(signature, compiled)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store an overload that numba has just compiled."""
        self._mark(signature, compiled)
        library = compiled.library
        if library.has_dynamic_globals:  # It holds addresses of this process.
            return
        portable_code = None
        callees = []
        if self._compiled_by.links_by_name:
            portable_code = (library.name, "bitcode", library.portable_code)
            callees = [callee.stored_as for callee in library.called_kernels()]
        machine_code, *description = compiled._reduce()
        stored = _StoredOverload(self._cpu, machine_code, portable_code, description, callees)
        self._store.write(self.name_for(signature), serialize.dumps(stored))

    def _mark(self, signature: Any, compiled: Any) -> None:
        """Note on an overload's library how the files of its callers should refer to it."""
        symbol = compiled.fndesc.mangled_name
        compiled.library.stored_as = _Callee(self.kernel, tuple(signature), symbol)
