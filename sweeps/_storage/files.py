"""What a result folder needs from the place that keeps its files."""

from typing import NamedTuple, Protocol

from mmlp import MMLPError


class StorageError(MMLPError):
    """The result folder cannot be read or written."""


class ConflictError(StorageError):
    """A file has changed since it was read."""


class Entry(NamedTuple):
    name: str
    modified: float  # In seconds, on the store's own clock.


class Files(Protocol):
    """Names are relative, with forward slashes. A file appears whole or not at all.

    A file's tag changes with its content. Failures are OSErrors.
    """

    def entries(self, folder: str) -> list[Entry]: ...

    def read(self, name: str) -> tuple[bytes, str] | None:
        """The content and its tag, or None if there is no such file."""

    def write(self, files: dict[str, bytes], expected: dict[str, str | None]) -> dict[str, str]:
        """Replace files in this order, and return their new tags.

        Raises ConflictError at a file in ``expected`` that has another tag. None means no file.
        """

    def remove(self, name: str) -> None: ...
