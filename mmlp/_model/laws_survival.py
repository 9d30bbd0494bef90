"""The survival functions of the continuous families, which keep their digits in the far tail."""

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


def survival(law: Continuous, times: Any) -> Any:
    """Return the chance that a draw exceeds each time.

    >>> import mmlp
    >>> survival(mmlp.Uniform(0, 2, shift=1), np.array([0, 1.5, 3])).tolist()
    [1.0, 0.75, 0.0]
    """
    unshifted = times - law.shift
    with np.errstate(divide="ignore", over="ignore"):
        return np.where(unshifted < 0, 1.0, _unshifted_survival(law, np.maximum(unshifted, 0)))


def _unshifted_survival(law: Continuous, times: Any) -> Any:
    from scipy import special  # It is slow to import, and discrete laws do without it.

    match law:
        case Uniform():
            return np.clip((law.high - times) / (law.high - law.low), 0, 1)
        case Normal():
            return special.ndtr((law.mu - times) / law.sigma)
        case LogNormal():
            return special.ndtr((law.mu - np.log(times)) / law.sigma)
        case Exponential():
            return np.exp(-times / law.scale)
        case Gamma():
            return special.gammaincc(law.shape, times / law.scale)
        case Weibull():
            return np.exp(-((times / law.scale) ** law.shape))
    assert isinstance(law, Pareto)
    return (law.scale / np.maximum(times, law.scale)) ** law.shape
