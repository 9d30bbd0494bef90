"""A confidence interval for the mean of a correlated series, by the method of batch means.

Congestion comes in spells, so neighbouring slices are alike, and the usual interval is far too
narrow. The means of batches that are much longer than a spell are nearly independent, so Student's
interval holds for those. The spells' length is taken from the series' autocorrelations.
"""

import math

import numpy as np

from mmlp._model.arrays import Floats

# Longer batches are more nearly independent, and more of them give a narrower interval. Student's
# factor is 3.2 for four batches and 2.3 for ten, and more than ten would gain little.
_MIN_BATCHES = 4
_MAX_BATCHES = 10
_CORRELATION_TIMES_PER_BATCH = 10


def _correlation_time(values: Floats) -> float:
    """Return the integrated autocorrelation time: how many values are worth an independent one.

    The sum stops before the first autocorrelation that is not positive, as the rest is noise.
    """
    centred = values - values.mean()
    power = abs(np.fft.rfft(centred, 2 * len(values))) ** 2
    covariances = np.fft.irfft(power)[: len(values)]
    if not covariances[0] > 0:
        return 1.0
    leading = np.logical_and.accumulate(covariances > 0)
    return float(2 * covariances[leading].sum() / covariances[0] - 1)


def batch_means_margin(values: Floats) -> float:
    """Return half the width of a 95% interval for the mean of ``values``, which are in order."""
    from scipy.special import stdtrit  # Slow to import.

    batches = int(len(values) / (_CORRELATION_TIMES_PER_BATCH * _correlation_time(values)))
    batches = min(max(batches, _MIN_BATCHES), _MAX_BATCHES)
    means = [batch.mean() for batch in np.array_split(values, batches)]
    return float(stdtrit(batches - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(batches))
