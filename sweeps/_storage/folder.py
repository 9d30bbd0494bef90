"""The files of one result folder, whichever back end holds them."""

import contextlib
import os
import re
import threading
import urllib.parse
import urllib.request
import uuid
from collections.abc import Callable, Iterator

from mmlp import InputError
from sweeps._storage.backends.disk import DRAFTS, DiskBackend
from sweeps._storage.backends.interface import Backend, FileEntry
from sweeps._storage.errors import StorageError

_DAMAGED = "_damaged"
# One slash is enough, as pathlib folds the two into one. A single letter is a Windows drive.
_SCHEME = re.compile(r"([A-Za-z][\w+.-]+):/")


def _without_credentials(text: str) -> str:
    """Remove the ``KEY:SECRET@`` from every URI in a text."""
    return re.sub(r"(?<=://)[^/@\s]*:[^@\s]*@", "", text)


class ResultFolder:
    """A result folder as names and bytes. Names are relative, with forward slashes.

    To its back end it adds three things. Failures become a ``StorageError`` that names the folder,
    the lock is checked before each change, and tags are remembered for conditional writes.

    Parameters
    ----------
    location : str or path
        A path, a ``file://`` URI or an ``s3://`` URI. The folder need not exist.
    note : callable, optional
        Tells the user something. Only if it is given is a long outage of S3 waited for.

    Attributes
    ----------
    label : str
        The location for messages, without any credentials.
    backend : Backend
        What holds the files.
    check_lock : callable
        Raises ``StorageError`` if this driver has lost the folder. It does nothing unless
        ``writing.lock`` has replaced it, which it does while a lease is held.
    shutting_down : threading.Event
        Set when the sweep is about to end, so that a long outage is no longer waited for.

    Raises
    ------
    InputError
        If the location is empty, or a URI that is malformed or has another scheme.
    """

    def __init__(
        self, location: str | os.PathLike[str], note: Callable[[str], None] | None = None
    ) -> None:
        location = os.fspath(location)
        if not location or "\0" in location:
            raise InputError(f"a result folder needs a name, got {location!r}")
        self.label = _without_credentials(location)
        self.shutting_down = threading.Event()
        self.check_lock: Callable[[], None] = lambda: None
        self._expected_tags: dict[str, str | None] = {}
        with self._as_storage_error("open"):
            self.backend = self._open_backend(location, note)

    def _open_backend(self, location: str, note: Callable[[str], None] | None) -> Backend:
        match = _SCHEME.match(location)
        if match is None:
            return DiskBackend(location)
        scheme = match[1].lower()
        if scheme == "file":
            return DiskBackend(urllib.request.url2pathname(urllib.parse.urlsplit(location).path))
        if scheme == "s3":
            from sweeps._storage.backends.s3 import S3Backend  # Importing boto3 is slow.

            return S3Backend(location, note, self.shutting_down)
        raise InputError(
            f"results cannot be kept at {self.label}: give a folder or s3://bucket/prefix. "
            "For another store, copy the folder there afterwards"
        )

    @contextlib.contextmanager
    def _as_storage_error(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or _without_credentials(str(error))
            raise StorageError(f"cannot {action} {self.label}: {cause}") from error

    def is_on_disk(self) -> bool:
        return isinstance(self.backend, DiskBackend)

    def path_of(self, name: str) -> str:
        """Return a file's path or URI for the user, without credentials or settings."""
        return f"{self.label.partition('?')[0].rstrip('/')}/{name}"

    def list_files(self, subfolder: str) -> list[FileEntry]:
        """Return the files directly in a subfolder, sorted by name."""
        with self._as_storage_error("list"):
            return sorted(self.backend.list_files(subfolder))

    def read(self, name: str, *, to_update: bool = False) -> bytes | None:
        """Return a file's content, or None if there is no such file.

        With ``to_update``, this version is the one that the next ``update`` expects to replace.
        """
        with self._as_storage_error(f"read {name} in"):
            data, tag = self.backend.read(name) or (None, None)
        if to_update:
            self._expected_tags[name] = tag
        return data

    def write(self, files: dict[str, bytes]) -> None:
        """Write files in this order, over whatever is there.

        This is for files that could be made again. Results are written with ``update``.
        """
        self.check_lock()
        with self._as_storage_error("write to"):
            self.backend.write(files, {})

    def update(self, files: dict[str, bytes]) -> None:
        """Replace files in this order, and raise ``ConflictError`` at one that has changed.

        Each must be as this object last updated it or read it ``to_update``, and must not exist if
        it did neither. Those tags date from before the check of the lock. So however long this
        process is paused after that check, it cannot replace what a later driver has written.
        """
        self.check_lock()
        expected_tags = {name: self._expected_tags.get(name) for name in files}
        with self._as_storage_error("write to"):
            self._expected_tags |= self.backend.write(files, expected_tags)

    def remove(self, name: str) -> None:
        """Remove a file, if it exists."""
        self.check_lock()
        with self._as_storage_error("write to"):
            self.backend.remove(name)

    def probe_conditions(self, scratch: str) -> bool:
        """Return whether the store supports conditional writes, as ``Backend`` describes."""
        with self._as_storage_error("write to"):
            return self.backend.probe_conditions(scratch)

    def remove_drafts(self, *subfolders: str) -> None:
        """Remove the drafts that a crash has left on a disk. The caller must hold the lock.

        ``subfolders`` are searched too, as 0.1.0 wrote hidden drafts beside their targets.
        """
        if not self.is_on_disk():
            return
        for subfolder in (DRAFTS, *subfolders):
            pattern = r"\.?\w+\.draft" if subfolder == DRAFTS else r"\.\w+\.draft"
            for file in self.list_files(subfolder):
                if re.fullmatch(pattern, file.name):
                    self.remove(f"{subfolder}/{file.name}".lstrip("/"))

    def set_aside(self, name: str, data: bytes) -> str:
        """Keep a copy of a damaged file's ``data``, and return a sentence that tells the user."""
        copy = f"{_DAMAGED}/{name.replace('/', '-')}.{uuid.uuid4().hex[:8]}"
        self.write({copy: data})
        return f"{self.path_of(name)} is damaged, and was set aside as {copy}."
