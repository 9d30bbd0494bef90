"""Means over seeds, with Student's t intervals.

Runs with one seed share their random draws, so they are not independent of each other. The sample
is therefore the seeds: where a group has several runs of a seed, their mean is one observation.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mmlp import InputError
from mmlp.frontend import real_number


def confidence_half_width(sd: Any, count: Any, confidence: float) -> Any:
    """Return half the width of the two-sided t interval for a mean.

    Parameters
    ----------
    sd : float, ndarray or Series
        The sample standard deviation.
    count : int, ndarray or Series
        The number of observations. With fewer than two, the result is NaN.
    confidence : float
        The level, strictly between 0 and 1. Anything else raises ``InputError``.
    """
    if not 0 < real_number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, got {confidence!r}")
    with np.errstate(invalid="ignore", divide="ignore"):
        quantile = special.stdtrit(count - 1.0, (1 + confidence) / 2)
        return quantile * sd / np.sqrt(count)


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
    half_width = confidence_half_width(sd, seeds, confidence)
    low, high = mean - half_width, mean + half_width
    return pd.DataFrame({column: mean, "low": low, "high": high, "sd": sd, "seeds": seeds})
