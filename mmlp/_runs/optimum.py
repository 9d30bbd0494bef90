"""The best set, against which regret is measured.

Runs that differ only in their policy or seed have the same best set, so they share one solve.
"""

import dataclasses
import functools

from mmlp._graphs.problem import Problem
from mmlp._model.losses import loss_of
from mmlp._model.objective import Objective
from mmlp._solving.solution import Solution
from mmlp._solving.solve import solve_reproducibly

# A sweep plays all policies on one network before it goes on, so only the latest few recur.
_CACHED_OPTIMA = 8


@dataclasses.dataclass(frozen=True)
class _CacheKey:
    """A problem that compares and hashes by all that decides its solution."""

    fingerprint: str
    k: int
    objective: Objective
    losses: tuple[tuple[int, float] | None, ...]  # The fingerprint leaves them out.
    problem: Problem = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=_CACHED_OPTIMA)
def _solve_once(key: _CacheKey) -> Solution:
    return solve_reproducibly(key.problem)


def optimum_of(problem: Problem) -> Solution:
    """Return what ``solve`` gives without a time limit."""
    fingerprint = problem.network.fingerprint()
    losses = () if problem.objective.deadline is None else map(loss_of, problem.network.laws())
    return _solve_once(_CacheKey(fingerprint, problem.k, problem.objective, tuple(losses), problem))
