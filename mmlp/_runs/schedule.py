"""The rounds at which a run's regret is recorded.

All runs share one schedule, whatever their length, so their curves can be averaged point by point
and a run can be extended without recording anything anew.
"""

import functools

import numpy as np

from mmlp._model.arrays import Ints

MAX_ROUNDS = 10**12


@functools.cache
def schedule() -> Ints:
    """Return the recorded rounds, in ascending order.

    These are all rounds up to 50, and every fifth up to 100. From there on they are round numbers
    at most 5% apart: 100, 105, ..., 200, 210, ..., 500, 525, ..., 1000, 1050, and so on.
    """
    leading_digits = np.r_[100:200:5, 200:500:10, 500:1000:25]
    hundredths = np.outer(10 ** np.arange(13), leading_digits).ravel()
    whole_rounds = hundredths[hundredths % 100 == 0] // 100
    return np.union1d(np.arange(1, 20), whole_rounds)
