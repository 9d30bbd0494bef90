"""One driver per folder. A dead driver's lock frees itself.

On a disk the lock is ``flock`` on the file ``_lock``, which the system drops with its process.

On S3, and on a disk without ``flock``, it is a lease (Gray and Cheriton, 1989): a file
``_locks/MACHINE-PID-RANDOM`` that its driver keeps rewriting. A driver first writes its own lease
and then lists the others. So of two that start together at least one sees the other and gives up;
both may. A lease that has lapsed, or whose process is known to be dead, is removed instead.

Its owner may only have been paused. So a driver checks that its lease exists before each change to
the folder, and renews it by a conditional write, which cannot bring a removed lease back. For a
pause between that check and the change, see ``ResultFolder.update``.
"""

import contextlib
import hashlib
import os
import socket
import threading
import uuid
from collections.abc import Callable, Iterator

import psutil

from sweeps._storage.backends.disk import DiskBackend
from sweeps._storage.errors import StorageError
from sweeps._storage.folder import ResultFolder

# A lease lapses this long after its last renewal. With a longer time, users wait longer after a
# driver has died on another machine. With a shorter one, a stalled driver is ousted sooner.
LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 6  # So several renewals in a row may fail.

_LOCK_FILE = "_lock"
_LEASES = "_locks"
_LEASE_CONTENT = b"lease"  # Only a lease's name and age matter.


@contextlib.contextmanager
def lock_folder(folder: ResultFolder, note: Callable[[str], None]) -> Iterator[None]:
    """Hold the folder's lock. If it is lost, every change to the folder raises ``StorageError``.

    Raises
    ------
    StorageError
        If another driver holds the lock, or the folder cannot be written.
    """
    with contextlib.ExitStack() as stack:
        locked = False
        if isinstance(folder.backend, DiskBackend):
            locked = stack.enter_context(_hold_flock(folder, folder.backend))
        if not locked:
            stack.enter_context(_hold_lease(folder, note))
        yield


def _in_use_error(folder: ResultFolder, hint: str = "") -> StorageError:
    return StorageError(f"another sweep is writing to {folder.label}; wait for it{hint}")


@contextlib.contextmanager
def _hold_flock(folder: ResultFolder, disk: DiskBackend) -> Iterator[bool]:
    """Hold the system's lock and yield True, or yield False if it has no such locks."""
    with contextlib.ExitStack() as stack:
        try:
            disk.root.mkdir(parents=True, exist_ok=True)
            stream = stack.enter_context((disk.root / _LOCK_FILE).open("ab"))
        except OSError as error:
            raise StorageError(f"cannot write to {folder.label}: {error.strerror}") from error
        try:
            import fcntl  # Windows has none.

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            locked = True
        except BlockingIOError:
            raise _in_use_error(folder) from None
        except (ImportError, OSError):
            locked = False
        yield locked


@contextlib.contextmanager
def _hold_lease(folder: ResultFolder, note: Callable[[str], None]) -> Iterator[None]:
    """Take a lease, renew it from a thread, and remove it at the end."""
    lease = f"{_machine_id()}-{os.getpid()}-{uuid.uuid4().hex[:8]}"
    lease_file = f"{_LEASES}/{lease}"
    released = threading.Event()

    def check_lease() -> None:
        if folder.read(lease_file) is None:
            raise StorageError(f"this sweep stalled, and another has taken over {folder.label}")

    def keep_renewing() -> None:
        while not released.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with contextlib.suppress(StorageError):
                folder.update({lease_file: _LEASE_CONTENT})

    try:
        # Under the lease's name, what a crash leaves of the probe is removed as a lease is.
        has_conditions = folder.probe_conditions(lease_file)
        folder.read(lease_file, to_update=True)
        folder.update({lease_file: _LEASE_CONTENT})
        threading.Thread(target=keep_renewing, daemon=True).start()
        folder.check_lock = check_lease
        _remove_other_leases(folder, lease)
        if not has_conditions:
            note(
                f"{folder.label} has no working conditional writes. A second sweep is still "
                f"refused. But if this one is paused for over {LEASE_SECONDS:.0f} s and another "
                "takes the folder, this one may overwrite that one's results when it wakes. "
                "So run one sweep at a time."
            )
        yield
    finally:
        released.set()
        folder.check_lock = lambda: None
        folder.shutting_down.set()  # The lease lapses anyway, so it is not worth a long wait.
        with contextlib.suppress(StorageError):
            folder.remove(lease_file)


def _remove_other_leases(folder: ResultFolder, our_lease: str) -> None:
    """Remove the leases of drivers that are gone, and raise ``StorageError`` at a live one.

    Our lease has just been written, so its time is the present on the back end's clock. Ages
    therefore do not depend on any driver's clock.
    """
    renewed_at = dict(folder.list_files(_LEASES))
    now = renewed_at.pop(our_lease, 0)
    for lease, renewed in renewed_at.items():
        if now - renewed < LEASE_SECONDS and not _owner_has_died(lease):
            raise _in_use_error(folder, f", or if it has died, for {LEASE_SECONDS:.0f} s")
        folder.remove(f"{_LEASES}/{lease}")


def _machine_id() -> str:
    """Return an id that processes share if they can look each other up by process id."""
    pid_namespace = os.readlink("/proc/self/ns/pid") if os.path.exists("/proc/self/ns/pid") else ""
    identity = f"{socket.gethostname()} {uuid.getnode()} {pid_namespace}"
    return hashlib.sha256(identity.encode()).hexdigest()[:12]


def _owner_has_died(lease: str) -> bool:
    """Return whether a lease's process is known to be dead, as it can be only on this machine."""
    machine, _, rest = lease.partition("-")
    if machine != _machine_id():
        return False
    try:
        pid = int(rest.partition("-")[0])
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except (psutil.NoSuchProcess, ValueError):
        return True
