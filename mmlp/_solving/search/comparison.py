"""Deciding between a set and the incumbent under the true laws.

A true cost is an interval, which narrows as the precision rises. Both sets are costed ever more
precisely, until their intervals are apart. If they still overlap at the highest precision, the set
that seems better becomes the incumbent. The other is *undecided*, and stands in the way of a proof
until a later incumbent beats it for sure.
"""

import math

from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.one_set.accuracy import PRECISIONS
from mmlp._scoring.one_set.results import Cost, Interval
from mmlp._solving.search.branch_and_bound import Slices
from mmlp._solving.state import SolverState


def _surely_as_good(first: Cost, second: Cost, time_tolerance: float) -> bool:
    """Return whether ``first`` is at least as good as ``second``, anywhere in their intervals."""
    if second.miss.low > first.miss.high + CHANCE_TOLERANCE:
        return True
    as_likely = first.miss.high <= second.miss.low + CHANCE_TOLERANCE
    return as_likely and first.time.high <= second.time.low + time_tolerance


def _seems_better(first: Cost, second: Cost) -> bool:
    """Return whether ``first`` is better than ``second``, going by the estimates alone."""
    if abs(first.miss.value - second.miss.value) > CHANCE_TOLERANCE:
        return first.miss.value < second.miss.value
    return first.time.value < second.time.value


def _less_precise(first: Cost, second: Cost) -> bool:
    return first.time.error > second.time.error or first.miss.error > second.miss.error


class SetComparator:
    """Compares sets with a state's incumbent, once for each equivalence class.

    Attributes
    ----------
    undecided : list of Cost
        The costs of the sets that could still be better than the incumbent.
    comparisons_left : float
        After this many more comparisons, `compare` asks the search to stop. It starts as infinite.
    """

    def __init__(self, state: SolverState) -> None:
        self._state = state
        self._compared_classes: set[int] = set()
        self.undecided: list[Cost] = []
        self.comparisons_left = math.inf

    def compare(self, paths: Paths, fits: bool) -> Slices:
        """Make ``paths`` the incumbent if they are better. Return whether the search may go on.

        Paths that are not known to fit can only be ruled out. If they cannot, this returns False.
        """
        state = self._state
        set_class = state.set_class(paths)
        if set_class in self._compared_classes or set_class == state.set_class(state.incumbent):
            return True
        self.comparisons_left -= 1

        for precision in PRECISIONS:
            cost = state.cost_of(paths, precision)
            yield cost.work
            # The first precision is a quick look, which can only rule the set out.
            is_quick_look = precision < PRECISIONS[1]
            if not is_quick_look and _less_precise(state.cost, cost):
                state.recost_incumbent(precision)
                yield state.cost.work
            if _surely_as_good(state.cost, cost, state.tolerance):
                self._compared_classes.add(set_class)
                return self.comparisons_left > 0
            if not is_quick_look and _surely_as_good(cost, state.cost, 0.0):
                break

        if fits:
            self._keep_the_better(paths, cost)
        self.undecided = [
            other
            for other in self.undecided
            if not _surely_as_good(state.cost, other, state.tolerance)
        ]
        return fits and self.comparisons_left > 0

    def _keep_the_better(self, paths: Paths, cost: Cost) -> None:
        """Keep whichever seems better as the incumbent, and note the other as undecided."""
        state = self._state
        if _seems_better(cost, state.cost):
            loser, loser_cost = state.incumbent, state.cost
            state.set_incumbent(paths, cost)
        else:
            loser, loser_cost = paths, cost
        self._compared_classes.add(state.set_class(loser))
        self.undecided.append(loser_cost)

    def lowest_possible_cost(self) -> Cost:
        """Return the lowest time, and the lowest chance, among the incumbent and the undecided."""
        costs = [self._state.cost, *self.undecided]
        time = min(cost.time.low for cost in costs)
        miss = min(cost.miss.low for cost in costs)
        return Cost(time=Interval.exactly(time), miss=Interval.exactly(miss))
