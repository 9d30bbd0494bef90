"""Upper bounds on the variances of the continuous families."""

from typing import Any

import numpy as np

from mmlp._model.laws_continuous import (
    Continuous,
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)

# The share of a second moment that is added for rounding, where the squared mean is taken off it.
_ROUNDING = 1e-13


def variance_bound(law: Continuous) -> Any:
    """Return the variance of a law or a stack, which may be infinite.

    For a normal law it is the variance before negative draws are raised to 0, which is no less.

    >>> import mmlp
    >>> float(variance_bound(mmlp.Gamma(2, 3))), float(variance_bound(mmlp.Pareto(2, 1)))
    (18.0, inf)
    """
    from scipy import special  # It is slow to import, and discrete laws do without it.

    with np.errstate(divide="ignore", over="ignore"):
        match law:
            case Uniform():
                return np.square(law.high - law.low) / 12
            case Normal():
                return np.square(law.sigma)
            case LogNormal():
                return np.exp(2 * (law.mu + law.sigma**2)) * -np.expm1(-(law.sigma**2))
            case Exponential():
                return np.square(law.scale)
            case Gamma():
                return law.shape * law.scale * law.scale
            case Weibull():
                mean = law.scale * special.gamma(1 + 1 / law.shape)
                second_moment = special.gamma(1 + 2 / law.shape) * law.scale * law.scale
                return second_moment * (1 + _ROUNDING) - np.square(mean)
        assert isinstance(law, Pareto)
        return (
            law.shape / np.maximum(law.shape - 2, 0) * law.scale / (law.shape - 1) ** 2 * law.scale
        )
