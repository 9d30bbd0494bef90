"""Running sweeps and comparing their folders."""

import contextlib
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).parents[2]
ORDER = {"runs": ["run_id"], "regret": ["run_id", "round"], "edges": ["run_id", "edge"]}
LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
}
SLOW = "tests.sweeps.policies:Slow"


def tables(out):
    """The three tables in order, without timings. No row may be there twice."""
    found = {}
    for name, keys in ORDER.items():
        table = pd.read_parquet(f"{out}/{name}").sort_values(keys, ignore_index=True)
        assert not table.duplicated(keys).any()
        found[name] = table.drop(columns="seconds", errors="ignore")
    return found


def assert_same(out, expected):
    for ours, theirs in zip(tables(out).values(), tables(expected).values(), strict=True):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def contents(out):
    return {file: file.read_bytes() for file in Path(out).rglob("*") if file.is_file()}


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(*command, **options):
    """A Python process, which is ended with all its children afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT}
    process = psutil.Popen(
        [sys.executable, *map(str, command)], start_new_session=True, **pipes | options
    )
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for each in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    each.kill()
        process.communicate()


def on_loopback(**more):
    return {**os.environ, **LOOPBACK, **more}


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def command(out, **settings):
    words = [
        [f"--{key.replace('_', '-')}", *(v if isinstance(v, list) else [v])]
        for key, v in settings.items()
    ]
    return ["-m", "sweeps.grid", "--out", out, *(word for flag in words for word in flag)]


def rounds_played(log):
    return (
        [tuple(map(int, line.split())) for line in log.read_text().splitlines()]
        if log.exists()
        else []
    )
