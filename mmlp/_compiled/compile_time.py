"""How long each thread has spent on compiling and loading kernels, so that a clock can omit it."""

import threading
import time

from numba.core import event


class _Timer(threading.local, event.Listener):
    """Times numba's compiler lock, which is held for both. Each thread has its own attributes."""

    depth = 0  # A kernel compiles those that it calls, so the lock is taken again within itself.
    start = 0.0
    seconds = 0.0

    def on_start(self, event: event.Event) -> None:
        if not self.depth:
            self.start = time.monotonic()
        self.depth += 1

    def on_end(self, event: event.Event) -> None:
        self.depth -= 1
        if not self.depth:
            self.seconds += time.monotonic() - self.start


_TIMER = _Timer()
event.register("numba:compiler_lock", _TIMER)


def seconds_compiling() -> float:
    """Return the total for this thread so far."""
    return _TIMER.seconds
