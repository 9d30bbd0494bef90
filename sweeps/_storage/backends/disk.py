"""Files on a local or mounted disk.

A file is first written as a draft under a random name and synced. Then it is renamed over its
target, which is atomic, and the target's folder is synced, so that files also survive a power cut
in the order in which they were written.
"""

import contextlib
import os
import uuid
from pathlib import Path

from sweeps._storage.backends.interface import FileEntry
from sweeps._storage.errors import ConflictError

# Drafts are kept apart from the tables, as some readers take every file in a table's folder.
DRAFTS = "_drafts"


def _tag(status: os.stat_result) -> str:
    """Return a file's tag. Renaming a file keeps it, so a draft's tag is that of its target."""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"


def _current_tag(file: Path) -> str | None:
    return _tag(file.stat()) if file.exists() else None


def _write_and_sync(file: Path, data: bytes) -> None:
    with file.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Not every system can open or sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class DiskBackend:
    """The ``Backend`` for the folder ``root``, which the first write creates."""

    def __init__(self, root: str) -> None:
        self.root = Path(os.path.abspath(os.path.expanduser(root)))

    def list_files(self, subfolder: str) -> list[FileEntry]:
        files = []
        with contextlib.suppress(FileNotFoundError), os.scandir(self.root / subfolder) as listing:
            for entry in listing:
                with contextlib.suppress(FileNotFoundError):  # It was removed just now.
                    modified = entry.stat().st_mtime
                    if entry.is_file():
                        files.append(FileEntry(entry.name, modified))
        return files

    def read(self, name: str) -> tuple[bytes, str] | None:
        try:
            with (self.root / name).open("rb") as stream:
                return stream.read(), _tag(os.fstat(stream.fileno()))
        except FileNotFoundError:
            return None

    def write(
        self, files: dict[str, bytes], expected_tags: dict[str, str | None]
    ) -> dict[str, str]:
        """Write all drafts before replacing any file, so that a full disk changes nothing."""
        drafts = {name: self.root / DRAFTS / f"{uuid.uuid4().hex}.draft" for name in files}
        new_tags = {}
        try:
            (self.root / DRAFTS).mkdir(parents=True, exist_ok=True)
            for name, draft in drafts.items():
                _write_and_sync(draft, files[name])
                new_tags[name] = _tag(draft.stat())
            for name, draft in drafts.items():
                target = self.root / name
                if name in expected_tags and expected_tags[name] != _current_tag(target):
                    raise ConflictError(f"{target} was changed by another program")
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(draft, target)
                _sync_folder(target.parent)
        finally:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
        return new_tags

    def remove(self, name: str) -> None:
        (self.root / name).unlink(missing_ok=True)

    def probe_conditions(self, scratch: str) -> bool:
        return True
