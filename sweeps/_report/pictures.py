"""Which figures a report shows, and the data for each. ``figures`` draws them."""

from collections.abc import Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mmlp import plotting
from sweeps import analysis
from sweeps._report import figures
from sweeps._report.content import ReportContent
from sweeps._report.parameters import find_series, regret_along
from sweeps._report.ranking import SETTING_COLUMNS, without_superseded
from sweeps._report.styles import PolicyStyles, policy_styles
from sweeps._report.wording import network_name, regret_name, setting_details
from sweeps._storage.reading.tables import read_rows

# These limits keep the page short and quick to make, however large the sweep. They are matters of
# taste, and the tables cover all settings.
_MAX_SETTINGS_WITH_CURVES = 12
_MAX_PARAMETER_FIGURES = 12
_MAX_SETTINGS_WITH_BOUND = 3
_MAX_SETTINGS_WITH_ROUTES = 2
_MAX_POLICIES_WITH_HEAT_MAP = 12
_SINGLE_RUNS_PER_POLICY = 10  # The text in page.html states this number.
# Each edge is two lines of SVG in every figure of routes. So a network with more edges than this is
# cut down to those that a best path uses, or that a policy used more than once in so many rounds.
_MAX_DRAWN_EDGES = 6_000
_ROUNDS_PER_RARE_USE = 50

_TITLE_NAME_CHARACTERS = 48  # What fits above a figure.
_BEST_SET_GREY = "0.35"

_Item = TypeVar("_Item")


class Picture(NamedTuple):
    """A figure, and its place on the page.

    Attributes
    ----------
    section : str
        ``curves``, ``parameter``, ``bound``, ``heat``, ``routes`` or ``speed``. Exported files are
        named after it.
    heading : str
        The heading that it shares with its neighbours in the section, or ``""`` for none.
    alt_text : str
        What it shows, for readers who cannot see it.
    figure : Figure
        The drawing.
    """

    section: str
    heading: str
    alt_text: str
    figure: Figure


def draw_pictures(content: ReportContent) -> Iterator[Picture]:
    """Yield the report's pictures one at a time. Use them inside ``mmlp.plotting.style``."""
    styles = policy_styles(content.runs["policy"])
    yield from _curves_and_bounds(content, styles)
    yield from _parameters(content)
    yield from _heat_maps(content.final_regret)
    for runs in _evenly_spaced(content.runs_by_setting, _MAX_SETTINGS_WITH_ROUTES):
        yield from _routes(content, runs, styles)
    if (content.final_regret["us_per_round"] > 0).any():
        figure = figures.draw_speed(content.final_regret, styles)
        yield Picture(section="speed", heading="", alt_text="time per round", figure=figure)


def _curves_and_bounds(content: ReportContent, styles: PolicyStyles) -> Iterator[Picture]:
    """Yield regret curves for some settings, and then the paper's bound for some of those."""
    with_bound = []
    for runs in _evenly_spaced(content.runs_by_setting, _MAX_SETTINGS_WITH_CURVES):
        first_runs = runs.groupby("policy").head(_SINGLE_RUNS_PER_POLICY)
        single_curves = _rows_with_policy(content, "regret", first_runs)
        mean_curves = _mean_curves(content, runs)
        figure = figures.draw_curves(_title(runs, "\n"), mean_curves, single_curves, styles)
        yield Picture(section="curves", heading="", alt_text=_title(runs, ", "), figure=figure)
        if single_curves["bound"].notna().any():
            with_bound.append((runs, single_curves.dropna(subset="bound")))
    for runs, rows in _evenly_spaced(with_bound, _MAX_SETTINGS_WITH_BOUND):
        figure = figures.draw_bound(_title(runs, "\n"), rows, styles)
        yield Picture(section="bound", heading="", alt_text=_title(runs, ", "), figure=figure)


def _mean_curves(content: ReportContent, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean curve of each policy in one setting.

    Labels depend on which runs are read together. So the curves are grouped by the policy's id, and
    then given the labels that the rest of the report uses.
    """
    curves = analysis.regret_curves(
        content.out, "policy_id", include_unproven=content.includes_unproven, run_id=runs["run_id"]
    )
    labels = dict(zip(runs["policy_id"], runs["policy"], strict=True))
    return curves.assign(policy=curves["policy_id"].map(labels))


def _parameters(content: ReportContent) -> Iterator[Picture]:
    """Yield regret against each numeric parameter that varies, for some settings."""
    varying = []
    for runs in map(without_superseded, content.runs_by_setting):
        for parameter, members in find_series(runs["policy"].unique()).items():
            varying.append((runs, parameter, members))
    for runs, parameter, members in _evenly_spaced(varying, _MAX_PARAMETER_FIGURES):
        points = regret_along(runs, members)
        if points.empty:
            continue
        figure = figures.draw_parameter(_title(runs, "\n"), parameter, regret_name(runs), points)
        alt_text = f"regret against {parameter}: {_title(runs, ', ')}"
        heading = f"After {runs['rounds'].iloc[0]:,} rounds"
        yield Picture(section="parameter", heading=heading, alt_text=alt_text, figure=figure)


def _heat_maps(final_regret: pd.DataFrame) -> Iterator[Picture]:
    """Yield a heat map for each policy, for each horizon and deadline that has several settings."""
    for (rounds, deadline), rows in final_regret.groupby(["rounds", "deadline"], dropna=False):
        if len(rows.drop_duplicates(SETTING_COLUMNS)) == 1 or rows["regret"].isna().all():
            continue
        heading = f"After {rounds:,} rounds"
        if pd.notna(deadline):
            heading += f", deadline {deadline:g}"
        for policy in rows["policy"].unique()[:_MAX_POLICIES_WITH_HEAT_MAP]:
            figure = figures.draw_heat_map(policy, rows)
            yield Picture(section="heat", heading=heading, alt_text=policy, figure=figure)


def _routes(content: ReportContent, runs: pd.DataFrame, styles: PolicyStyles) -> Iterator[Picture]:
    """Yield the best set and each policy's use of the edges, for a setting's lowest seed.

    One seed is shown, as each can have a network of its own.
    """
    runs = runs[runs["seed"] == runs["seed"].min()]
    first_run: Any = next(runs.itertuples())
    edges = _edges_to_draw(_rows_with_policy(content, "edges", runs), first_run.rounds)
    positions = _node_positions(content, first_run, edges)
    heading = f"{_title(runs, ', ')}, seed {first_run.seed}"

    name = "optimal" if first_run.optimum_proven else "best known"
    loads = edges[edges["run_id"] == first_run.run_id]
    loads = loads.assign(load=loads["optimal"])
    figure = figures.draw_routes(name, loads, positions, _BEST_SET_GREY)
    yield Picture(section="routes", heading=heading, alt_text=name, figure=figure)

    for policy, loads in edges.groupby("policy"):
        loads = loads.assign(load=loads["traversals"] / first_run.rounds)
        figure = figures.draw_routes(policy, loads, positions, styles[policy]["color"])
        yield Picture(section="routes", heading=heading, alt_text=policy, figure=figure)


def _edges_to_draw(edges: pd.DataFrame, rounds: int) -> pd.DataFrame:
    """Return several runs' rows of ``edges``, without rarely used edges if there are too many."""
    if edges["run_id"].value_counts().max() <= _MAX_DRAWN_EDGES:
        return edges
    uses = edges["traversals"] + rounds * edges["optimal"]
    well_used = edges.loc[uses > rounds / _ROUNDS_PER_RARE_USE, "edge"]
    return edges[edges["edge"].isin(well_used)]


def _node_positions(content: ReportContent, run: Any, edges: pd.DataFrame) -> dict[Any, Any]:
    """Return a position for each node of ``edges``, by its name as text."""
    if pd.isna(run.size):
        known = content.manifest["networks"].get(run.network_id, {}).get("positions", {})
    else:  # A grid's nodes are numbered row by row.
        known = {str(node): (node % run.size, node // run.size) for node in range(run.size**2)}
    return plotting.layout(zip(edges["source"], edges["target"], strict=True), known)


def _rows_with_policy(content: ReportContent, table: str, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs' rows of ``regret`` or ``edges``, with the report's label in ``policy``."""
    rows = read_rows(content.out, table, runs["run_id"])
    return rows.assign(policy=rows["run_id"].map(runs.set_index("run_id")["policy"]))


def _title(runs: pd.DataFrame, separator: str) -> str:
    """Return the name of the runs' setting, with ``separator`` between its phrases."""
    row = next(runs.itertuples())
    network = plotting.label(network_name(row), _TITLE_NAME_CHARACTERS)
    return separator.join([network, *setting_details(row)])


def _evenly_spaced(items: list[_Item], limit: int) -> list[_Item]:
    """Return at most ``limit`` items in their order, evenly spaced, and the last among them."""
    indices = np.linspace(len(items) - 1, 0, min(limit, len(items))).round().astype(int)
    return [items[index] for index in sorted(indices)]
