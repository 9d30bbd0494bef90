"""Drawing path sets on their network. The sizes here were chosen by eye."""

import itertools
import textwrap
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from mmlp._drawing.appearance import COLOURS, label
from mmlp._drawing.placement import Positions, layout, visible_links
from mmlp._model.ends import parts_at
from mmlp._model.network import Network, Paths

# These are shares of the size of the routes' bounding box.
_LABEL_SIZE = np.array([0.14, 0.05])
_MARGIN = 0.14
# A view is at least this wide for its height, and this high for its width.
_MIN_PROPORTIONS = (1.25, 0.7)
# Line widths are in points.
_TOP_WIDTH = 1.6
_WIDTH_STEP = 2.4
_MAX_WIDTH_STEPS = 3
_MAX_NAME_LENGTH = 24
_TITLE_WIDTH = 90  # In characters.


def title_of(network: Network) -> str:
    title = f"{label(network.name)}: {label(network.source)} to {label(network.sink)}"
    return textwrap.fill(title.lstrip(": "), _TITLE_WIDTH)


def _view_around(points: np.ndarray) -> dict[str, Any]:
    """Return the settings of axes that show these points with some of their surroundings."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent = high - low
    margin = _MARGIN * (extent.max() or 1.0)
    radius = np.maximum(extent, extent[::-1] * _MIN_PROPORTIONS) / 2 + margin
    centre = (low + high) / 2
    left, bottom = centre - radius
    right, top = centre + radius
    return {"xlim": (left, right), "ylim": (bottom, top), "aspect": "equal"}


def _line_width(index: int, count: int) -> float:
    """Make each route thinner than the one under it, so that a shared link shows them all."""
    widest_extra = _WIDTH_STEP * min(count - 1, _MAX_WIDTH_STEPS)
    return _TOP_WIDTH + widest_extra * (1 - index / max(count - 1, 1))


def _draw_routes(
    axes: Axes, network: Network, paths: Paths, positions: Positions, dashed: int
) -> None:
    laws = network.laws()
    for j, path in enumerate(paths):
        mean = sum(laws[edge].mean() for edge in path)
        x, y = zip(*(positions[node] for node in network.route(path)), strict=True)
        axes.plot(
            x,
            y,
            color=COLOURS[j % len(COLOURS)],
            lw=_line_width(j, len(paths)),
            label=f"route {j + 1}: mean {mean:.4g}" if j < len(COLOURS) else None,
            linestyle="--" if j >= len(paths) - dashed else "-",
            solid_capstyle="round",
        )
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=8)


def _is_end(network: Network, node: Hashable) -> bool:
    return node in parts_at(network.source) or node in parts_at(network.sink)


def _nodes_to_label(network: Network, paths: Paths, positions: Positions) -> list[Hashable]:
    """Return the routes' ends, and each other end or route's node whose label covers no other."""
    nodes = list(dict.fromkeys(itertools.chain(*map(network.route, paths))))
    label_size = _LABEL_SIZE * np.ptp([positions[node] for node in nodes], axis=0).max()
    labelled = [node for node in nodes if _is_end(network, node)]
    unused_ends = [node for node in positions if _is_end(network, node) and node not in nodes]
    for node in nodes + unused_ends:
        distances = (abs(np.subtract(positions[node], positions[other])) for other in labelled)
        if all((distance > label_size).any() for distance in distances):
            labelled.append(node)
    return labelled


def _draw_node(axes: Axes, node: Hashable, position: tuple[float, float], is_end: bool) -> None:
    axes.plot(*position, "s" if is_end else "o", color="white", mec="0.1", ms=7 if is_end else 4)
    axes.annotate(
        label(node, _MAX_NAME_LENGTH),
        position,
        (0, 7),
        textcoords="offset points",
        ha="center",
        fontsize=8,
        weight="bold" if is_end else "normal",
        bbox={"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6},
    )


def draw_maps(
    panels: Sequence[Axes], network: Network, sets: dict[str, Paths], dashed: int = 0
) -> None:
    """Draw one of ``sets`` on each panel, under its name, and all with the same view.

    The last ``dashed`` paths of a set are dashed.
    """
    on_routes = {node for paths in sets.values() for path in paths for node in network.route(path)}
    links = visible_links(network, on_routes)
    positions = layout(links, network.positions)
    lines = [(positions[tail], positions[head]) for tail, head in links]
    x, y = np.transpose(list(positions.values()))
    view = _view_around(np.array([positions[node] for node in on_routes]))
    for axes, (name, paths) in zip(panels, sets.items(), strict=False):
        axes.add_collection(LineCollection(lines, colors="0.82", lw=0.6))
        axes.scatter(x, y, s=5, color="0.6", zorder=2)
        _draw_routes(axes, network, paths, positions, dashed)
        for node in _nodes_to_label(network, paths, positions):
            _draw_node(axes, node, positions[node], _is_end(network, node))
        axes.set(title=name[:1].upper() + name[1:], anchor="N", **view)
        axes.set_axis_off()
