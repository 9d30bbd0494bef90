"""The worker's process, which answers its supervisor."""

import contextlib
import ctypes
import faulthandler
import logging
import os
import pickle
import signal
import sys
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

from mmlp.frontend import while_compiling
from sweeps._running.supervisor import BUSY_MARK, FREE_MARK, JOB_MARK
from sweeps._running.versions import versions
from sweeps._running.worker import Worker

_SET_PARENT_DEATH_SIGNAL = 1


class _MarkingWorker(Worker):
    def __init__(self, marks: int, *arguments: Any) -> None:
        self._marks = marks
        super().__init__(*arguments)

    def announce(self, job: int) -> None:
        os.write(self._marks, JOB_MARK.format(job).encode())

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        os.write(self._marks, BUSY_MARK.encode())
        try:
            yield
        finally:
            os.write(self._marks, FREE_MARK.encode())


def serve(pipe: int) -> None:
    """The first request holds the worker's arguments, and each later one those of ``work``."""
    if sys.platform == "linux":  # Otherwise a worker that hangs would outlive its actor.
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL))
    marks = os.dup(1)  # A policy may redirect its own output.
    faulthandler.enable(marks, all_threads=False)
    faulthandler.register(signal.SIGUSR1, marks, all_threads=False)
    logging.root.setLevel(logging.INFO)
    if logging.lastResort:
        logging.lastResort.setLevel(logging.INFO)
    with Connection(pipe) as supervisor, contextlib.suppress(EOFError):
        libraries, *arguments = pickle.loads(supervisor.recv_bytes())  # From our own driver.
        worker = _MarkingWorker(marks, *arguments)
        while_compiling(worker.busy)
        supervisor.send_bytes(pickle.dumps(versions(libraries)))
        while True:
            reply = worker.work(*pickle.loads(supervisor.recv_bytes()))
            supervisor.send_bytes(pickle.dumps(reply))
