"""What regret is measured against. Runs that differ in policy or seed alone share one solve."""

import dataclasses
import functools

from mmlp._graphs.problem import Problem
from mmlp._model.objective import Objective
from mmlp._solving.solve import Solution, solve_reproducibly


@dataclasses.dataclass(frozen=True)
class _OptimumKey:
    fingerprint: str
    k: int
    objective: Objective
    problem: Problem = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=8)
def _solved(key: _OptimumKey) -> Solution:
    return solve_reproducibly(key.problem)


def optimum_of(problem: Problem) -> Solution:
    fingerprint = problem.network.fingerprint()
    return _solved(_OptimumKey(fingerprint, problem.k, problem.objective, problem))
