"""The state of a run or a policy, as plain arrays."""

from collections.abc import Mapping

import numpy as np

from .errors import InputError

State = dict[str, np.ndarray]
"""Arrays by name. They are stored without pickle, so none may hold Python objects."""


def restore_arrays(arrays: State, state: Mapping[str, np.ndarray]) -> None:
    """Overwrite ``arrays`` in place, or none of them: kernels trust what they are given."""
    for name, array in arrays.items():
        saved = np.asarray(state.get(name))
        if saved.shape != array.shape or saved.dtype != array.dtype:
            raise InputError(f"the state does not fit: it lacks {name!r} of shape {array.shape}")
        if not ((saved >= 0) & (saved < np.inf)).all():
            raise InputError(f"the state is damaged: {name!r} is negative or not finite")
    for name, array in arrays.items():
        array[...] = state[name]
