"""What the costing of one set returns. Times are in the network's unit."""

from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete
from mmlp._model.objective import TIME_TOLERANCE

# A costing runs mostly in numpy, but a search counts its budget in compiled multiplications. These
# are the rates of exchange. No measurement of them is on record. They decide where a budget stops a
# search, so results depend on them.
_WORK_PER_POINT = 500
_WORK_PER_PASS = 3e5
_WORK_PER_COSTING = 3e6


class Interval(NamedTuple):
    """An estimate ``value`` of a figure that is proven to lie from ``low`` to ``high``."""

    value: float
    low: float
    high: float

    @classmethod
    def exactly(cls, value: float) -> "Interval":
        return cls(value, value, value)

    @property
    def error(self) -> float:
        """How far ``value`` can be off."""
        return max(self.value - self.low, self.high - self.value)


class Cost(NamedTuple):
    """A set's true cost.

    Attributes
    ----------
    time : Interval
        The expected finishing time.
    miss : Interval
        The chance of finishing after the deadline, or 0 if there is none.
    work : float
        What the costing took, as search budgets count it.
    """

    time: Interval
    miss: Interval = Interval.exactly(0.0)
    work: float = 0.0

    def narrowed_by(self, other: "Cost") -> "Cost":
        """Return the narrower interval for each figure, given another cost of the same set."""
        time = min(self.time, other.time, key=lambda interval: interval.error)
        miss = min(self.miss, other.miss, key=lambda interval: interval.error)
        return self._replace(time=time, miss=miss)


class FinishingTime(NamedTuple):
    """The law of a set's finishing time, and the cost that follows from it.

    Attributes
    ----------
    times : (times,) floats
        The times at which the job can end, in ascending order.
    survival : (times,) floats
        The chance that it ends after each. Up to rounding, this descends to 0.
    cost : Cost
        The set's cost, without a chance of missing a deadline.
    is_exact : bool
        Whether this is the true law. An exact mean does not show that.
    """

    times: Floats
    survival: Floats
    cost: Cost
    is_exact: bool = True

    def law(self) -> Discrete:
        survival = np.minimum.accumulate(self.survival.clip(0, 1))
        return Discrete(self.times, -np.diff(survival, prepend=1.0))

    def chance_beyond(self, time: float) -> float:
        """Return the chance that the job ends after ``time``."""
        passed = np.searchsorted(self.times, time * (1 + TIME_TOLERANCE), side="right")
        if not passed:
            return 1.0
        return min(max(float(self.survival[passed - 1]), 0.0), 1.0)


def costing_work(points: float, passes: int) -> float:
    """Return the work of a costing that handles ``points`` in all, in ``passes`` rounds of numpy.

    A pass deals with one edge of a path, or with one whole path.
    """
    return _WORK_PER_POINT * points + _WORK_PER_PASS * passes + _WORK_PER_COSTING
