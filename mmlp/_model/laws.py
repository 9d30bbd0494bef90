"""The base class of all laws, and the laws with finitely many times.

Released pickles name ``mmlp._model.laws.Replay`` and hold the instance attributes of ``Discrete``,
so neither may be moved or renamed.
"""

import abc
import copy
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.objective import TIME_TOLERANCE
from mmlp._model.readings import Readings
from mmlp._model.validation import non_negative_numbers

# How far from 1 a user's probabilities may sum. People write 0.333 three times.
_SUM_TOLERANCE = 2e-3

# A sum this near to 1 is left alone. Dividing by it would change the last bits of a law each time
# that it is written out and read again.
_SUM_ROUNDING = 1e-14

# A running sum of probabilities that falls short of a level by less than this has reached it.
# Otherwise rounding would push the 0.8-quantile of ten samples from the eighth to the ninth.
_LEVEL_TOLERANCE = 1e-12


class Law(abc.ABC):
    """The probability distribution of the time that one traversal of an edge takes.

    Times are never negative, and are in any one unit. Laws are immutable and hashable.

    An ``Edge`` accepts only the subclasses that mmlp ships, because compiled code samples from
    them. For any other distribution, give its samples or its probabilities to ``Discrete``.

    See Also
    --------
    Discrete : Finitely many times, such as measurements.
    Uniform, Normal, LogNormal, Exponential, Gamma, Weibull, Pareto : The continuous families.
    """

    @abc.abstractmethod
    def mean(self) -> float:
        """Return the expected time."""

    @abc.abstractmethod
    def quantile(self, level: float) -> float:
        """Return the least time at which the CDF reaches a level.

        Parameters
        ----------
        level : float
            A probability from 0 to 1.

        Returns
        -------
        float
            The time. Levels 0 and 1 give the ends of the law's range.
        """


class Discrete(Law):
    """A law with finitely many times, given as samples or with their probabilities.

    Parameters
    ----------
    values : array_like of shape (n,)
        At least one time, each from 0 to 1e150. They may repeat and come in any order.
    probs : array_like of shape (n,), optional
        The probability of each value. They must sum to 1 within 0.002, and are rescaled to do so.
        Without them, the values are equally likely samples, and the masked entries of a
        ``numpy.ma`` array are left out.

    Attributes
    ----------
    values : ndarray of shape (m,)
        The distinct times that have a positive probability, in increasing order.
    probs : ndarray of shape (m,)
        Their probabilities.
    samples : ndarray or None
        The times in the order given, or None if they came with ``probs``.

    Raises
    ------
    InputError
        If a number is negative or not finite, the lengths differ, or ``probs`` do not sum to 1.

    Notes
    -----
    The arrays are read-only. Two laws are equal if their ``values`` and ``probs`` are.

    Examples
    --------
    >>> import mmlp
    >>> law = mmlp.Discrete([2, 0, 2, 2])
    >>> law
    Discrete([0.0, 2.0], [0.25, 0.75])
    >>> law.mean(), law.quantile(0.5), law.cdf(1)
    (1.5, 2.0, 0.25)

    A fixed time is a law with one value.

    >>> mmlp.Discrete([5])
    Discrete([5.0], [1.0])
    """

    _readings: Readings | None = None  # See ``with_readings``.
    _on_time: tuple[float, float] | None = None  # See ``with_on_time``.

    def __init__(self, values: ArrayLike, probs: ArrayLike | None = None) -> None:
        if probs is None and isinstance(values, np.ma.MaskedArray) and values.ndim == 1:
            values = values.compressed()
        times = non_negative_numbers("times", values)
        self.samples: Floats | None
        if probs is None:
            self.samples = times
            self.values, self.probs = _pmf_of_samples(times)
        else:
            self.samples = None
            self.values, self.probs = _checked_pmf(times, probs)
        for array in (times, self.values, self.probs):
            array.flags.writeable = False

    def mean(self) -> float:
        """Return the expected time."""
        return float((self.values * self.probs).sum())

    def quantile(self, level: float) -> float:
        """Return the least of ``values`` at which the CDF reaches a level.

        Parameters
        ----------
        level : float
            A probability from 0 to 1.

        Returns
        -------
        float
            One of ``values``. There is no interpolation between them.
        """
        target = float(level)
        if level < 1:
            target -= _LEVEL_TOLERANCE
        # The last value takes all that is left, even if rounding keeps the total below 1.
        position = np.searchsorted(np.cumsum(self.probs)[:-1], target)
        return float(self.values[position])

    def cdf(self, time: float) -> float:
        """Return the probability of taking at most a given time.

        Parameters
        ----------
        time : float
            The time. A value that exceeds it only by rounding, as ``0.1 + 0.2`` exceeds ``0.3``,
            counts as equal to it.

        Returns
        -------
        float
            The probability, from 0 to 1.
        """
        in_time = self.values <= float(time) * (1 + TIME_TOLERANCE)
        chance = min(float(self.probs[in_time].sum()), 1.0)
        if self._on_time is not None:
            deadline, on_time = self._on_time
            if time <= deadline * (1 + TIME_TOLERANCE):
                chance = min(chance, on_time)
            if time * (1 + TIME_TOLERANCE) >= deadline:
                chance = max(chance, on_time)
        return chance

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Discrete)
            and np.array_equal(self.values, other.values)
            and np.array_equal(self.probs, other.probs)
        )

    def __hash__(self) -> int:
        return hash((self.values.tobytes(), self.probs.tobytes()))

    def __repr__(self) -> str:
        return f"Discrete({self.values.tolist()}, {self.probs.tolist()})"


class Replay(Discrete):
    """Samples that an environment plays back in order, one a round, starting again after the last.

    To everything but the environment, this is the ``Discrete`` law of those samples.
    """

    def __init__(self, samples: ArrayLike) -> None:
        super().__init__(samples)


def _pmf_of_samples(samples: Floats) -> tuple[Floats, Floats]:
    """Return the distinct samples in increasing order, and the share that each has of all."""
    ordered = np.sort(samples)
    is_boundary = np.concatenate([[True], ordered[1:] != ordered[:-1], [True]])
    boundaries = np.flatnonzero(is_boundary)  # Where runs of equal samples start and end.
    counts = boundaries[1:] - boundaries[:-1]
    return ordered[boundaries[:-1]], counts / len(samples)


def _checked_pmf(times: Floats, probs: ArrayLike) -> tuple[Floats, Floats]:
    """Check a user's ``probs``, and return the ``values`` and ``probs`` of a ``Discrete``."""
    weights = non_negative_numbers("probs", probs)
    if weights.size != times.size:
        raise InputError(f"got {times.size} values but {weights.size} probs")
    total = weights.sum()
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"probs must sum to 1, got {total:.6g}")
    if (times[1:] <= times[:-1]).any():
        times, positions = np.unique(times, return_inverse=True)
        weights = np.bincount(positions, weights).astype(float)
    divisor = total if abs(total - 1) > _SUM_ROUNDING else 1.0
    possible = weights > 0
    return times[possible], weights[possible] / divisor


def with_readings(law: Discrete, readings: Readings) -> Discrete:
    """Attach the rows of a log to the law that was made from them, and return that law.

    This changes the law in place, so it must be a new one that nothing else holds yet.
    """
    law._readings = readings
    return law


def with_on_time(law: Discrete, deadline: float, chance: float) -> Discrete:
    """Return a copy of a finishing time's law, whose ``cdf`` gives this chance at the deadline.

    The law's own times may say otherwise, as a lattice blurs them and a loss takes the time-out.
    They stay as they are, and so do the mean and the quantiles. The CDF still never falls.
    """
    law = copy.copy(law)
    law._on_time = (deadline, chance)
    return law


def readings_of(law: Law | None) -> Readings | None:
    """Return the rows of the log behind a law, if it came from one with a clock or losses."""
    return law._readings if isinstance(law, Discrete) else None


def timestamped_readings(laws: Sequence[Law]) -> list[Readings] | None:
    """Return every law's readings if they can be lined up by a clock, and otherwise None.

    That needs at least one law, and for each a row with both a time and a timestamp.
    """
    found = []
    for law in laws:
        readings = readings_of(law)
        if readings is None or readings.clock is None:
            return None
        is_incomplete = np.isnan(readings.times) | np.isnan(readings.clock)
        if is_incomplete.all():
            return None
        found.append(readings)
    return found or None
