"""What this machine offers: Ray itself, CPUs, a place for a token, and a node of a cluster."""

import contextlib
import importlib.util
import os
import re
import socket
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

from sweeps._running.connection.errors import ClusterError

_CGROUPS = Path("/sys/fs/cgroup")
# Slurm sets some of these, depending on how the job was asked for. The last is a list such as
# "16(x2),8", whose first number is for the node that runs the job's script.
_SLURM_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "SLURM_JOB_CPUS_PER_NODE")
_WHAT_WORKS_HERE = "mmlp.simulate, sweeps.analysis and mmlp-report work here as they are"


def check_can_sweep() -> None:
    """Raise ClusterError, and say what to use instead, if no sweep can run on this platform."""
    if sys.platform == "win32":
        raise ClusterError(
            "a sweep cannot run on Windows. Run it under WSL 2, or on a Linux machine or cluster. "
            f"{_WHAT_WORKS_HERE}"
        )
    if not _has_ray():
        raise ClusterError(
            'a sweep needs Ray, which is not installed. If `pip install "ray[client]"` finds '
            "none for this platform and Python, run the sweep on a Linux machine, container or "
            f"cluster. {_WHAT_WORKS_HERE}"
        )


def _has_ray() -> bool:
    """Look for Ray without importing it."""
    try:
        return bool(sys.modules.get("ray") or importlib.util.find_spec("ray"))
    except ImportError:
        return False


def cpus_to_use(wanted: int | None, note: Callable[[str], None]) -> int:
    """Return the number of CPUs for a local Ray: those wanted, or for None all that we may use.

    It is never more than Slurm has granted. Not every site enforces its grants, and the other CPUs
    are for other people's jobs.
    """
    cpus = min([wanted or _usable_cpus(), *_slurm_grants()])
    if wanted is not None and cpus < wanted:
        note(f"Slurm has granted fewer CPUs than --workers asks for, so the sweep uses {cpus}.")
    return cpus


def _slurm_grants() -> Iterator[int]:
    for name in _SLURM_VARIABLES:
        if number := re.match(r"[1-9]\d*", os.environ.get(name, "")):
            yield int(number[0])


def _usable_cpus() -> int:
    """Return the number of CPUs that this process may use, and at least 1.

    Ray's own count ignores CPU affinity, and rounds a quota of less than one CPU down to none.
    """
    if hasattr(os, "sched_getaffinity"):
        allowed = len(os.sched_getaffinity(0))
    else:
        allowed = os.cpu_count() or 1
    return max(int(min([allowed, *_cpu_quotas()])), 1)


def _cpu_quotas() -> Iterator[float]:
    """Yield the quota, in CPUs, of each control group that limits this process."""
    group = Path()
    with contextlib.suppress(OSError):
        membership = Path("/proc/self/cgroup").read_text()
        group = Path(membership.rpartition("0::/")[2].partition("\n")[0])
    # Version 2 has the quota and its period in one file for each group. Version 1 has two files.
    sources = [[_CGROUPS / folder / "cpu.max"] for folder in (group, *group.parents)]
    sources.append([_CGROUPS / "cpu/cpu.cfs_quota_us", _CGROUPS / "cpu/cpu.cfs_period_us"])
    for files in sources:
        try:
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
        except (OSError, ValueError):  # There is no such file, or the quota is "max".
            continue
        if quota > 0:  # Version 1 has -1 for no limit.
            yield quota / period


def can_keep_token() -> bool:
    """Return whether Ray will find its authentication token, or can write one."""
    if "RAY_AUTH_TOKEN" in os.environ or "RAY_AUTH_TOKEN_PATH" in os.environ:
        return True
    file = Path(os.path.expanduser("~/.ray/auth_token"))
    if os.path.exists(file):
        return True
    try:
        file.parent.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=file.parent).close()
    except OSError:
        return False
    return True


def has_node_of(port: str) -> bool:
    """Return whether a node runs here that may belong to the cluster whose head has this port."""
    # A container may share a node's sockets without seeing its processes.
    return _has_raylet_process(port) or _has_live_raylet_socket()


def _has_raylet_process(port: str) -> bool:
    """Look for a node's main process whose head has this port, and whose socket we can see."""
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] != "raylet":
            continue
        flags = {}
        for word in process.info["cmdline"] or ():
            name, _, value = word.partition("=")
            flags[name] = value
        head = flags.get("--gcs-address", "")
        if head.endswith(f":{port}") and os.path.exists(flags.get("--raylet_socket_name", "")):
            return True
    return False


def _has_live_raylet_socket() -> bool:
    session = Path(os.environ.get("RAY_TMPDIR", "/tmp"), "ray/session_latest")
    for file in session.glob("sockets/raylet*"):
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(file)) == 0:
                return True
    return False
