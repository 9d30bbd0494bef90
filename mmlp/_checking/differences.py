"""Telling where a log contradicts the model of independent draws.

A figure differs *clearly* if the difference is large enough to matter, and is also too large to be
luck. Luck is judged as if each slice were an independent draw from the model's law.
"""

import math

import numpy as np

from mmlp._model.laws import Discrete
from mmlp._scoring.evaluation import PERCENTILES

# What matters is a judgement: a time that is off by 5%, or a chance that is off by two points.
_TIME_SHARE_THAT_MATTERS = 0.05
_CHANCE_THAT_MATTERS = 0.02
# Up to five figures are tested on one log, so the usual two standard errors would warn too often.
_STANDARD_ERRORS = 3.0


def _matters(promised: float, taken: float) -> bool:
    return abs(taken - promised) > _TIME_SHARE_THAT_MATTERS * promised


def _slice_count(logged: Discrete) -> int:
    return len(np.asarray(logged.samples))


def _cdf_differs(model: Discrete, logged: Discrete, time: float) -> bool:
    """Test the share of slices that end by ``time``, allowing one slice for its being a count."""
    slices = _slice_count(logged)
    chance = model.cdf(time)
    standard_error = math.sqrt(chance * (1 - chance) / slices)
    return abs(logged.cdf(time) - chance) > _STANDARD_ERRORS * standard_error + 1 / slices


def _mean_differs(model: Discrete, logged: Discrete) -> bool:
    mean = model.mean()
    variance = (model.probs * (model.values - mean) ** 2).sum()
    standard_error = math.sqrt(variance / _slice_count(logged))
    significant = abs(logged.mean() - mean) > _STANDARD_ERRORS * standard_error
    return significant and _matters(mean, logged.mean())


def _percentile_differs(model: Discrete, logged: Discrete, level: float) -> bool:
    """Compare the two CDFs at the model's percentile, and midway from there to the log's."""
    promised = model.quantile(level)
    taken = logged.quantile(level)
    times = (promised, (promised + taken) / 2)
    return _matters(promised, taken) and any(_cdf_differs(model, logged, time) for time in times)


def clear_differences(model: Discrete, logged: Discrete, deadline: float | None) -> list[str]:
    """Return the names of the fields of ``OnLog`` in which the log clearly differs from the model.

    ``model`` is the law of the finishing time, and ``logged`` has one sample of it per slice.
    """
    names = ["mean"] if _mean_differs(model, logged) else []
    for name, level in PERCENTILES.items():
        if _percentile_differs(model, logged, level):
            names.append(name)
    if deadline is not None:
        change = abs(logged.cdf(deadline) - model.cdf(deadline))
        if change > _CHANCE_THAT_MATTERS and _cdf_differs(model, logged, deadline):
            names.append("on_time")
    return names
