"""Starting and ending a Ray on this machine. All use of Ray's private parts is here.

A local sweep must talk to loopback only. Left to itself, Ray listens on the machine's network
address, which it finds by way of a public DNS server, and asks cloud metadata addresses where it
runs. No public option stops all of that, so two private parts are patched, and put back afterwards.
Two more are patched so that a signal leaves Ray running until the driver has wound up.

A driver must match its cluster, so we cannot insist on one version of Ray. If a private part is
missing, the sweep goes on. The user is told if Ray may then look beyond loopback.
"""

import contextlib
import functools
import importlib
import logging
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import psutil

from sweeps._running.connection.errors import ClusterError
from sweeps._running.connection.machine import can_keep_token, cpus_to_use
from sweeps._running.signals import blocking_signals

TESTED_RAY = "2.61"
QUIET_OPTIONS = {"log_to_driver": False, "logging_level": logging.CRITICAL}

_LOOPBACK_VARIABLES = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # This pins Ray to 127.0.0.1, on Linux too.
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
}
# With no dashboard to read them, metrics and events only take CPU from the workers.
_WITHOUT_TELEMETRY = {
    "enable_metrics_collection": False,
    "task_events_report_interval_ms": 0,
    "event_stats": False,
}
# Ray would take 30% of the memory. We store only the workers' setup and the messages in flight.
_OBJECT_STORE_BYTES = 2**29
# Ray puts sockets into its temporary folder. Their paths are short, which leaves 43 characters for
# the folder's. Our own name for it takes 13 of those, and two are to spare.
_MAX_TEMP_ROOT_LENGTH = 28


@contextlib.contextmanager
def local_ray(cpus: int | None, note: Callable[[str], None]) -> Iterator[list[psutil.Process]]:
    """Run Ray within the block, which is given the processes without which Ray is dead.

    ``cpus`` is None for all that this process may use. If Ray does not start, its logs are kept.
    """
    with _on_loopback(note):
        if not can_keep_token():
            os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(16)
        folder = _make_temp_folder()
        other_children = set(psutil.Process().children())
        with _without_api_server(note), blocking_signals(), _keeping_our_handler():
            _start(cpus_to_use(cpus, note), folder, other_children, note)
        try:
            yield _find_servers(other_children)
        finally:
            try:
                _shut_down(other_children)
            finally:
                shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def _on_loopback(note: Callable[[str], None]) -> Iterator[None]:
    """Keep Ray on 127.0.0.1 within the block. The whole environment is put back afterwards."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, _LOOPBACK_VARIABLES))
        was_imported = "ray" in sys.modules
        importlib.import_module("ray")

        # On import, Ray has copied the first of those variables into this constant.
        constants = _private_owner("ray_constants", "ENABLE_RAY_CLUSTER")
        if constants is None:
            _note_loss(
                note, "it may listen on this machine's network address, and not on loopback alone."
            )
        else:
            if not was_imported:
                # Leave Ray's default behind, as the caller may join a real cluster later.
                constants.ENABLE_RAY_CLUSTER = sys.platform == "linux"
            stack.enter_context(mock.patch.object(constants, "ENABLE_RAY_CLUSTER", False))
        yield


def _without_api_server(note: Callable[[str], None]) -> contextlib.AbstractContextManager[Any]:
    """Return a context in which Ray starts no API server.

    Even without a dashboard or usage statistics, that server asks cloud metadata addresses.
    """
    node_class = _private_owner("node", "Node.start_api_server")
    if node_class is None:
        _note_loss(note, "it may ask cloud metadata addresses where it runs.")
        return contextlib.nullcontext()
    return mock.patch.object(node_class, "start_api_server")


@contextlib.contextmanager
def _keeping_our_handler() -> Iterator[None]:
    """Keep Ray's two handlers of SIGTERM from acting, if it is started within the block.

    The one in Python would end the start halfway. The one in C++ would print a stack trace.
    """
    module = _private_owner("utils", "set_sigterm_handler")
    handler = signal.getsignal(signal.SIGTERM)
    with mock.patch.object(module, "set_sigterm_handler") if module else contextlib.nullcontext():
        yield
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, handler)


def _killing_at_once() -> contextlib.AbstractContextManager[Any]:
    """Return a context in which Ray kills its processes, where it would send them SIGTERM first.

    They have that signal blocked, so Ray would wait a second for each in vain.
    """
    process_class = _private_owner("services", "ConsolePopen.terminate")
    if process_class is None:
        return contextlib.nullcontext()
    return mock.patch.object(process_class, "terminate", subprocess.Popen.kill)


def _private_owner(module: str, dotted_name: str) -> Any | None:
    """Return the module or class with this attribute of ``ray._private``, if this Ray has it."""
    *owners, attribute = dotted_name.split(".")
    try:
        owner = importlib.import_module(f"ray._private.{module}")
        owner = functools.reduce(getattr, owners, owner)
    except (ImportError, AttributeError):
        return None
    return owner if hasattr(owner, attribute) else None


def _note_loss(note: Callable[[str], None], loss: str) -> None:
    import ray

    note(f"Ray {ray.__version__} differs from the tested {TESTED_RAY}: {loss}")


def _make_temp_folder() -> str:
    root = tempfile.gettempdir()
    if len(root) > _MAX_TEMP_ROOT_LENGTH:
        root = "/tmp"
    return tempfile.mkdtemp(prefix="mmlp", dir=root)


def _start(
    cpus: int, folder: str, other_children: set[psutil.Process], note: Callable[[str], None]
) -> None:
    """Call ``ray.init``, and once more if that fails.

    An untested Ray may have refused our private options, so its second try goes without them.
    """
    import ray

    public_options = {
        "address": "local",
        "num_cpus": cpus,
        "num_gpus": 0,
        "include_dashboard": False,
        "object_store_memory": _OBJECT_STORE_BYTES,
        **QUIET_OPTIONS,
    }
    all_options = public_options | {"_temp_dir": folder, "_system_config": dict(_WITHOUT_TELEMETRY)}
    try:
        ray.init(**all_options)
        return
    except Exception as error:
        _shut_down(other_children)
        note(f"Ray did not start, and is tried again: {error}")

    is_tested = ray.__version__.startswith(f"{TESTED_RAY}.")
    try:
        ray.init(**(all_options if is_tested else public_options))
    except Exception as error:
        _shut_down(other_children)
        raise ClusterError(f"{error} (its logs are kept in {folder})") from error
    if not is_tested:
        _note_loss(note, "its telemetry stays on, and its temporary files stay behind.")


def _find_servers(other_children: set[psutil.Process]) -> list[psutil.Process]:
    """Return our Ray's raylet and GCS. ``other_children`` were there before we started it."""
    servers = []
    for child in set(psutil.Process().children()) - other_children:
        with contextlib.suppress(psutil.Error):
            if child.name() in ("raylet", "gcs_server"):
                servers.append(child)
    return servers


def _shut_down(other_children: set[psutil.Process]) -> None:
    """End our Ray, and kill its workers and agents, which Ray's own shutdown does not wait for."""
    import ray

    descendants: list[psutil.Process] = []
    for server in _find_servers(other_children):
        with contextlib.suppress(psutil.Error):
            descendants += server.children(recursive=True)
    with _killing_at_once():
        ray.shutdown()
    # The youngest generation goes first, so that a worker's guards are there until the last.
    for process in reversed(descendants):
        with contextlib.suppress(psutil.Error):
            process.kill()
