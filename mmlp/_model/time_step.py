"""The common step of some times: the largest step of which all are whole multiples.

On a lattice with that step, sums of the times are exact. For whole numbers it is the greatest
common divisor. But floats such as 0.1 and 0.3 are multiples of each other only up to rounding.

So the search asks into how many steps the largest time must be cut. Each time is a fraction of the
largest, and the answer is the least common multiple of their denominators. Starting from one step,
take a time that lies between two points, recover its denominator with
``Fraction.limit_denominator``, and multiply the number of steps by that. For 4, 6 and 12:

    1 step:   the times lie at 1/3, 1/2 and 1, so multiply by 3;
    3 steps:  they lie at 1, 3/2 and 3, so multiply by 2;
    6 steps:  they lie at 2, 3 and 6, so the common step is 12 / 6 = 2.

Each pass at least doubles the number of steps, so there are at most 24 passes over the times.
"""

from fractions import Fraction

import numpy as np

from mmlp._model.arrays import Floats

# A relative distance from a whole number that is put down to floating point. It allows for some
# thousands of roundings of 1e-16 each. A larger value would treat distinct times as equal.
_ROUNDING_TOLERANCE = 1e-12

# Fractions with denominators up to n can lie 1 / n**2 apart. Much beyond this n, a float no longer
# pins down the fraction that it came from.
_MAX_STEPS = 10**7

# A pass looks at this many times at once, as most passes can end early. It does not affect results.
_TIMES_PER_PART = 2**14


def snap_to_integers(positions: Floats) -> Floats:
    """Round those of the non-negative ``positions`` that are whole but for floating point."""
    nearest = np.rint(positions)
    is_whole = np.abs(positions - nearest) <= _ROUNDING_TOLERANCE * positions
    return np.where(is_whole, nearest, positions)


def common_step(times: Floats, max_steps: float) -> float | None:
    """Return the largest step that divides all ``times``, up to rounding.

    Parameters
    ----------
    times : ndarray of shape (n,)
        Non-negative times, in any order.
    max_steps : float
        The most steps that the largest time may span. It is at least 1, and may be infinite.

    Returns
    -------
    float or None
        The step, or None if it would be too fine for ``max_steps`` or for floating point. If no
        time is positive, any step will do, and the result is 1.

    Examples
    --------
    >>> common_step(np.array([0, 2.5, 10]), 100)
    2.5
    >>> common_step(np.array([1, np.pi]), 100) is None
    True
    """
    largest = float(times.max(initial=0))
    if largest == 0:
        return 1.0
    step_limit = int(min(max_steps, _MAX_STEPS))
    steps = 1
    while True:
        position = _first_between_points(times, largest, steps)
        if position is None:
            return largest / steps
        factor = Fraction(position).limit_denominator(step_limit // steps).denominator
        if factor == 1:  # No finer step within the limit brings this time nearer to a point.
            return None
        steps *= factor


def _first_between_points(times: Floats, largest: float, steps: int) -> float | None:
    """Return the position of the first time that is on no point, if ``largest`` is at ``steps``."""
    for start in range(0, len(times), _TIMES_PER_PART):
        positions = snap_to_integers(times[start : start + _TIMES_PER_PART] / largest * steps)
        between_points = positions[positions != np.rint(positions)]
        if between_points.size:
            return float(between_points[0])
    return None
