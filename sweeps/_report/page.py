"""Putting the report's files together: the page, and the exported figures and tables.

The page is ``page.html`` filled in by Jinja, which escapes all text. Figures are embedded as SVG
images, so it needs no other file, no script and no network.
"""

import base64
import io
from collections import Counter, defaultdict
from collections.abc import Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from mmlp import plotting
from sweeps._planning.runs import DEFAULT_CONDITIONS
from sweeps._report.content import ReportContent
from sweeps._report.exports import numeric_columns, to_csv, to_latex
from sweeps._report.headline import make_headline
from sweeps._report.pictures import draw_pictures
from sweeps._report.ranking import SETTING_COLUMNS
from sweeps._report.slopes import MIN_ROUNDS
from sweeps._report.wording import (
    DEADLINE_CAUTION,
    default_conditions,
    few_seeds_caution,
    format_cell,
    format_count,
    format_interval,
    format_share,
    lattice_error_caution,
    setting_name,
)
from sweeps._storage.format.manifest import replayed_network_ids

PAGE = "report.html"
_EXPORTS = "report"  # The subfolder for exported figures and tables.

_MAX_TABLE_ROWS = 2_000  # This keeps the page quick to open. The exports have all rows.
_FORMATTED_NUMBERS = ("interval", "won")  # These columns are text, and are aligned as numbers.
_COLUMN_TITLES = {
    "interval": "95% interval",
    "us_per_round": "µs per round",
    "runner_up": "runner-up",
    "realised_fixed": "fixed routes",
    "bound": "bound c",
    "ratio": "slope / c",
}

_Galleries = dict[str, dict[str, list[tuple[str, str]]]]
"""By section and then by heading, each picture's alt text and its SVG in base 64."""


def build_files(
    content: ReportContent, figure_formats: Sequence[str], table_formats: Sequence[str]
) -> dict[str, bytes]:
    """Return, by name, the figures and tables in the formats asked for, and last the page."""
    galleries, files = _render_pictures(content, figure_formats)
    tables = content.tables()
    for name, table in tables.items():
        if "csv" in table_formats:
            files[f"{_EXPORTS}/{name}.csv"] = to_csv(table)
        if "latex" in table_formats:
            files[f"{_EXPORTS}/{name}.tex"] = to_latex(
                table.drop(columns=default_conditions(table))
            )
    files[PAGE] = _render_page(content, galleries, tables)
    return files


def _render_pictures(
    content: ReportContent, figure_formats: Sequence[str]
) -> tuple[_Galleries, dict[str, bytes]]:
    """Return the pictures for the page, and the exported files by name."""
    galleries: _Galleries = defaultdict(lambda: defaultdict(list))
    files = {}
    count_by_section = Counter[str]()
    with plotting.style():
        for picture in draw_pictures(content):
            image = base64.b64encode(_render_figure(picture.figure, "svg")).decode()
            # That has laid the figure out, which is too slow to repeat for each format.
            picture.figure.set_layout_engine("none")
            galleries[picture.section][picture.heading].append((picture.alt_text, image))
            count_by_section[picture.section] += 1
            stem = f"{_EXPORTS}/{picture.section}-{count_by_section[picture.section]:02}"
            for file_format in figure_formats:
                files[f"{stem}.{file_format}"] = _render_figure(picture.figure, file_format)
    return galleries, files


def _render_figure(figure: Figure, file_format: str) -> bytes:
    """Return a figure's file, without a date, so that the same results give the same bytes."""
    undated = {"Date": None, "Creator": None} if file_format == "svg" else {"CreationDate": None}
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, metadata=undated)
    return buffer.getvalue()


def _render_page(
    content: ReportContent, galleries: _Galleries, tables: dict[str, pd.DataFrame]
) -> bytes:
    runs = content.runs
    has_replay = replayed_network_ids(content.manifest) or runs["realised_fixed"].notna().any()
    latest_sweep_by_command = {sweep["command"]: sweep for sweep in content.manifest["sweeps"]}
    settings_with_slopes = len(tables["slopes"].drop_duplicates(SETTING_COLUMNS))
    tables = tables | {
        "ranking": _compact_ranking(tables["ranking"]),
        "slopes": _with_setting_in_one_column(tables["slopes"]),
    }
    page = _template().render(
        headline=make_headline(content.ranking),
        run_counts=_run_counts(content),
        setting_count=len(content.runs_by_setting),
        settings_with_slopes=settings_with_slopes,
        min_slope_rounds=f"{MIN_ROUNDS:,}",
        has_conditions=len(default_conditions(runs)) < len(DEFAULT_CONDITIONS),
        includes_unproven=content.includes_unproven,
        has_replay=has_replay,
        deadline_caution=DEADLINE_CAUTION if runs["deadline"].notna().any() else "",
        few_seeds_caution=few_seeds_caution(content.final_regret),
        lattice_error_caution=lattice_error_caution(runs),
        galleries=galleries,
        tables={name: _table_for_page(table) for name, table in tables.items()},
        sweeps=latest_sweep_by_command.values(),
        network_notes=_network_notes(content),
    )
    return page.lstrip().encode(errors="replace")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string((resources.files(__package__) / "page.html").read_text("utf-8"))


def _run_counts(content: ReportContent) -> str:
    """Return a line such as ``40 runs, 8 infeasible, 2 unproven``."""
    parts = [format_count(len(content.runs), "run")]
    for status, count in content.runs_without_proof()["status"].value_counts().items():
        parts.append(f"{count:,} {status}")
    return ", ".join(parts)


def _network_notes(content: ReportContent) -> list[str]:
    """Return the notes of the networks that have runs, each after its network's label."""
    labels = dict(zip(content.runs["network_id"], content.runs["network"], strict=True))
    notes = []
    for network_id, network in content.manifest["networks"].items():
        if network_id in labels:
            sentences = list(network["notes"])
            if "disjoint" in network:
                sentences.insert(0, f"A job's routes have disjoint {network['disjoint']}.")
            notes += [f"{labels[network_id]}: {sentence}" for sentence in sentences]
    return notes


def _with_setting_in_one_column(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its axes joined into ``setting``, which ``rounds`` follows."""
    joined = table.drop(columns=SETTING_COLUMNS)
    joined.insert(0, "setting", [setting_name(row) for row in table.itertuples()])
    joined.insert(1, "rounds", table["rounds"])
    return joined


def _compact_ranking(ranking: pd.DataFrame) -> pd.DataFrame:
    """Return the ranking in few enough columns for a small screen. The exports keep them all."""
    table = _with_setting_in_one_column(ranking)
    table = table.drop(columns="high").rename(columns={"low": "interval"})
    table["interval"] = [format_interval(row.low, row.high) for row in ranking.itertuples()]
    table["interval"] = table["interval"].where(ranking["low"].notna())
    table["won"] = ranking["won"].map(format_share, na_action="ignore")
    if (ranking["ranked_by"] == "regret").all():
        table = table.drop(columns="ranked_by")
    return table


def _table_for_page(table: pd.DataFrame) -> dict[str, Any]:
    """Return what the template needs of a table, without the columns that say nothing."""
    table = table.dropna(axis="columns", how="all").drop(
        columns=default_conditions(table), errors="ignore"
    )
    if "spare" in table and not table["spare"].any():
        table = table.drop(columns="spare")
    is_numeric = zip(table.columns, numeric_columns(table), strict=True)
    shown_rows = table.head(_MAX_TABLE_ROWS).itertuples(index=False)
    return {
        "titles": [_COLUMN_TITLES.get(name, name.replace("_", " ")) for name in table.columns],
        "numeric": [numeric or name in _FORMATTED_NUMBERS for name, numeric in is_numeric],
        "rows": [list(map(format_cell, row)) for row in shown_rows],
        "omitted_rows": max(len(table) - _MAX_TABLE_ROWS, 0),
    }
