"""The soonest delay at which the later paths are sent no more often than a budget allows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mmlp._model.laws import Discrete, Law
from mmlp._model.losses import has_losses
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE, Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.miss_chance import miss_chance
from mmlp._scoring.one_set.results import Interval
from mmlp._scoring.one_set.set_cost import find_finishing_time

# At a precision of 1, an inexact delay is found to within this share of itself. The finishing time
# moves by less, so it adds at most a fifth to the 0.1% that is promised for that.
_RESOLUTION = 2e-4
# While a boundary is not yet bracketed, each step is this many times the last.
_STEP_GROWTH = 4


class Delay(NamedTuple):
    """The delay for some first paths. ``low`` and ``high`` are equal if their law is exact.

    Attributes
    ----------
    low : float
        No sooner delay keeps to the budget.
    high : float
        This delay is proven to keep to the budget.
    chance : float
        The chance that the first paths take longer than ``high``.
    work : float
        What finding these took, as search budgets count it.
    """

    low: float
    high: float
    chance: float
    work: float


def soonest_delay(laws: Sequence[Law], first: Paths, max_chance: float, precision: float) -> Delay:
    """Find the soonest time that the slowest of ``first`` exceeds with at most ``max_chance``."""
    finishing = find_finishing_time(laws, first, 0, Accuracy(precision))
    work = finishing.cost.work
    max_chance += CHANCE_TOLERANCE * max_chance
    guess = 0.0
    if max_chance < 1:
        late_enough = np.count_nonzero(finishing.survival[:-1] > max_chance)
        guess = float(finishing.times[late_enough])
    if finishing.is_exact:
        return Delay(guess, guess, finishing.chance_beyond(guess), work)

    # ``miss_chance`` takes a loss to be late for ever, but here it ends at its time-out.
    laws = list(laws)
    for edge in set().union(*first):
        law = laws[edge]
        if isinstance(law, Discrete) and has_losses(law):
            laws[edge] = Discrete(law.values, law.probs)
    chances: dict[float, Interval] = {}

    def chance_beyond(time: float) -> Interval:
        nonlocal work
        if time not in chances:
            chances[time], added = miss_chance(laws, first, Objective(0, time), precision)
            work += added
        return chances[time]

    if chance_beyond(0.0).high <= max_chance:
        return Delay(0.0, 0.0, chance_beyond(0.0).value, work)
    guess = guess or finishing.cost.time.value
    share = _RESOLUTION / precision
    low, _ = _boundary(lambda time: chance_beyond(time).low <= max_chance, guess, share)
    _, high = _boundary(lambda time: chance_beyond(time).high <= max_chance, guess, share)
    return Delay(low, high, chance_beyond(high).value, work)


def _boundary(holds: Callable[[float], bool], guess: float, share: float) -> tuple[float, float]:
    """Bracket the time from which a condition holds, to within a ``share`` of it, by bisection.

    The condition is true at the upper end, and false at the lower one unless that is 0.
    """
    low = high = guess
    step = share * guess
    while not holds(high):
        low, high = high, high + step
        step *= _STEP_GROWTH
    while low > 0 and holds(low):
        low, high = max(low - step, 0.0), low
        step *= _STEP_GROWTH
    # A bracket from 0 is never narrow beside its own upper end, so the guess sets its scale. The
    # last factor lets a bracket of just one first step pass, whatever its rounding.
    while high - low > share * (high if low else guess) * (1 + share):
        middle = (low + high) / 2
        if holds(middle):
            high = middle
        else:
            low = middle
    return low, high
