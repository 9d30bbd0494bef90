"""The state of a run or a policy, as plain arrays."""

from collections.abc import Mapping

import numpy as np

from mmlp._model.errors import InputError

State = dict[str, np.ndarray]
"""Arrays by name. They are stored without pickle, so none may hold Python objects."""


def checked_arrays(like: State, state: Mapping[str, np.ndarray]) -> State:
    """The state's arrays of these names, shapes and types. Kernels trust what they are given."""
    if not isinstance(state, Mapping):
        raise InputError(f"a state maps names to arrays, got {state!r:.80}")
    found = {name: np.array(state.get(name)) for name in like}
    for name, saved in found.items():
        if saved.shape != like[name].shape or saved.dtype != like[name].dtype:
            raise InputError(
                f"the state does not fit: it lacks {name!r} of shape {like[name].shape}"
            )
        if not ((saved >= 0) & (saved < np.inf)).all():
            raise InputError(f"the state is damaged: {name!r} is negative or not finite")
    return found
