"""Drawing routes. This module imports matplotlib, and ``import mmlp`` does not import it."""

import contextlib
import itertools
import math
import textwrap
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mmlp._checking.on_log import ends_on_log
from mmlp._model.network import Network, Paths
from mmlp._model.objective import Objective, check_objective
from mmlp._scoring.evaluation import finishing_time
from mmlp._solving.solve import least_total_paths

__all__ = ["COLOURS", "label", "layout", "plot_routes", "style"]

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
"""Safe for colour-blind readers: Okabe and Ito's, with Tol's wine in place of yellow."""

_CURVES = {
    "these routes": ("0.1", "-"),
    "least total mean": (COLOURS[4], "--"),
    "that, with no spare": (COLOURS[3], "-."),
    "these routes on the log": (COLOURS[5], "-"),
}
_WIDE_RANGE = 30  # Beyond this ratio of times, their axis is logarithmic.
_MOST_LAID_OUT = 500
_LABEL_ROOM = np.array([0.14, 0.05])  # As shares of the drawing's size.
Places = dict[Hashable, tuple[float, float]]


@contextlib.contextmanager
def style() -> Iterator[None]:
    """The look of all figures. Build and save them inside it, so that a ``$`` stays a dollar."""
    settings: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "svg.hashsalt": "mmlp",
        "pdf.fonttype": 42,
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def label(text: object, width: int = 40) -> str:
    """A user's name, cut to fit into a figure."""
    plain = "".join(each if each.isprintable() else " " for each in str(text))
    return plain if len(plain) <= width else f"{plain[: width // 2 - 1]}…{plain[-(width // 2) :]}"


def layout(links: Iterable[tuple[Hashable, Hashable]], known: Mapping[Hashable, Any]) -> Places:
    """A place for every node. Nodes that are not ``known`` go near their neighbours."""
    graph = nx.Graph(list(links))
    places = {node: np.array(known[node], float) for node in graph if node in known}
    if not places:
        small = len(graph) <= _MOST_LAID_OUT and nx.is_connected(graph)
        places = nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=0)
    nudge = 0.03 * np.ptp(list(places.values()), axis=0).max()
    for turn, node in enumerate(
        node for layer in nx.bfs_layers(graph, list(places)) for node in layer
    ):
        if node not in places:
            centre = np.mean([places[other] for other in graph[node] if other in places], axis=0)
            places[node] = centre + nudge * np.array([math.cos(turn), math.sin(turn)])
    fallback = np.min(list(places.values()), axis=0)
    return {node: tuple(places.get(node, fallback)) for node in graph}


def _visible_links(network: Network, on_routes: set[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """All links, or on a large network without coordinates those nearest to the routes."""
    graph = nx.Graph([(edge.source, edge.target) for edge in network.edges])
    if not network.positions and len(graph) > _MOST_LAID_OUT:
        nearest = [
            node for layer in nx.bfs_layers(graph, sorted(on_routes, key=str)) for node in layer
        ]
        graph = graph.subgraph(nearest[: max(_MOST_LAID_OUT // 2, len(on_routes))])
    return list(graph.edges)


def _with_room(nodes: list[Hashable], places: Places) -> list[Hashable]:
    """The first two nodes, and those whose label would cover no earlier one."""
    room, kept = _LABEL_ROOM * np.ptp(list(places.values()), axis=0).max(), nodes[:2]
    for node in nodes[2:]:
        if all((abs(np.subtract(places[node], places[other])) > room).any() for other in kept):
            kept.append(node)
    return kept


def _view_of(points: np.ndarray) -> dict[str, Any]:
    """Limits around these points, with some of their surroundings."""
    low, high = points.min(axis=0), points.max(axis=0)
    size = (high - low).max() or 1.0
    reach = np.maximum(high - low, (high - low)[::-1] * (1.25, 0.7)) / 2 + 0.14 * size
    (left, bottom), (right, top) = (low + high) / 2 - reach, (low + high) / 2 + reach
    return {"xlim": (left, right), "ylim": (bottom, top), "aspect": "equal"}


def _draw_routes(axes: Axes, network: Network, paths: Paths, places: Places) -> None:
    routes, laws = [network.route(path) for path in paths], network.laws()
    for number, route in enumerate(routes):
        # Each route is thinner than the one under it, so that shared links show them all.
        width = 1.6 + 2.4 * min(len(routes) - 1, 3) * (1 - number / max(len(routes) - 1, 1))
        name = f"route {number + 1}: mean {sum(laws[edge].mean() for edge in paths[number]):.4g}"
        axes.plot(
            *zip(*(places[node] for node in route), strict=True),
            color=COLOURS[number % len(COLOURS)],
            lw=width,
            label=name if number < len(COLOURS) else None,
            solid_capstyle="round",
        )
    ends, near = (network.source, network.sink), {n: places[n] for n in itertools.chain(*routes)}
    for node in _with_room([*ends, *near], near):
        axes.plot(
            *places[node],
            "s" if node in ends else "o",
            color="white",
            mec="0.1",
            ms=7 if node in ends else 4,
        )
        axes.annotate(
            label(node, 24),
            places[node],
            (0, 7),
            textcoords="offset points",
            ha="center",
            fontsize=8,
            weight="bold" if node in ends else "normal",
            bbox={"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6},
        )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=8)


def _draw_networks(panels: Sequence[Axes], network: Network, sets: dict[str, Paths]) -> None:
    """One set on each panel, all with the same view."""
    on_routes = {node for paths in sets.values() for path in paths for node in network.route(path)}
    links = _visible_links(network, on_routes)
    places = layout(links, network.positions)
    lines = [(places[u], places[v]) for u, v in links]
    x, y = np.transpose(list(places.values()))
    view = _view_of(np.array([places[node] for node in on_routes]))
    for axes, (name, paths) in zip(panels, sets.items(), strict=False):
        axes.add_collection(LineCollection(lines, colors="0.82", lw=0.6))
        axes.scatter(x, y, s=5, color="0.6", zorder=2)
        _draw_routes(axes, network, paths, places)
        axes.set(title=name.capitalize(), anchor="N", **view)
        axes.set_axis_off()


def _draw_finishing_times(
    axes: Axes, network: Network, sets: dict[str, Paths], objective: Objective
) -> None:
    (spare, deadline), own = objective, sets["these routes"]
    laws = {name: finishing_time(network, paths, spare=spare) for name, paths in sets.items()}
    if spare and len(sets) > 1:
        laws["that, with no spare"] = finishing_time(
            network, least_total_paths(network, len(own) - spare)
        )
    if ends := ends_on_log(network, own, spare):
        laws["these routes on the log"] = ends
    low = min(law.quantile(0.001) for law in laws.values())
    high = max(max(law.quantile(0.995), law.mean()) for law in laws.values())
    if deadline is not None:
        low, high = min(low, deadline), max(high, deadline)
        axes.axvline(deadline, color="0.5", lw=0.8, label=f"deadline {deadline:g}")
    pad = 0.06 * ((high - low) or high or 1)
    limits = max(low - pad, 0), high + pad
    if 0 < _WIDE_RANGE * low < high:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        limits = low / 1.2, high * 1.2
    for name, law in laws.items():
        colour, dashes = _CURVES[name]
        times = np.r_[min(limits[0], law.values[0]), law.values, max(limits[1], law.values[-1])]
        title = f"{name}: mean {law.mean():.4g}"
        title += "" if deadline is None else f", {law.cdf(deadline):.1%} on time"
        chances = np.r_[0, np.cumsum(law.probs), 1]
        axes.step(times, chances, dashes, where="post", color=colour, label=title)
    needed = f"{len(own) - spare} of {len(own)}" if spare else "all"
    axes.set(xlim=limits, ylim=(0, 1.02), ylabel=f"chance that {needed} parts have arrived")
    axes.set(
        xlabel=f"time ({label(network.unit)})" if network.unit else "time", title="Finishing time"
    )
    axes.grid(alpha=0.25)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14))


def plot_routes(
    network: Network,
    paths: Paths,
    least_total: Paths | None = None,
    *,
    spare: int = 0,
    deadline: float | None = None,
) -> Figure:
    """The routes on the network, beside the CDF of their finishing time and ``least_total``'s.

    If the network's log has a clock, what the routes took on its time slices is drawn too.
    """
    sets = {"these routes": (own := network.check_paths(paths))}
    objective = check_objective(len(own), spare, deadline)
    if least_total is not None:
        sets["least total mean"] = network.check_paths(least_total)
    maps = len({tuple(sorted(each)) for each in sets.values()})
    title = f"{label(network.name)}: {label(network.source)} to {label(network.sink)}"
    with style():
        figure = Figure(figsize=(5 + 3.7 * maps, 4.6))
        cells = figure.add_gridspec(1, maps + 1)
        left, right = [figure.add_subplot(cells[0])], figure.add_subplot(cells[-1])
        if maps > 1:  # As an inset, so that callers always find the same two in ``figure.axes``.
            left.append(left[0].inset_axes((1.04, 0, 1, 1), in_layout=False))
        figure.suptitle(textwrap.fill(title.lstrip(": "), 90))
        _draw_networks(left, network, sets)
        _draw_finishing_times(right, network, sets, objective)
    return figure
