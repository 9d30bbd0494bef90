"""The errors of a result folder."""

from mmlp import MMLPError


class StorageError(MMLPError):
    """The result folder cannot be read or written.

    For example, the disk is full, S3 does not answer, another sweep is writing to the folder, or a
    newer release has written it. What was stored before is kept.
    """


class ConflictError(StorageError):
    """A conditional write was refused, as the file has changed since it was read."""
