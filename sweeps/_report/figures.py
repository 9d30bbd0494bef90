"""The report's figures. Call these inside ``mmlp.plotting.style``."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

import mmlp
from mmlp.plotting import COLOURS, label
from sweeps._report.wording import network_name, number, regret_name

Looks = dict[str, dict[str, Any]]
_USUAL_ORDER = ["sdcb", "clcb", "sdcb-kl", "thompson", "clcb-lex", "thompson-pooled", "adaptive"]
_DASHES = ("-", "--", ":", "-.")
_MOST_TICKS = 25


def looks_of(policies: Iterable[str]) -> Looks:
    """A colour and a dash for each policy. A built-in one has its colour in every report."""
    usual = list(dict.fromkeys([*_USUAL_ORDER, *mmlp.POLICIES]))
    choices = [{"color": colour, "linestyle": dash} for dash in _DASHES for colour in COLOURS]
    looks: Looks = {}
    # One with parameters gets that colour too, unless it is taken.
    for name in sorted(
        set(policies),
        key=lambda name: (name not in usual, name.partition(":")[0] not in usual, name),
    ):
        base = name.partition(":")[0]
        wishes = [choices[usual.index(base)]] if base in usual else []
        free = (each for each in wishes + choices if each not in looks.values())
        looks[name] = next(free, choices[len(looks) % len(choices)])
    return looks


def _panel(title: str, width: float = 4.3, height: float = 3.1) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height))
    axes = figure.subplots()
    axes.set_title(title)
    return figure, axes


def _short(value: float, _: Any = None) -> str:
    for limit, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= limit:
            return f"{value / limit:g}{suffix}"
    return f"{value:g}"


def plain_ticks(*axis_list: Any) -> None:
    for axis in axis_list:
        axis.set_major_formatter(ticker.FuncFormatter(_short))
        axis.set_minor_formatter(ticker.NullFormatter())
        if axis.get_scale() == "log" and np.divide(*axis.get_view_interval()) > 0.01:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _legend(figure: Figure, axes: Axes) -> None:
    lines = [line for line in axes.get_lines() if line.get_gid()]
    names = [label(line.get_gid(), 44) for line in lines]
    columns = max(1, 48 // (max(map(len, names), default=0) + 6))
    figure.legend(lines, names, loc="outside lower center", ncols=columns, fontsize=8)
    figure.set_figheight(figure.get_figheight() + 0.17 * -(-len(lines) // columns))


def curves(title: str, means: pd.DataFrame, singles: pd.DataFrame, looks: Looks) -> Figure:
    figure, axes = _panel(title)
    for policy, curve in means.dropna(subset="regret").groupby("policy"):
        look = looks[str(policy)]
        for _, run in singles[singles["policy"] == policy].groupby("run_id"):
            axes.plot(run["round"], run["regret"], color=look["color"], lw=0.5, alpha=0.35)
        band = curve["low"].clip(lower=0), curve["high"]
        axes.fill_between(curve["round"], *band, color=look["color"], alpha=0.15, lw=0)
        axes.plot(
            curve["round"],
            curve["regret"],
            lw=1.9,
            gid=policy,
            marker="o" * (len(curve) == 1),
            **look,
        )
    axes.set(xlabel="round", ylabel=regret_name(singles), xlim=(0, None), ylim=(0, None))
    plain_ticks(axes.xaxis, axes.yaxis)
    _legend(figure, axes)
    return figure


def bound(title: str, rows: pd.DataFrame, looks: Looks) -> Figure:
    figure, axes = _panel(title)
    policy = rows["policy"].iloc[0]
    means = rows[rows["policy"] == policy].groupby("round")[["regret", "bound"]].mean()
    axes.plot(means["bound"], color="0.4", linestyle="--", gid="gap-free bound")
    axes.plot(means["regret"].where(means["regret"] > 0), lw=1.9, gid=policy, **looks[policy])
    axes.set(xscale="log", yscale="log", xlabel="round", ylabel="regret")
    plain_ticks(axes.xaxis, axes.yaxis)
    _legend(figure, axes)
    return figure


def _thinned(names: Iterable[str]) -> tuple[range, list[str]]:
    names = list(names)
    stride = -(-len(names) // _MOST_TICKS)
    return range(0, len(names), stride), names[::stride]


def heat_map(policy: str, summary: pd.DataFrame) -> Figure:
    """``summary`` holds one horizon and deadline. Its policies share the cells and colours."""
    rows = [label(network_name(row), 26) for row in summary.itertuples()]
    keyed = summary.assign(
        row=summary.groupby(["network", "size"], dropna=False).ngroup(), name=rows
    )
    keyed["column"] = keyed.groupby(["k", "capacity", "spare"]).ngroup()
    values = np.full((keyed["row"].max() + 1, keyed["column"].max() + 1), np.nan)
    own = keyed[keyed["policy"] == policy]
    values[own["row"], own["column"]] = own["regret"]
    low, high = summary["regret"].min(), summary["regret"].max()
    norm = LogNorm(low, high) if 0 < 10 * low < high else Normalize(0, high or 1)
    figure, axes = _panel(label(policy), height=1.8 + 0.24 * min(len(values), 20))
    image = axes.imshow(values, cmap="cividis", norm=norm, aspect="auto")
    columns = keyed.drop_duplicates("column").sort_values("column")
    crowded = len(columns) > 6
    joint = " " if crowded else "\n"
    axes.set_xticks(
        *_thinned(
            f"k={row.k}{joint}{row.capacity}" + f"{joint}spare {row.spare}" * bool(row.spare)
            for row in columns.itertuples()
        ),
        rotation=90 * crowded,
        fontsize=7 if crowded else 8,
    )
    axes.set_yticks(*_thinned(keyed.drop_duplicates("row").sort_values("row")["name"]), fontsize=8)
    axes.set_xlabel("k and capacity")
    for (row, column), value in np.ndenumerate(values) if not crowded and len(values) <= 20 else ():
        dark = not np.isnan(value) and norm(value) < 0.55
        axes.text(
            column,
            row,
            number(value),
            ha="center",
            va="center",
            fontsize=8,
            color="w" if dark else "k",
        )
    plain_ticks(figure.colorbar(image, label=f"mean {regret_name(summary)}").ax.yaxis)
    return figure


def routes(title: str, loads: pd.DataFrame, places: dict[Any, Any], colour: str) -> Figure:
    """``loads`` has ``source``, ``target`` and ``load``, in paths per round."""
    figure, axes = _panel(label(title, 30), 2.7, 2.6)
    starts, ends = (np.array([places[node] for node in loads[end]]) for end in ("source", "target"))
    # Parallel edges bend away from each other.
    twins = loads.groupby(["source", "target"])["load"]
    bend = (twins.cumcount() - (twins.transform("size") - 1) / 2).to_numpy()[:, None]
    middles = (starts + ends) / 2 + 0.3 * bend * (ends - starts)[:, ::-1] * (1, -1)
    lines = list(np.stack([starts, middles, ends], axis=1))
    axes.add_collection(LineCollection(lines, colors="0.85", lw=0.5))
    axes.add_collection(
        LineCollection(lines, colors=colour, lw=3 * loads["load"].clip(upper=3), capstyle="round")
    )
    x, y = np.transpose(list(places.values()))
    axes.scatter(
        x,
        y,
        s=9 if len(places) < 150 else 0,
        color="white",
        edgecolor="0.4",
        lw=0.5,
        zorder=3,
    )
    axes.margins(0.08)
    axes.set_axis_off()
    return figure


def speed(summary: pd.DataFrame, looks: Looks) -> Figure:
    timed = summary[summary["us_per_round"] > 0]
    policies = sorted(timed["policy"].unique())
    figure, axes = _panel("Time per round; one dot per setting", 5.2, 1.2 + 0.28 * len(policies))
    for row, policy in enumerate(policies):
        times = timed.loc[timed["policy"] == policy, "us_per_round"]
        axes.scatter(times, [row] * len(times), color=looks[policy]["color"], alpha=0.6, lw=0)
    axes.set_yticks(range(len(policies)), [label(name, 30) for name in policies])
    limits = timed["us_per_round"].min() / 2, timed["us_per_round"].max() * 2
    axes.set(xscale="log", xlim=limits, xlabel="microseconds", ylim=(len(policies) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.25)
    plain_ticks(axes.xaxis)
    return figure
