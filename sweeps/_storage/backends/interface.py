"""What a result folder needs from the place that holds its files."""

from typing import NamedTuple, Protocol


class FileEntry(NamedTuple):
    """One file of a listing.

    Attributes
    ----------
    name : str
        Its name within the listed subfolder.
    modified : float
        When it was last written, in seconds on the back end's clock, which may differ from ours.
    """

    name: str
    modified: float


class Backend(Protocol):
    """A tree of files, each of which is replaced whole or not at all.

    Names are relative to the result folder, with forward slashes. A file's tag is a string that
    changes when its content does. Every failure but a conflict is an ``OSError``.
    """

    def list_files(self, subfolder: str) -> list[FileEntry]:
        """Return the files directly in a subfolder, which need not exist. ``""`` is the top."""

    def read(self, name: str) -> tuple[bytes, str] | None:
        """Return a file's content and its tag, or None if there is no such file."""

    def write(
        self, files: dict[str, bytes], expected_tags: dict[str, str | None]
    ) -> dict[str, str]:
        """Create or replace files, one after the other.

        Parameters
        ----------
        files : dict
            The new content by name, in the order in which the files must appear.
        expected_tags : dict
            By name, the tag that a file must have now, or None if it must not exist. A file that
            is not listed is replaced in any case.

        Returns
        -------
        dict
            The new tag of each file.

        Raises
        ------
        ConflictError
            At the first file that is not as expected. Those before it have been replaced.
        """

    def remove(self, name: str) -> None:
        """Remove a file, if it exists."""

    def probe_conditions(self, scratch: str) -> bool:
        """Settle how conditional writes are made, and return whether the store supports them.

        If it does not, ``write`` still checks tags, but a request earlier than it replaces a file.
        This must come before any tag is read. It may leave the new file ``scratch`` behind.
        """
