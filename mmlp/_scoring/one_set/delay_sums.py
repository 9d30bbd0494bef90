"""Adding independent delays up to a slack, so that likely totals stay exact.

``miss_chance`` defines delays and the slack. The law of a sum is held in three parts:

- *exact* times, of which there are few;
- times that were *rounded* to whole steps, with a bound on how far any of them has moved;
- the chance of being *late*, that is, beyond the slack.

To add two laws, their exact times are added pair by pair. If those are too many, the least likely
are rounded first. Every pair that holds a rounded time is added by Fourier transform. A time is
rounded at most once, so a sum of h delays has moved by at most h / 2 steps, and not at all on the
common step.
"""

import math
from typing import NamedTuple

import numpy as np

from mmlp._lattice.clock import check_clock
from mmlp._model.arrays import Floats
from mmlp._scoring.one_set.totals import Total
from mmlp._scoring.one_set.transform import convolve_by_fft

# Sums that differ by less than this share of the deadline differ only by floating point. They are
# joined, lest a likely total look like many unlikely ones.
_SAME_TIME = 1e-15

# Beside rounded times, an exact time that is less likely than this is not worth keeping.
_NEGLIGIBLE_CHANCE = 1e-14

_NO_TIMES = Total(np.empty(0), np.empty(0))


class DelaySum(NamedTuple):
    """The law of a sum of delays. The probabilities of its three parts add up to 1.

    Attributes
    ----------
    exact : Total
        Times up to the slack, in the network's unit.
    rounded : Total
        Times in whole steps.
    rounding : float
        How far a rounded time can be from its true time, in the network's unit.
    late : float
        The chance of the other times, which all exceed the slack.
    """

    exact: Total
    rounded: Total = _NO_TIMES
    rounding: float = 0.0
    late: float = 0.0


NO_DELAY = DelaySum(Total(np.zeros(1), np.ones(1)))


def exact_delay(total: Total, slack: float) -> DelaySum:
    """Return a law whose times are all exact or late."""
    on_time, late = _cut(total, slack)
    return DelaySum(exact=on_time, late=late)


class Adder:
    """Adds the delays of one path.

    Attributes
    ----------
    slack, deadline, step : float
        In the network's unit.
    max_sums : int
        The most pairs of exact times that one addition may form.
    points : int
        The number of times that were handled so far, from which work is counted.
    """

    def __init__(self, slack: float, deadline: float, step: float, max_sums: int) -> None:
        self.slack = slack
        self.deadline = deadline
        self.step = step
        self.max_sums = max_sums
        self.points = 0

    def adds_exactly(self, left: DelaySum, right: DelaySum) -> bool:
        """Return whether all pairs of exact times can be formed. A shift always can."""
        fewer, more = sorted([len(left.exact.times), len(right.exact.times)])
        return fewer <= 1 or fewer * more <= self.max_sums

    def add(self, left: DelaySum, right: DelaySum) -> DelaySum:
        """Return the law of the sum of two independent delays."""
        if len(left.exact.times) > len(right.exact.times):
            left, right = right, left
        if not self.adds_exactly(left, right) or left.rounded.probs.any():
            left = self._keep_likeliest(left, math.isqrt(self.max_sums))
            right = self._keep_likeliest(right, self.max_sums // max(len(left.exact.times), 1))
        exact, exact_late = _cut(self._pair_sums(left.exact, right.exact), self.slack)
        late = left.late + right.late - left.late * right.late + exact_late
        if not len(left.rounded.times) and not len(right.rounded.times):
            return DelaySum(exact=exact, late=late)

        left_exact, left_rounding = self._round(left.exact)
        right_exact, right_rounding = self._round(right.exact)
        rounded = _dense(
            self._convolve(_dense(left.rounded, left_exact), right.rounded),
            self._convolve(left.rounded, right_exact),
        )
        rounding = max(left.rounding, left_rounding) + max(right.rounding, right_rounding)
        rounded, rounded_late = _cut(rounded, (self.slack + rounding) / self.step)
        return DelaySum(exact=exact, rounded=rounded, rounding=rounding, late=late + rounded_late)

    def chances_beyond(self, delay: DelaySum, times: Floats) -> Floats:
        """Return the value, low and high of the chance to exceed each time, as three rows.

        No time may exceed the slack. The value spreads each rounded time evenly over its step.
        """
        self.points += len(times)
        steps = times / self.step
        rounding = delay.rounding / self.step
        point, fraction = np.divmod(steps - 0.5, 1)
        limits = np.array([point, point + 1, steps + rounding, steps - rounding])
        at_point, at_next_point, low, high = delay.rounded.chance_beyond(limits)
        value = np.clip(at_point + fraction * (at_next_point - at_point), low, high)
        return np.array([value, low, high]) + (delay.exact.chance_beyond(times) + delay.late)

    def _keep_likeliest(self, delay: DelaySum, count: int) -> DelaySum:
        """Round all exact times but the ``count`` likeliest."""
        times, probs = delay.exact
        is_kept = probs > _NEGLIGIBLE_CHANCE
        is_kept[np.argsort(-probs, kind="stable")[count:]] = False
        rounded, rounding = self._round(Total(times[~is_kept], probs[~is_kept]))
        return DelaySum(
            exact=Total(times[is_kept], probs[is_kept]),
            rounded=_dense(delay.rounded, rounded),
            rounding=max(delay.rounding, rounding),
            late=delay.late,
        )

    def _round(self, exact: Total) -> tuple[Total, float]:
        """Return times in the nearest whole steps, and the farthest that any has moved."""
        points = np.rint(exact.times / self.step)
        moves = np.abs(points * self.step - exact.times)
        return _dense(Total(points, exact.probs)), float(moves.max(initial=0))

    def _pair_sums(self, left: Total, right: Total) -> Total:
        check_clock(len(left.times) * len(right.times))
        times = np.add.outer(left.times, right.times).ravel()
        self.points += len(times)
        if not len(times):
            return _NO_TIMES
        order = np.argsort(times, kind="stable")
        times = times[order]
        probs = np.outer(left.probs, right.probs).ravel()[order]
        starts = np.flatnonzero(np.diff(times, prepend=-np.inf) > _SAME_TIME * self.deadline)
        return Total(times[starts], np.add.reduceat(probs, starts))

    def _convolve(self, left: Total, right: Total) -> Total:
        """Add two laws, each of which has all the whole steps of a range."""
        probs = convolve_by_fft(left.probs, right.probs)
        self.points += len(probs)
        nonzero = np.flatnonzero(probs)
        if not len(nonzero):
            return _NO_TIMES
        kept = np.arange(nonzero[0], nonzero[-1] + 1)
        return Total(left.times[0] + right.times[0] + kept, probs[kept])


def _cut(total: Total, limit: float) -> tuple[Total, float]:
    """Return the times up to a limit, and the chance of the others."""
    count = np.searchsorted(total.times, limit, side="right")
    return Total(total.times[:count], total.probs[:count]), float(total.probs[count:].sum())


def _dense(*parts: Total) -> Total:
    """Join times in whole steps into one law, which has all the whole steps of their range."""
    points = np.concatenate([part.times for part in parts]).astype(np.int64)
    if not len(points):
        return _NO_TIMES
    first = points.min()
    probs = np.bincount(points - first, np.concatenate([part.probs for part in parts]))
    return Total(first + np.arange(len(probs), dtype=float), probs.astype(float))
