"""The continuous families of laws.

A family is a frozen dataclass of its parameters with two formulas: the quantile function, and the
stop-loss function E[max(X - t, 0)]. The stop-loss gives the mean at t = 0, and it lets ``_lattice``
discretise a law without changing its mean.

To add a family, subclass ``Continuous``, append it to ``FAMILIES``, export it from ``mmlp``, and
give it a case in ``laws_survival`` and ``laws_variance``, and a sampler in ``_runs``. The names and
order of an existing family's fields must stay, because its ``repr`` enters ``Network.fingerprint``.
"""

import abc
import dataclasses
import math
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Law
from mmlp._model.validation import MAX_TIME, real_number

# A law's times must stay within MAX_TIME up to this quantile, which is about as near to 1 as a
# float can get.
_HIGHEST_LEVEL = 1 - 1e-15


def _special() -> Any:
    """Return ``scipy.special``. It is slow to import, and discrete laws do without it."""
    import scipy.special

    return scipy.special


@dataclasses.dataclass(frozen=True)
class Continuous(Law):
    """A fixed ``shift`` plus a draw from a family. Subclasses describe the unshifted draw.

    Their formulas must also work when the parameters are arrays; see ``laws_stacked``.
    """

    shift: float = dataclasses.field(default=0.0, kw_only=True)

    # A parameter must exceed its entry here, or else 0. Only ``shift`` and ``low`` may equal it.
    _lower_limits: ClassVar[dict[str, float]] = {}

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name = field.name
            value = real_number(
                f"{type(self).__name__}'s {name}",
                getattr(self, name),
                least=self._lower_limits.get(name, 0.0),
                above=name not in ("shift", "low"),
            )
            object.__setattr__(self, name, value)
        with np.errstate(all="ignore"):
            in_range = self.quantile(_HIGHEST_LEVEL) <= MAX_TIME and self.mean() <= MAX_TIME
        if not in_range:
            raise InputError(f"the times of {self} are too large to compute with")

    def mean(self) -> float:
        """Return the expected time, including the shift."""
        return float(self.stop_loss(0.0))

    def quantile(self, level: float) -> float:
        """Return the least time at which the CDF reaches a level.

        Parameters
        ----------
        level : float
            A probability from 0 to 1.

        Returns
        -------
        float
            The time, including the shift. It is infinite at level 1 if the law has no upper end.
        """
        return self.shift + float(self._quantile(np.float64(level)))

    def stop_loss(self, times: ArrayLike) -> Floats:
        """Return the expected excess of a draw X over each time t, which is E[max(X - t, 0)].

        Parameters
        ----------
        times : array_like
            The times t.

        Returns
        -------
        ndarray
            The expected excesses, in the shape of ``times``.

        Examples
        --------
        >>> import mmlp
        >>> mmlp.Uniform(0, 2).stop_loss([0, 1, 2]).tolist()
        [1.0, 0.25, 0.0]
        """
        unshifted = np.asarray(times, float) - self.shift
        # Every draw exceeds a time before the shift, by its excess over the shift plus the gap.
        with np.errstate(divide="ignore"):
            return self._stop_loss(np.maximum(unshifted, 0)) - np.minimum(unshifted, 0)

    @abc.abstractmethod
    def _quantile(self, level: Any) -> Any:
        """Return the quantile of the unshifted draw."""

    @abc.abstractmethod
    def _stop_loss(self, time: Any) -> Any:
        """Return the stop-loss of the unshifted draw, at times that are not negative."""


@dataclasses.dataclass(frozen=True)
class Uniform(Continuous):
    """A time that is uniformly distributed over an interval.

    Parameters
    ----------
    low : float
        The lower end, at least 0.
    high : float
        The upper end, above ``low``.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Uniform(1, 3).mean()
    2.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        low = real_number("Uniform's low", self.low)
        real_number("Uniform's high", self.high, least=low, above=True)
        super().__post_init__()

    def _quantile(self, level: Any) -> Any:
        return self.low + level * (self.high - self.low)

    def _stop_loss(self, time: Any) -> Any:
        width_above = self.high - np.clip(time, self.low, self.high)
        return width_above**2 / (2 * (self.high - self.low)) + np.maximum(self.low - time, 0)


@dataclasses.dataclass(frozen=True)
class Normal(Continuous):
    """A normally distributed time, in which a negative draw counts as 0.

    Negative draws are not drawn again. So the law has an atom at its least time, and its mean is
    above ``mu`` by an amount that matters only if ``mu`` is less than a few ``sigma``.

    Parameters
    ----------
    mu : float
        The mean before negative draws are raised to 0. It may be negative.
    sigma : float
        The standard deviation before that, above 0.
    shift : float, default 0
        A fixed time, at least 0, that is added afterwards. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> round(mmlp.Normal(20, 2).mean(), 3), round(mmlp.Normal(0, 1).mean(), 3)
    (20.0, 0.399)
    """

    mu: float
    sigma: float
    _lower_limits: ClassVar = {"mu": -MAX_TIME}

    def _quantile(self, level: Any) -> Any:
        return np.maximum(self.mu + self.sigma * _special().ndtri(level), 0.0)

    def _stop_loss(self, time: Any) -> Any:
        z = (self.mu - time) / self.sigma
        density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.sigma * (z * _special().ndtr(z) + density)


@dataclasses.dataclass(frozen=True)
class LogNormal(Continuous):
    """A time whose natural logarithm is normally distributed.

    Before the shift, its median is ``exp(mu)`` and its mean is ``exp(mu + sigma**2 / 2)``.

    Parameters
    ----------
    mu : float
        The mean of the logarithm. It may be negative.
    sigma : float
        The standard deviation of the logarithm, above 0.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.LogNormal(mu=0, sigma=0.5).quantile(0.5)
    1.0
    """

    mu: float
    sigma: float
    _lower_limits: ClassVar = {"mu": -MAX_TIME}

    def _quantile(self, level: Any) -> Any:
        return np.exp(self.mu + self.sigma * _special().ndtri(level))

    def _stop_loss(self, time: Any) -> Any:
        normal_cdf = _special().ndtr
        z = (self.mu - np.log(time)) / self.sigma
        mean = np.exp(self.mu + self.sigma**2 / 2)
        return mean * normal_cdf(z + self.sigma) - time * normal_cdf(z)


@dataclasses.dataclass(frozen=True)
class Exponential(Continuous):
    """An exponentially distributed time, which exceeds t with probability ``exp(-t / scale)``.

    Parameters
    ----------
    scale : float
        The mean before the shift, above 0. It is the inverse of the rate.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    A link with 10 ms of propagation, and 2 ms of queueing on average:

    >>> import mmlp
    >>> mmlp.Exponential(2, shift=10).mean()
    12.0
    """

    scale: float

    def _quantile(self, level: Any) -> Any:
        return -self.scale * np.log1p(-level)

    def _stop_loss(self, time: Any) -> Any:
        return self.scale * np.exp(-time / self.scale)


@dataclasses.dataclass(frozen=True)
class Gamma(Continuous):
    """A gamma-distributed time, with density proportional to ``t**(shape - 1) * exp(-t / scale)``.

    Before the shift, its mean is ``shape * scale`` and its variance is ``shape * scale**2``.

    Parameters
    ----------
    shape : float
        Above 0. A shape of 1 gives the exponential law, and larger ones are more symmetric.
    scale : float
        Above 0, in the unit of time. It is the inverse of the rate.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Gamma(shape=2, scale=3).mean()
    6.0
    """

    shape: float
    scale: float

    def _quantile(self, level: Any) -> Any:
        return self.scale * _special().gammaincinv(self.shape, level)

    def _stop_loss(self, time: Any) -> Any:
        upper_gamma = _special().gammaincc
        x = time / self.scale
        mean = self.shape * self.scale
        return mean * upper_gamma(self.shape + 1, x) - time * upper_gamma(self.shape, x)


@dataclasses.dataclass(frozen=True)
class Weibull(Continuous):
    """A Weibull-distributed time, which exceeds t with probability ``exp(-(t / scale)**shape)``.

    Parameters
    ----------
    shape : float
        Above 0. A shape of 1 gives the exponential law, and a smaller one gives a heavy tail.
    scale : float
        Above 0. Before the shift, 63% of draws lie below it, whatever the shape.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Weibull(shape=0.5, scale=3).mean()
    6.0
    """

    shape: float
    scale: float

    def _quantile(self, level: Any) -> Any:
        return self.scale * (-np.log1p(-level)) ** (1 / self.shape)

    def _stop_loss(self, time: Any) -> Any:
        with np.errstate(over="ignore"):
            x = (time / self.scale) ** self.shape
        order = 1 + 1 / self.shape
        mean = self.scale * _special().gamma(order)
        return mean * _special().gammaincc(order, x) - time * np.exp(-x)


@dataclasses.dataclass(frozen=True)
class Pareto(Continuous):
    """A Pareto-distributed time, which exceeds t >= scale with probability ``(scale / t)**shape``.

    Before the shift, its mean is ``scale * shape / (shape - 1)``.

    Parameters
    ----------
    shape : float
        The tail index. It must be above 1, or the mean would be infinite. Up to 2, the variance is
        infinite.
    scale : float
        The least time before the shift, above 0.
    shift : float, default 0
        A fixed time, at least 0, that is added to every draw. Keyword only.

    Raises
    ------
    InputError
        If a parameter is out of range, or times would exceed 1e150.

    Examples
    --------
    >>> import mmlp
    >>> law = mmlp.Pareto(shape=2, scale=3)
    >>> law.quantile(0), law.mean()
    (3.0, 6.0)
    """

    shape: float
    scale: float
    _lower_limits: ClassVar = {"shape": 1.0}

    def _quantile(self, level: Any) -> Any:
        return self.scale * (1 - level) ** (-1 / self.shape)

    def _stop_loss(self, time: Any) -> Any:
        start = np.maximum(time, self.scale)
        survival = (self.scale / start) ** self.shape
        return start * survival / (self.shape - 1) + (start - time)


FAMILIES: dict[str, type[Continuous]] = {
    "uniform": Uniform,
    "normal": Normal,
    "lognormal": LogNormal,
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "pareto": Pareto,
}
"""Each family by its name in users' files."""
