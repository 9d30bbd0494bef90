"""The table that the sweep command prints at its end."""

import gc
from collections.abc import Callable
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mmlp.frontend import printable
from sweeps._report.ranking import (
    CONFIDENCE,
    LEADER_INPUTS,
    REALISED_TIME,
    SETTING_COLUMNS,
    find_leaders,
)
from sweeps._report.wording import (
    DEADLINE_CAUTION,
    default_conditions,
    few_seeds_caution,
    format_interval,
    format_number,
    lattice_error_caution,
    network_name,
)
from sweeps._running.driver import Outcome
from sweeps._statistics.counting import NOT_COUNTED, classify_runs
from sweeps._statistics.final_means import final_means
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import merged_manifest, replayed_network_ids
from sweeps._storage.format.schema import SETTING_AXES
from sweeps._storage.reading.tables import read_runs

_MAX_ROWS = 200  # A few screens. Only the settings that are shown need to be ranked.
_PIPE_WIDTH = 400  # In a file or a pipe, this is wide enough that a row stays on one line.
_LEFT_ALIGNED = ("network", "feedback", "policy", "not counted")
_FIGURES = ["regret", "realised", "realised_fixed", "seconds", "lattice_error"]


def print_summary(outcome: Outcome) -> None:
    """Print the mean regret of the outcome's runs by setting and policy, and any cautions."""
    gc.collect()  # This frees the sweep's index of stored runs, and so makes room for the table.
    folder = ResultFolder(outcome.out)
    replayed = replayed_network_ids(merged_manifest([folder]))
    runs = read_runs(outcome.out, {"run_id": outcome.run_ids}, _FIGURES)
    runs = classify_runs(runs, include_unproven=False)
    summary = final_means(runs, [*SETTING_AXES, "policy", "rounds"], CONFIDENCE)
    summary["leads_by"] = _leads_by(summary.head(_MAX_ROWS), runs, replayed)

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    horizons = summary["rounds"].unique()
    after = f" after {horizons[0]:,} rounds" if len(horizons) == 1 else ""
    title = f"Regret{after}, over seeds (* is the least in its setting, on shared seeds)\n"
    console.print(title, _table(summary, bool(replayed)))
    if len(summary) > _MAX_ROWS:
        console.print(f"and {len(summary) - _MAX_ROWS:,} more rows; see sweeps.analysis")
    if summary["deadline"].notna().any():
        console.print(DEADLINE_CAUTION, soft_wrap=True)
    for caution in (few_seeds_caution(summary), lattice_error_caution(runs)):
        if caution:
            console.print(printable(caution), soft_wrap=True)
    if outcome.log:
        console.print(printable(f"What the runs printed is in {outcome.log}"), soft_wrap=True)
    console.print(printable(f"\nResults are in {folder.label}"), soft_wrap=True)


def _leads_by(summary: pd.DataFrame, runs: pd.DataFrame, replayed: list[str]) -> pd.Series:
    """Return, for each given row, the measure by which its policy leads a rival, or ``""``."""
    shown_settings = summary[SETTING_COLUMNS].drop_duplicates()
    runs = runs.loc[runs["counted"], LEADER_INPUTS].merge(shown_settings)
    leaders = find_leaders(runs, replayed)
    return summary.merge(leaders, how="left")["ranked_by"].fillna("")


def _table(summary: pd.DataFrame, has_replayed_network: bool) -> Table:
    """Return the first rows of ``summary``, without the columns that would say nothing."""
    has_fixed_routes = summary["realised_fixed"].notna().any()
    is_needed = {
        "rounds": summary["rounds"].nunique() > 1,
        "spare": summary["spare"].any(),
        "deadline": summary["deadline"].notna().any(),
        "in flight": "in_flight" not in default_conditions(summary),
        "feedback": "feedback" not in default_conditions(summary),
        "realised cost": has_replayed_network or has_fixed_routes,
        "fixed routes": has_fixed_routes,
        "not counted": summary[NOT_COUNTED].any(axis=None),
        "unproven regret": summary["unproven"].any(),
    }
    titles = [title for title in _CELL_BY_TITLE if is_needed.get(title, True)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for title in titles:
        table.add_column(
            title, justify="left" if title in _LEFT_ALIGNED else "right", overflow="fold"
        )
    for row in summary.head(_MAX_ROWS).itertuples():
        table.add_row(*(printable(_CELL_BY_TITLE[title](row)) for title in titles))
    return table


def _format_time(time: float) -> str:
    return "-" if pd.isna(time) else f"{time:.5g}"


def _regret_cell(row: Any) -> str:
    star = "*" if row.leads_by.startswith("regret") else ""
    return format_number(row.regret) + star


def _realised_cell(row: Any) -> str:
    star = "*" if row.leads_by == REALISED_TIME else ""
    return _format_time(row.realised) + star


def _not_counted_cell(row: Any) -> str:
    counts = {kind: int(getattr(row, kind)) for kind in NOT_COUNTED}
    return ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)


# The columns in order, each with the function that gives its cell for a row of the summary.
_CELL_BY_TITLE: dict[str, Callable[[Any], object]] = {
    "network": network_name,
    "k": lambda row: row.k,
    "capacity": lambda row: row.capacity,
    "spare": lambda row: row.spare,
    "deadline": lambda row: "-" if pd.isna(row.deadline) else f"{row.deadline:g}",
    "in flight": lambda row: f"{row.in_flight:,}",
    "feedback": lambda row: row.feedback,
    "rounds": lambda row: f"{row.rounds:,}",
    "policy": lambda row: row.policy,
    "runs": lambda row: row.runs,
    "mean regret": _regret_cell,
    "95% interval": lambda row: format_interval(row.low, row.high),
    "realised cost": _realised_cell,
    "fixed routes": lambda row: _format_time(row.realised_fixed),
    "not counted": _not_counted_cell,
    "unproven regret": lambda row: format_number(row.unproven_regret),
}
