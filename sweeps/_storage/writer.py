"""Flushing a store from a thread of its own, so that a slow store holds up no worker."""

import threading
import time

from sweeps._storage.store import Store

_PAUSE_SECONDS = 0.2


class Writer:
    """A context that ends with everything stored, or with the store's error."""

    def __init__(self, store: Store) -> None:
        self._store, self._closing, self._urgent = store, threading.Event(), False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._write, daemon=True)

    def _write(self) -> None:
        try:
            while not self._closing.wait(_PAUSE_SECONDS):
                self._store.flush(only_if_due=not self._urgent)
            self._store.flush()
        except BaseException as error:
            self._error = error

    def hurry(self) -> None:
        """The process may soon be killed: store everything as it comes."""
        self._urgent = True
        self._store.folder.hurried.set()

    def check(self) -> None:
        """Raise what went wrong, and wait while too much is unwritten."""
        while self._store.is_backed_up() and self._thread.is_alive() and not self._urgent:
            time.sleep(_PAUSE_SECONDS)
        if self._error:
            raise self._error

    def __enter__(self) -> "Writer":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        self.check()
