"""Whether one policy's lead over another is *clear*, from their differences on shared seeds.

A policy that is stuck on a few seeds and fine on the rest may win on most seeds, and yet have the
greater mean. A lead is clear only if it passes three checks, which guard against different errors:

1. There are ``MIN_SEEDS`` seeds, so that a common failure is likely to be among them. No test can
   allow for a failure that it has not seen.
2. The interval of ``intervals``, which allows for skew, lies below zero.
3. Fisher's sign-flip test rejects that the two policies are alike. If they are, each difference is
   as likely to have the other sign, so this test is exact whatever the law of their regret.

The last two are made at a level that is divided by the number of comparisons (Bonferroni), so that
the level bounds the chance of any wrong "clear" among them all.
"""

import numpy as np

from sweeps._statistics.intervals import interval_of_sample

# The fewest seeds that show, 19 times in 20, a failure that strikes one seed in five: 0.8 ** 14 is
# 0.044. The fifth is a judgement. `greedy` is stuck on more seeds than that on small grids.
MIN_SEEDS = 14

# The sign-flip test shares about this many whole units among the seeds. It is exact with any
# number. More units follow the differences' sizes more closely, and take longer.
_UNITS = 2**14


def sign_flip_chance(differences: np.ndarray) -> float:
    """Return the chance that random signs give a sum as low as that of ``differences``.

    The sizes are rounded up to whole units. The law of the positive ones' total is then built seed
    by seed, which counts all 2**n choices of signs in n passes over at most ``_UNITS`` + n cells.

    >>> sign_flip_chance(np.array([-3.0, -1.0, -2.0])), sign_flip_chance(np.array([-3.0, 1.0]))
    (0.125, 0.5)
    """
    differences = differences[differences != 0]
    sizes = np.ceil(abs(differences) / abs(differences).sum() * _UNITS).astype(int)
    chance_by_total = np.zeros(sizes[differences > 0].sum() + 1)
    chance_by_total[0] = 1.0
    for size in sizes:
        chance_by_total[size:] += chance_by_total[:-size]
        chance_by_total /= 2
    return float(chance_by_total.sum())


def lead_is_clear(differences: np.ndarray, confidence: float, comparisons: int) -> bool:
    """Tell whether the mean of ``differences``, one for each seed, is clearly below zero.

    ``comparisons`` is the number of such questions that the reader is given answers to.
    """
    if len(differences) < MIN_SEEDS:
        return False
    risk = (1 - confidence) / comparisons
    _, high = interval_of_sample(differences, 1 - risk)
    return bool(high < 0 and sign_flip_chance(differences) <= risk / 2)
