"""Rates of growth: the exponent b of a power law a * x**b, and the slope c of c * ln x."""

import numpy as np
import pandas as pd

GROWTH_VERDICTS = ["levelled", "slowing", "linear"]

# Under this exponent, regret grows more slowly than the square root in a gap-free bound.
_LEVELLED_BELOW = 0.5
# A policy that is stuck on a wrong set has an exponent of 1, or a little less with the regret of
# its early rounds. The margin is a convention, which docs/results.md states.
_LINEAR_FROM = 0.85

# A slope against ln n starts at the horizon over this. An earlier start takes in more of the
# first exploration, and a later one is noisier. page.html and docs/results.md state it.
_SLOPE_SPAN = 10

# A sum of squares under this is rounding error: all points of the series have one x.
_NEGLIGIBLE_SPREAD = 1e-12


def second_half_exponents(rounds: np.ndarray, regret: np.ndarray) -> np.ndarray:
    """Return, for each curve, the exponent of the power law through its middle and its end.

    ``rounds`` has shape (n_recorded,), and ``regret`` (n_runs, n_recorded). The middle is the last
    recorded round up to half the horizon; if there is none, the exponents are NaN. A curve that is
    0 throughout has exponent 0, and one that leaves 0 only after the middle has infinity.
    """
    middle = np.searchsorted(rounds, rounds[-1] / 2, side="right") - 1
    if middle < 0:
        return np.full(len(regret), np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        rise = np.where(regret[:, -1] > 0, np.log(regret[:, -1] / regret[:, middle]), 0)
    return rise / np.log(rounds[-1] / rounds[middle])


def slopes_against_log(rounds: np.ndarray, regret: np.ndarray) -> np.ndarray:
    """Return, for each curve, how much regret grew per unit of ln n in the last nine tenths.

    The shapes are as in ``second_half_exponents``, and the horizon is at least 10. The slope starts
    at the last recorded round up to a tenth of it.
    """
    start = np.searchsorted(rounds, rounds[-1] / _SLOPE_SPAN, side="right") - 1
    return (regret[:, -1] - regret[:, start]) / np.log(rounds[-1] / rounds[start])


def growth_verdicts(exponents: np.ndarray, where_unknown: np.ndarray) -> np.ndarray:
    """Return one of ``GROWTH_VERDICTS`` for each exponent, or for a NaN the given text."""
    conditions = [exponents < _LEVELLED_BELOW, exponents < _LINEAR_FROM, exponents >= _LINEAR_FROM]
    return np.select(conditions, GROWTH_VERDICTS, where_unknown)


def log_log_slopes(x: pd.Series, y: pd.Series, series: pd.Series) -> pd.Series:
    """Return, for each point, the least-squares slope of log y on log x within its series.

    Points without an x or a positive y are left out of the fit. The slope is NaN unless two
    different values of x remain.
    """
    usable = (y > 0) & x.notna()
    log_x = np.log(x.where(usable))
    log_y = np.log(y.where(usable))
    centred_x = log_x - log_x.groupby(series).transform("mean")
    sum_xx = (centred_x * centred_x).groupby(series).transform("sum")
    sum_xy = (centred_x * log_y).groupby(series).transform("sum")
    return sum_xy / sum_xx.where(sum_xx > _NEGLIGIBLE_SPREAD)
