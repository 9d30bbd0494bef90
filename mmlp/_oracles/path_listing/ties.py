"""When two costs, or two lengths, count as equal.

Rounding must never decide between two sets, or a choice would depend on the order in which they
were costed. So all sets within ``TIE`` of the least cost are *minimisers*, and the key picks one.
"""

from mmlp._compiled.decorators import inlined

TIE = 1e-10
"""A set is a minimiser if it costs less than the least cost plus this.

That is over 400 times the spacing of floats near ``_LARGEST_ORDINARY_COST``, beyond which the
margin grows with the cost. Seeded results depend on it.
"""

ROUNDING_SLACK = TIE / 10
"""Bounds are loosened by this much. Two ways of computing one cost always differ by less."""

# Up to this cost the two margins are absolute. Beyond it they grow with the cost, as rounding does.
_LARGEST_ORDINARY_COST = 1024.0

# The margin of an infinite cost must be finite, as their difference would otherwise be NaN.
_MAX_GROWTH = 1e100


@inlined
def scaled_margin(cost: float, margin: float) -> float:
    """Return ``TIE`` or ``ROUNDING_SLACK`` as it applies to a cost of this size."""
    return margin * min(max(cost / _LARGEST_ORDINARY_COST, 1.0), _MAX_GROWTH)


@inlined
def tie_limit(cost: float) -> float:
    """Return the value under which another cost ties with ``cost``, or beats it."""
    return cost + scaled_margin(cost, TIE)
