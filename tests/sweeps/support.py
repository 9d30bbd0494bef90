"""Helpers for tests of sweeps: comparing result folders, and starting and watching processes."""

import contextlib
import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil

ROOT = Path(__file__).parents[2]
SLOW = "tests.sweeps.policies:Slow"
LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
}
"""The environment variables that keep a Ray which a test starts on loopback."""

_PRIMARY_KEYS = {"runs": ["run_id"], "regret": ["run_id", "round"], "edges": ["run_id", "edge"]}


def tables(out):
    """Return a folder's tables by name, sorted and without timings. Assert that no row repeats."""
    by_name = {}
    for name, keys in _PRIMARY_KEYS.items():
        table = pd.read_parquet(f"{out}/{name}").sort_values(keys, ignore_index=True)
        assert not table.duplicated(keys).any()
        by_name[name] = table.drop(columns="seconds", errors="ignore")
    return by_name


def assert_same(out, expected):
    """Assert that two folders' tables are equal bit for bit, but for row order and timings."""
    expected_tables = tables(expected)
    for name, table in tables(out).items():
        pd.testing.assert_frame_equal(table, expected_tables[name], check_exact=True)


def contents(out):
    """Return the bytes of every file under a folder, by path."""
    return {file: file.read_bytes() for file in Path(out).rglob("*") if file.is_file()}


def wait_for(condition, seconds=200):
    """Call ``condition`` until its result is true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return result


def read_until(stream, pattern):
    """Read lines up to one that matches. On a busy machine, lines of progress may come first."""
    text = ""
    for line in stream:
        if re.search(pattern, line):
            return
        text += line
    raise AssertionError(f"the output ended without {pattern!r}:\n{text}")


def is_running(process):
    """Return whether a ``psutil.Process`` is alive. A zombie is not."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def started(*command, **options):
    """Start Python with these arguments, and afterwards kill it and all its children.

    ``options`` go to ``Popen``. By default, output is piped as text.
    """
    defaults = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT}
    process = psutil.Popen(
        [sys.executable, *map(str, command)], start_new_session=True, **defaults | options
    )
    try:
        yield process
    finally:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with contextlib.suppress(psutil.NoSuchProcess):
                    member.kill()
        process.communicate()


def on_loopback(**variables):
    """Return our environment, with ``LOOPBACK`` and these variables added."""
    return {**os.environ, **LOOPBACK, **variables}


def free_port():
    """Return a port on loopback that nothing listens on just now."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def command(out, **settings):
    """Return the arguments with which ``started`` runs a sweep of these settings."""
    words = ["-m", "sweeps.grid", "--out", out]
    for name, value in settings.items():
        words.append(f"--{name.replace('_', '-')}")
        words += value if isinstance(value, list) else [value]
    return words


def rounds_played(log):
    """Return the process id, seed and round of each line that the ``SLOW`` policy has logged."""
    if not log.exists():
        return []
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()]
