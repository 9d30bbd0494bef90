"""A result folder, on a disk or on S3."""

import contextlib
import os
import re
import threading
import urllib.parse
import urllib.request
import uuid
from collections.abc import Callable, Iterator

from mmlp import InputError
from sweeps._storage.disk import DRAFTS, Disk
from sweeps._storage.files import Entry, Files, StorageError


def without_keys(text: str) -> str:
    """Leave out the keys that a URI may hold."""
    return re.sub(r"(?<=://)[^/@\s]*:[^@\s]*@", "", text)


class Folder:
    """Names are relative to the folder, with forward slashes."""

    def __init__(
        self, location: str | os.PathLike[str], note: Callable[[str], None] | None = None
    ) -> None:
        """With someone to ``note`` it to, an outage of the store is ridden out."""
        location = os.fspath(location)
        if not location or "\0" in location:
            raise InputError(f"a result folder needs a name, got {location!r}")
        self.label, self.hurried = without_keys(location), threading.Event()
        self.check_lock: Callable[[], None] = lambda: None
        self._tags: dict[str, str | None] = {}
        with self._reporting("open"):
            self.files = self._open(location, note)

    def _open(self, location: str, note: Callable[[str], None] | None) -> Files:
        # One slash counts too, as pathlib folds the two into one. One letter is a Windows drive.
        scheme = re.match(r"([A-Za-z][\w+.-]+):/", location)
        if scheme is None:
            return Disk(location)
        if scheme[1].lower() == "file":
            return Disk(urllib.request.url2pathname(urllib.parse.urlsplit(location).path))
        if scheme[1].lower() != "s3":
            raise InputError(
                f"results cannot be kept at {self.label}: give a folder or s3://bucket/prefix. "
                "For another store, copy the folder there afterwards"
            )
        from sweeps._storage.s3 import Bucket

        return Bucket(location, note, self.hurried)

    @contextlib.contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = error.strerror or without_keys(str(error))
            raise StorageError(f"cannot {action} {self.label}: {cause}") from error

    def describe(self, name: str) -> str:
        return f"{self.label.partition('?')[0].rstrip('/')}/{name}"

    def entries(self, name: str) -> list[Entry]:
        """The files in a subfolder, by name."""
        with self._reporting("list"):
            return sorted(self.files.entries(name))

    def read(self, name: str, *, to_update: bool = False) -> bytes | None:
        with self._reporting(f"read {name} in"):
            data, tag = self.files.read(name) or (None, None)
        if to_update:
            self._tags[name] = tag
        return data

    def write(self, files: dict[str, bytes]) -> None:
        """Write files, in this order, that hold nothing which could not be made again."""
        self.check_lock()
        with self._reporting("write to"):
            self.files.write(files, {})

    def update(self, files: dict[str, bytes]) -> None:
        """Replace files, in this order, if they are as they were last read to update, or updated.

        Their tags are older than the check of the lock. So however long we are paused, we cannot
        replace what a later holder of the lock has written. Raises ConflictError instead.
        """
        self.check_lock()
        with self._reporting("write to"):
            self._tags |= self.files.write(files, {name: self._tags.get(name) for name in files})

    def remove(self, name: str) -> None:
        self.check_lock()
        with self._reporting("write to"):
            self.files.remove(name)

    def remove_drafts(self, *subfolders: str) -> None:
        """0.1.0 left its drafts beside their files."""
        for subfolder in (DRAFTS, *subfolders) if isinstance(self.files, Disk) else ():
            for name, _ in self.entries(subfolder):
                if re.fullmatch(r"\.?\w+\.draft", name) and (subfolder == DRAFTS or name[0] == "."):
                    self.remove(f"{subfolder}/{name}".lstrip("/"))

    def set_aside(self, name: str, data: bytes) -> str:
        """Keep a copy of a damaged file, and return what to tell the user."""
        copy = f"_damaged/{name.replace('/', '-')}.{uuid.uuid4().hex[:8]}"
        self.write({copy: data})
        return f"{self.describe(name)} is damaged, and was set aside as {copy}."
