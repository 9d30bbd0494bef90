"""When two costs, in lattice steps, count as equal."""

from mmlp._compiled.decorators import inlined

TIE = 1e-10
"""A set is a minimiser if it costs less than the least cost plus this."""

ROUNDING_SLACK = TIE / 10
"""More than two ways of computing one cost can differ by. Bounds give way by this much."""

_ORDINARY_COST = 1024.0


@inlined
def scaled_to(cost: float, margin: float) -> float:
    """Rounding grows with the cost, so beyond an ordinary one these margins do too."""
    return margin * min(max(cost / _ORDINARY_COST, 1.0), 1e100)


@inlined
def tie_limit(cost: float) -> float:
    """Whatever costs less than this ties with ``cost``, or beats it."""
    return cost + scaled_to(cost, TIE)
