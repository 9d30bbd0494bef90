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
# The columns by which runs are chosen, labelled and sorted.
_ALWAYS_READ = ["run_id", *AXES, "rounds", "status", "optimum_proven", "network_id", "policy_id"]


def read_runs(
    out: Location, filters: Mapping[str, Any], figures: list[str] | None = None
) -> pd.DataFrame:
    """Return the best copy of each matching run, sorted by the axes.

    The filters apply to the stored values. The labels in ``network`` and ``policy`` are then
    changed, so that grouping by them never mixes different things and never splits one. To save
    memory, ``figures`` can name the columns that are needed besides ``_ALWAYS_READ``.
    """
    # Arrow keeps the memory that a step has freed, where numpy cannot use it for the next.
    release_memory = pa.default_memory_pool().release_unused
    release_memory()
    runs = _best_copies(out, filters, None if figures is None else [*_ALWAYS_READ, *figures])
    del runs["origin"]
    runs["size"] = runs["size"].astype("Int64")
    runs["optimum_proven"] = runs["optimum_proven"].eq(True)  # It is null unless the run is ok.
    release_memory()
    _relabel(runs)
    release_memory()
    _sort_by_axes(runs)
    release_memory()
    return runs


def _relabel(runs: pd.DataFrame) -> None:
    """Change ``network`` and ``policy`` in place, so that each label stands for one thing."""
    # A policy's id is the id of its code, followed by ".REVISION" from revision 2 on.
    code_ids = runs["policy_id"].str.replace(r"\.\d+$", "", regex=True)
    id_numbers, policy_ids = runs["policy_id"].factorize()
    revision_of_id = policy_ids.str.extract(r"\.(\d+)$")[0].fillna("1").astype(int)
    revisions = revision_of_id.take(id_numbers).set_axis(runs.index)
    runs["network"] = _unambiguous_labels(runs["network"], runs["network_id"])
    runs["policy"] = _unambiguous_labels(runs["policy"], code_ids)

    # A run is superseded if a later revision of its policy has played the same problem.
    axes = ("network_id", "size", "k", "spare", "deadline")
    same_problem = [*(runs[axis] for axis in axes), code_ids]
    superseded = revisions < revisions.groupby(same_problem, dropna=False).transform("max")
    runs.loc[superseded, "policy"] += f" {SUPERSEDED} " + revisions[superseded].astype(str) + ")"


def read_rows(out: Location, table: str, run_ids: pd.Series) -> pd.DataFrame:
    """Return the rows in ``regret`` or ``edges`` of the best copies of these runs."""
    runs = _best_copies(out, {"run_id": run_ids}, _ALWAYS_READ)
    parts = []
    for origin, rows in scan_table(out, table, {"run_id": run_ids}):
        best_here = pa.array(runs.loc[runs["origin"] == origin, "run_id"], pa.string())
        parts.append(rows.filter(pc.is_in(rows["run_id"], best_here)))
    return pa.concat_tables(parts).to_pandas()


def _best_copies(
    out: Location, filters: Mapping[str, Any], columns: list[str] | None
) -> pd.DataFrame:
    """Return one matching row of ``runs`` for each run, with ``scan_table``'s ``origin`` added."""
    origins, parts = zip(*scan_table(out, "runs", filters, columns), strict=True)
    origin_of_row = pd.Categorical(origins).repeat([len(part) for part in parts])
    table = pa.concat_tables(parts)
    del parts  # So that each column is freed once it is converted.
    runs = table.to_pandas(split_blocks=True, self_destruct=True, use_threads=False)
    runs["origin"] = origin_of_row
    if not runs["run_id"].duplicated().any():
        return runs
    best_first = np.lexsort((-runs["rounds"], runs["status"] != "ok"))
    return runs.iloc[best_first].drop_duplicates("run_id").sort_index()


def _unambiguous_labels(labels: pd.Series, ids: pd.Series) -> pd.Series:
    """Return one label for each id: its first, with the id added if another id has that too.

    So a file that was edited between two sweeps gives ``net.csv #3fa2`` and ``net.csv #b07c``.
    """
    id_numbers, _ = ids.factorize()  # They count up in the order of first appearance.
    is_first = ~ids.duplicated()
    first_labels = labels[is_first]
    with_ids = first_labels + " #" + ids[is_first].str[:_ID_CHARACTERS_IN_LABEL]
    distinct_labels = first_labels.mask(first_labels.duplicated(keep=False), with_ids)
    return distinct_labels.take(id_numbers).set_axis(labels.index)


def _sort_by_axes(runs: pd.DataFrame) -> None:
    """Sort the runs in place. This copies one column at a time, where pandas would copy all."""
    keys = [*AXES, "run_id"]
    ascending = [(key, "ascending") for key in keys]
    order = pc.sort_indices(pa.table({key: runs[key] for key in keys}), ascending).to_numpy()
    for column in runs.columns:
        runs[column] = runs[column].array.take(order.astype(np.intp))
    runs.index = pd.RangeIndex(len(runs))
