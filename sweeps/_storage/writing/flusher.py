"""Flushing a run store from a thread of its own, so that slow writes hold up no worker."""

import threading
import time

from sweeps._storage.writing.run_store import RunStore

# How often both threads look at the queues. A checkpoint waits this long to be written, and so does
# a record after ``hurry``, so it is well under the three seconds that ``ray job stop`` leaves.
_POLL_SECONDS = 0.2


class BackgroundFlusher:
    """A context within which a thread flushes a store whenever that is due.

    Leaving it waits until everything is written, or raises the error that ended the thread.
    """

    def __init__(self, store: RunStore) -> None:
        self._store = store
        self._closing = threading.Event()
        self._hurried = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._keep_flushing, daemon=True)

    def __enter__(self) -> "BackgroundFlusher":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.check()

    def hurry(self) -> None:
        """Write everything as it comes and wait for no long outage, as we may soon be killed.

        A signal handler may call this.
        """
        self._hurried = True
        self._store.folder.shutting_down.set()

    def check(self) -> None:
        """Wait while too many records are queued, and raise the thread's error if it had one."""
        while self._store.is_backed_up() and self._thread.is_alive() and not self._hurried:
            time.sleep(_POLL_SECONDS)
        if self._error:
            raise self._error

    def _keep_flushing(self) -> None:
        try:
            while not self._closing.wait(_POLL_SECONDS):
                self._store.flush(only_if_due=not self._hurried)
            self._store.flush()
        except BaseException as error:
            self._error = error
