"""Numbers and settings as the summary and the report write them."""

from typing import Any

import pandas as pd

from mmlp.frontend import REGRET_TOLERANCE
from sweeps._storage.schema import NOT_COUNTED, SETTING_AXES

SETTING = [*SETTING_AXES, "rounds"]


IN_CHANCE = (
    "Under a deadline, regret is in chance: the expected number of jobs that were late, beyond "
    "those of the best routes."
)


def number(value: float) -> str:
    """
    >>> number(12345.6), number(1.23456), number(float("nan"))
    ('12,346', '1.23', '-')
    """
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def interval(row: Any) -> str:
    return "-" if pd.isna(row.low) else f"{number(row.low)} to {number(row.high)}"


def left_out(row: Any) -> str:
    counts = {name: int(getattr(row, name)) for name in NOT_COUNTED}
    return ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)


def doubt_in_regret(runs: pd.DataFrame) -> str:
    """A caution if some run's regret could be more than 1% off, and otherwise nothing."""
    doubtful = runs[runs["lattice_error"] * runs["rounds"] > REGRET_TOLERANCE * runs["regret"]]
    if doubtful.empty:
        return ""
    most = (doubtful["lattice_error"] * doubtful["rounds"]).max()
    policies = ", ".join(doubtful["policy"].unique()[:5])
    return (
        f"The regret of {plural(len(doubtful), 'run')} of {policies} could be more than "
        f"{REGRET_TOLERANCE:.0%} off, by up to {number(most)}: see lattice_error."
    )


def network_name(row: Any) -> str:
    return row.network if pd.isna(row.size) else f"{row.network} {row.size}x{row.size}"


def goal_name(row: Any, joint: str = ", ") -> str:
    """Starts with ``joint``, or is empty for the plain goal."""
    spare = f"{joint}spare {row.spare}" if row.spare else ""
    return spare + ("" if pd.isna(row.deadline) else f"{joint}deadline {row.deadline:g}")


def regret_name(rows: pd.DataFrame) -> str:
    """What regret is called in rows that all have a deadline, or that all have none."""
    return "regret in chance" if rows["deadline"].notna().any() else "regret"


def plural(count: float, thing: str) -> str:
    return f"{count:,.0f} {thing}{'' if count == 1 else 's'}"
