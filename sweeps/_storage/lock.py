"""One driver per folder. A dead driver's lock frees itself."""

import contextlib
import hashlib
import os
import socket
import threading
import uuid
from collections.abc import Callable, Iterator

import psutil

from sweeps._storage.disk import Disk
from sweeps._storage.files import ConflictError, StorageError
from sweeps._storage.folder import Folder

LEASE_SECONDS = 60.0
_LEASES = "_locks"


def _in_use(folder: Folder, hint: str = "") -> StorageError:
    return StorageError(f"another sweep is writing to {folder.label}; wait for it{hint}")


@contextlib.contextmanager
def _disk_lock(folder: Folder, disk: Disk) -> Iterator[bool]:
    """The system drops this lock with the process that holds it. False if it has no such locks."""
    with contextlib.ExitStack() as stack:
        try:
            disk.root.mkdir(parents=True, exist_ok=True)
            stream = stack.enter_context((disk.root / "_lock").open("ab"))
        except OSError as error:
            raise StorageError(f"cannot write to {folder.label}: {error.strerror}") from error
        try:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            held = True
        except BlockingIOError:
            raise _in_use(folder) from None
        except (ImportError, OSError):
            held = False
        yield held


def _machine() -> str:
    """The same for processes that can see each other."""
    space = os.readlink("/proc/self/ns/pid") if os.path.exists("/proc/self/ns/pid") else ""
    identity = f"{socket.gethostname()} {uuid.getnode()} {space}"
    return hashlib.sha256(identity.encode()).hexdigest()[:12]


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
def _lease(folder: Folder, note: Callable[[str], None]) -> Iterator[None]:
    """Write our own lease, then look for others: of two drivers, at least one sees the other.

    Ages are measured on the store's clock alone. A lease is renewed only if it is still there, so
    one that a successor has removed never comes back.
    """
    own = f"{_machine()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    name, stopped = f"{_LEASES}/{own}", threading.Event()

    def check() -> None:
        if folder.read(name) is None:
            raise StorageError(f"this sweep stalled, and another has taken over {folder.label}")

    def renew() -> None:
        while not stopped.wait(LEASE_SECONDS / 6):
            with contextlib.suppress(StorageError):
                folder.update({name: b"lease"})

    folder.update({name: b"lease"})
    threading.Thread(target=renew, daemon=True).start()
    try:
        times = dict(folder.entries(_LEASES))
        folder.check_lock = check
        for other in set(times) - {own}:
            if times.get(own, 0) - times[other] < LEASE_SECONDS and not _has_died(other):
                raise _in_use(folder, f", or if it has died, for {LEASE_SECONDS:.0f} s")
            folder.remove(f"{_LEASES}/{other}")
        with contextlib.suppress(ConflictError, OSError):
            folder.files.write({name: b"probe"}, {name: '"no such tag"'})
            note(f"{folder.label} ignores conditional writes: run one sweep at a time.")
            folder.read(name, to_update=True)
        yield
    finally:
        stopped.set()
        folder.check_lock = lambda: None
        folder.hurried.set()
        with contextlib.suppress(StorageError):
            folder.remove(name)


@contextlib.contextmanager
def lock(folder: Folder, note: Callable[[str], None]) -> Iterator[None]:
    """Hold the folder. Once the hold is lost, every change to the folder raises StorageError."""
    with contextlib.ExitStack() as stack:
        disk = folder.files if isinstance(folder.files, Disk) else None
        if not (disk and stack.enter_context(_disk_lock(folder, disk))):
            stack.enter_context(_lease(folder, note))
        yield
