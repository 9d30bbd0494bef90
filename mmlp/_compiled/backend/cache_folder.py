"""Where compiled kernels are kept: in a folder named after all that they were compiled from.

The name is a digest of mmlp's source, the versions of Python, numba and numpy, and the settings for
checking indices. A change to any of them leads to a new, empty folder, so no file is ever stale.
"""

import hashlib
import os
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np

from mmlp._compiled.settings import CHECKED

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


def _cache_roots() -> list[Path]:
    """Return the places that may hold the cache, the most preferred first."""
    roots = []
    if chosen := os.environ.get("MMLP_CACHE_DIR"):
        roots.append(Path(chosen))
    if numba.config.CACHE_DIR:
        roots.append(Path(numba.config.CACHE_DIR, "mmlp"))
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [*roots, Path(user_cache, "mmlp"), _PACKAGE / "__pycache__"]


def _create_cache_folder() -> Path | None:
    """Create the folder in the first place that is writable. Return None if there is none."""
    tools = (sys.version, numba.__version__, np.__version__, CHECKED, numba.config.BOUNDSCHECK)
    name = hashlib.sha256(repr((source_digest(), tools)).encode()).hexdigest()[:20]
    for root in _cache_roots():
        folder = (root / name).absolute()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _create_cache_folder()
"""The folder of this process's kernels. If it is None, they are compiled and kept in memory."""
