"""The Ray actor. It keeps a worker in a process of its own, and watches it from outside.

So whatever a user's policy does, we know which run it was in, what it printed, for how long it has
been silent, and what killed it. This module is sent to the nodes by value, and uses the standard
library alone: an actor stays small, and starts even where a user's ``sweeps.py`` hides our package.
"""

import multiprocessing.connection
import os
import re
import signal
import subprocess
import sys
import time
from typing import Any

# The worker writes these into its own output, so that they are in order with what runs print.
JOB_MARK, BUSY_MARK, FREE_MARK = "\0mmlp job {}\n", "\0mmlp busy\n", "\0mmlp free\n"
_MARKS = re.compile(rb"\0mmlp (?:job (\d+)|(busy)|free)\n")
_KEPT_BYTES = 2**14  # Of each end of what one run prints during one call.
_START = """
import os, sys
pipe, *sys.path[:] = sys.argv[1:]
everything = list(sys.path)
def hides_us(folder, name):
    stem = os.path.join(folder, name)
    return os.path.isfile(stem + ".py") or (
        os.path.isfile(stem + "/__init__.py") and not os.path.isfile(stem + "/py.typed")
    )
sys.path[:] = [p for p in everything if not (hides_us(p, "sweeps") or hides_us(p, "mmlp"))]
from sweeps._running.serving import serve
sys.path[:] = everything
serve(int(pipe))
"""


class Supervisor:
    """Requests and replies are opaque bytes. Calls return the fields of an ``Answer``."""

    def __init__(self) -> None:
        self._pipe, far_end = multiprocessing.connection.Pipe()
        self._worker = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, str(far_end.fileno()), *sys.path],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[far_end.fileno()],
            start_new_session=True,  # Ctrl-C is for the driver.
        )
        far_end.close()
        assert self._worker.stdout is not None
        self._printed = self._worker.stdout.fileno()
        os.set_blocking(self._printed, False)
        self._output: dict[int, bytes] = {}
        self._job, self._busy, self._heard_at = 0, 0, time.monotonic()

    def _keep(self, text: bytes) -> None:
        if text:
            kept = self._output.get(self._job, b"") + text
            too_long = len(kept) > 2 * _KEPT_BYTES
            self._output[self._job] = kept[:_KEPT_BYTES] + kept[-_KEPT_BYTES:] if too_long else kept

    def _read_output(self) -> None:
        """A pipe holds less than this, so one read takes all that was printed before a reply."""
        try:
            text, done = os.read(self._printed, 2**20), 0
        except BlockingIOError:
            return
        for mark in _MARKS.finditer(text):
            self._keep(text[done : mark.start()])
            done, self._heard_at = mark.end(), time.monotonic()
            if mark[1]:
                self._job = int(mark[1])
            else:
                self._busy += 1 if mark[2] else -1
        self._keep(text[done:])

    def _answer(self, reply: bytes | None = None, status: int | None = None) -> tuple[Any, ...]:
        self._read_output()
        output = {job: text.decode(errors="replace") for job, text in self._output.items()}
        self._output = {}
        silence = 0.0 if self._busy else time.monotonic() - self._heard_at
        return reply, status, self._job, silence, output

    def ask(self, request: bytes, seconds: float) -> tuple[Any, ...]:
        self._job, self._heard_at = 0, time.monotonic()
        try:
            self._pipe.send_bytes(request)
        except OSError:
            return self._answer(status=self._worker.wait())
        return self.listen(seconds)

    def listen(self, seconds: float) -> tuple[Any, ...]:
        """Wait this long for the reply."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            if self._pipe in multiprocessing.connection.wait([self._pipe, self._printed], left):
                try:
                    return self._answer(self._pipe.recv_bytes())
                except (EOFError, OSError):
                    return self._answer(status=self._worker.wait())
            self._read_output()
        return self._answer(status=self._worker.poll())

    def abort(self) -> tuple[Any, ...]:
        """Have the worker print where it is, and end it."""
        self._read_output()
        self._worker.send_signal(signal.SIGUSR1)
        time.sleep(0.2)
        self._worker.kill()
        return self._answer(status=self._worker.wait())
