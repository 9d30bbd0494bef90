"""Giving up a lattice, or the costing of a set, when a time limit has passed.

How long either takes depends on the laws in ways that are hard to foresee. So their loops call
`check_clock`, which raises `OutOfTimeError` at a limit that a caller has set with `time_allowed`.
Without a limit it does nothing, so results are then independent of the clock.

It may be called only where giving up leaves no state half changed.
"""

import contextlib
import contextvars
import math
import time
from collections.abc import Callable, Iterator

from mmlp._compiled.compile_time import seconds_compiling

# Rough speeds of one core, by which a long step is not begun if it would end too late. Lower ones
# give up sooner, and higher ones overrun the limit by more.
_VALUES_PER_SECOND = 1.5e7  # In a Fourier transform, a sort, or a dozen plain passes of numpy.
_WORK_PER_SECOND = 4e9  # In compiled code.

# The slowest formula of a law, the incomplete gamma function, takes some microseconds a value. So a
# part of this many takes under a tenth of a second.
_VALUES_PER_PART = 2**13


class OutOfTimeError(Exception):
    """The time allowed has passed. Whoever allowed it catches this, so users never see it."""


# A clock, and its reading at which the time allowed ends.
_LIMIT = contextvars.ContextVar[tuple[Callable[[], float], float] | None]("limit", default=None)


def _time_without_compiling() -> float:
    return time.monotonic() - seconds_compiling()


@contextlib.contextmanager
def time_allowed(seconds: float, *, counts_compiling: bool = False) -> Iterator[None]:
    """Limit the time of the block in this thread. ``seconds`` may be infinite, or negative."""
    clock = time.monotonic if counts_compiling else _time_without_compiling
    token = _LIMIT.set((clock, clock() + seconds))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def seconds_left() -> float:
    """Return what is left of the time allowed. It is infinite if there is no limit."""
    limit = _LIMIT.get()
    if limit is None:
        return math.inf
    clock, stop_at = limit
    return stop_at - clock()


def check_clock(values: float = 0, *, work: float = 0) -> None:
    """Raise `OutOfTimeError` if the time is up, or would be after the caller's next step.

    That step handles so many ``values`` in numpy, and does so much ``work`` in compiled code.
    """
    if seconds_left() <= values / _VALUES_PER_SECOND + work / _WORK_PER_SECOND:
        raise OutOfTimeError


def parts_of(count: int) -> Iterator[slice]:
    """Yield slices that cover ``count`` values in order, and check the clock before each."""
    for start in range(0, count, _VALUES_PER_PART):
        check_clock()
        yield slice(start, start + _VALUES_PER_PART)
