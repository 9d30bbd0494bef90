"""From the optimum on an inexact lattice to a proof under the true laws.

The lattice's error leaves some sets that could still be better. Each is costed on its own, ever
more precisely, until it is told apart from the incumbent.
"""

import math
from collections.abc import Iterator

from mmlp._lattice.resolution import SEARCH_WORK
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.set_cost import PRECISIONS, Cost, Interval
from mmlp._solving.lattice_state import LatticeProblem
from mmlp._solving.search.branch_and_bound import Steps
from mmlp._solving.search.lagrangian_search import BranchAndBound
from mmlp._solving.state import Standing

_RIVALS_BEFORE_REFINING = 200
_REFINEMENT = 16  # Of the work per path, which makes the steps four times finer.


def _beats(one: Cost, other: Cost, tolerance: float) -> bool:
    """Whether ``one`` is sure to be at least as good as ``other``, up to the tolerances."""
    if other.miss.low > one.miss.high + CHANCE_TOLERANCE:
        return True
    as_likely = one.miss.high <= other.miss.low + CHANCE_TOLERANCE
    return as_likely and one.time.high <= other.time.low + tolerance


def _seems_better(one: Cost, other: Cost) -> bool:
    if abs(one.miss.value - other.miss.value) > CHANCE_TOLERANCE:
        return one.miss.value < other.miss.value
    return one.time.value < other.time.value


class Referee:
    """Tells sets apart from the incumbent under the true laws."""

    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        self._judged: set[int] = set()  # The kinds of set that were dealt with.
        self.undecided: list[Cost] = []  # Of the sets that are too close to call.
        self.patience = math.inf  # How many more sets to judge.

    def judge(self, paths: Paths, fits: bool) -> Steps:
        """Adopt ``paths`` if they are better. If they may not fit, that stops the search."""
        standing, kind = self._standing, self._standing.kind_of(paths)
        if kind in self._judged or kind == standing.kind_of(standing.paths):
            return True
        self.patience -= 1
        for precision in PRECISIONS:
            rival = standing.cost_of(paths, precision)
            yield rival.work
            vaguer = (
                standing.cost.time.error > rival.time.error
                or standing.cost.miss.error > rival.miss.error
            )
            if precision >= PRECISIONS[1] and vaguer:
                standing.adopt(standing.paths, standing.cost_of(standing.paths, precision))
                yield standing.cost.work
            if _beats(standing.cost, rival, standing.tolerance):
                self._judged.add(kind)
                return self.patience > 0
            if precision >= PRECISIONS[1] and _beats(rival, standing.cost, 0.0):
                break
        if fits:
            loser = rival
            if _seems_better(rival, standing.cost):
                kind, loser = standing.kind_of(standing.paths), standing.cost
                standing.adopt(paths, rival)
            self._judged.add(kind)
            self.undecided.append(loser)
        self.undecided = [
            each for each in self.undecided if not _beats(standing.cost, each, standing.tolerance)
        ]
        return fits and self.patience > 0

    def least(self) -> Cost:
        """The lowest that the incumbent and the undecided sets could cost."""
        costs = [self._standing.cost, *self.undecided]
        time, miss = min(each.time.low for each in costs), min(each.miss.low for each in costs)
        return Cost(Interval.exactly(time), Interval.exactly(miss))


def rule_out_rivals(problem: LatticeProblem) -> Iterator[float]:
    """Judge the rivals. If they are many, a finer lattice on their edges thins them out first."""
    standing, referee = problem.standing, Referee(problem.standing)
    standing.adopt(standing.paths, standing.cost_of(standing.paths, PRECISIONS[1]))
    yield standing.cost.work
    for patience in (_RIVALS_BEFORE_REFINING, math.inf):
        search, referee.patience = BranchAndBound(problem), patience
        most = standing.cost.time.high / problem.lattice.step
        listed = yield from search.list_rivals(most)
        if listed and (yield from search.judge_rivals(most, referee.judge)):
            standing.raise_bound(referee.least().time.low)
            standing.proven = not referee.undecided
            return
        if patience < math.inf:
            keep = search.listed_edges() if listed else None
            del search
            problem = LatticeProblem(standing, SEARCH_WORK * _REFINEMENT, keep)
            yield SEARCH_WORK * _REFINEMENT * min(problem.k, 4)
