"""Reading the result tables, also while a sweep writes them. Filters go down to Parquet."""

import functools
import operator
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mmlp import InputError
from mmlp.frontend import one_of

from .folder import Folder, StorageError
from .manifest import read_manifest
from .schema import AXES, SCHEMAS

Location = str | os.PathLike[str]


def _expression(table: str, filters: Mapping[str, Any]) -> pc.Expression | None:
    tests = []
    for name, wanted in filters.items():
        kind = SCHEMAS[table].field(one_of("column", name, SCHEMAS[table].names)).type
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        try:
            tests.append(pc.field(name).isin(pa.array(values, from_pandas=True).cast(kind)))
        except pa.ArrowException:
            raise InputError(f"{name} holds values of type {kind}, got {wanted!r:.80}") from None
    return functools.reduce(operator.and_, tests) if tests else None


def scan(
    out: Location, table: str, filters: Mapping[str, Any], columns: list[str] | None = None
) -> Iterator[pa.Table]:
    """The matching rows of one file at a time, so that memory stays small."""
    folder, expression = Folder(out), _expression(table, filters)
    read_manifest(folder)
    entries = [entry for entry in folder.entries(table) if entry.base_name[0] not in "._"]
    if not entries:
        raise InputError(f"{folder.label} holds no results of a sweep")
    for entry in entries:
        try:
            with folder.filesystem.open_input_file(entry.path) as stream:
                yield pq.read_table(
                    stream,
                    columns=columns,
                    filters=expression,
                    schema=SCHEMAS[table],
                    page_checksum_verification=True,
                )
        except (OSError, pa.ArrowException) as error:
            name = folder.describe(f"{table}/{entry.base_name}")
            raise StorageError(f"cannot read {name}; run the sweep again to repair it") from error


def read_table(out: Location, table: str, filters: Mapping[str, Any]) -> pd.DataFrame:
    return pa.concat_tables(scan(out, table, filters)).to_pandas()


def _unique_labels(labels: pd.Series, ids: pd.Series) -> pd.Series:
    label = labels.groupby(ids).transform("first")
    shared = ids.groupby(label).transform("nunique") > 1
    return label.where(~shared, label + " #" + ids.str[:4])


def read_runs(out: Location, filters: Mapping[str, Any]) -> pd.DataFrame:
    """The runs, where one label means one thing.

    A network or policy that the user changed gets its id added. Runs are marked if a later release
    has changed their results, and has played their network again.
    """
    runs = read_table(out, "runs", filters)
    runs["size"] = runs["size"].astype("Int64")
    runs["optimum_proven"] = runs["optimum_proven"].eq(True)
    code_id = runs["policy_id"].str.replace(r"\.\d+$", "", regex=True)
    revision = runs["policy_id"].str.extract(r"\.(\d+)$")[0].fillna("1").astype(int)
    runs["network"] = _unique_labels(runs["network"], runs["network_id"])
    runs["policy"] = _unique_labels(runs["policy"], code_id)
    superseded = revision < revision.groupby([runs["network_id"], code_id]).transform("max")
    runs.loc[superseded, "policy"] += (
        " (superseded revision " + revision[superseded].astype(str) + ")"
    )
    return runs.sort_values([*AXES, "run_id"], ignore_index=True)


def curve_blocks(
    out: Location, runs: pd.DataFrame
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yields positions in ``runs``, their recorded rounds, and one row of regret for each.

    A run that is being extended just now, so that its tables disagree, is left out.
    """
    if runs.empty:
        return
    ids, horizons = pa.array(runs["run_id"], pa.string()), runs["rounds"].to_numpy()
    filters = {axis: runs[axis].unique() for axis in ("k", "seed", "capacity")}
    if len(runs) <= 1000:
        filters = {"run_id": runs["run_id"]}
    for part in scan(out, "regret", filters, ["run_id", "round", "regret"]):
        place = pc.index_in(part["run_id"], ids).fill_null(-1).to_numpy()
        rounds, values = part["round"].to_numpy(), part["regret"].to_numpy()
        last = np.flatnonzero(np.diff(place, append=-2))
        lengths = np.diff(last, prepend=-1)
        whole = (place[last] >= 0) & (rounds[last] == horizons[place[last]])
        for horizon in np.unique(rounds[last[whole]]):
            chosen = whole & (rounds[last] == horizon)
            rows = last[chosen][:, None] + np.arange(1 - lengths[chosen][0], 1)
            yield place[last[chosen]], rounds[rows[0]], values[rows]
