"""Laws of traversal time: discrete ones, and the usual continuous families."""

import abc
import dataclasses
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mmlp._model.arrays import Floats, Ints
from mmlp._model.errors import InputError, real_number
from mmlp._model.objective import TIME_TOLERANCE
from mmlp._model.readings import Readings

MAX_TIME = 1e150  # Squares of times must stay finite.
_ROUNDED_PROBABILITIES = 2e-3  # People write 0.333 three times.


def _special() -> Any:
    import scipy.special  # Slow to import, and discrete laws do without it.

    return scipy.special


def is_masked(given: Any) -> bool:
    """Whether an array, or a list of numbers or arrays, has an entry that is not data."""
    if isinstance(given, list | tuple):
        kinds = set(map(type, given))
        nested = any(issubclass(kind, np.ma.MaskedArray | list | tuple) for kind in kinds)
        return nested and any(map(is_masked, given))
    return bool(np.ma.is_masked(given))


def non_negative_numbers(what: str, given: Any) -> Floats:
    """Check a non-empty flat list of finite, non-negative numbers."""
    if is_masked(given):
        raise InputError(f"{what} has masked entries, which are not data; leave them out")
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.empty(0)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf":
        raise InputError(f"{what} must be a non-empty list of numbers, got {given!r:.80}")
    array = np.add(array, 0.0, dtype=float)  # Adding zero turns -0.0 into 0.0.
    if not 0 <= array.min() <= array.max() <= MAX_TIME:
        valid = (array >= 0) & (array <= MAX_TIME)
        raise InputError(f"{what} must be finite and not negative, got {array[~valid][0]:g}")
    return array


class Law(abc.ABC):
    """The law of one edge's traversal time. Use a subclass that mmlp ships."""

    @abc.abstractmethod
    def mean(self) -> float:
        """The expected time."""

    @abc.abstractmethod
    def quantile(self, level: float) -> float:
        """The least time that a draw stays at or under with probability ``level``."""


def _tally(times: Floats) -> tuple[Floats, Floats]:
    ordered = np.sort(times)
    bounds = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
    return ordered[bounds[:-1]], (bounds[1:] - bounds[:-1]) / len(times)


def _merge(times: Floats, probs: ArrayLike) -> tuple[Floats, Floats]:
    weights = non_negative_numbers("probs", probs)
    if weights.size != times.size:
        raise InputError(f"got {times.size} values but {weights.size} probs")
    total = weights.sum()
    if abs(total - 1) > _ROUNDED_PROBABILITIES:
        raise InputError(f"probs must sum to 1, got {total:.6g}")
    if (times[1:] <= times[:-1]).any():
        times, groups = np.unique(times, return_inverse=True)
        weights = np.bincount(groups, weights).astype(float)
    # Dividing by a total that is 1 up to rounding would change a law on every round trip.
    return times[weights > 0], weights[weights > 0] / (total if abs(total - 1) > 1e-14 else 1.0)


class Discrete(Law):
    """Finitely many times. Without ``probs`` they are equally likely, as samples are.

    >>> law = Discrete([2, 0, 2, 2])
    >>> law, law.mean()
    (Discrete([0.0, 2.0], [0.25, 0.75]), 1.5)
    """

    _readings: Readings | None = None

    def __init__(self, values: ArrayLike, probs: ArrayLike | None = None) -> None:
        if probs is None and isinstance(values, np.ma.MaskedArray) and values.ndim == 1:
            values = values.compressed()
        times = non_negative_numbers("times", values)
        self.samples: Floats | None = times if probs is None else None
        """The times in the order given, if they came without ``probs``."""
        self.values, self.probs = _tally(times) if probs is None else _merge(times, probs)
        for array in (times, self.values, self.probs):
            array.flags.writeable = False

    def mean(self) -> float:
        return float((self.values * self.probs).sum())

    def quantile(self, level: float) -> float:
        reached = np.searchsorted(
            np.cumsum(self.probs)[:-1], float(level) - 1e-12 * bool(level < 1)
        )
        return float(self.values[reached])

    def cdf(self, time: float) -> float:
        """The chance of ``time`` or less."""
        return min(float(self.probs[self.values <= float(time) * (1 + TIME_TOLERANCE)].sum()), 1.0)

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


def with_readings(law: Discrete, readings: Readings) -> Discrete:
    """Attach the rows of a log to the new law that was made from them."""
    law._readings = readings
    return law


def readings_of(law: Law | None) -> Readings | None:
    return law._readings if isinstance(law, Discrete) else None


def timestamped_readings(laws: Sequence[Law]) -> list[Readings] | None:
    """The laws' rows, if all have some with a clock and a time."""
    found = [each for each in map(readings_of, laws) if each and each.clock is not None]
    whole = len(found) == len(laws) and all(
        (~np.isnan(np.add(each.times, np.asarray(each.clock)))).any() for each in found
    )
    return found if found and whole else None


class Replay(Discrete):
    """Samples that an environment plays back in order, one a round, and then again."""

    def __init__(self, samples: ArrayLike) -> None:
        super().__init__(samples)


@dataclasses.dataclass(frozen=True)
class Continuous(Law):
    """``shift`` plus a draw from a family. Subclasses describe the unshifted draw."""

    shift: float = dataclasses.field(default=0.0, kw_only=True)
    # A parameter must lie above its entry here; those not listed must be positive.
    _above: ClassVar[dict[str, float]] = {}

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            name = field.name
            value = real_number(
                f"{type(self).__name__}'s {name}",
                getattr(self, name),
                self._above.get(name, 0.0),
                above=name not in ("shift", "low"),
            )
            object.__setattr__(self, name, value)
        with np.errstate(all="ignore"):
            if not self.quantile(1 - 1e-15) <= MAX_TIME or not self.mean() <= MAX_TIME:
                raise InputError(f"the times of {self} are too large to compute with")

    def mean(self) -> float:
        return float(self.stop_loss(0.0))

    def quantile(self, level: float) -> float:
        return self.shift + float(self._quantile(np.float64(level)))

    def stop_loss(self, times: ArrayLike) -> Floats:
        """E[max(X - t, 0)] at each of ``times``."""
        beyond = np.asarray(times, float) - self.shift
        with np.errstate(divide="ignore"):
            return self._stop_loss(np.maximum(beyond, 0)) - np.minimum(beyond, 0)

    @abc.abstractmethod
    def _quantile(self, level: Any) -> Any: ...

    @abc.abstractmethod
    def _stop_loss(self, time: Any) -> Any: ...


@dataclasses.dataclass(frozen=True)
class Uniform(Continuous):
    """Uniform from ``low`` to ``high``."""

    low: float
    high: float

    def __post_init__(self) -> None:
        real_number("Uniform's high", self.high, real_number("Uniform's low", self.low), above=True)
        super().__post_init__()

    def _quantile(self, level: Any) -> Any:
        return self.low + level * (self.high - self.low)

    def _stop_loss(self, time: Any) -> Any:
        inside = self.high - np.clip(time, self.low, self.high)
        return inside**2 / (2 * (self.high - self.low)) + np.maximum(self.low - time, 0)


@dataclasses.dataclass(frozen=True)
class Normal(Continuous):
    """Normal with mean ``mu`` and standard deviation ``sigma``; a negative draw counts as 0."""

    mu: float
    sigma: float
    _above: ClassVar = {"mu": -MAX_TIME}

    def _quantile(self, level: Any) -> Any:
        return np.maximum(self.mu + self.sigma * _special().ndtri(level), 0.0)

    def _stop_loss(self, time: Any) -> Any:
        z = (self.mu - time) / self.sigma
        return self.sigma * (z * _special().ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))


@dataclasses.dataclass(frozen=True)
class LogNormal(Continuous):
    """The exponential of a normal with mean ``mu`` and standard deviation ``sigma``."""

    mu: float
    sigma: float
    _above: ClassVar = {"mu": -MAX_TIME}

    def _quantile(self, level: Any) -> Any:
        return np.exp(self.mu + self.sigma * _special().ndtri(level))

    def _stop_loss(self, time: Any) -> Any:
        z, ndtr = (self.mu - np.log(time)) / self.sigma, _special().ndtr
        return np.exp(self.mu + self.sigma**2 / 2) * ndtr(z + self.sigma) - time * ndtr(z)


@dataclasses.dataclass(frozen=True)
class Exponential(Continuous):
    """Exponential with mean ``scale``."""

    scale: float

    def _quantile(self, level: Any) -> Any:
        return -self.scale * np.log1p(-level)

    def _stop_loss(self, time: Any) -> Any:
        return self.scale * np.exp(-time / self.scale)


@dataclasses.dataclass(frozen=True)
class Gamma(Continuous):
    """Gamma with mean ``shape * scale``."""

    shape: float
    scale: float

    def _quantile(self, level: Any) -> Any:
        return self.scale * _special().gammaincinv(self.shape, level)

    def _stop_loss(self, time: Any) -> Any:
        x, upper = time / self.scale, _special().gammaincc
        return self.shape * self.scale * upper(self.shape + 1, x) - time * upper(self.shape, x)


@dataclasses.dataclass(frozen=True)
class Weibull(Continuous):
    """Weibull; a ``shape`` under 1 gives a heavy tail."""

    shape: float
    scale: float

    def _quantile(self, level: Any) -> Any:
        return self.scale * (-np.log1p(-level)) ** (1 / self.shape)

    def _stop_loss(self, time: Any) -> Any:
        with np.errstate(over="ignore"):
            x = (time / self.scale) ** self.shape
        order, upper = 1 + 1 / self.shape, _special().gammaincc
        return self.scale * _special().gamma(order) * upper(order, x) - time * np.exp(-x)


@dataclasses.dataclass(frozen=True)
class Pareto(Continuous):
    """Pareto from ``scale`` upwards. ``shape`` must be above 1, or the mean is infinite."""

    shape: float
    scale: float
    _above: ClassVar = {"shape": 1.0}

    def _quantile(self, level: Any) -> Any:
        return self.scale * (1 - level) ** (-1 / self.shape)

    def _stop_loss(self, time: Any) -> Any:
        start = np.maximum(time, self.scale)
        return start * (self.scale / start) ** self.shape / (self.shape - 1) + start - time


FAMILIES: dict[str, type[Continuous]] = {
    "uniform": Uniform,
    "normal": Normal,
    "lognormal": LogNormal,
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "pareto": Pareto,
}


def _with_parameters(family: type[Continuous], parameters: dict[str, Any]) -> Continuous:
    law = object.__new__(family)
    vars(law).update(parameters)
    return law


def stack_laws(laws: Sequence[Any]) -> Continuous:
    """Laws of one family as one, whose parameters are arrays. Its formulas then work on all."""
    names = [field.name for field in dataclasses.fields(laws[0])]
    columns = {name: np.array([getattr(law, name) for law in laws]) for name in names}
    return _with_parameters(type(laws[0]), columns)


def select_laws(stack: Continuous, members: Ints) -> Continuous:
    """The stack of some members of another, which may repeat."""
    return _with_parameters(
        type(stack), {name: each[members] for name, each in vars(stack).items()}
    )


def quantiles_of(stack: Continuous, level: float) -> Floats:
    return stack.shift + stack._quantile(np.float64(level))
