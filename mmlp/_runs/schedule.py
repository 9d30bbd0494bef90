"""The rounds at which a run's regret is recorded."""

import functools

import numpy as np

from mmlp._model.arrays import Ints

MAX_ROUNDS = 10**12


@functools.cache
def schedule() -> Ints:
    """The recorded rounds: round numbers, at most 5% apart."""
    leading = np.r_[100:200:5, 200:500:10, 500:1000:25]
    rounds = np.outer(10 ** np.arange(13), leading).ravel()
    return np.union1d(np.arange(1, 20), rounds[rounds % 100 == 0] // 100)
