"""A disk cache for kernels that cannot go stale.

numba keys its own cache on the file that defines a function, so it misses edits to callees in other
files, and its index is not safe for two writers. Here the folder is named after the content of the
whole package, and each compiled form is one file that appears whole or not at all. No setting of
numba is touched, so other libraries keep their own caches.
"""

import contextlib
import functools
import gc
import hashlib
import os
import pickle
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding as llvm
from numba.core import caching, compiler, serialize
from numba.core.compiler_lock import global_compiler_lock

from mmlp._compiled.backend.libraries import STORED_KERNELS
from mmlp._compiled.settings import CHECKED

_LONGEST_WAIT = 120.0  # Seconds. After that the other process is taken to be stuck.
_PACKAGE = Path(__file__).parents[2]
# No compiled code imports anything from these.
_WITHOUT_KERNELS = ("_reading/", "_cli/", "_drawing/", "frontend.py", "plotting.py", "testing.py")


def source_digest() -> str:
    """Of all of mmlp's code that can decide a result."""
    digest = hashlib.sha256()
    for file in sorted(_PACKAGE.rglob("*.py")):
        name = file.relative_to(_PACKAGE).as_posix()
        if not name.startswith(_WITHOUT_KERNELS):
            digest.update(name.encode() + b"\0" + file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]


def _cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None to compile in memory."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        os.environ.get("MMLP_CACHE_DIR"),
        numba.config.CACHE_DIR and Path(numba.config.CACHE_DIR, "mmlp"),
        Path(user_cache, "mmlp"),
        _PACKAGE / "__pycache__",
    ]
    tools = (sys.version, numba.__version__, np.__version__, CHECKED, numba.config.BOUNDSCHECK)
    digest = hashlib.sha256(repr((source_digest(), tools)).encode()).hexdigest()[:20]
    for root in filter(None, roots):
        folder = Path(root, digest).absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


class _Callee(NamedTuple):
    """A compiled form of a kernel, as the machine code of its callers refers to it."""

    module: str
    name: str
    signature: Any
    symbol: str

    def provide(self) -> None:
        """If the form has to be compiled again, it gets another symbol than its callers know."""
        dispatcher = getattr(sys.modules[self.module], self.name)
        dispatcher.compile(self.signature)
        compiled = dispatcher.overloads[self.signature]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.mangled_name)
        llvm.add_symbol(self.symbol, address)


class _KernelFiles(caching.NullCache):
    """One kernel's compiled forms.

    A file holds a SHA-256 checksum, and then a pickle of the form's callees and the form.
    """

    def __init__(self, folder: Path, dispatcher: Any) -> None:
        self._folder, self._dispatcher = folder, dispatcher

    def file_for(self, signature: Any) -> Path:
        function, processor = self._dispatcher.py_func, self._dispatcher.targetctx.codegen()
        key = f"{function.__module__} {signature} {processor.magic_tuple()}"
        return self._folder / f"{function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:20]}"

    def _register(self, signature: Any, compiled: Any) -> None:
        function = self._dispatcher.py_func
        STORED_KERNELS[compiled.library] = _Callee(
            function.__module__, function.__name__, tuple(signature), compiled.fndesc.mangled_name
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self.file_for(signature).read_bytes()
        except OSError:
            return None
        checksum, pickled = content[:32], content[32:]
        if hashlib.sha256(pickled).digest() != checksum:
            return None
        callees, form = pickle.loads(pickled)
        for callee in callees:
            callee.provide()
        compiled = compiler.CompileResult._rebuild(context, *form)
        self._register(signature, compiled)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._register(signature, compiled)
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        callees = [STORED_KERNELS[library] for library in compiled.library.called_kernels()]
        pickled = serialize.dumps((callees, compiled._reduce()))
        draft = self._folder / uuid.uuid4().hex
        # A full disk costs the next process a compilation, no more.
        with contextlib.suppress(OSError):
            try:
                self._folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(pickled).digest() + pickled)
                draft.replace(self.file_for(signature))
            finally:
                draft.unlink(missing_ok=True)


@contextlib.contextmanager
def _taking_turns(file: Path) -> Iterator[None]:
    """Wait for others who are compiling ``file``. That only saves work, so it may fail."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            lock = stack.enter_context(file.with_suffix(".lock").open("ab"))
            deadline = time.monotonic() + _LONGEST_WAIT
            while not file.exists() and time.monotonic() < deadline:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.05)
        yield


_WATCHERS: list[Callable[[], contextlib.AbstractContextManager[Any]]] = []


def while_compiling(context: Callable[[], contextlib.AbstractContextManager[Any]]) -> None:
    """From now on, enter ``context()`` whenever one of mmlp's kernels is compiled or loaded."""
    _WATCHERS.append(context)


def _compile_alone(
    compile_or_load: Callable[[Any], Any], files: _KernelFiles, signature: Any
) -> Any:
    """Of the processes that start together, one compiles and the others load its result."""
    with contextlib.ExitStack() as stack:
        for context in (
            *(make() for make in _WATCHERS),
            global_compiler_lock,
            _taking_turns(files.file_for(signature)),
        ):
            stack.enter_context(context)
        if gc.isenabled():  # Searching the compiler's objects for cycles takes a tenth of its time.
            gc.disable()
            stack.callback(gc.enable)
        return compile_or_load(signature)


def keep_on_disk(dispatcher: Any) -> None:
    # Only the project's own sources are in the folder's digest.
    if CACHE_FOLDER and dispatcher.py_func.__module__.startswith("mmlp."):
        files = dispatcher._cache = _KernelFiles(CACHE_FOLDER, dispatcher)
        dispatcher.compile = functools.partial(_compile_alone, dispatcher.compile, files)
