"""Drawing a late spare: its routes, and what each budget of extra traffic buys."""

from collections.abc import Callable, Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from mmlp._checking.on_log import OnLog, logged_plan
from mmlp._drawing.appearance import COLOURS, label, style
from mmlp._drawing.route_map import draw_maps, title_of
from mmlp._hedging.plan import Hedge
from mmlp._model.network import Network

_SIZE = (12.5, 4.6)  # In inches.

_Point = tuple[float, float]  # The extra traffic, and a time.


def _draw_curve(
    axes: Axes, name: str, colour: str, points: Mapping[float, _Point], chosen: float
) -> None:
    """Join the budgets' points, and ring that of the ``chosen`` budget."""
    if points:
        axes.plot(*zip(*points.values(), strict=True), "o-", ms=4, color=colour, label=name)
    if chosen in points:
        axes.plot(*points[chosen], "o", ms=11, mfc="none", color=colour)


def plot_hedge(network: Network, plans: Mapping[float, Hedge], chosen: float) -> Figure:
    """Draw the routes of the plan for the ``chosen`` budget, and two figures of all ``plans``."""
    logged = {budget: logged_plan(network, plan) for budget, plan in plans.items()}
    panels: dict[str, tuple[Callable[[Hedge], float], Callable[[OnLog], float]]] = {
        "Mean finishing time": (lambda plan: plan.expected_longest, lambda log: log.mean),
        "99th percentile": (lambda plan: plan.finishing_time.quantile(0.99), lambda log: log.p99),
    }
    plan = plans[chosen]
    delay = f"{plan.delay:.4g} {label(network.unit or '')}".strip()
    name = f"dashed: sent after {delay}" if plan.later else "no spare"
    with style():
        figure = Figure(figsize=_SIZE)
        map_axes, *curve_axes = figure.subplots(1, 3)
        figure.suptitle(title_of(network))
        draw_maps([map_axes], network, {name: plan.first + plan.later}, dashed=len(plan.later))
        for axes, (title, (of_plan, of_log)) in zip(curve_axes, panels.items(), strict=True):
            expected = {budget: (plan.extra, of_plan(plan)) for budget, plan in plans.items()}
            on_log = {
                budget: (log.extra or 0.0, of_log(log)) for budget, log in logged.items() if log
            }
            _draw_curve(axes, "expected", "0.1", expected, chosen)
            _draw_curve(axes, "on the log", COLOURS[5], on_log, chosen)
            axes.set(
                title=title,
                xlabel="extra traffic (the ring marks your budget)",
                ylabel=f"time ({label(network.unit)})" if network.unit else "time",
            )
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
            axes.xaxis.set_major_formatter(PercentFormatter(1))
            axes.grid(alpha=0.25)
            axes.legend()
    return figure
