"""Where compiled kernels are kept: in a folder named after all that they were compiled from.

The name is a digest of mmlp's source, the versions of mmlp, Python, numba, llvmlite and numpy, and
the settings for checking indices. A change to any of them leads to a new, empty folder, so no file
is ever stale. Such a folder may lie in several places. Files are read from all of them, and written
to the first that is writable. So a read-only cache is used, and what it lacks goes elsewhere.

There is no index. A file is written under a temporary name and then renamed, so it appears whole or
not at all, and it starts with a checksum. One that is damaged counts as missing. File locks only
keep processes that start together from all compiling the same kernel, and all is right without.
"""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

import llvmlite
import numba
import numpy as np

from mmlp._compiled.settings import CHECKED
from mmlp._model.version import __version__

# After waiting this long for another process to compile a kernel, take it to be stuck. That is
# several times as long as the largest takes with its callees. A shorter wait only duplicates work.
_MAX_WAIT_SECONDS = 120.0

# How often a waiting process looks again. It is short beside the time that a kernel takes.
_POLL_SECONDS = 0.05

_CHECKSUM_BYTES = hashlib.sha256().digest_size

_PACKAGE = Path(__file__).parents[2]

# These hold no compiled code, and the layers that do never import them. So an edit to them need not
# recompile anything. tests/test_imports.py checks both conditions.
_WITHOUT_KERNELS = ("_reading/", "_cli/", "_drawing/", "frontend.py", "plotting.py", "testing.py")


def source_digest() -> str:
    """Return a digest of the source code that turns a network into results.

    Use it to check that two machines run the same mmlp, which a version number does not show for a
    working copy. It covers the names and contents of the package's Python files, whatever their
    line endings. Those for reading files, the command line, plotting and testing are left out.

    Returns
    -------
    str
        20 hexadecimal digits.

    Examples
    --------
    >>> import mmlp.frontend
    >>> len(mmlp.frontend.source_digest())
    20
    """
    digest = hashlib.sha256()
    for file in sorted(_PACKAGE.rglob("*.py")):
        name = file.relative_to(_PACKAGE).as_posix()
        if not name.startswith(_WITHOUT_KERNELS):
            digest.update(name.encode() + b"\0" + file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:20]


class CacheFolders:
    """The folders of one version of the kernels, as one store of named files.

    Parameters
    ----------
    chosen : Path or None
        The folder that the user asks for. If it is writable, no other is read.
    usual : list of Path
        The other folders, the most preferred first. The last is the one that all users can read.
    """

    def __init__(self, chosen: Path | None, usual: list[Path]) -> None:
        self._chosen = chosen
        self._folders = [chosen, *usual] if chosen else usual
        self._used: set[str] = set()  # The files that this process has read, or tried to write.

    @functools.cached_property
    def writable(self) -> Path | None:
        """The folder that takes new files. If it is None, kernels last only for this process."""
        return next(filter(_is_writable, self._folders), None)

    def read(self, name: str) -> bytes | None:
        """Return the content of a file, or None if no folder has it whole."""
        for folder in self._folders:
            content = _read_checked(folder / name)
            if content is not None:
                self._used.add(name)
                return content
            if folder == self._chosen and folder == self.writable:
                break
        return None

    def write(self, name: str, content: bytes) -> None:
        """Store a file if that is possible. A full disk costs the next process time, no more."""
        self._used.add(name)
        if self.writable:
            with contextlib.suppress(OSError):
                _write_checked(self.writable / name, content)

    @contextlib.contextmanager
    def locked(self, name: str) -> Iterator[None]:
        """Hold the lock for making a file, or go on without it after too long or with no flock."""
        with contextlib.ExitStack() as stack:
            if self.writable:
                with contextlib.suppress(ImportError, OSError):
                    lock = stack.enter_context((self.writable / f"{name}.lock").open("ab"))
                    _wait_for_lock(lock.fileno())
            yield

    def write_for_all_users(self) -> Path | None:
        """From now on write where a process of another user will look too, and return that folder.

        That is the chosen folder, or else the one in the package. Whoever cannot write to the
        package keeps their own.
        """
        if self._chosen:
            self.writable = self._chosen
        elif _is_writable(self._folders[-1]):
            self.writable = self._folders[-1]
        return self.writable

    def gather(self, folder: Path) -> None:
        """Copy to a folder what it lacks of the files used so far, or raise OSError."""
        for name in sorted(self._used):
            if _read_checked(folder / name) is not None:
                continue
            copies = (_read_checked(other / name) for other in self._folders)
            content = next((copy for copy in copies if copy is not None), None)
            if content is None:
                raise OSError(f"{name} could not be written; the disk may be full or read-only")
            _write_checked(folder / name, content)


def _is_writable(folder: Path) -> bool:
    """Create a folder if it is missing, and return whether files can be made in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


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
    file.parent.mkdir(parents=True, exist_ok=True)  # The user may have deleted it meanwhile.
    temporary = file.with_name(uuid.uuid4().hex)
    try:
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)


def _wait_for_lock(descriptor: int) -> None:
    import fcntl  # Windows has none.

    deadline = time.monotonic() + _MAX_WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(_POLL_SECONDS)


def _find_folders() -> CacheFolders:
    # A frozen or zipped program has no source files to digest, so mmlp's version counts too.
    versions = (__version__, sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    inputs = (source_digest(), versions, CHECKED, numba.config.BOUNDSCHECK)
    name = hashlib.sha256(repr(inputs).encode()).hexdigest()[:20]
    roots = []
    if numba.config.CACHE_DIR:
        roots.append(Path(numba.config.CACHE_DIR, "mmlp"))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if not user_cache.startswith("~"):  # The tilde stays if the user has no home.
        roots.append(Path(user_cache, "mmlp"))
    roots.append(_PACKAGE / "__pycache__")
    chosen = os.environ.get("MMLP_CACHE_DIR")
    return CacheFolders(
        chosen=Path(chosen, name).absolute() if chosen else None,
        usual=[(root / name).absolute() for root in roots],
    )


CACHE_FOLDERS = _find_folders()
"""The folders of this process's kernels."""
