"""The main loop of a worker's process, which answers its supervisor."""

import contextlib
import faulthandler
import logging
import os
import pickle
import signal
from collections.abc import Iterator
from multiprocessing.connection import Connection

from mmlp.frontend import while_compiling
from sweeps._running.signals import outlive_signals
from sweeps._running.workers.messages import WorkerSetup
from sweeps._running.workers.supervisor import RESUME_MARK, SUSPEND_MARK, TASK_MARK
from sweeps._running.workers.versions import find_versions
from sweeps._running.workers.worker import Worker


class _SupervisedWorker(Worker):
    """A worker that tells its supervisor what it is at, by marks in the file ``output``."""

    def __init__(self, setup: WorkerSetup, output: int) -> None:
        self._output = output
        super().__init__(setup.modules, setup.pickled_inputs, setup.checkpoint_seconds)

    def announce_task(self, index: int) -> None:
        os.write(self._output, TASK_MARK.format(index).encode())

    @contextlib.contextmanager
    def timeout_suspended(self) -> Iterator[None]:
        os.write(self._output, SUSPEND_MARK.encode())
        try:
            yield
        finally:
            os.write(self._output, RESUME_MARK.encode())


def main(pipe: int) -> None:
    """Answer the requests that come through this file descriptor, until it is closed.

    They are unpickled without a check, as they come from our own driver.
    """
    outlive_signals()
    output = os.dup(1)  # A copy of standard output, which a policy may redirect.
    # The stack is printed on a crash, and when the supervisor asks for it.
    faulthandler.enable(output, all_threads=False)
    faulthandler.register(signal.SIGQUIT, output, all_threads=False)
    # What a policy logs at INFO is printed too, and so reaches the sweep's log.
    logging.root.setLevel(logging.INFO)
    if logging.lastResort:
        logging.lastResort.setLevel(logging.INFO)

    with Connection(pipe) as supervisor, contextlib.suppress(EOFError):
        setup: WorkerSetup = pickle.loads(supervisor.recv_bytes())
        worker = _SupervisedWorker(setup, output)
        while_compiling(worker.timeout_suspended)
        supervisor.send_bytes(pickle.dumps(find_versions(setup.libraries)))
        while True:
            tasks, seconds = pickle.loads(supervisor.recv_bytes())
            supervisor.send_bytes(pickle.dumps(worker.work(tasks, seconds)))
