"""A disk cache for kernels that cannot go stale.

numba keys its cache on the file that defines a function, so it misses edits to callees in other
files. Here the cache folder is named after the content of the whole package instead. No setting
of numba is touched, so other libraries keep their own caches.
"""

import contextlib
import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.core import caching
from numba.core.compiler_lock import global_compiler_lock

_PACKAGE = Path(__file__).parents[1]
# No compiled code imports anything from these.
_WITHOUT_KERNELS = ("_reading/", "_cli/", "frontend.py", "plotting.py", "testing.py")


def _source_digest() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for file in sorted(_PACKAGE.rglob("*.py")):
        name = file.relative_to(_PACKAGE).as_posix()
        if not name.startswith(_WITHOUT_KERNELS):
            digest.update(name.encode() + b"\0" + file.read_bytes())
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


def _lock(name: str) -> FileLock:
    assert CACHE_FOLDER is not None
    CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
    return FileLock(CACHE_FOLDER / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock")


class _Cache(caching.FunctionCache):
    """All signatures of a function share one index file, so processes take turns at it."""

    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _lock(self._py_func.__name__):
            try:
                return super().load_overload(signature, context)
            except Exception:  # A damaged file can raise anything while it is unpickled.
                self.flush()
                return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # A full disk costs the next process a compilation, no more.
        with contextlib.suppress(OSError), _lock(self._py_func.__name__):
            super().save_overload(signature, compiled)


def _compile_alone(compile_or_load: Callable[[Any], Any], name: str, signature: Any) -> Any:
    """Of the processes that start together, one compiles and the others load its result."""
    with global_compiler_lock, _lock(f"{name}{signature}"):
        return compile_or_load(signature)


def keep_on_disk(dispatcher: Any) -> None:
    # A user's own list of locators would override ours, and with it the guard against staleness.
    if CACHE_FOLDER and not numba.config.CACHE_LOCATOR_CLASSES:
        dispatcher._cache = _Cache(dispatcher.py_func)
        name = dispatcher.py_func.__name__
        dispatcher.compile = functools.partial(_compile_alone, dispatcher.compile, name)
