"""The table that ends a sweep."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from mmlp.frontend import printable

from .._running.driver import Outcome
from .._storage.folder import Folder
from .._storage.manifest import merged_manifest
from .._storage.schema import NOT_COUNTED
from ..analysis import final_regret, load_runs
from .findings import rank_policies
from .wording import SETTING, doubt_in_regret, interval, left_out, network_name, number

_MOST_ROWS = 200


def print_summary(outcome: Outcome) -> None:
    folder = Folder(outcome.out)
    networks = merged_manifest([folder])["networks"]
    summary = final_regret(outcome.out, run_id=outcome.run_ids)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    columns = {
        "network": network_name,
        "k": lambda row: row.k,
        "capacity": lambda row: row.capacity,
        "rounds": lambda row: f"{row.rounds:,}",
        "policy": lambda row: row.policy,
        "runs": lambda row: row.runs,
        "mean regret": lambda row: number(row.regret) + "*" * bool(row.is_least),
        "95% interval": interval,
        "realised cost": lambda row: "-" if pd.isna(row.realised) else f"{row.realised:.5g}",
        "not counted": left_out,
        "unproven regret": lambda row: number(row.unproven_regret),
    }
    horizons = summary["rounds"].unique()
    shown = {
        "rounds": len(horizons) > 1,
        "realised cost": any(network["replay"] for network in networks.values()),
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
    leaders = rank_policies(shown_runs).dropna(subset="runner_up")[[*SETTING, "policy"]]
    marked = summary.merge(
        leaders.astype({"policy": summary["policy"].dtype}), "left", indicator=True
    )
    summary["is_least"] = marked["_merge"] == "both"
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
    if caution := doubt_in_regret(runs):
        console.print(printable(caution), soft_wrap=True)
    if outcome.log:
        console.print(printable(f"What the runs printed is in {outcome.log}"), soft_wrap=True)
    console.print(printable(f"\nResults are in {folder.label}"), soft_wrap=True)
