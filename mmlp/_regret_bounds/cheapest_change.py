"""The laws nearest to the true ones under which a linear cost meets a budget.

For each of many rivals, with true PMFs p_i, rates r_i and gradients g_i, the problem is to

    minimise  sum_i r_i KL(p_i, q_i)   subject to   sum_i g_i . q_i <= budget.

It is convex. With a Lagrange multiplier m on the budget, it falls apart into one problem for each
traversal i, whose solution is

    q_i(x) = p_i(x) / (offset_i + m g_i(x) / r_i).

The offset makes q_i sum to 1. If even an offset of 0 leaves it short, the rest goes to the time 0,
where g_i is least. So there are two nested equations in one variable each: for the offsets, and for
m. Both are solved for the reciprocal of their sum, which is nearly linear.
"""

import numpy as np

from mmlp._model.arrays import Floats, Ints
from mmlp._regret_bounds.roots import find_roots

# An offset this small stands for 0, by which nothing may be divided.
_LEAST_OFFSET = 1e-14

# How near to 1 a PMF's sum is brought before it is rescaled. It is some roundings of a long sum.
_SUM_TOLERANCE = 1e-13


def cheapest_change(
    true: Floats,
    gradients: Floats,
    rates: Floats,
    budgets: Floats,
    tolerances: Floats,
    guesses: Floats,
) -> tuple[Floats, Floats]:
    """Return the PMFs q that solve the problem above, and the multipliers m.

    Parameters
    ----------
    true, gradients : (rivals, traversals, points) floats
        Gradients start at 0 and never fall. A traversal with no gradient keeps its law.
    rates : (rivals, traversals) floats
        All are positive.
    budgets, tolerances : (rivals,) floats
        The positive budgets, and by how much each may be missed.
    guesses : (rivals,) floats
        Where the search for each multiplier starts.
    """
    scaled = gradients / rates[..., None]

    def unspent(multipliers: Floats, rows: Ints) -> tuple[Floats, Floats]:
        gradient = gradients[rows]
        penalties = multipliers[:, None, None] * scaled[rows]
        offsets = _offsets(true[rows], penalties)
        pmfs = true[rows] / (offsets + penalties)
        spent = np.maximum(_dot(pmfs, gradient).sum(axis=1), tolerances[rows])
        # A higher multiplier lowers the cost by a weighted variance of the gradient. It is taken
        # around 0 where the offset is stuck at its least.
        weights = pmfs / (offsets + penalties)
        centres = _dot(weights, gradient) / weights.sum(axis=-1)
        centres[offsets[..., 0] <= _LEAST_OFFSET] = 0
        saving = (_dot(weights, (gradient - centres[..., None]) ** 2) / rates[rows]).sum(axis=1)
        return budgets[rows] / spent - 1, budgets[rows] * saving / spent**2

    # A traversal spends at most r_i / m, so half of this multiplier already meets the budget.
    highest = 2 * rates.sum(axis=1) / budgets
    multipliers = find_roots(
        unspent, np.zeros_like(budgets), highest, tolerances / budgets, guesses
    )
    penalties = multipliers[:, None, None] * scaled
    pmfs = true / (_offsets(true, penalties) + penalties)
    pmfs[..., 0] += np.maximum(1 - pmfs.sum(axis=-1), 0)
    return pmfs / pmfs.sum(axis=-1, keepdims=True), multipliers


def _offsets(true: Floats, penalties: Floats) -> Floats:
    """Return the offsets at which ``true / (offset + penalties)`` sums to 1 along the last axis."""
    shape = (*true.shape[:-1], 1)
    true = true.reshape(-1, true.shape[-1])
    penalties = penalties.reshape(true.shape)

    def shortfall(offsets: Floats, rows: Ints) -> tuple[Floats, Floats]:
        factors = 1 / (offsets[:, None] + penalties[rows])
        pmfs = true[rows] * factors
        total = np.einsum("ij->i", pmfs)
        return 1 / total - 1, _dot(pmfs, factors) / total**2

    # Below the first start the time 0 alone has too much, and below the second so has the sum, by
    # Jensen's inequality. No offset exceeds 1.
    lowest = np.maximum(true[:, 0], 1 - _dot(true, penalties)).clip(min=_LEAST_OFFSET)
    return find_roots(shortfall, lowest, np.full(len(true), 2.0), _SUM_TOLERANCE).reshape(shape)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("...i,...i->...", first, second)
