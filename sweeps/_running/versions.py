"""Making sure that workers compute what the driver would."""

import contextlib
import platform
from collections.abc import Callable, Iterable
from importlib import metadata

import mmlp
from mmlp.frontend import source_digest
from sweeps._running.cluster import ClusterError

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
_SYSTEM = "system"


def versions(libraries: Iterable[str]) -> dict[str, str]:
    """Of all that can change a result. ``libraries`` are those that plug-ins import."""
    found = {
        "mmlp": f"{mmlp.__version__} (code {source_digest()[:8]})",
        "Python": ".".join(platform.python_version_tuple()[:2]),
        _SYSTEM: " ".join((platform.machine(), *platform.libc_ver())).strip(),
    }
    for name in (*_LIBRARIES, *libraries):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def compare_versions(
    own: dict[str, str], workers: dict[str, str], note: Callable[[str], None]
) -> None:
    differing = [name for name in own if workers.get(name, own[name]) != own[name]]
    if refused := [name for name in differing if name != _SYSTEM]:
        theirs, ours = (", ".join(f"{n} {each[n]}" for n in refused) for each in (workers, own))
        raise ClusterError(f"a worker has {theirs}, but the driver has {ours}; install the same")
    if differing:
        note(
            f"A worker runs on {workers[_SYSTEM]}, and the driver on {own[_SYSTEM]}. "
            "Their results can differ in the last digit, and then in later decisions."
        )
