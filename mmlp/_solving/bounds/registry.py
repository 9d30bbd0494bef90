"""The list of the polynomial-time lower bounds on the expected longest time.

A bound is a generator function that takes a `LatticeState`. Its contract:

- Every value that it yields is in steps, and at most the lattice cost of every feasible set in the
  state's graph. The highest one counts. The lattice's error is taken off later, and not by it.
- It has no budget, so it must take polynomial time, and yield often enough for a solve to stop at
  its time limit. It yields 0 while it has nothing better.
- It returns without yielding if it does not apply, or would be too slow.
- A bound that rests on means alone has no lattice error. It may also pass its value, times the
  step, to ``solver_state.raise_bound``, as ``bottleneck`` does. No bound has to.
- It leaves the incumbent alone, and depends neither on the clock nor on unseeded chance.
"""

from collections.abc import Callable, Iterator

from mmlp._solving.bounds.acyclic_envelope import acyclic_envelope_bound
from mmlp._solving.bounds.bottleneck import bottleneck_bound
from mmlp._solving.bounds.spread import spread_bound
from mmlp._solving.lattice_state import LatticeState

LowerBound = Callable[[LatticeState], Iterator[float]]

LOWER_BOUNDS: tuple[LowerBound, ...] = (
    spread_bound,
    bottleneck_bound,
    acyclic_envelope_bound,
)


def apply_lower_bounds(lattice_state: LatticeState) -> Iterator[float]:
    """Raise the state's bound by each of ``LOWER_BOUNDS`` in turn, until the incumbent is proven.

    Their slices count as no work.
    """
    for lower_bound in LOWER_BOUNDS:
        if lattice_state.is_solved():
            return
        for value in lower_bound(lattice_state):
            lattice_state.raise_bound(value)
            yield 0.0
