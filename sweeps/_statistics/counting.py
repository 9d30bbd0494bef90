"""Which runs are averaged in, and how many of the others there are."""

import pandas as pd

NOT_COUNTED = ["infeasible", "failed", "unproven"]
"""The kinds of run that means leave out. An unproven one is ``ok``, but its optimum has no proof.

Its regret is measured against the best set known, and may understate the true regret.
"""


def classify_runs(runs: pd.DataFrame, include_unproven: bool) -> pd.DataFrame:
    """Return the runs with the boolean column ``counted``, and one for each of ``NOT_COUNTED``.

    With ``include_unproven``, an unproven run is both ``unproven`` and ``counted``.
    """
    ok = runs["status"] == "ok"
    return runs.assign(
        counted=ok & (runs["optimum_proven"] | include_unproven),
        infeasible=runs["status"] == "infeasible",
        failed=runs["status"] == "failed",
        unproven=ok & ~runs["optimum_proven"],
    )


def count_runs(runs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return how many classified runs of each kind a group has. The counted ones are ``runs``."""
    counts = runs.groupby(keys, dropna=False)[["counted", *NOT_COUNTED]].sum()
    return counts.rename(columns={"counted": "runs"})
