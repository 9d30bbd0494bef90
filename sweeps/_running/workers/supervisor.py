"""The Ray actor. It keeps a worker in a process of its own, and watches it from outside.

So whatever a user's policy does, we know which run it was in, what it printed, for how long it has
been silent, and what killed it.

Requests and replies go through one pipe, and all that the worker prints through another. The worker
writes *marks* into its output, so that they are in order with what its runs print. A mark says that
a task begins, or that the run timeout is suspended or resumed. The worker is *silent* from its last
request or mark on. One that finishes rounds replies within about a second, so a long silence means
that a round does not end.

This module is sent to the nodes by value, and must use the standard library alone. So an actor
stays small, and starts even where a user's ``sweeps.py`` hides our package.
"""

import multiprocessing.connection
import os
import re
import signal
import subprocess
import sys
import time
from typing import Any

TASK_MARK = "\0mmlp task {}\n"
SUSPEND_MARK = "\0mmlp suspend\n"
RESUME_MARK = "\0mmlp resume\n"
_MARKS = re.compile(rb"\0mmlp (?:task (?P<task>\d+)|(?P<suspend>suspend)|resume)\n")

# Of what one task prints during one call, this much of the start and of the end is kept. It is
# what the sweep's log keeps of a run.
_KEPT_BYTES = 2**14
# A pipe holds less than this, so one read takes all that has been printed.
_READ_BYTES = 2**20
# The time that a worker gets to print its stack before it is killed. If that is too short, the
# message of the failure only lacks the user's line.
_STACK_DUMP_SECONDS = 0.2

# The worker's program. Its arguments are the pipe's descriptor and the actor's sys.path. While it
# imports our packages, it leaves out any folder in which the user has a module of the same name.
# Ours are known by their py.typed. It first forks the guards, and goes on beneath them.
_WORKER_PROGRAM = """
import importlib.util, os, runpy, sys

def hides(folder, package):
    stem = os.path.join(folder, package)
    return os.path.isfile(stem + ".py") or (
        os.path.isfile(stem + "/__init__.py") and not os.path.isfile(stem + "/py.typed")
    )

pipe, *folders = sys.argv[1:]
sys.path[:] = [f for f in folders if not (hides(f, "sweeps") or hides(f, "mmlp"))]
package = importlib.util.find_spec("sweeps") or sys.exit("No module named 'sweeps'")
guard = os.path.join(os.path.dirname(package.origin), "_running/workers/guard.py")
runpy.run_path(guard, run_name="__main__")
from sweeps._running.workers.process import main
sys.path[:] = folders
main(int(pipe))
"""


class Supervisor:
    """Starts a worker and passes bytes to and from it.

    The driver calls the public methods. Each returns the fields of a ``messages.WorkerStatus``.
    """

    def __init__(self) -> None:
        self._pipe, workers_end = multiprocessing.connection.Pipe()
        descriptor = workers_end.fileno()
        # This is the outer guard, which stands for the worker: see ``guard``.
        self._worker = subprocess.Popen(
            # -P keeps the working folder off sys.path, and -u makes output arrive at once.
            [sys.executable, "-P", "-u", "-c", _WORKER_PROGRAM, str(descriptor), *sys.path],
            # An actor holds one CPU. Ray limits the threads of OpenMP to match, but not numba's.
            env={"NUMBA_NUM_THREADS": "1", **os.environ},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[descriptor],
            start_new_session=True,  # Ctrl-C is for the driver.
        )
        workers_end.close()
        assert self._worker.stdout is not None
        self._output_pipe = self._worker.stdout.fileno()
        os.set_blocking(self._output_pipe, False)

        self._output: dict[int, bytes] = {}  # Since the last status, by the index of the task.
        self._task_index = 0
        self._suspensions = 0  # They can be nested.
        self._silent_since = time.monotonic()

    def ask(self, request: bytes, seconds: float) -> tuple[Any, ...]:
        """Send the worker a request, and wait at most this long for its reply."""
        self._task_index = 0
        self._silent_since = time.monotonic()
        try:
            self._pipe.send_bytes(request)
        except OSError:
            return self._status(exit_status=self._worker.wait())
        return self.listen(seconds)

    def listen(self, seconds: float) -> tuple[Any, ...]:
        """Wait at most this long for the reply to the last request."""
        deadline = time.monotonic() + seconds
        while (seconds_left := deadline - time.monotonic()) > 0:
            ready = multiprocessing.connection.wait([self._pipe, self._output_pipe], seconds_left)
            if self._pipe in ready:
                try:
                    return self._status(reply=self._pipe.recv_bytes())
                except (EOFError, OSError):
                    return self._status(exit_status=self._worker.wait())
            self._read_output()
        return self._status(exit_status=self._worker.poll())

    def abort(self) -> tuple[Any, ...]:
        """Have the worker print where it is, and kill it."""
        self._read_output()  # This makes room in the pipe.
        self._worker.send_signal(signal.SIGQUIT)
        time.sleep(_STACK_DUMP_SECONDS)
        self._worker.kill()
        return self._status(exit_status=self._worker.wait())

    def _status(
        self, reply: bytes | None = None, exit_status: int | None = None
    ) -> tuple[Any, ...]:
        self._read_output()
        output = {index: text.decode(errors="replace") for index, text in self._output.items()}
        self._output = {}
        silent_seconds = 0.0 if self._suspensions else time.monotonic() - self._silent_since
        return reply, exit_status, self._task_index, silent_seconds, output

    def _read_output(self) -> None:
        """Take what the worker has printed, act on the marks in it, and keep the rest."""
        try:
            text = os.read(self._output_pipe, _READ_BYTES)
        except BlockingIOError:
            return
        position = 0
        for mark in _MARKS.finditer(text):
            self._keep(text[position : mark.start()])
            position = mark.end()
            self._silent_since = time.monotonic()
            if mark["task"]:
                self._task_index = int(mark["task"])
            elif mark["suspend"]:
                self._suspensions += 1
            else:
                self._suspensions -= 1
        self._keep(text[position:])

    def _keep(self, text: bytes) -> None:
        """Add to the output of the current task, and cut out its middle if it grows too long."""
        if not text:
            return
        kept = self._output.get(self._task_index, b"") + text
        if len(kept) > 2 * _KEPT_BYTES:
            kept = kept[:_KEPT_BYTES] + kept[-_KEPT_BYTES:]
        self._output[self._task_index] = kept
