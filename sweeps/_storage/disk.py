"""Files on a local or mounted disk."""

import contextlib
import os
import uuid
from pathlib import Path

from sweeps._storage.files import ConflictError, Entry

DRAFTS = "_drafts"  # Apart from the tables, as some readers take every file in their folders.


def _tag(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Not every system can open or sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Disk:
    def __init__(self, root: str) -> None:
        self.root = Path(os.path.abspath(os.path.expanduser(root)))

    def entries(self, folder: str) -> list[Entry]:
        found = []
        with contextlib.suppress(FileNotFoundError), os.scandir(self.root / folder) as listing:
            for entry in listing:
                with contextlib.suppress(FileNotFoundError):
                    found += [Entry(entry.name, entry.stat().st_mtime)] * entry.is_file()
        return found

    def read(self, name: str) -> tuple[bytes, str] | None:
        try:
            with (self.root / name).open("rb") as stream:
                return stream.read(), _tag(os.fstat(stream.fileno()))
        except FileNotFoundError:
            return None

    def write(self, files: dict[str, bytes], expected: dict[str, str | None]) -> dict[str, str]:
        """None is replaced until all are written out, so a full disk changes nothing."""
        drafts = {name: self.root / DRAFTS / f"{uuid.uuid4().hex}.draft" for name in files}
        tags = {}
        try:
            (self.root / DRAFTS).mkdir(parents=True, exist_ok=True)
            for name, draft in drafts.items():
                with draft.open("wb") as stream:
                    stream.write(files[name])
                    stream.flush()
                    os.fsync(stream.fileno())
                tags[name] = _tag(draft.stat())
            for name, draft in drafts.items():
                file = self.root / name
                if name in expected and expected[name] != (
                    _tag(file.stat()) if file.exists() else None
                ):
                    raise ConflictError(f"{file} was changed by another program")
                file.parent.mkdir(parents=True, exist_ok=True)
                os.replace(draft, file)
                _sync_folder(file.parent)
        finally:
            for draft in drafts.values():
                with contextlib.suppress(OSError):
                    draft.unlink()
        return tags

    def remove(self, name: str) -> None:
        (self.root / name).unlink(missing_ok=True)
