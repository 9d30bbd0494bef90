"""The tables as DataFrames, in which each run appears once and each label means one thing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweeps._storage.format.schema import AXES
from sweeps._storage.reading.scanning import Location, scan_table

SUPERSEDED = "(superseded revision"
"""This text is in the ``policy`` of every run that a later revision has replaced."""

_ID_CHARACTERS_IN_LABEL = 4  # Enough to tell a few versions apart, and short enough for a legend.


def read_runs(out: Location, filters: Mapping[str, Any]) -> pd.DataFrame:
    """Return the best copy of each matching run, sorted by the axes.

    The filters apply to the stored values. The labels in ``network`` and ``policy`` are then
    changed, so that grouping by them never mixes different things and never splits one.
    """
    runs = _best_copies(out, filters).drop(columns="origin")
    runs["size"] = runs["size"].astype("Int64")
    runs["optimum_proven"] = runs["optimum_proven"].eq(True)  # It is null unless the run is ok.

    # A policy's id is the id of its code, followed by ".REVISION" from revision 2 on.
    code_ids = runs["policy_id"].str.replace(r"\.\d+$", "", regex=True)
    revisions = runs["policy_id"].str.extract(r"\.(\d+)$")[0].fillna("1").astype(int)
    runs["network"] = _unambiguous_labels(runs["network"], runs["network_id"])
    runs["policy"] = _unambiguous_labels(runs["policy"], code_ids)

    # A run is superseded if a later revision of its policy has played the same problem.
    axes = ("network_id", "size", "k", "spare", "deadline")
    same_problem = [*(runs[axis] for axis in axes), code_ids]
    superseded = revisions < revisions.groupby(same_problem, dropna=False).transform("max")
    runs.loc[superseded, "policy"] += f" {SUPERSEDED} " + revisions[superseded].astype(str) + ")"
    return runs.sort_values([*AXES, "run_id"], ignore_index=True)


def read_rows(out: Location, table: str, run_ids: pd.Series) -> pd.DataFrame:
    """Return the rows in ``regret`` or ``edges`` of the best copies of these runs."""
    runs = _best_copies(out, {"run_id": run_ids})
    parts = []
    for origin, rows in scan_table(out, table, {"run_id": run_ids}):
        best_here = pa.array(runs.loc[runs["origin"] == origin, "run_id"], pa.string())
        parts.append(rows.filter(pc.is_in(rows["run_id"], best_here)))
    return pa.concat_tables(parts).to_pandas()


def _best_copies(out: Location, filters: Mapping[str, Any]) -> pd.DataFrame:
    """Return one matching row of ``runs`` for each run, with ``scan_table``'s ``origin`` added."""
    origins, parts = zip(*scan_table(out, "runs", filters), strict=True)
    runs = pa.concat_tables(parts).to_pandas()
    runs["origin"] = np.repeat(origins, [len(part) for part in parts])
    if runs["run_id"].is_unique:
        return runs
    best_first = np.lexsort((-runs["rounds"], runs["status"] != "ok"))
    return runs.iloc[best_first].drop_duplicates("run_id").sort_index()


def _unambiguous_labels(labels: pd.Series, ids: pd.Series) -> pd.Series:
    """Return one label for each id: its first, with the id added if another id has that too.

    So a file that was edited between two sweeps gives ``net.csv #3fa2`` and ``net.csv #b07c``.
    """
    first_labels = labels.groupby(ids).transform("first")
    ambiguous = ids.groupby(first_labels).transform("nunique") > 1
    return first_labels.where(~ambiguous, first_labels + " #" + ids.str[:_ID_CHARACTERS_IN_LABEL])
