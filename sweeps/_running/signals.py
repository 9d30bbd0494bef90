"""Holding back the signals that stop a sweep, so that no write is cut short and no result is lost.

A terminal sends its signals to the driver's whole process group, and Slurm sends them to every
process of a job. Last checkpoints need Ray and the workers, so only the driver may act on one:

- The driver catches it, winds up, and then ends the others (``deferring_signals``).
- A local Ray's processes have these signals blocked from their start (``blocking_signals``).
- A worker catches it and does nothing (``outlive_signals``).
"""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

# SIGHUP comes from a terminal that closes. Schedulers send the other two before a job's time is up.
# Windows has none of the three.
_OPTIONAL_SIGNALS = [
    getattr(signal, name) for name in ("SIGHUP", "SIGUSR1", "SIGUSR2") if hasattr(signal, name)
]
_STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM, *_OPTIONAL_SIGNALS]


@contextlib.contextmanager
def deferring_signals(on_signal: Callable[[], None]) -> Iterator[Callable[[], bool]]:
    """Catch the stop signals in the block, and raise KeyboardInterrupt after it if one came.

    The block is given a function that says whether one has come, so that it can wind up.
    ``on_signal`` is called at once, from the handler. Outside the main thread nothing is caught, as
    Python allows no handlers there.
    """
    interrupted = False

    def handle(number: int, frame: object) -> None:
        nonlocal interrupted
        interrupted = True
        on_signal()

    previous_handlers = {}
    if threading.current_thread() is threading.main_thread():
        previous_handlers = _catch(handle)
    try:
        yield lambda: interrupted
    finally:
        _restore(previous_handlers)
        if interrupted:  # This also replaces any error that the signal has caused.
            raise KeyboardInterrupt


@contextlib.contextmanager
def blocking_signals() -> Iterator[None]:
    """Block the stop signals in this thread, and for good in the processes that it starts.

    Ignoring them would not do, as Ray's processes set handlers of their own.
    """
    blocked = set(_STOP_SIGNALS)
    if sys.platform != "linux":  # There Ray needs SIGTERM to end itself if the driver is killed.
        blocked.remove(signal.SIGTERM)
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


def outlive_signals() -> None:
    """Make the stop signals do nothing in this process, but act as usual on its children.

    A policy must be able to terminate the processes that it starts. They would inherit a blocked or
    ignored signal, whereas a handler is dropped by a new program, and is removed here after a fork.
    """
    previous_handlers = _catch(lambda number, frame: None)

    def block() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)

    def unblock() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)

    def reset_in_child() -> None:
        _restore(previous_handlers)
        previous_handlers.clear()  # The child's own children keep what it sets.
        unblock()

    # They are blocked during a fork, so that one which the child gets at once is not lost.
    os.register_at_fork(before=block, after_in_parent=unblock, after_in_child=reset_in_child)
    unblock()


def _catch(handler: Callable[[int, object], None]) -> dict[int, Any]:
    """Set the handler of the stop signals, and return the previous ones by signal.

    An optional signal is left alone if it is ignored, as under ``nohup``, or if the calling program
    has a use of its own for it.
    """
    previous_handlers: dict[int, Any] = {}
    for number in _STOP_SIGNALS:
        if number not in _OPTIONAL_SIGNALS or signal.getsignal(number) == signal.SIG_DFL:
            previous_handlers[number] = signal.signal(number, handler)
    return previous_handlers


def _restore(handlers: dict[int, Any]) -> None:
    for number, handler in handlers.items():
        # None stands for a handler that was not set from Python, and cannot be put back.
        signal.signal(number, signal.SIG_DFL if handler is None else handler)
