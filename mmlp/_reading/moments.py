"""Laws from a mean and a spread."""

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import Gamma
from mmlp._reading.numbers import convert

MOMENTS_NOTE = "A mean with a spread is taken as a gamma law: modelled, not measured."
_NO_SPREAD = 1e-6  # Of the mean.
_MOST_POINTS, _POINTS_IN_ALL = 128, 2**20


def deviations(spreads: Floats, is_variance: bool, unit: str | None, wanted: str | None) -> Floats:
    return (np.sqrt(spreads) if is_variance else spreads) * convert(1.0, unit, wanted)


def law_from_moments(mean: float, deviation: float) -> Law:
    """The gamma law with this mean and spread: it keeps both, and is never negative."""
    if mean == 0 or not deviation > _NO_SPREAD * mean:
        return Discrete([mean])
    return Gamma((mean / deviation) ** 2, deviation * (deviation / mean))


def _points(shapes: Floats, count: int) -> tuple[Floats, Floats]:
    """Per gamma law of mean 1, some times and their probabilities. The mean stays."""
    from scipy import special

    if count < 8:  # Gauss's two points also keep the variance.
        root = np.sqrt(shapes + 1)
        return (shapes + 1 + root * [-1, 1]) / shapes, (root + np.array([1, -1])) / (2 * root)
    levels = special.ndtr(np.r_[-np.inf, np.linspace(-3.5, 4, count - 1), np.inf])
    moments = special.gammainc(shapes + 1, special.gammaincinv(shapes, levels))
    return np.diff(moments).clip(0) / np.diff(levels), np.tile(np.diff(levels), (len(shapes), 1))


def mixture(means: Floats, spreads: Floats, rows_in_all: int) -> Discrete:
    """Equal shares of each row's gamma law, on as many points as the size of the table allows."""
    wide = (means > 0) & (spreads > _NO_SPREAD * means)
    shapes = ((means[wide] / spreads[wide]) ** 2).clip(1e-9)[:, None]
    times, probs = _points(shapes, min(_POINTS_IN_ALL // rows_in_all, _MOST_POINTS))
    values = np.r_[means[~wide], (times * means[wide, None]).ravel()]
    return Discrete(values, np.r_[np.ones(np.count_nonzero(~wide)), probs.ravel()] / len(means))
