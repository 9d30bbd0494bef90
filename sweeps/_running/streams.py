"""Going on without standard error, whether it was closed from the start or is lost later."""

import contextlib
import os
import sys
from typing import Any, TextIO

_LAST_STANDARD_DESCRIPTOR = 2


def open_missing_streams() -> None:
    """Put the null device in the place of each standard stream that is closed.

    Otherwise the next file to be opened gets its descriptor, and with it whatever Ray prints.
    """
    descriptor = os.open(os.devnull, os.O_RDWR)
    while descriptor <= _LAST_STANDARD_DESCRIPTOR:
        os.set_inheritable(descriptor, True)
        descriptor = os.open(os.devnull, os.O_RDWR)
    os.close(descriptor)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or getattr(stream, "closed", False):
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115


class LosableStream:
    """A text stream whose writes never fail.

    Once one does, as its terminal or its pipe has closed or its disk is full, its descriptor is
    pointed at the null device. So what others print there later cannot fail either.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError:
            self._discard_from_now_on()
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError:
            self._discard_from_now_on()

    def _discard_from_now_on(self) -> None:
        """Redirect the stream, and standard output too if that went to the same place."""
        with contextlib.suppress(OSError), open(os.devnull, "wb") as null:
            descriptor = self._stream.fileno()
            if os.path.sameopenfile(descriptor, 1):
                os.dup2(null.fileno(), 1)
            os.dup2(null.fileno(), descriptor)
