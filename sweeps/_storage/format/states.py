"""A run's state as bytes: an .npz archive, which holds checksums and never a pickle."""

import io
import zipfile
from typing import Any, NamedTuple

import numpy as np

STATE_FORMAT = 1
# Larger states are compressed, as they are mostly a policy's sketches of times, which are mostly
# zeros. The threshold trades a worker's time for space, and both kinds of file are read alike.
_COMPRESS_ABOVE_BYTES = 2**15


class Checkpoint(NamedTuple):
    """A point from which a run can continue.

    Attributes
    ----------
    rounds : int
        How many rounds it has played.
    data : bytes
        Its state, as ``encode_state`` gives it.
    """

    rounds: int
    data: bytes


def encode_state(state: dict[str, np.ndarray], seconds: float) -> bytes:
    """Return the bytes for a ``Simulation.state()``, and the seconds spent playing up to it."""
    arrays: dict[str, Any] = {
        **state,
        "format": np.array(STATE_FORMAT),
        "seconds": np.array(seconds),
    }
    buffer = io.BytesIO()
    if sum(array.nbytes for array in arrays.values()) > _COMPRESS_ABOVE_BYTES:
        np.savez_compressed(buffer, **arrays)
    else:
        np.savez(buffer, **arrays)
    return buffer.getvalue()


def decode_state(data: bytes) -> tuple[dict[str, np.ndarray], float]:
    """Return the state and the seconds that ``encode_state`` was given.

    Raises
    ------
    ValueError
        If the bytes are damaged, or of another format.
    """
    try:
        if zipfile.ZipFile(io.BytesIO(data)).testzip() is not None:
            raise ValueError("wrong checksum")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            state = dict(archive)
        if state.pop("format") != STATE_FORMAT:
            raise ValueError("unknown format")
        seconds = float(state.pop("seconds"))
    except Exception as error:  # Damage can surface in zipfile, zlib or numpy.
        raise ValueError(f"damaged state: {error}") from error
    return state, seconds
