"""Drawing routes. This module imports matplotlib, so ``import mmlp`` does not import it."""

from matplotlib.figure import Figure

from mmlp._drawing.appearance import COLOURS, label, style
from mmlp._drawing.finishing_time_plot import BASELINE, CHOSEN, draw_finishing_times
from mmlp._drawing.placement import layout
from mmlp._drawing.route_map import draw_maps, title_of
from mmlp._model.network import Network, Paths
from mmlp._model.objective import check_objective
from mmlp._model.public_names import publish

__all__ = ["COLOURS", "label", "layout", "plot_routes", "style"]

# The figure's sizes are in inches.
_CDF_WIDTH = 5
_MAP_WIDTH = 3.7
_HEIGHT = 4.6


def plot_routes(
    network: Network,
    paths: Paths,
    least_total: Paths | None = None,
    *,
    spare: int = 0,
    deadline: float | None = None,
) -> Figure:
    """Draw paths on their network, beside the CDF of their finishing time.

    If the network was read from a log with a clock, the CDF on the log's time slices is drawn too.

    Parameters
    ----------
    network : Network
        Every edge must have a law. Its ``positions`` are used, where it has them.
    paths : Paths
        The set to draw, such as ``Solution.paths``.
    least_total : Paths, optional
        The set from ``least_total_paths``, for comparison. It gets its own map if it differs.
    spare : int, default 0
        A job ends when all but this many of its parts have arrived.
    deadline : float, optional
        It is marked, and the legend gives each set's chance to meet it.

    Returns
    -------
    matplotlib.figure.Figure
        Its two axes are the map and the CDFs. Save it inside ``style()``.

    Raises
    ------
    InputError
        If the paths are not valid, or an edge has no law.

    Examples
    --------
    >>> import mmlp.plotting
    >>> network = mmlp.grid(3)
    >>> figure = mmlp.plotting.plot_routes(network, mmlp.solve(network, k=2).paths)
    >>> [axes.get_title() for axes in figure.axes]
    ['These routes', 'Finishing time']
    """
    sets = {CHOSEN: network.check_paths(paths)}
    objective = check_objective(len(sets[CHOSEN]), spare, deadline)
    if least_total is not None:
        sets[BASELINE] = network.check_paths(least_total)
    map_count = len({tuple(sorted(path_set)) for path_set in sets.values()})
    with style():
        figure = Figure(figsize=(_CDF_WIDTH + _MAP_WIDTH * map_count, _HEIGHT))
        cells = figure.add_gridspec(1, map_count + 1)
        map_axes = [figure.add_subplot(cells[0])]
        cdf_axes = figure.add_subplot(cells[-1])
        if map_count > 1:  # It is an inset, so that ``figure.axes`` always holds the same two.
            map_axes.append(map_axes[0].inset_axes((1.04, 0, 1, 1), in_layout=False))
        figure.suptitle(title_of(network))
        draw_maps(map_axes, network, sets)
        draw_finishing_times(cdf_axes, network, sets, objective)
    return figure


publish(__name__)
