"""From the optimum on an inexact lattice to a proof under the true laws.

The lattice's error leaves some sets that could still be better. Each is costed on its own, ever
more precisely, until it is told apart from the incumbent.
"""

import math
from collections.abc import Iterator

from .._model.network import Paths
from .._scoring.finish import PRECISIONS
from .._scoring.graph import write_paths
from .._scoring.resolution import SEARCH_WORK
from .branch_bound import BranchAndBound, Steps
from .problem import Problem
from .standing import Standing

_RIVALS_BEFORE_REFINING = 200
_REFINEMENT = 16  # Of the work per path, which makes the steps four times finer.


class Referee:
    def __init__(self, standing: Standing) -> None:
        self._standing = standing
        self._beaten: set[int] = set()  # The kinds of set that were dealt with.
        self.least_undecided = math.inf  # A bound below the sets that are too close to call.
        self.patience = math.inf  # How many more sets to judge.

    def judge(self, paths: Paths, fits: bool) -> Steps:
        """Adopt ``paths`` if they are better. If they may not fit, that stops the search."""
        standing, kind = self._standing, self._standing.kind_of(paths)
        if kind in self._beaten or kind == standing.kind_of(standing.paths):
            return True
        self.patience -= 1
        for precision in PRECISIONS:
            rival = standing.cost_of(paths, precision)
            yield rival.work
            if precision > PRECISIONS[1] and standing.cost.error > rival.error:
                standing.adopt(standing.paths, standing.cost_of(standing.paths, precision))
                yield standing.cost.work
            own = standing.cost
            if rival.low >= own.high - standing.tolerance:
                self._beaten.add(kind)
                return self.patience > 0
            if rival.high < own.low and precision >= PRECISIONS[1]:
                break
        if fits:
            loser = rival
            if rival.value < own.value:
                kind, loser = standing.kind_of(standing.paths), own
                standing.adopt(paths, rival)
            self._beaten.add(kind)
            self.least_undecided = min(self.least_undecided, loser.low)
        return fits and self.patience > 0

    def conclude(self) -> None:
        """Call when every set that could be better has been judged."""
        standing = self._standing
        standing.raise_bound(min(standing.cost.low, self.least_undecided))
        standing.proven = self.least_undecided >= standing.cost.high - standing.tolerance


def rule_out_rivals(problem: Problem) -> Iterator[float]:
    """Judge the rivals. If they are many, a finer lattice on their edges thins them out first."""
    standing, referee = problem.standing, Referee(problem.standing)
    standing.adopt(standing.paths, standing.cost_of(standing.paths, PRECISIONS[1]))
    yield standing.cost.work
    for patience in (_RIVALS_BEFORE_REFINING, math.inf):
        search, referee.patience = BranchAndBound(problem), patience
        # Sets of this kind are passed over, so the referee must know it as the incumbent's.
        write_paths(standing.paths, problem.best)
        most = standing.cost.high / problem.lattice.step
        listed = yield from search.list_rivals(most)
        if listed and (yield from search.hand_over_rivals(most, referee.judge)):
            referee.conclude()
            return
        if patience < math.inf:
            keep = search.listed_edges() if listed else None
            del search
            problem = Problem(standing, SEARCH_WORK * _REFINEMENT, keep)
            yield SEARCH_WORK * _REFINEMENT * min(problem.k, 4)
