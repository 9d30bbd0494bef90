"""Numbers and settings as the summary and the report write them.

A ``row`` is a named tuple from ``DataFrame.itertuples``.
"""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from mmlp.frontend import REGRET_TOLERANCE
from sweeps._planning.option_values import seeds_as_ranges
from sweeps._planning.runs import DEFAULT_CONDITIONS
from sweeps._statistics.leads import MIN_SEEDS

DEADLINE_CAUTION = (
    "Under a deadline, regret is in chance: the expected number of jobs that were late, beyond "
    "those of the best routes."
)

_MAX_POLICIES_NAMED = 5  # So that a caution stays one sentence.


def format_number(value: float) -> str:
    """Return a number with three significant digits, or with all of its whole digits.

    >>> format_number(12345.6), format_number(1.23456), format_number(float("nan"))
    ('12,346', '1.23', '-')
    """
    if pd.isna(value):
        return "-"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def format_interval(low: float, high: float) -> str:
    """Return an interval such as ``1.5 to 120``, or ``-`` if there is none."""
    return "-" if pd.isna(low) else f"{format_number(low)} to {format_number(high)}"


def format_share(share: float) -> str:
    """Return a share as a whole percentage, which is 0% or 100% only if that is exact.

    >>> format_share(0.6), format_share(0.999), format_share(1.0)
    ('60%', '99%', '100%')
    """
    if 0 < share < 1:
        share = min(max(share, 0.01), 0.99)
    return f"{share:.0%}"


def format_count(count: float, noun: str) -> str:
    """Return a count with its noun, such as ``1 run`` or ``1,200 runs``."""
    ending = "" if count == 1 else "s"
    return f"{count:,.0f} {noun}{ending}"


def format_seeds(seeds: Iterable[int]) -> str:
    """Return distinct seeds as ranges, such as ``0-3,7``."""
    return seeds_as_ranges(sorted(seeds))


def format_cell(value: Any) -> str:
    """Return the text for any value of a table."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) or pd.isna(value):
        return format_number(value)
    return f"{value:,}"


def network_name(row: Any) -> str:
    """Return the network's label, with the size if it is a grid: ``grid 5x5``."""
    return row.network if pd.isna(row.size) else f"{row.network} {row.size}x{row.size}"


def setting_name(row: Any) -> str:
    """Return a setting's whole name, such as ``grid 5x5, k = 2, capacity 1-4, 8 in flight``."""
    return ", ".join([network_name(row), *setting_details(row)])


def setting_details(row: Any) -> list[str]:
    """Return a phrase for k, the capacity and the objective, and one for the conditions, if any.

    An objective or a condition that is at its default is not named.
    """
    parts = [f"k = {row.k}", f"capacity {row.capacity}"]
    if row.spare:
        parts.append(f"spare {row.spare}")
    if pd.notna(row.deadline):
        parts.append(f"deadline {row.deadline:g}")
    phrases = [", ".join(parts), conditions_name(row)]
    return [phrase for phrase in phrases if phrase]


def conditions_name(row: Any) -> str:
    """Return the conditions that are not the default, as in ``8 in flight, route totals``."""
    parts = []
    if row.in_flight > 1:
        parts.append(f"{row.in_flight:,} in flight")
    if row.feedback == "routes":
        parts.append("route totals")
    return ", ".join(parts)


def default_conditions(table: pd.DataFrame) -> list[str]:
    """Return the table's columns of conditions that say nothing, as all rows have the default."""
    return [
        name
        for name, default in DEFAULT_CONDITIONS.items()
        if name in table and (table[name] == default).all()
    ]


def regret_name(rows: pd.DataFrame) -> str:
    """Return what regret is called in rows that all have a deadline, or that all have none."""
    return "regret in chance" if rows["deadline"].notna().any() else "regret"


def few_seeds_caution(final_regret: pd.DataFrame) -> str:
    """Return a caution if some row's interval rests on few seeds, or ``""``."""
    if not final_regret["seeds"].between(2, MIN_SEEDS - 1).any():
        return ""
    return (
        f"With fewer than {MIN_SEEDS} seeds, an interval can be far too narrow: a policy may fail "
        "on seeds that were not run."
    )


def lattice_error_caution(runs: pd.DataFrame) -> str:
    """Return a caution if any run's regret could be off by over ``REGRET_TOLERANCE``, or ``""``."""
    error_bounds = runs["lattice_error"] * runs["rounds"]
    doubtful = error_bounds > REGRET_TOLERANCE * runs["regret"]
    if not doubtful.any():
        return ""
    policies = ", ".join(runs.loc[doubtful, "policy"].unique()[:_MAX_POLICIES_NAMED])
    largest_error = format_number(error_bounds[doubtful].max())
    return (
        f"The regret of {format_count(doubtful.sum(), 'run')} of {policies} could be more than "
        f"{REGRET_TOLERANCE:.0%} off, by up to {largest_error}: see lattice_error."
    )
