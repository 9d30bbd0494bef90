"""What regret is measured against. Runs that differ in policy or seed alone share one solve."""

import dataclasses
import functools

from mmlp._graphs.problem import Prepared
from mmlp._model.objective import Objective
from mmlp._solving.solve import Solution, solve_reproducibly


@dataclasses.dataclass(frozen=True)
class _OptimumKey:
    fingerprint: str
    k: int
    objective: Objective
    prepared: Prepared = dataclasses.field(compare=False)


@functools.lru_cache(maxsize=8)
def _solved(key: _OptimumKey) -> Solution:
    return solve_reproducibly(key.prepared)


def optimum_of(prepared: Prepared) -> Solution:
    fingerprint = prepared.network.fingerprint()
    return _solved(_OptimumKey(fingerprint, prepared.k, prepared.objective, prepared))
