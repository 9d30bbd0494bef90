"""What this machine offers Ray: CPUs, a place for its token, and a node of a cluster."""

import contextlib
import os
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def usable_cpus() -> int:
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
