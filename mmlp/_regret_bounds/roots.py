"""Newton's method with a bracket, on many equations at once."""

from collections.abc import Callable

import numpy as np

from mmlp._model.arrays import Floats, Ints

# Bisection alone reaches the precision of a float in fewer steps than this.
_MAX_STEPS = 60


def find_roots(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]],
    low: Floats,
    high: Floats,
    tolerance: Floats | float,
    start: Floats | None = None,
) -> Floats:
    """Return where each of many rising functions reaches 0, or ``low`` if it is above 0 there.

    Parameters
    ----------
    function : callable
        ``function(x, rows)`` returns the values and the slopes of the functions ``rows`` at ``x``.
    low, high : (functions,) floats
        The ends of each search.
    tolerance : float or (functions,) floats
        A value this near to 0 ends a search.
    start : (functions,) floats, optional
        The first guesses. By default they are ``low``.
    """
    low = low.copy()
    high = high.copy()
    tolerance = np.broadcast_to(tolerance, low.shape)
    roots = low.copy() if start is None else start.clip(low, high)
    rows = np.arange(len(roots))
    for _ in range(_MAX_STEPS):
        if not rows.size:
            break
        x = roots[rows]
        value, slope = function(x, rows)
        low[rows] = np.where(value < 0, x, low[rows])
        high[rows] = np.where(value < 0, high[rows], x)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = x - value / slope
        middle = (low[rows] + high[rows]) / 2
        is_inside = (low[rows] < newton) & (newton < high[rows])
        goes_on = (np.abs(value) > tolerance[rows]) & (low[rows] < middle) & (middle < high[rows])
        rows = rows[goes_on]
        roots[rows] = np.where(is_inside, newton, middle)[goes_on]
    return roots
