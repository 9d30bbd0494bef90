"""Confidence intervals over seeds."""

from typing import Any

import numpy as np
from scipy import special

from mmlp import InputError
from mmlp.frontend import real_number


def confidence_half_width(sd: Any, count: Any, confidence: float) -> Any:
    if not 0 < real_number("confidence", confidence) < 1:
        raise InputError(f"confidence must lie between 0 and 1, got {confidence!r}")
    with np.errstate(invalid="ignore", divide="ignore"):
        return special.stdtrit(count - 1.0, (1 + confidence) / 2) * sd / np.sqrt(count)
