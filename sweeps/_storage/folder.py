"""A result folder on a disk or an object store. A file appears whole or not at all."""

import contextlib
import os
import re
import urllib.parse
import uuid
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from mmlp import InputError, MMLPError

_DRAFT_SUFFIX = ".draft"


class StorageError(MMLPError):
    """The result folder cannot be read or written."""


def without_keys(text: str) -> str:
    """Leave out the keys that a URI may hold."""
    return re.sub(r"(?<=://)[^/@\s]*:[^@\s]*@", "", text)


def _with_s3_settings(uri: str) -> str:
    """pyarrow would ask AWS for the region, even where the environment names another server."""
    base, _, query = uri.partition("?")
    settings = dict(urllib.parse.parse_qsl(query))
    if region := os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION"):
        settings.setdefault("region", region)
    if endpoint := os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL"):
        settings.setdefault("endpoint_override", endpoint)
    return f"{base}?{urllib.parse.urlencode(settings)}"


class Folder:
    """Names are relative to the folder, with forward slashes."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        location = os.fspath(location)
        self.label = without_keys(location)
        if not location or "\0" in location:
            raise InputError(f"a result folder needs a name, got {location!r}")
        if re.match(r"\w+://", location):
            uri = _with_s3_settings(location) if location.startswith("s3:") else location
            with self._reporting("open"):
                self.filesystem, self.root = fs.FileSystem.from_uri(uri)
        else:
            self.filesystem, self.root = (
                fs.LocalFileSystem(),
                os.path.abspath(os.path.expanduser(location)),
            )
        self.is_local = isinstance(self.filesystem, fs.LocalFileSystem)

    @contextlib.contextmanager
    def _reporting(self, action: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            cause = getattr(error, "strerror", None) or without_keys(str(error))
            raise StorageError(f"cannot {action} {self.label}: {cause}") from error

    def path(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}"

    def describe(self, name: str) -> str:
        return f"{self.label.partition('?')[0].rstrip('/')}/{name}"

    def entries(self, name: str) -> list[fs.FileInfo]:
        """The files in a subfolder, by name."""
        with self._reporting("list"):
            selector = fs.FileSelector(self.path(name).rstrip("/"), allow_not_found=True)
            found = self.filesystem.get_file_info(selector)
        return sorted((entry for entry in found if entry.is_file), key=lambda entry: entry.path)

    def read(self, name: str) -> bytes | None:
        with self._reporting(f"read {name} in"):
            try:
                with self.filesystem.open_input_file(self.path(name)) as stream:
                    return stream.read()
            except FileNotFoundError:
                return None

    def write(self, files: dict[str, bytes]) -> None:
        """Replace files in this order. On a disk, none is replaced until all are written out."""
        with self._reporting("write to"):
            if self.is_local:
                return self._write_to_disk({Path(self.path(n)): data for n, data in files.items()})
            for name, data in files.items():
                with self.filesystem.open_output_stream(
                    self.path(name), compression=None
                ) as stream:
                    stream.write(data)

    def _write_to_disk(self, files: dict[Path, bytes]) -> None:
        # Readers of Parquet skip names that start with a dot.
        drafts = {file: file.with_name(f".{uuid.uuid4().hex}{_DRAFT_SUFFIX}") for file in files}
        try:
            for file, draft in drafts.items():
                draft.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as stream:
                    stream.write(files[file])
                    stream.flush()
                    os.fsync(stream.fileno())
            for file, draft in drafts.items():
                os.replace(draft, file)
                _sync_folder(file.parent)
        finally:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()

    def remove(self, name: str) -> None:
        with self._reporting("write to"), contextlib.suppress(FileNotFoundError):
            self.filesystem.delete_file(self.path(name))

    def remove_drafts(self, *subfolders: str) -> None:
        for subfolder in subfolders if self.is_local else ():
            for entry in self.entries(subfolder):
                if entry.base_name.startswith(".") and entry.base_name.endswith(_DRAFT_SUFFIX):
                    self.remove(f"{subfolder}/{entry.base_name}")

    def set_aside(self, name: str, data: bytes) -> str:
        """Keep a copy of a damaged file, and return what to tell the user."""
        copy = f"_damaged/{name.replace('/', '-')}.{uuid.uuid4().hex[:8]}"
        self.write({copy: data})
        return f"{self.describe(name)} is damaged, and was set aside as {copy}."


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Not every system can open or sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
