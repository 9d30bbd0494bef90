"""Finding the step that times share."""

from fractions import Fraction

import numpy as np

from mmlp._model.arrays import Floats

ROUNDING = 1e-12  # Relative distance from a lattice point that is put down to floating point.
_FINEST = 10**7  # Beyond this, a double no longer pins down the fraction that it came from.


def snap_to_integers(positions: Floats) -> Floats:
    """Move positions that miss a whole number only by rounding onto it."""
    nearest = np.rint(positions)
    return np.where(np.abs(positions - nearest) <= ROUNDING * positions, nearest, positions)


def common_step(times: Floats, most_steps: float) -> float | None:
    """The largest step that divides all ``times``, if the largest is at most ``most_steps``.

    >>> common_step(np.array([0, 2.5, 10]), 100), common_step(np.array([1, np.pi]), 100)
    (2.5, None)
    """
    largest = float(times.max(initial=0))
    if largest == 0:
        return 1.0
    shares, steps, limit = times / largest, 1, int(min(most_steps, _FINEST))
    while True:
        positions = snap_to_integers(shares * steps)
        off_lattice = positions[positions != np.rint(positions)]
        if not off_lattice.size:
            return largest / steps
        factor = Fraction(off_lattice[0]).limit_denominator(limit // steps).denominator
        if factor == 1:
            return None
        steps *= factor
