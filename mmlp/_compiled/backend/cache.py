"""A disk cache for kernels that cannot go stale, and that many processes can share.

numba keys its own cache on the file that defines a function, so it misses edits to callees in other
files, and its index is not safe for two writers. Here the folder is named after the content of the
whole package (see ``cache_folder``), and there is no index. Each overload of a kernel is one file,
which is written under a temporary name and then renamed, so it appears whole or not at all. A file
that is missing or damaged is compiled again.

File locks only keep processes that start together from all compiling the same kernel, and the cache
is right without them. No setting of numba is touched, so other libraries keep their own caches.
"""

import contextlib
import functools
import gc
import hashlib
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding as llvm
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock

from mmlp._compiled.backend.cache_folder import CACHE_FOLDER
from mmlp._compiled.backend.libraries import STORED_KERNELS
from mmlp._model.locking import hold_during_forks

# After waiting this long for another process to compile a kernel, take it to be stuck. That is
# several times as long as all kernels take together. A shorter wait would only duplicate work.
_MAX_WAIT_SECONDS = 120.0

# How often a waiting process looks again. It is short beside the time that a kernel takes.
_POLL_SECONDS = 0.05

_CHECKSUM_BYTES = hashlib.sha256().digest_size

_COMPILE_CONTEXTS: list[Callable[[], contextlib.AbstractContextManager[Any]]] = []

# A child that is forked while another thread compiles or loads a kernel could never get another.
hold_during_forks(global_compiler_lock._lock)


def keep_on_disk(dispatcher: Any) -> None:
    """Make a kernel's dispatcher load its overloads from the cache, and save new ones there."""
    # The folder's name covers only mmlp's own source, so it would miss an edit to a test's kernel.
    if CACHE_FOLDER and dispatcher.py_func.__module__.startswith("mmlp."):
        files = _KernelFiles(CACHE_FOLDER, dispatcher)
        dispatcher._cache = files
        dispatcher.compile = functools.partial(_compile_in_turn, dispatcher.compile, files)


def while_compiling(context: Callable[[], contextlib.AbstractContextManager[Any]]) -> None:
    """From now on, enter a context whenever one of mmlp's kernels is compiled or loaded.

    The first call of a kernel can take many seconds. This lets a program show that, or keep a
    watchdog from taking it for a hang. It lasts for the life of the process. It has no effect if no
    folder for the kernel cache is writable.

    Parameters
    ----------
    context : callable
        Takes no arguments, and returns a new context manager. That is also held while waiting for
        another process to compile the kernel. Kernels call each other, so the contexts can nest.
    """
    _COMPILE_CONTEXTS.append(context)


class _Callee(NamedTuple):
    """An overload of a kernel, as the stored machine code of its callers refers to it.

    Attributes
    ----------
    module, name : str
        Where the kernel is defined.
    signature : tuple of numba type
        The types of the overload's arguments.
    symbol : str
        The name by which that machine code calls it.
    """

    module: str
    name: str
    signature: Any
    symbol: str

    def define_symbol(self) -> None:
        """Load or compile the overload, and make ``symbol`` lead to its machine code.

        numba puts a running number into each symbol. So if the overload has to be compiled again,
        its new symbol differs from the one that its stored callers know.
        """
        dispatcher = getattr(sys.modules[self.module], self.name)
        dispatcher.compile(self.signature)
        compiled = dispatcher.overloads[self.signature]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
        llvm.add_symbol(self.symbol, address)


class _KernelFiles(caching.NullCache):
    """The files of one kernel, behind the interface that a numba dispatcher expects of its cache.

    A file holds a SHA-256 checksum, and then a pickle of the overload's callees and the overload.
    """

    def __init__(self, folder: Path, dispatcher: Any) -> None:
        self._folder = folder
        self._dispatcher = dispatcher

    def file_for(self, signature: Any) -> Path:
        """Return an overload's file. It depends on the CPU, so machines can share the folder."""
        function = self._dispatcher.py_func
        cpu = self._dispatcher.targetctx.codegen().magic_tuple()
        key = f"{function.__module__} {signature} {cpu}"
        return self._folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored overload, or None to have numba compile it."""
        context.refresh()
        pickled = _read_checked(self.file_for(signature))
        if pickled is None:
            return None
        callees, overload = pickle.loads(pickled)
        for callee in callees:
            callee.define_symbol()
        compiled = compiler.CompileResult._rebuild(context, *overload)
        self._register(signature, compiled)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store an overload that numba has just compiled."""
        self._register(signature, compiled)
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        callees = [STORED_KERNELS[library] for library in compiled.library.called_kernels()]
        pickled = serialize.dumps((callees, compiled._reduce()))
        # A full disk costs the next process a compilation, no more.
        with contextlib.suppress(OSError):
            _write_checked(self.file_for(signature), pickled)

    def _register(self, signature: Any, compiled: Any) -> None:
        """Note how the files of this overload's callers should refer to it."""
        function = self._dispatcher.py_func
        STORED_KERNELS[compiled.library] = _Callee(
            module=function.__module__,
            name=function.__name__,
            signature=tuple(signature),
            symbol=compiled.fndesc.mangled_name,
        )


def _read_checked(file: Path) -> bytes | None:
    """Return what ``_write_checked`` stored, or None if the file is missing or damaged."""
    try:
        stored = file.read_bytes()
    except OSError:
        return None
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _write_checked(file: Path, content: bytes) -> None:
    """Write a checksum and the content, so that the file appears whole or not at all."""
    temporary = file.with_name(uuid.uuid4().hex)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)  # The user may have deleted it meanwhile.
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)


def _compile_in_turn(
    load_or_compile: Callable[[Any], Any], files: _KernelFiles, signature: Any
) -> Any:
    """Wrap a dispatcher's ``compile``, so that one process compiles and others load its result."""
    with contextlib.ExitStack() as stack:
        for new_context in _COMPILE_CONTEXTS:
            stack.enter_context(new_context())
        # numba's lock comes first, so that no thread holds a file's lock while it waits for that.
        stack.enter_context(global_compiler_lock)
        stack.enter_context(_file_lock(files.file_for(signature)))
        if gc.isenabled():  # Searching the compiler's objects for cycles takes a tenth of its time.
            gc.disable()
            stack.callback(gc.enable)
        return load_or_compile(signature)


@contextlib.contextmanager
def _file_lock(file: Path) -> Iterator[None]:
    """Hold the lock for compiling ``file``, if that is needed and possible.

    This goes on without the lock once the file exists, after too long a wait, and on systems that
    have no ``flock``.
    """
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            lock = stack.enter_context(file.with_suffix(".lock").open("ab"))
            deadline = time.monotonic() + _MAX_WAIT_SECONDS
            while not file.exists() and time.monotonic() < deadline:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(_POLL_SECONDS)
        yield
