"""Two small processes above a worker, which see to it that nothing a policy starts outlives it.

::

    actor -> outer guard -> inner guard -> worker -> the policy's processes

A guard waits until its parent or its child has ended. Then it kills all its descendants, and ends
as its child did, so that the actor sees the worker's own exit status. On Linux a guard is a
*subreaper*: orphans beneath it become its children, so even a daemon stays a descendant. Elsewhere
an orphan is found only if it is still in the worker's process group.

There are two, since Ray kills an actor's children outright when it ends the actor. Whichever guard
is killed, the other cleans up.

The worker's program runs this file by its path, before it imports our packages. So the guards are
forked while the process is small and has no threads.
"""

import contextlib
import ctypes
import os
import signal
import sys
import time
from typing import NoReturn

import psutil

_PR_SET_CHILD_SUBREAPER = 36  # From <linux/prctl.h>.
# How long a guard may take to notice an end.
_POLL_SECONDS = 0.1
# Descendants may fork while they are being killed, so that is repeated. It is given up after this
# long, as one that belongs to another user cannot be killed.
_KILLING_SECONDS = 2.0
_KILLING_PAUSE_SECONDS = 0.01


def fork_under_guard() -> None:
    """Fork, and return only in the child. This process becomes its guard."""
    parent = os.getppid()
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    child = os.fork()
    if child == 0:
        os.setpgid(0, 0)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return

    # A guard hears one signal alone: the supervisor's request for the worker's stack.
    signal.signal(signal.SIGQUIT, lambda number, frame: os.kill(child, number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGQUIT])
    exit_status = None
    while exit_status is None and os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
        exit_status = _reap().get(child)
    signal.signal(signal.SIGQUIT, signal.SIG_IGN)
    _kill_descendants(child)
    _exit_with(-signal.SIGKILL if exit_status is None else exit_status)


def _reap() -> dict[int, int]:
    """Collect the children that have ended, and return their exit statuses by process id."""
    exit_statuses = {}
    with contextlib.suppress(ChildProcessError):
        while True:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if pid == 0:
                break
            exit_statuses[pid] = os.waitstatus_to_exitcode(status)
    return exit_statuses


def _kill_descendants(child: int) -> None:
    deadline = time.monotonic() + _KILLING_SECONDS
    while time.monotonic() < deadline:
        descendants = psutil.Process().children(recursive=True)
        if not descendants:
            break
        # The youngest generation goes first, so that the inner guard is there until the last.
        for process in reversed(descendants):
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(_KILLING_PAUSE_SECONDS)
        _reap()
    if sys.platform != "linux":
        with contextlib.suppress(OSError):
            os.killpg(child, signal.SIGKILL)


def _exit_with(exit_status: int) -> NoReturn:
    """End with this status, or if it is negative by that signal, without a core dump."""
    if exit_status < 0:
        import resource  # Windows has none.

        number = -exit_status
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if number != signal.SIGKILL:
            signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [number])
        signal.raise_signal(number)
    os._exit(exit_status)


if __name__ == "__main__":
    fork_under_guard()
    fork_under_guard()
