"""Means over seeds, with confidence intervals that allow for skew.

Regret is skewed. A sample that happens to hold few of the bad seeds has both a low mean and a low
variance, so Student's interval ends too low. A *score interval*, like Wilson's for a share, tests
each candidate mean with the variance that would go with it. If a law is tilted so that its mean
moves by d, its variance moves by about d * skewness * sd. So on the side of the long tail, the
interval reaches to the d at which

    d**2 = t**2 * (sd**2 + d * skewness * sd) / n,

where t is Student's factor, n the number of seeds, and the skewness a multiple of the sample's. The
other side keeps Student's margin. There is no resampling, so the same runs give the same figures.

Runs with one seed share their random draws, so they are not independent of each other. The sample
is therefore the seeds: where a group has several runs of a seed, their mean is one observation.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mmlp import InputError
from mmlp.frontend import real_number

# A small sample shows less skew than its law has, and least when its mean is too low. So its
# skewness is multiplied by this. On 19 means and differences of regret, on 3 x 3 and 4 x 4 grids
# and the counterexample, the worst coverage at 20 seeds was 87.7% with 0, 93.6% with 1 and 94.5%
# with 2. With 2, the intervals were 1.1 to 1.7 times as wide as Student's.
_SKEW_FACTOR = 2.0


def _interval(mean: Any, sd: Any, cubes: Any, count: Any, confidence: float) -> tuple[Any, Any]:
    """Return the interval's ends, from arrays or Series with an entry for each sample.

    ``cubes`` is the sum of the cubed deviations from the mean. A count under 2 gives NaN.
    """
    if not 0 < real_number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, got {confidence!r}")
    with np.errstate(invalid="ignore", divide="ignore"):
        t = special.stdtrit(count - 1.0, (1 + confidence) / 2)
        third_moment = cubes * count / ((count - 1.0) * (count - 2.0))
        variance_slope = np.where((count > 2) & (sd > 0), third_moment / sd**2, 0.0)
        shift = _SKEW_FACTOR * variance_slope * t**2 / (2 * count)
        students = t * sd / np.sqrt(count)
    below, above = np.maximum(-shift, 0), np.maximum(shift, 0)
    return mean - below - np.hypot(below, students), mean + above + np.hypot(above, students)


def interval_of_sample(sample: np.ndarray, confidence: float) -> tuple[Any, Any]:
    """Return the ends of the interval for a mean, which are NaN with fewer than two seeds.

    Parameters
    ----------
    sample : ndarray of shape (seeds,) or (seeds, n)
        With two axes, each column gets an interval. There is at least one seed.
    confidence : float
        The level, strictly between 0 and 1. Anything else raises ``InputError``.
    """
    mean = sample.mean(axis=0)
    deviations = sample - mean
    squares = deviations**2
    sd = np.sqrt(squares.sum(axis=0) / max(len(sample) - 1, 1))
    return _interval(mean, sd, (squares * deviations).sum(axis=0), len(sample), confidence)


def mean_per_seed(runs: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """Return a row for each group and seed, with the mean of a column. NaNs are left out."""
    keys_and_seed = keys if "seed" in keys else [*keys, "seed"]
    return runs.groupby(keys_and_seed, dropna=False)[column].mean().reset_index()


def mean_over_seeds(
    per_seed: pd.DataFrame, keys: list[str], column: str, confidence: float
) -> pd.DataFrame:
    """Summarise a result of ``mean_per_seed``, in a row for each group, indexed by the keys.

    The mean is in ``column``, and is followed by ``low``, ``high``, ``sd`` and ``seeds``.
    """
    groups = per_seed.groupby(keys, dropna=False)[column]
    mean = groups.mean()
    sd = groups.std()
    seeds = groups.count()
    cubed = per_seed.assign(cube=(per_seed[column] - groups.transform("mean")) ** 3)
    cubes = cubed.groupby(keys, dropna=False)["cube"].sum()
    low, high = _interval(mean, sd, cubes, seeds, confidence)
    return pd.DataFrame({column: mean, "low": low, "high": high, "sd": sd, "seeds": seeds})
