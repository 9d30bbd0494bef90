"""A run's state as bytes: an .npz archive, which holds a checksum and never a pickle."""

import io
import zipfile
from typing import Any, NamedTuple

import numpy as np

FORMAT = 1
_LARGE_BYTES = 2**15  # Such a state is mostly sketches, which are mostly zeros.


class Checkpoint(NamedTuple):
    rounds: int
    data: bytes


def encode_state(state: dict[str, np.ndarray], seconds: float) -> bytes:
    arrays: dict[str, Any] = {**state, "format": np.array(FORMAT), "seconds": np.array(seconds)}
    large = sum(array.nbytes for array in arrays.values()) > _LARGE_BYTES
    (np.savez_compressed if large else np.savez)(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


def decode_state(data: bytes) -> tuple[dict[str, np.ndarray], float]:
    """The state, and the seconds that it took. Raises ValueError if the bytes are damaged."""
    try:
        if zipfile.ZipFile(io.BytesIO(data)).testzip() is not None:
            raise ValueError("wrong checksum")
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            state = dict(archive)
        if state.pop("format") != FORMAT:
            raise ValueError("unknown format")
        return state, float(state.pop("seconds"))
    except Exception as error:  # Damage can surface in zipfile, zlib or numpy.
        raise ValueError(f"damaged state: {error}") from error
