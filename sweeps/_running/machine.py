"""What this machine allows a local Ray."""

import contextlib
import os
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


def _quotas() -> Iterator[float]:
    """In CPUs, from each control group that this process is in."""
    own = ""
    with contextlib.suppress(OSError):
        own = Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].partition("\n")[0]
    layouts = [[_CGROUPS / folder / "cpu.max"] for folder in (Path(own), *Path(own).parents)]
    layouts.append([_CGROUPS / "cpu/cpu.cfs_quota_us", _CGROUPS / "cpu/cpu.cfs_period_us"])
    for files in layouts:
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join(file.read_text() for file in files).split())
            yield from [quota / period] * (quota > 0)


def usable_cpus() -> int:
    """Ray itself ignores CPU affinity, and takes a quota under one CPU for none."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min([allowed or 1, *_quotas()])), 1)


def can_keep_token() -> bool:
    """Whether Ray will find its token, or can write one."""
    file = Path(os.path.expanduser("~/.ray/auth_token"))
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & set(os.environ) or os.path.exists(file):
        return True
    try:
        file.parent.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=file.parent).close()
    except OSError:
        return False
    return True


def has_node_of(port: str) -> bool:
    """Whether a node runs here that may belong to the cluster whose head listens on ``port``."""
    for process in psutil.process_iter(["name", "cmdline"]):
        if process.info["name"] == "raylet":
            flags = dict(word.partition("=")[::2] for word in process.info["cmdline"] or ())
            head, own_socket = flags.get("--gcs-address", ""), flags.get("--raylet_socket_name", "")
            if head.endswith(f":{port}") and os.path.exists(own_socket):
                return True
    # A container may share a node's sockets without seeing its processes.
    session = Path(os.environ.get("RAY_TMPDIR", "/tmp"), "ray/session_latest")
    for file in session.glob("sockets/raylet*"):
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(file)) == 0:
                return True
    return False
