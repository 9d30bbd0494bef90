"""The means of groups of runs at their horizon."""

import pandas as pd

from sweeps._statistics.counting import NOT_COUNTED, count_runs
from sweeps._statistics.intervals import mean_over_seeds, mean_per_seed


def final_means(runs: pd.DataFrame, keys: list[str], confidence: float) -> pd.DataFrame:
    """Return the table of ``analysis.final_regret``, for classified runs and the groups' keys."""
    # From here on a group goes by its number, which takes a fraction of the memory of its keys.
    group, labels = _number_groups(runs, keys)
    figures = runs[["seed", "counted", *NOT_COUNTED]].assign(
        group=group,
        us_per_round=1e6 * runs["seconds"] / runs["rounds"],
        unproven_regret=runs["regret"].where(runs["unproven"]),
    )
    for column in ("regret", "realised", "realised_fixed"):
        figures[column] = runs[column].where(runs["counted"])

    by = ["group"]
    table = mean_over_seeds(mean_per_seed(figures, by, "regret"), by, "regret", confidence)
    table["low"] = table["low"].clip(lower=0)
    table[["runs", *NOT_COUNTED]] = count_runs(figures, by)
    groups = figures.groupby(by)
    averaged = ["unproven_regret", "realised", "realised_fixed"]
    table[averaged] = groups[averaged].mean()
    table["us_per_round"] = groups["us_per_round"].median()
    return table.set_axis(labels).reset_index()


def _number_groups(runs: pd.DataFrame, keys: list[str]) -> tuple[pd.Series, pd.Index]:
    """Return the number of each run's group, and the groups' keys in that order."""
    groups = runs.groupby(keys, dropna=False)
    return groups.ngroup(), groups.size().index
