"""The saved state of a run or a policy, as plain arrays."""

from collections.abc import Mapping

import numpy as np

from mmlp._model.errors import InputError

State = dict[str, np.ndarray]
"""Arrays by name. They are stored without pickle, so none may hold Python objects."""


def check_mapping(state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    """Return a state as it is, or raise InputError if it is not even a mapping."""
    if not isinstance(state, Mapping):
        raise InputError(f"a state maps names to arrays, got {state!r:.80}")
    return state


def checked_arrays(like: State, state: Mapping[str, np.ndarray]) -> State:
    """Check the arrays of a saved state before they reach kernels, which trust their input.

    Parameters
    ----------
    like : State
        Arrays with the names, shapes and dtypes that are expected. Their values are ignored.
    state : mapping of str to ndarray
        The saved state. It may have further names.

    Returns
    -------
    State
        Copies of the saved arrays that ``like`` names.

    Raises
    ------
    InputError
        If an array is missing, has another shape or dtype, or has a negative or non-finite entry.
    """
    check_mapping(state)
    copies = {name: np.array(state.get(name)) for name in like}
    for name, saved in copies.items():
        expected = like[name]
        if saved.shape != expected.shape or saved.dtype != expected.dtype:
            raise InputError(f"the state does not fit: it lacks {name!r} of shape {expected.shape}")
        if not ((saved >= 0) & (saved < np.inf)).all():
            raise InputError(f"the state is damaged: {name!r} is negative or not finite")
    return copies
