"""Holding Ctrl-C and SIGTERM back, so that no write is cut short and no result is dropped."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def deferring_signals(on_signal: Callable[[], None]) -> Iterator[Callable[[], bool]]:
    """Catch SIGINT and SIGTERM in the block, and raise KeyboardInterrupt after it if one came.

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
        for number in (signal.SIGINT, signal.SIGTERM):
            previous_handlers[number] = signal.signal(number, handle)
    try:
        yield lambda: interrupted
    finally:
        for number, handler in previous_handlers.items():
            # None stands for a handler that was not set from Python, and cannot be put back.
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if interrupted:  # This also replaces any error that the signal has caused.
            raise KeyboardInterrupt
