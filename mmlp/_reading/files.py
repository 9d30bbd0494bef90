"""Loading a file's bytes, within a limit on their number."""

import gzip
import io
import zlib
from pathlib import Path

from mmlp._model.errors import InputError
from mmlp._reading.limits import check_size

_GZIP_SIGNATURE = b"\x1f\x8b"
_CHUNK_BYTES = 2**24  # A stream is read at most this far beyond the limit.


def read_bytes(file: Path, limit: int) -> bytes:
    """Return the content of a file or a pipe, unpacked if it is gzipped.

    ``limit`` is in bytes, and holds both before and after unpacking.
    """
    try:
        check_size(file.stat().st_size, limit)
        with file.open("rb") as stream:
            if stream.peek(2).startswith(_GZIP_SIGNATURE):
                return _read_stream(gzip.GzipFile(fileobj=stream), limit)
            if file.is_file():
                return file.read_bytes()
            return _read_stream(stream, limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(getattr(error, "strerror", None) or f"damaged file: {error}") from error


def _read_stream(stream: io.BufferedIOBase, limit: int) -> bytes:
    """Read a stream whose size is not known in advance."""
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk)
        size += len(chunk)
        check_size(size, limit)
    return b"".join(chunks)
