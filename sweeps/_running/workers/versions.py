"""Making sure that workers compute what the driver would."""

import contextlib
import platform
from collections.abc import Callable, Iterable
from importlib import metadata

import mmlp
from mmlp.frontend import source_digest
from sweeps._running.connection.errors import ClusterError

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")
_SYSTEM = "system"  # The key for the kind of CPU and the C library.


def find_versions(plugin_libraries: Iterable[str]) -> dict[str, str]:
    """Return this process's version of all that can change a result, by name.

    A library is left out if no distribution of that name is installed.
    """
    versions = {
        "mmlp": f"{mmlp.__version__} (code {source_digest()[:8]})",
        "Python": ".".join(platform.python_version_tuple()[:2]),
        _SYSTEM: " ".join((platform.machine(), *platform.libc_ver())).strip(),
    }
    for name in (*_NUMERICAL_LIBRARIES, *plugin_libraries):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def compare_versions(
    driver: dict[str, str], worker: dict[str, str], note: Callable[[str], None]
) -> None:
    """Raise ClusterError if a version that both have differs. Another system only gets a note."""
    differing = [name for name in driver if name in worker and worker[name] != driver[name]]
    refused = [name for name in differing if name != _SYSTEM]
    if refused:
        on_worker = ", ".join(f"{name} {worker[name]}" for name in refused)
        on_driver = ", ".join(f"{name} {driver[name]}" for name in refused)
        raise ClusterError(
            f"a worker has {on_worker}, but the driver has {on_driver}; install the same"
        )
    if _SYSTEM in differing:
        note(
            f"A worker runs on {worker[_SYSTEM]}, and the driver on {driver[_SYSTEM]}. "
            "Their results can differ in the last digit, and then in later decisions."
        )
