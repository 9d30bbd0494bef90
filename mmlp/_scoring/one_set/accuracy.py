"""How much effort the costing of one set may take."""

import math
from typing import NamedTuple

# The precisions that callers step through: the first for a quick look, the second for answers, and
# the rest to tell close sets apart. Each is at least four times the last, so the earlier tries add
# little to the work.
ANSWER_PRECISION = 1.0
PRECISIONS = (1 / 8, ANSWER_PRECISION, 8.0, 32.0)


class Accuracy(NamedTuple):
    """The effort to spend on one set.

    Attributes
    ----------
    precision : float
        A factor on the budgets of the exact methods, and on the points of an inexact lattice.
    min_steps : int or None
        The user's ``lattice_size``: the fewest steps across the widest law, on an inexact lattice.
    max_exact_points : float
        The most points that a time limit allows for Fourier transforms on the common step.
    """

    precision: float = ANSWER_PRECISION
    min_steps: int | None = None
    max_exact_points: float = math.inf
