"""Lost measurements, which take the time-out and yet are late for any deadline.

A law that was read with a time-out holds its losses at that time, so every expected time and
percentile counts them so. Only the law's ``Readings`` tell a loss from a real measurement of the
same length. This module is how the other layers learn the difference:

- chances are computed from ``law_under_deadline``, in which a loss takes longer than the deadline;
- samples come from ``samples_with_losses`` or ``readings_with_losses``, in which it is infinite.

Losses that were left out, for want of a time-out, are in neither the law nor these.
"""

import copy
import math

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.laws import Discrete, Law, readings_of, with_readings
from mmlp._model.objective import TIME_TOLERANCE
from mmlp._model.readings import Readings

# A loss is moved beyond this multiple of the deadline. No cell of a lattice is wider than a quarter
# of its time, so rounding down never brings the loss back on time.
_LATE_FACTOR = 1.25

# If the losses are all but this share of a time's probability, the rest is rounding.
_ROUNDING = 1e-12


def lost_rows(readings: Readings | None) -> Bools | None:
    """Return which rows are losses that count as the time-out, or None if none is."""
    if readings is None or not readings.lost or readings.lost_left_out:
        return None
    if readings.is_lost is not None:
        return readings.is_lost
    # Only the count is known. The time-out is taken to be the latest time that occurs so often.
    times, counts = np.unique(readings.times, return_counts=True)
    at_timeout = readings.times == times[counts >= readings.lost][-1]
    return at_timeout & (np.cumsum(at_timeout) <= readings.lost)


def has_losses(law: Law | None) -> bool:
    """Return whether a law counts some lost measurements as the time-out."""
    return lost_rows(readings_of(law)) is not None


def readings_with_losses(readings: Readings) -> Readings:
    """Return the readings with an infinite time for each loss that counts as the time-out."""
    lost = lost_rows(readings)
    if lost is None:
        return readings
    return readings._replace(times=np.where(lost, math.inf, readings.times))


def samples_with_losses(law: Law | None) -> Floats | None:
    """Return a law's samples with an infinite time for each loss, or None if it has no samples."""
    if not isinstance(law, Discrete) or law.samples is None:
        return None
    lost = lost_rows(readings_of(law))
    if lost is None or len(lost) != len(law.samples):  # Jitter replaces the measured samples.
        return law.samples
    return np.where(lost, math.inf, law.samples)


def law_of_samples(
    samples: Floats, source: Law | None, kind: type[Discrete] = Discrete
) -> Discrete:
    """Return the law of some measurements of ``source``, of which the infinite ones are losses."""
    is_lost = np.isinf(samples)
    if not is_lost.any():
        return kind(samples)
    readings = readings_of(source)
    assert readings is not None
    times = np.where(is_lost, readings.times[lost_rows(readings)][0], samples)
    rows = Readings(times, None, int(is_lost.sum()), lost_left_out=False, is_lost=is_lost)
    return with_readings(kind(times), rows)


def loss_of(law: Law) -> tuple[int, float] | None:
    """Return the time-out's index in a law's ``values`` and the chance of a loss, if it has any."""
    readings = readings_of(law)
    lost = lost_rows(readings)
    if lost is None:
        return None
    assert readings is not None
    assert isinstance(law, Discrete)
    index = int(np.abs(law.values - readings.times[lost.argmax()]).argmin())
    at_timeout = float(law.probs[index])
    if readings.loss_rate >= at_timeout * (1 - _ROUNDING):
        return index, at_timeout
    return index, readings.loss_rate


def law_under_deadline(law: Law, deadline: float | None) -> Law:
    """Return a law that gives the same chances of meeting a deadline, if losses never arrive.

    That is ``law`` itself, unless it has losses whose time-out is on time. Those move to a multiple
    of the time-out beyond the deadline, which keeps the common step of the times.
    """
    loss = None if deadline is None else loss_of(law)
    if loss is None:
        return law
    assert deadline is not None
    assert isinstance(law, Discrete)
    index, chance = loss
    timeout = float(law.values[index])
    if timeout > deadline * (1 + TIME_TOLERANCE):
        return law
    late = _LATE_FACTOR * deadline
    late += timeout - math.fmod(late, timeout)
    probs = np.r_[law.probs, chance]
    probs[index] -= chance
    values, positions = np.unique(np.r_[law.values, late], return_inverse=True)
    probs = np.bincount(positions, probs).astype(float)

    # The constructor would refuse the late time if the deadline is near the limit on times.
    moved = copy.copy(law)
    vars(moved).update(values=values[probs > 0], probs=probs[probs > 0], samples=None)
    moved._readings = None
    return moved
