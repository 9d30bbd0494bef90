"""One driver per folder. A dead driver's lock frees itself."""

import contextlib
import hashlib
import os
import socket
import threading
import uuid
from collections.abc import Callable, Iterator

import filelock
import psutil

from .folder import Folder, StorageError

LEASE_SECONDS = 60.0
_LEASES = "_locks"


def _in_use(folder: Folder, hint: str = "") -> StorageError:
    return StorageError(f"another sweep is writing to {folder.label}; wait for it{hint}")


@contextlib.contextmanager
def _disk_lock(folder: Folder) -> Iterator[Callable[[], None]]:
    """The system drops this lock with the process that holds it."""
    lock = filelock.FileLock(folder.path("_lock"), timeout=0)
    try:
        os.makedirs(folder.root, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise _in_use(folder) from None
    except OSError as error:
        raise StorageError(f"cannot write to {folder.label}: {error.strerror}") from error
    try:
        yield lambda: None
    finally:
        lock.release()


def _machine() -> str:
    """The same for processes that can see each other."""
    space = os.readlink("/proc/self/ns/pid") if os.path.exists("/proc/self/ns/pid") else ""
    return hashlib.sha256(f"{socket.gethostname()} {uuid.getnode()} {space}".encode()).hexdigest()[
        :12
    ]


def _has_died(lease: str) -> bool:
    machine, _, rest = lease.partition("-")
    try:
        return (
            machine == _machine()
            and psutil.Process(int(rest.partition("-")[0])).status() == "zombie"
        )
    except (psutil.NoSuchProcess, ValueError):
        return True


@contextlib.contextmanager
def _lease(folder: Folder) -> Iterator[Callable[[], None]]:
    """Write our own lease, then look for others: of two drivers, at least one sees the other.

    Ages are measured on the store's clock alone.
    """
    own = f"{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    name, stopped = f"{_LEASES}/{own}", threading.Event()

    def check() -> None:
        if [entry.base_name for entry in folder.entries(_LEASES)].count(own) == 0:
            raise StorageError(f"this sweep stalled, and another has taken over {folder.label}")

    def renew() -> None:
        while not stopped.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(StorageError):
                check()
                folder.write({name: b"lease"})

    renewer = threading.Thread(target=renew, daemon=True)
    folder.write({name: b"lease"})
    renewer.start()
    try:
        times = {entry.base_name: entry.mtime_ns / 1e9 for entry in folder.entries(_LEASES)}
        for other in set(times) - {own}:
            if times.get(own, 0) - times[other] < LEASE_SECONDS and not _has_died(other):
                raise _in_use(folder, f", or if it has died, for {LEASE_SECONDS:.0f} s")
            folder.remove(f"{_LEASES}/{other}")
        yield check
    finally:
        stopped.set()
        renewer.join()
        with contextlib.suppress(StorageError):
            folder.remove(name)


def lock(folder: Folder) -> contextlib.AbstractContextManager[Callable[[], None]]:
    """Hold the folder. Yields a function that raises StorageError if the hold was lost."""
    return _disk_lock(folder) if folder.is_local else _lease(folder)
