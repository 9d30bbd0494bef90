"""Drawing each kind of figure from its data. Call these inside ``mmlp.plotting.style``.

All numbers here affect the look alone. Sizes of figures are in inches.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mmlp.plotting import label
from sweeps._report.styles import PolicyStyles, add_legend, policy_styles, use_short_ticks
from sweeps._report.wording import (
    conditions_name,
    format_count,
    format_number,
    network_name,
    regret_name,
)

# A heat map of this size has room for a number in each cell. With more columns their labels are
# turned, and with more rows the figure grows no taller.
_ROOMY_COLUMNS = 6
_ROOMY_ROWS = 20
_MAX_TICK_LABELS = 25
_LOG_COLOURS_RATIO = 10  # Colours are logarithmic if regrets differ by more than this factor.
_DARK_COLOURS_BELOW = 0.55  # Up to here on the colour scale, white text reads better than black.
_ROW_INCHES = 0.24  # For each line of a row's label.

_LOG_AXIS_RATIO = 8  # An axis is logarithmic if its values differ by this factor or more.

_POINTS_PER_PATH = 3  # The width of an edge that one path uses in every round.
_MAX_DRAWN_LOAD = 3  # Wider lines would hide their neighbours.
_PARALLEL_EDGE_SPACING = 0.3  # As a share of their length.
_MAX_MARKED_NODES = 149  # More dots would hide the edges.


def _new_figure(title: str, width: float = 4.3, height: float = 3.1) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height))
    axes = figure.subplots()
    axes.set_title(title)
    return figure, axes


def draw_curves(
    title: str, mean_curves: pd.DataFrame, single_curves: pd.DataFrame, styles: PolicyStyles
) -> Figure:
    """Draw each policy's mean regret by round, over its interval and some of its single runs.

    ``mean_curves`` has rows of ``analysis.regret_curves`` for one setting, and ``single_curves``
    rows of the ``regret`` table. Both have a ``policy``.
    """
    figure, axes = _new_figure(title)
    for policy, curve in mean_curves.dropna(subset="regret").groupby("policy"):
        style = styles[policy]
        for _, run in single_curves[single_curves["policy"] == policy].groupby("run_id"):
            axes.plot(run["round"], run["regret"], color=style["color"], lw=0.5, alpha=0.35)
        axes.fill_between(
            curve["round"], curve["low"], curve["high"], color=style["color"], alpha=0.15, lw=0
        )
        marker = "o" if len(curve) == 1 else ""  # A line through one point would not show.
        axes.plot(curve["round"], curve["regret"], lw=1.9, gid=policy, marker=marker, **style)
    axes.set(xlabel="round", ylabel=regret_name(single_curves), xlim=(0, None), ylim=(0, None))
    use_short_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
    return figure


def draw_bound(title: str, rows: pd.DataFrame, styles: PolicyStyles) -> Figure:
    """Draw mean regret beside the gap-free bound, on log-log axes.

    ``rows`` are rows of the ``regret`` table that have a bound. Their first policy is drawn.
    """
    figure, axes = _new_figure(title)
    policy = rows["policy"].iloc[0]
    means = rows[rows["policy"] == policy].groupby("round")[["regret", "bound"]].mean()
    axes.plot(means["bound"], color="0.4", linestyle="--", gid="gap-free bound")
    axes.plot(means["regret"].where(means["regret"] > 0), lw=1.9, gid=policy, **styles[policy])
    axes.set(xscale="log", yscale="log", xlabel="round", ylabel="regret")
    use_short_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
    return figure


def draw_parameter(title: str, parameter: str, measure: str, points: pd.DataFrame) -> Figure:
    """Draw mean regret against a parameter, from a result of ``parameters.regret_along``."""
    figure, axes = _new_figure(title)
    styles = policy_styles(points["series"])
    for series, rows in points.groupby("series"):
        style = styles[series]
        for regret in rows.loc[rows["value"].isna(), "regret"]:
            axes.axhline(regret, lw=0.8, gid=f"{series}, default {parameter}", **style)
        placed = rows.dropna(subset="value")
        axes.vlines(placed["value"], placed["low"], placed["high"], color=style["color"], alpha=0.5)
        axes.plot(placed["value"], placed["regret"], lw=1.9, marker=".", gid=series, **style)

    values = np.unique(points["value"].dropna())
    if 0 < _LOG_AXIS_RATIO * values[0] <= values[-1]:
        axes.set_xscale("log")
    axes.set_xlabel(label(parameter))
    axes.set_ylabel(f"{measure}, {format_count(points['seeds'].iloc[0], 'seed')}")
    axes.set_ylim(0, None)
    use_short_ticks(axes.xaxis, axes.yaxis)
    add_legend(figure, axes)
    return figure


def draw_heat_map(policy: str, final_regret: pd.DataFrame) -> Figure:
    """Draw a policy's mean regret, with networks and conditions in rows and the rest in columns.

    ``final_regret`` has all policies' rows for one horizon and deadline. They all decide the cells
    and the colour scale, so that the policies' maps can be compared.
    """
    cells = final_regret.assign(
        row=final_regret.groupby(
            ["network", "size", "in_flight", "feedback"], dropna=False
        ).ngroup(),
        column=final_regret.groupby(["k", "capacity", "spare"]).ngroup(),
    )
    row_count = cells["row"].max() + 1
    column_count = cells["column"].max() + 1
    regret = np.full((row_count, column_count), np.nan)
    policy_cells = cells[cells["policy"] == policy]
    regret[policy_cells["row"], policy_cells["column"]] = policy_cells["regret"]

    norm = _colour_scale(final_regret["regret"])
    row_names = [
        _row_name(row) for row in cells.drop_duplicates("row").sort_values("row").itertuples()
    ]
    lines_per_row = max(len(name.splitlines()) for name in row_names)
    height = 1.8 + _ROW_INCHES * lines_per_row * min(row_count, _ROOMY_ROWS)
    figure, axes = _new_figure(label(policy), height=height)
    image = axes.imshow(regret, cmap="cividis", norm=norm, aspect="auto")
    crowded = column_count > _ROOMY_COLUMNS
    _label_columns(axes, cells.drop_duplicates("column").sort_values("column"), crowded)
    axes.set_yticks(*_thinned_ticks(row_names), fontsize=8)
    if not crowded and row_count <= _ROOMY_ROWS:
        _write_in_cells(axes, regret, norm)
    colour_bar = figure.colorbar(image, label=f"mean {regret_name(final_regret)}")
    use_short_ticks(colour_bar.ax.yaxis)
    return figure


def _colour_scale(regret: pd.Series) -> Normalize:
    low, high = regret.min(), regret.max()
    if 0 < _LOG_COLOURS_RATIO * low < high:
        return LogNorm(low, high)
    return Normalize(0, high or 1)


def _label_columns(axes: Axes, settings: pd.DataFrame, crowded: bool) -> None:
    """Label a heat map's columns, from one setting for each."""
    separator = " " if crowded else "\n"
    names = []
    for setting in settings.itertuples():
        parts = [f"k={setting.k}", setting.capacity]
        if setting.spare:
            parts.append(f"spare {setting.spare}")
        names.append(separator.join(parts))
    axes.set_xticks(
        *_thinned_ticks(names), rotation=90 if crowded else 0, fontsize=7 if crowded else 8
    )
    axes.set_xlabel("k and capacity")


def _row_name(setting: Any) -> str:
    """Return the label of a heat map's row, with any conditions on a second line."""
    name = label(network_name(setting), width=26)
    conditions = conditions_name(setting)
    return f"{name}\n{conditions}" if conditions else name


def _thinned_ticks(names: list[str]) -> tuple[range, list[str]]:
    """Return the positions and names of as many evenly spaced ticks as can be read."""
    stride = math.ceil(len(names) / _MAX_TICK_LABELS)
    return range(0, len(names), stride), names[::stride]


def _write_in_cells(axes: Axes, regret: np.ndarray, norm: Normalize) -> None:
    for (row, column), value in np.ndenumerate(regret):
        dark = not np.isnan(value) and norm(value) < _DARK_COLOURS_BELOW
        colour = "w" if dark else "k"
        text = format_number(value)
        axes.text(column, row, text, ha="center", va="center", fontsize=8, color=colour)


def draw_routes(title: str, loads: pd.DataFrame, positions: dict[Any, Any], colour: str) -> Figure:
    """Draw a network, with each edge as wide as its load.

    ``loads`` has each edge's ``source``, ``target`` and ``load``, in paths per round. ``positions``
    has each node's x and y.
    """
    figure, axes = _new_figure(label(title, width=30), width=2.7, height=2.6)
    lines = list(_edge_lines(loads, positions))
    widths = _POINTS_PER_PATH * loads["load"].clip(upper=_MAX_DRAWN_LOAD)
    axes.add_collection(LineCollection(lines, colors="0.85", lw=0.5))
    axes.add_collection(LineCollection(lines, colors=colour, lw=widths, capstyle="round"))
    x, y = np.transpose(list(positions.values()))
    dot_size = 9 if len(positions) <= _MAX_MARKED_NODES else 0
    axes.scatter(x, y, s=dot_size, color="white", edgecolor="0.4", lw=0.5, zorder=3)
    axes.margins(0.08)
    axes.set_axis_off()
    return figure


def _edge_lines(edges: pd.DataFrame, positions: dict[Any, Any]) -> np.ndarray:
    """Return the start, middle and end of each edge, with shape (n_edges, 3, 2).

    The middles of parallel edges are moved sideways, to either side of the straight line.
    """
    starts = np.array([positions[node] for node in edges["source"]])
    ends = np.array([positions[node] for node in edges["target"]])
    parallel = edges.groupby(["source", "target"])["load"]
    offsets = parallel.cumcount() - (parallel.transform("size") - 1) / 2  # Of three: -1, 0 and 1.
    sideways = (ends - starts)[:, ::-1] * (1, -1)  # The edge, turned by a right angle.
    middles = (starts + ends) / 2 + _PARALLEL_EDGE_SPACING * offsets.to_numpy()[:, None] * sideways
    return np.stack([starts, middles, ends], axis=1)


def draw_speed(final_regret: pd.DataFrame, styles: PolicyStyles) -> Figure:
    """Draw the time per round, with a row for each policy. Some time must be positive."""
    timed = final_regret[final_regret["us_per_round"] > 0]
    policies = sorted(timed["policy"].unique())
    figure, axes = _new_figure(
        "Time per round; one dot per setting", width=5.2, height=1.2 + 0.28 * len(policies)
    )
    for row, policy in enumerate(policies):
        times = timed.loc[timed["policy"] == policy, "us_per_round"]
        axes.scatter(times, [row] * len(times), color=styles[policy]["color"], alpha=0.6, lw=0)
    axes.set_yticks(range(len(policies)), [label(policy, width=30) for policy in policies])
    x_limits = timed["us_per_round"].min() / 2, timed["us_per_round"].max() * 2
    y_limits = len(policies) - 0.5, -0.5  # The first policy is at the top.
    axes.set(xscale="log", xlim=x_limits, xlabel="microseconds", ylim=y_limits)
    axes.grid(axis="x", alpha=0.25)
    use_short_ticks(axes.xaxis)
    return figure
