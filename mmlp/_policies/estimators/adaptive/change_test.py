"""Noticing that the law of an edge has changed while it is in use.

The test is Page's CUSUM, in the form of bets. Each new time pays out an amount whose mean is 1 as
long as the edge's times are exchangeable, whatever their law. A bettor stakes a fixed share of its
wealth on that payout, and starts again from 1 when it falls below that. Without a change, its
wealth reaches W about once in W times at most. After a change it grows exponentially.

Two bettors are paid the time over the edge's mean. The bold one sees a slowdown or an outage within
a few times, and the cautious one sees rare losses become more frequent. The other two are paid for
a high rank and a low one. They see small shifts either way, and a part that is always cancelled.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros

# The shares of their wealth that the four bettors stake. A stake of 1 could lose all at once.
_STAKES = (0.95, 0.05, 0.5, 0.5)
_BETS = len(_STAKES)

# A change is declared at a wealth of this many times the regime's number of times. So a steady edge
# has a false alarm with a chance of at most ln(10) / 1000 in each tenfold of its times.
_ALARM_WEALTH = 1000.0

KEPT_TIMES = 16
"""The most times that are carried into a new regime. They are enough for a first law."""


class ChangeTest(Struct):
    """The bettors of all edges.

    Attributes
    ----------
    gain : (4, columns) floats
        Each bettor's wealth, less the 1 that it starts with.
    streak : (4, columns) floats
        How many times have come since that gain was 0, up to ``KEPT_TIMES``. At an alarm, these are
        the times that most likely belong to the new regime.
    """

    gain: Floats
    streak: Floats


def new_change_test(columns: int) -> ChangeTest:
    return ChangeTest(gain=float_zeros(_BETS, columns), streak=float_zeros(_BETS, columns))


@inlined
def times_since_change(
    test: ChangeTest,
    edge: int,
    seen: float,
    time_over_mean: float,
    rank: float,
    news: float,
) -> int:
    """Settle the bets on a new time. Return how many times have come since a change, or 0.

    The mean and the rank must count the new time in, which makes the bets fair. ``news`` is the
    chance that the time is no mere repeat of the last one, and scales the stakes.
    """
    payouts = (time_over_mean, time_over_mean, 2 * rank, 2 * (1 - rank))
    since_change = 0
    for bet in range(_BETS):
        wealth = (1 + test.gain[bet, edge]) * (1 + news * _STAKES[bet] * (payouts[bet] - 1))
        streak = min(test.streak[bet, edge] + 1, KEPT_TIMES)
        test.gain[bet, edge] = max(wealth - 1, 0.0)
        test.streak[bet, edge] = streak if wealth > 1 else 0.0
        if wealth > _ALARM_WEALTH * seen and not since_change:
            since_change = int(streak)
    return since_change


@inlined
def reset_test(test: ChangeTest, edge: int) -> None:
    for bet in range(_BETS):
        test.gain[bet, edge] = 0.0
        test.streak[bet, edge] = 0.0
