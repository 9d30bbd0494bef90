"""Drawing the CDFs of the finishing times of some path sets."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mmlp._checking.on_log import logged_finishing_times
from mmlp._drawing.appearance import COLOURS, label
from mmlp._model.laws import Discrete
from mmlp._model.network import Network, Paths
from mmlp._model.objective import Objective
from mmlp._scoring.evaluation import finishing_time, format_range, on_time_range, reported_cost
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._solving.solve import least_total_paths

# The curves' names, as the legend shows them.
CHOSEN = "these routes"
BASELINE = "least total mean"
_NO_SPARE = "that, with no spare"
_ON_LOG = "these routes on the log"
_COLOURS_AND_DASHES = {
    CHOSEN: ("0.1", "-"),
    BASELINE: (COLOURS[4], "--"),
    _NO_SPARE: (COLOURS[3], "-."),
    _ON_LOG: (COLOURS[5], "-"),
}
# The time axis covers every law between these quantiles. It is logarithmic if its ends differ by
# more than the ratio. Its padding is a share of its length, or then a factor.
_FIRST_QUANTILE = 0.001
_LAST_QUANTILE = 0.995
_MAX_LINEAR_RATIO = 30
_LINEAR_PADDING = 0.06
_LOGARITHMIC_PADDING = 1.2


class _Curve(NamedTuple):
    """The law of a finishing time, and its chance to meet any deadline as the legend gives it."""

    law: Discrete
    on_time: str | None


def _model_curve(network: Network, paths: Paths, objective: Objective) -> _Curve:
    law = finishing_time(network, paths, spare=objective.spare)
    if objective.deadline is None:
        return _Curve(law, None)
    miss = reported_cost(network.laws(), paths, objective, Accuracy()).miss
    bounds = on_time_range(miss)
    return _Curve(law, format_range(bounds) if bounds else f"{1 - miss.value:.1%}")


def _curves(network: Network, sets: dict[str, Paths], objective: Objective) -> dict[str, _Curve]:
    """Return each curve to be drawn, by its name."""
    spare, deadline = objective
    curves = {name: _model_curve(network, paths, objective) for name, paths in sets.items()}
    if spare and BASELINE in sets:
        needed_paths = least_total_paths(network, len(sets[CHOSEN]) - spare)
        curves[_NO_SPARE] = _model_curve(network, needed_paths, objective._replace(spare=0))
    if logged := logged_finishing_times(network, sets[CHOSEN], objective):
        on_time = None if deadline is None else f"{logged.cdf(deadline):.1%}"
        curves[_ON_LOG] = _Curve(logged, on_time)
    return curves


def _set_time_axis(axes: Axes, laws: Collection[Discrete], deadline: float | None) -> None:
    low = min(law.quantile(_FIRST_QUANTILE) for law in laws)
    high = max(max(law.quantile(_LAST_QUANTILE), law.mean()) for law in laws)
    if deadline is not None:
        low, high = min(low, deadline), max(high, deadline)
    if 0 < _MAX_LINEAR_RATIO * low < high:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlim(low / _LOGARITHMIC_PADDING, high * _LOGARITHMIC_PADDING)
    else:
        padding = _LINEAR_PADDING * ((high - low) or high or 1)
        axes.set_xlim(max(low - padding, 0), high + padding)


def _draw_cdf(axes: Axes, name: str, law: Discrete, on_time: str | None) -> None:
    """Draw a law's CDF across the whole time axis, which must be set."""
    left, right = axes.get_xlim()
    times = np.r_[min(left, law.values[0]), law.values, max(right, law.values[-1])]
    chances = np.r_[0, np.cumsum(law.probs), 1]
    legend = f"{name}: mean {law.mean():.4g}"
    if on_time is not None:
        legend += f", {on_time} on time"
    colour, dashes = _COLOURS_AND_DASHES[name]
    axes.step(times, chances, dashes, where="post", color=colour, label=legend)


def draw_finishing_times(
    axes: Axes, network: Network, sets: dict[str, Paths], objective: Objective
) -> None:
    """Draw when the job ends. ``sets`` holds ``CHOSEN``, and may hold ``BASELINE``."""
    spare, deadline = objective
    curves = _curves(network, sets, objective)
    _set_time_axis(axes, [curve.law for curve in curves.values()], deadline)
    if deadline is not None:
        axes.axvline(deadline, color="0.5", lw=0.8, label=f"deadline {deadline:g}")
    for name, curve in curves.items():
        _draw_cdf(axes, name, curve.law, curve.on_time)
    k = len(sets[CHOSEN])
    needed = f"{k - spare} of {k}" if spare else "all"
    axes.set(
        title="Finishing time",
        xlabel=f"time ({label(network.unit)})" if network.unit else "time",
        ylabel=f"chance that {needed} parts have arrived",
        ylim=(0, 1.02),
    )
    axes.grid(alpha=0.25)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14))
