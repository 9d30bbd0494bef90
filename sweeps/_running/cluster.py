"""Connecting to Ray. All use of Ray's private parts is here."""

import contextlib
import functools
import importlib
import logging
import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import psutil

from mmlp import InputError, MMLPError
from sweeps._running.machine import can_keep_token, has_node_of, usable_cpus

TESTED_RAY = "2.61"
HOW_TO_GO_ON = "What was stored is kept, and the same command goes on from there."
_LOOPBACK_ONLY = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Else Ray finds its address via a public server.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
}
_QUIET = {"log_to_driver": False, "logging_level": logging.CRITICAL}
# With no dashboard to read them, these only take CPU from the workers.
_WITHOUT_TELEMETRY = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "event_stats": False,
}
_OBJECT_STORE_BYTES = 2**29
_LONGEST_TEMP_ROOT = 28  # Socket paths are short.


class ClusterError(MMLPError):
    """Ray cannot be reached, or its workers cannot run this sweep."""


def inside_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def check_output_location(out: str) -> None:
    if inside_job() and "://" not in out and not os.path.isabs(os.path.expanduser(out)):
        raise InputError(
            f"in a Ray job, {out!r} would land in a temporary folder; "
            "give --out an absolute path or a URI"
        )


def _private(module: str, name: str) -> Any | None:
    """The holder of one of Ray's private attributes, or None if this Ray does not have it."""
    try:
        holder = importlib.import_module(f"ray._private.{module}")
        *owners, attribute = name.split(".")
        holder = functools.reduce(getattr, owners, holder)
    except (ImportError, AttributeError):
        return None
    return holder if hasattr(holder, attribute) else None


def _start_local(
    workers: int | None, stack: contextlib.ExitStack, note: Callable[[str], None]
) -> list[psutil.Process]:
    stack.enter_context(mock.patch.dict(os.environ, _LOOPBACK_ONLY))
    imported = "ray" in sys.modules
    import ray

    def lost(what: str) -> None:
        note(f"Ray {ray.__version__} differs from the tested {TESTED_RAY}: {what}")

    if constants := _private("ray_constants", "ENABLE_RAY_CLUSTER"):
        if not imported:  # The caller may join a real cluster later.
            constants.ENABLE_RAY_CLUSTER = sys.platform == "linux"
        stack.enter_context(mock.patch.object(constants, "ENABLE_RAY_CLUSTER", False))
    else:
        lost("it may listen on this machine's network address, and not on loopback alone.")
    if not can_keep_token():
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(16)
    root = tempfile.gettempdir() if len(tempfile.gettempdir()) <= _LONGEST_TEMP_ROOT else "/tmp"
    folder, before = tempfile.mkdtemp("", "mmlp", root), set(psutil.Process().children())
    start = functools.partial(
        ray.init,
        address="local",
        num_cpus=workers or usable_cpus(),
        num_gpus=0,
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        **_QUIET,
    )
    with contextlib.ExitStack() as while_starting:
        # Even with usage statistics off, the API server asks cloud metadata addresses who it is.
        if node := _private("node", "Node.start_api_server"):
            while_starting.enter_context(mock.patch.object(node, "start_api_server"))
        else:
            lost("it may ask cloud metadata addresses where it runs.")
        private = {"_temp_dir": folder, "_system_config": dict(_WITHOUT_TELEMETRY)}
        is_tested = ray.__version__.startswith(f"{TESTED_RAY}.")
        try:
            start(**private)
        except Exception as first:
            _shut_down(before)
            note(f"Ray did not start, and is tried again: {first}")
            try:
                start(**private if is_tested else {})
            except Exception as error:
                _shut_down(before)
                raise ClusterError(f"{error} (its logs are kept in {folder})") from error
            if not is_tested:
                lost("its telemetry stays on, and its temporary files stay behind.")
    stack.callback(shutil.rmtree, folder, ignore_errors=True)
    stack.callback(_shut_down, before)
    return _servers(before)


def _servers(spared: set[psutil.Process]) -> list[psutil.Process]:
    """The processes without which the Ray that we started is dead."""
    found = []
    for child in set(psutil.Process().children()) - spared:
        with contextlib.suppress(psutil.Error):
            found += [child] * (child.name() in ("raylet", "gcs_server"))
    return found


def _shut_down(spared: set[psutil.Process]) -> None:
    """Ray's own shutdown does not wait for its workers and agents."""
    import ray

    started: list[psutil.Process] = []
    for server in _servers(spared):
        with contextlib.suppress(psutil.Error):
            started += server.children(recursive=True)
    ray.shutdown()
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()


class RayConnection(NamedTuple):
    can_grow: bool
    servers: Sequence[psutil.Process] = ()

    def check(self) -> None:
        """Notice that a local Ray has died, before Ray does and ends this process."""
        for server in self.servers:
            with contextlib.suppress(psutil.Error):
                if server.status() != psutil.STATUS_ZOMBIE:
                    continue
            raise ClusterError(f"Ray has died. {HOW_TO_GO_ON}")


@contextlib.contextmanager
def _with_last_words() -> Iterator[None]:
    """A dying Ray may end the driver with no Python run. So another process tells the user."""
    words = f"error: the sweep was killed, or Ray has died. {HOW_TO_GO_ON}"
    program = "import sys; sys.stdin.read() or sys.exit(sys.argv[1])"
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", program, words],
        stdin=subprocess.PIPE,
        start_new_session=True,
    ) as witness:
        try:
            yield
        finally:
            witness.communicate(b"done")


@contextlib.contextmanager
def connect(
    address: str | None, workers: int | None, note: Callable[[str], None]
) -> Iterator[RayConnection]:
    """Be connected to Ray. A connection that the caller had is used, and left open."""
    ray: Any = sys.modules.get("ray")
    if ray is not None and ray.is_initialized():
        yield RayConnection(can_grow=True)
        return
    joining = address not in (None, "local") or (address is None and inside_job())
    if address is None and not joining and (named := os.environ.get("RAY_ADDRESS")):
        note(f"RAY_ADDRESS is {named}, but this sweep runs here. To join it, give --address.")
    with contextlib.ExitStack() as stack:
        # Under uv, Ray would upload the working folder with all results in it.
        stack.enter_context(mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0"))
        stack.enter_context(_with_last_words())
        try:
            with warnings.catch_warnings(action="ignore"):
                if joining:
                    _join(address, stack)
                connection = RayConnection(
                    joining, () if joining else _start_local(workers, stack, note)
                )
        except Exception as error:
            action = f"join the Ray cluster at {address}" if joining else "start Ray"
            raise ClusterError(f"cannot {action}: {error}") from error
        yield connection


def _join(address: str | None, stack: contextlib.ExitStack) -> None:
    host, _, port = (address or "").rpartition("://")[2].rpartition(":")
    if host and port.isdigit():  # Ray itself would retry for minutes.
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        if "://" not in str(address) and not has_node_of(port):  # Ray would die in a C++ trace.
            raise ClusterError(
                "this machine is not one of its nodes. Run the sweep on one, or give "
                f"--address ray://{host}:10001, or submit it with `ray job submit`"
            )
    import ray

    stack.callback(ray.shutdown)
    ray.init(address=address, **_QUIET)
