"""When two costs, in lattice steps, count as equal."""

TIE = 1e-10
"""A set is a minimiser if it costs less than the least cost plus this."""

ROUNDING_SLACK = TIE / 10
"""More than two ways of computing one cost can differ by. Bounds give way by this much."""
