"""Choosing between the caller's connection, a cluster and a local Ray, and holding it open."""

import contextlib
import os
import socket
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from unittest import mock

import psutil

from mmlp import InputError
from sweeps._running.connection.errors import HOW_TO_GO_ON, ClusterError
from sweeps._running.connection.local_ray import QUIET_OPTIONS, local_ray
from sweeps._running.connection.machine import has_node_of

# How long the head has to accept a connection. Ray itself would go on trying for minutes.
_PROBE_SECONDS = 10
# A head forks a server for each driver that comes by ray://. Unless it was started with
# GRPC_ENABLE_FORK_SUPPORT=0, that crashes at random: 2 of 11 times in a trial with Ray 2.61.
_JOIN_ATTEMPTS = 3


class RayConnection(NamedTuple):
    """What the driver needs to know about the Ray that it is connected to.

    Attributes
    ----------
    can_grow : bool
        Whether nodes may join. That is assumed of any Ray that we did not start.
    servers : sequence of psutil.Process
        If we started Ray, the processes without which it is dead.
    """

    can_grow: bool
    servers: Sequence[psutil.Process] = ()

    def check(self) -> None:
        """Raise ClusterError if our local Ray has died, before Ray notices and ends the driver."""
        if not all(map(_is_alive, self.servers)):
            raise ClusterError(f"Ray has died. {HOW_TO_GO_ON}")


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _inside_ray_job() -> bool:
    return "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ


def check_output_location(out: str) -> None:
    """Refuse a relative path in a Ray job, whose working folder is a temporary copy."""
    is_relative = "://" not in out and not os.path.isabs(os.path.expanduser(out))
    if is_relative and _inside_ray_job():
        raise InputError(
            f"in a Ray job, {out!r} would land in a temporary folder; "
            "give --out an absolute path or a URI"
        )


@contextlib.contextmanager
def connect(
    address: str | None, cpus: int | None, note: Callable[[str], None]
) -> Iterator[RayConnection]:
    """Be connected to Ray within the block. A connection that the caller had is left open.

    Parameters
    ----------
    address : str or None
        The cluster to join, or ``"local"`` to start Ray here. None means the job's cluster in a Ray
        job, and otherwise ``"local"``.
    cpus : int or None
        The number of CPUs of a Ray that is started here. None means all that we may use.
    note : callable
        Takes messages for the user.

    Raises
    ------
    ClusterError
        If Ray cannot be started or joined.
    """
    ray: Any = sys.modules.get("ray")
    if ray is not None and ray.is_initialized():
        yield RayConnection(can_grow=True)
        return

    if address is None:
        joining = _inside_ray_job()
        unused_address = os.environ.get("RAY_ADDRESS")
        if unused_address and not joining:
            note(
                f"RAY_ADDRESS is {unused_address}, but this sweep runs here. "
                "To join it, give --address."
            )
    else:
        joining = address != "local"

    with contextlib.ExitStack() as stack:
        # Under uv, Ray would upload the working folder with all results in it.
        stack.enter_context(mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0"))
        stack.enter_context(_reporting_sudden_death())
        try:
            with warnings.catch_warnings(action="ignore"):
                if joining:
                    stack.enter_context(_joined(address, note))
                    connection = RayConnection(can_grow=True)
                else:
                    servers = stack.enter_context(local_ray(cpus, note))
                    connection = RayConnection(can_grow=False, servers=servers)
        except Exception as error:
            action = f"join the Ray cluster at {address}" if joining else "start Ray"
            raise ClusterError(f"cannot {action}: {error}") from error
        yield connection


@contextlib.contextmanager
def _reporting_sudden_death() -> Iterator[None]:
    """Have another process tell the user how to go on, if this one dies within the block.

    When Ray dies, it may end the driver without running any Python. The other process waits on a
    pipe from us, and prints its message if the pipe closes with nothing in it.
    """
    message = f"error: the sweep was killed, or Ray has died. {HOW_TO_GO_ON}"
    program = "import sys; sys.stdin.read() or sys.exit(sys.argv[1])"
    with subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", program, message],
        stdin=subprocess.PIPE,
        start_new_session=True,  # So that Ctrl-C does not reach it.
    ) as watchdog:
        try:
            yield
        finally:
            watchdog.communicate(b"done")


@contextlib.contextmanager
def _joined(address: str | None, note: Callable[[str], None]) -> Iterator[None]:
    if address is not None:
        _check_reachable(address)
    import ray

    try:
        for attempt in range(1, _JOIN_ATTEMPTS + 1):
            try:
                ray.init(address=address, **QUIET_OPTIONS)
                break
            except ConnectionAbortedError:
                if attempt == _JOIN_ATTEMPTS:
                    raise
                ray.shutdown()
                note("The cluster's head dropped the connection, and is tried again.")
        yield
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    """Raise at once if Ray could not join this address. One without a port is left to Ray."""
    _, has_scheme, location = address.rpartition("://")
    host, _, port = location.rpartition(":")
    if not host or not port.isdigit():
        return
    socket.create_connection((host.strip("[]"), int(port)), timeout=_PROBE_SECONDS).close()
    # Without ray://, the driver needs a node on its own machine, or Ray dies in a C++ trace.
    if not has_scheme and not has_node_of(port):
        raise ClusterError(
            "this machine is not one of its nodes. Run the sweep on one, or give "
            f"--address ray://{host}:10001, or submit it with `ray job submit`"
        )
