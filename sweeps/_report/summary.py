"""The table that ends a sweep."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mmlp.frontend import printable
from sweeps._report.findings import rank_policies
from sweeps._report.wording import (
    IN_CHANCE,
    SETTING,
    doubt_in_regret,
    interval,
    left_out,
    network_name,
    number,
)
from sweeps._running.driver import Outcome
from sweeps._storage.folder import Folder
from sweeps._storage.manifest import merged_manifest, replayed_networks
from sweeps._storage.schema import NOT_COUNTED
from sweeps.analysis import final_regret, load_runs

_MOST_ROWS = 200


def _time(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.5g}"


def print_summary(outcome: Outcome) -> None:
    folder = Folder(outcome.out)
    replayed = replayed_networks(merged_manifest([folder]))
    summary = final_regret(outcome.out, run_id=outcome.run_ids)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    columns = {
        "network": network_name,
        "k": lambda row: row.k,
        "capacity": lambda row: row.capacity,
        "spare": lambda row: row.spare,
        "deadline": lambda row: "-" if pd.isna(row.deadline) else f"{row.deadline:g}",
        "rounds": lambda row: f"{row.rounds:,}",
        "policy": lambda row: row.policy,
        "runs": lambda row: row.runs,
        "mean regret": lambda row: number(row.regret) + "*" * row.ranked_by.startswith("regret"),
        "95% interval": interval,
        "realised cost": lambda row: (
            _time(row.realised) + "*" * row.ranked_by.startswith("realised")
        ),
        "fixed routes": lambda row: _time(row.realised_fixed),
        "not counted": left_out,
        "unproven regret": lambda row: number(row.unproven_regret),
    }
    horizons = summary["rounds"].unique()
    shown = {
        "rounds": len(horizons) > 1,
        "spare": summary["spare"].any(),
        "deadline": summary["deadline"].notna().any(),
        "realised cost": bool(replayed) or summary["realised_fixed"].notna().any(),
        "fixed routes": summary["realised_fixed"].notna().any(),
        "not counted": summary[NOT_COUNTED].any(axis=None),
        "unproven regret": summary["unproven"].any(),
    }
    columns = {name: cell for name, cell in columns.items() if shown.get(name, True)}
    for name in columns:
        table.add_column(
            name,
            justify="left" if name in ("network", "policy", "not counted") else "right",
            overflow="fold",
        )
    runs = load_runs(outcome.out, run_id=outcome.run_ids)
    shown_runs = runs[runs["optimum_proven"]].merge(
        summary.head(_MOST_ROWS)[SETTING].drop_duplicates()
    )
    leaders = rank_policies(shown_runs, replayed).dropna(subset="runner_up")
    leaders = leaders[[*SETTING, "policy", "ranked_by"]].astype({"policy": summary["policy"].dtype})
    summary["ranked_by"] = summary.merge(leaders, "left")["ranked_by"].fillna("")  # Leaders only.
    for row in summary.head(_MOST_ROWS).itertuples():
        table.add_row(*(printable(cell(row)) for cell in columns.values()))

    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 400
    after = f" after {horizons[0]:,} rounds" if len(horizons) == 1 else ""
    console.print(
        f"Regret{after}, over seeds (* is the least in its setting, on shared seeds)\n", table
    )
    if len(summary) > _MOST_ROWS:
        console.print(f"and {len(summary) - _MOST_ROWS:,} more rows; see sweeps.analysis")
    if shown["deadline"]:
        console.print(IN_CHANCE, soft_wrap=True)
    if caution := doubt_in_regret(runs):
        console.print(printable(caution), soft_wrap=True)
    if outcome.log:
        console.print(printable(f"What the runs printed is in {outcome.log}"), soft_wrap=True)
    console.print(printable(f"\nResults are in {folder.label}"), soft_wrap=True)
