"""A confidence interval for a backtest's gain, by the method of batch means.

Congestion comes in spells, so neighbouring slices are alike, and the usual interval is far too
narrow. The means of batches that are longer than a spell are nearly independent, so an interval can
be made from those. The spells' length is taken from the series' autocorrelations.

Where spells are rare, Student's interval for the batches is still too narrow, for three reasons:

- The scored half may have fewer spells than is usual, or none, and then looks steady. So the spread
  is also measured on the whole log. The first half has no say in the gain itself.
- Batch means are skewed: with more spells, the variance would be greater as well as the mean. So
  the side of the long tail gets a score interval, which takes the variance at the interval's end.
- The gain is a ratio, and the spells move its denominator too. So the spread is also measured with
  that allowed for, by the delta method.

Each end is the furthest that any of these gives. No interval can allow for a kind of spell that the
log never saw.
"""

import math

import numpy as np

from mmlp._model.arrays import Floats

# Longer batches are more nearly independent, and more of them give a narrower interval. Student's
# factor is 3.2 for four batches and 2.1 for twenty, and more would gain little.
_MIN_BATCHES = 4
_MAX_BATCHES = 20
# On eleven kinds of made-up log, 5 and 10 both covered 95% or more. On the Aarhus log, 10 gave
# intervals that were 45% wider.
_CORRELATION_TIMES_PER_BATCH = 5
# One or two spells say next to nothing of how long others may be. The number is a judgement.
_MIN_SPELLS = 3


def correlation_time(values: Floats) -> float:
    """Return the integrated autocorrelation time: how many values are worth an independent one.

    The sum stops before the first autocorrelation that is not positive, as the rest is noise.
    """
    centred = values - values.mean()
    power = abs(np.fft.rfft(centred, 2 * len(values))) ** 2
    covariances = np.fft.irfft(power)[: len(values)]
    if not (np.ptp(values) > 0 and covariances[0] > 0):
        return 1.0
    leading = np.logical_and.accumulate(covariances > 0)
    return float(2 * covariances[leading].sum() / covariances[0] - 1)


def differ_in_few_spells(saved: Floats) -> bool:
    """Tell whether two sets fare alike in most slices, and differ in too few spells to go by.

    This is for a deadline, where ``saved`` is 0 in each slice that both sets meet or both miss.
    """
    differs = saved != 0
    spells = np.count_nonzero(np.diff(differs.astype(int), prepend=0) == 1)
    return bool(spells < _MIN_SPELLS and differs.mean() < 0.5)


def _margins(values: Floats, scored: int) -> tuple[float, float]:
    """Return how far the truth may lie below and above a mean of ``scored`` slices like these.

    With t for Student's factor and n batches in the mean, the margin d on the side of the long tail
    solves d**2 = t**2 * (variance + d * third moment / variance) / n.
    """
    from scipy.special import stdtrit  # Slow to import.

    batches = scored / (_CORRELATION_TIMES_PER_BATCH * correlation_time(values))
    batches = min(max(batches, _MIN_BATCHES), _MAX_BATCHES)
    count = int(batches * len(values) / scored)
    means = np.array([batch.mean() for batch in np.array_split(values, count)])
    variance = means.var(ddof=1)
    if not variance > 0:
        return 0.0, 0.0
    third_moment = ((means - means.mean()) ** 3).sum() * count / ((count - 1) * (count - 2))
    factor = stdtrit(count - 1, 0.975) ** 2 / (count * scored / len(values))
    students = math.sqrt(factor * variance)
    shift = factor * third_moment / variance / 2
    below, above = max(-shift, 0), max(shift, 0)
    return below + math.hypot(below, students), above + math.hypot(above, students)


def gain_with_interval(saved: Floats, base: Floats, scored: int) -> tuple[float, float, float]:
    """Return the mean of ``saved`` over that of ``base``, and the ends of its 95% interval.

    Parameters
    ----------
    saved, base : ndarray of shape (slices,)
        For each slice of the whole log, in order, what was saved and what that is a share of. No
        more than all can be saved, so the interval stops at 1.
    scored : int
        How many slices, the last ones, the gain is measured on. There are at least four.

    Returns
    -------
    gain, low, high : float
        The ends are infinite if the log has too few spells to tell: that is, if the scored slices
        are worth fewer independent ones than the least number of batches.
    """
    scale = base[-scored:].mean() or 1.0
    gain = float(saved[-scored:].mean() / scale)
    margins = []
    for series in (saved / scale, (saved - gain * base) / scale):
        for values in (series[-scored:], series):
            if scored < _MIN_BATCHES * correlation_time(values):
                return gain, -math.inf, math.inf
            margins.append(_margins(values, scored))
    below, above = np.max(margins, axis=0).tolist()
    return gain, gain - below, min(gain + above, 1.0)
