"""Decorators for compiled code, and a disk cache that cannot go stale.

numba keys its cache on the file that defines a function, so it misses edits to callees in other
files. Here the cache folder is named after the content of the whole package instead. No setting
of numba is touched, so other libraries keep their own caches.

Kernels never allocate: callers hand them named tuples of arrays. That lets us switch off
reference counting, which would otherwise cost more than a round's arithmetic.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# No fastmath: results must not depend on the vector width of the machine.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def floats(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that vector loads do not straddle two."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + 7)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(shape)


def ints(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def _source_digest() -> str:
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for file in sorted(package.rglob("*.py")):
        digest.update(file.relative_to(package).as_posix().encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:20]


def _cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None to compile in memory."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        os.environ.get("MMLP_CACHE_DIR"),
        numba.config.CACHE_DIR and Path(numba.config.CACHE_DIR, "mmlp"),
        Path(user_cache, "mmlp"),
        Path(__file__).with_name("__pycache__"),
    ]
    digest = _source_digest()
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


class _Locator(caching.InTreeCacheLocator):
    def get_cache_path(self) -> str:
        return str(CACHE_FOLDER)


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged file can raise anything while it is unpickled.
            self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError:  # A full disk costs the next process a compilation, no more.
            return


def _compile_alone(compile_or_load: Callable[[Any], Any], lock: Path, signature: Any) -> Any:
    """Of the processes that start together, one compiles and the others load its result."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with global_compiler_lock, FileLock(lock):
        return compile_or_load(signature)


def helper(function: _Function) -> _Function:
    """Compile a function into the kernels that call it."""
    return register_jitable(**OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """A helper that is so hot that passing its tuples would show."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def view(function: _Function) -> _Function:
    """A helper that returns part of an array, which numba allows only if it is pasted in."""
    return numba.njit(inline="always", **OPTIONS)(function)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, on first use, and keep it on disk."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    # A user's own list of locators would override ours, and with it the guard against staleness.
    if CACHE_FOLDER and not numba.config.CACHE_LOCATOR_CLASSES:
        dispatcher._cache = _Cache(function)
        lock = CACHE_FOLDER / f"{function.__name__}.lock"
        dispatcher.compile = functools.partial(_compile_alone, dispatcher.compile, lock)
    return dispatcher
