"""Laws from a mean and a spread.

One such pair gives a gamma law, which has both moments and is never negative. Several pairs for
one link give the mixture of their gamma laws. mmlp has no law for that, so each gamma law is
replaced by a few points with the same mean, and all the points form one discrete law.
"""

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import Gamma
from mmlp._reading.values.units import convert

MOMENTS_NOTE = "A mean with a spread is taken as a gamma law: modelled, not measured."

# The laws depend on all of these constants. No measurement of them is on record.

# A standard deviation up to this share of the mean counts as none, which keeps shapes under 1e12.
_NEGLIGIBLE_SPREAD = 1e-6
# In a mixture, smaller shapes are raised to this, as the points divide by the shape.
_MIN_SHAPE = 1e-9
# More points follow a gamma law more closely, and take more memory and more time to solve with.
_MAX_POINTS_PER_ROW = 128
_MAX_POINTS_PER_TABLE = 2**20
# Bins lose the variance within them. Below this many, two points that keep it are used instead.
_MIN_BINS = 8
# The outermost bins begin at the probabilities of these standard normal scores, 0.02% and 99.997%.
# The upper tail gets more, as it decides the longest time.
_LOWEST_SCORE = -3.5
_HIGHEST_SCORE = 4


def standard_deviations(
    spreads: Floats, *, is_variance: bool, unit: str | None, wanted: str | None
) -> Floats:
    """Convert spreads in ``unit``, or variances in its square, to deviations in ``wanted``."""
    deviations = np.sqrt(spreads) if is_variance else spreads
    return deviations * convert(1.0, unit, wanted)


def law_from_moments(mean: float, deviation: float) -> Law:
    """Return the gamma law with this mean and standard deviation, or else a fixed time."""
    if mean != 0 and deviation > _NEGLIGIBLE_SPREAD * mean:
        return Gamma((mean / deviation) ** 2, deviation * (deviation / mean))
    return Discrete([mean])


def gamma_mixture(
    means: Floats, deviations: Floats, table_rows: int, shares: Floats | None = None
) -> Discrete:
    """Mix the laws of a link's rows, in proportion to ``shares`` or else equally.

    ``table_rows`` counts the rows of all links, among which the points are shared out.
    """
    if shares is None:
        shares = np.ones(len(means))
    is_random = (means > 0) & (deviations > _NEGLIGIBLE_SPREAD * means)
    shapes = ((means[is_random] / deviations[is_random]) ** 2).clip(_MIN_SHAPE)[:, None]
    point_count = min(_MAX_POINTS_PER_TABLE // table_rows, _MAX_POINTS_PER_ROW)
    if point_count < _MIN_BINS:
        times, probs = _gauss_points(shapes)
    else:
        times, probs = _bin_means(shapes, point_count)
    fixed_times = means[~is_random]
    values = np.r_[fixed_times, (times * means[is_random, None]).ravel()]
    weights = np.r_[shares[~is_random], (probs * shares[is_random, None]).ravel()]
    return Discrete(values, weights / shares.sum())


def _gauss_points(shapes: Floats) -> tuple[Floats, Floats]:
    """Return the two-point Gauss-Laguerre rule of each gamma law of mean 1.

    It keeps both the mean and the variance. ``shapes`` is (n, 1), and the times and their
    probabilities are (n, 2).
    """
    root = np.sqrt(shapes + 1)
    times = (shapes + 1 + root * [-1, 1]) / shapes
    probs = (root + np.array([1, -1])) / (2 * root)
    return times, probs


def _bin_means(shapes: Floats, count: int) -> tuple[Floats, Floats]:
    """Cut each gamma law of mean 1 into bins, and return their means and probabilities.

    The bins are evenly spaced in normal scores, so they hold little probability in the tails.
    ``shapes`` is (n, 1), and both results are (n, count).
    """
    from scipy import special

    scores = np.r_[-np.inf, np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE, count - 1), np.inf]
    levels = special.ndtr(scores)
    probs = np.diff(levels)
    # The share of a gamma law's mean that lies below x is the CDF at x for a shape one higher.
    partial_means = special.gammainc(shapes + 1, special.gammaincinv(shapes, levels))
    return np.diff(partial_means).clip(0) / probs, np.tile(probs, (len(shapes), 1))
