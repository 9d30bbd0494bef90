"""Connecting to Ray. All use of Ray's private parts is here."""

import contextlib
import functools
import importlib
import logging
import os
import socket
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import psutil

from mmlp import InputError, MMLPError

TESTED_RAY = "2.61"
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
) -> None:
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
    root = tempfile.gettempdir() if len(tempfile.gettempdir()) <= _LONGEST_TEMP_ROOT else "/tmp"
    folder = stack.enter_context(tempfile.TemporaryDirectory("", "mmlp", root, True))
    stack.callback(_shut_down, set(psutil.Process().children()))
    start = functools.partial(
        ray.init,
        address="local",
        num_cpus=workers,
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
        try:
            start(_temp_dir=folder, _system_config=dict(_WITHOUT_TELEMETRY))
        except Exception:
            if ray.__version__.startswith(f"{TESTED_RAY}."):
                raise
            ray.shutdown()
            start()
            lost("its telemetry stays on, and its temporary files stay behind.")


def _shut_down(spared: set[psutil.Process]) -> None:
    """Ray's own shutdown does not wait for its workers and agents."""
    import ray

    started: list[psutil.Process] = []
    for child in set(psutil.Process().children()) - spared:
        with contextlib.suppress(psutil.Error):
            if child.name() in ("raylet", "gcs_server"):
                started += child.children(recursive=True)
    ray.shutdown()
    for process in started:
        with contextlib.suppress(psutil.Error):
            process.kill()


@contextlib.contextmanager
def connect(
    address: str | None, workers: int | None, note: Callable[[str], None]
) -> Iterator[bool]:
    """Be connected to Ray. Yields whether it is a cluster, which may grow.

    A connection that the caller had is used, and left open.
    """
    ray: Any = sys.modules.get("ray")
    if ray is not None and ray.is_initialized():
        yield True
        return
    joining = address not in (None, "local") or (address is None and inside_job())
    with contextlib.ExitStack() as stack:
        # Under uv, Ray would upload the working folder with all results in it.
        stack.enter_context(mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0"))
        try:
            with warnings.catch_warnings(action="ignore"):
                if joining:
                    _join(address, stack)
                else:
                    _start_local(workers, stack, note)
        except Exception as error:
            action = f"join the Ray cluster at {address}" if joining else "start Ray"
            raise ClusterError(f"cannot {action}: {error}") from error
        yield joining


def _join(address: str | None, stack: contextlib.ExitStack) -> None:
    host, _, port = (address or "").rpartition("://")[2].rpartition(":")
    if host and port.isdigit():  # Ray itself would retry for minutes.
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    import ray

    stack.callback(ray.shutdown)
    ray.init(address=address, **_QUIET)
