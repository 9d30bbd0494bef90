"""Reading the result tables, also while a sweep writes them. Filters go down to Parquet."""

import functools
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mmlp import InputError
from mmlp.frontend import one_of
from sweeps._storage.files import StorageError
from sweeps._storage.folder import Folder
from sweeps._storage.manifest import read_manifest
from sweeps._storage.schema import AXES, SCHEMAS, upgraded

Location = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""One result folder, or several."""
SUPERSEDED = "(superseded revision"
_ORIGIN = "origin"  # The folder and file that a run is read from.


def folders_of(out: Location) -> list[Folder]:
    locations = [out] if isinstance(out, str | os.PathLike) else out
    if not isinstance(locations, Iterable) or not (folders := list(locations)):
        raise InputError(f"expected a result folder or a list of them, got {out!r:.80}")
    return [Folder(each) for each in folders]


def _expression(table: str, filters: Mapping[str, Any]) -> pc.Expression | None:
    tests = []
    for name, wanted in filters.items():
        kind = SCHEMAS[table].field(one_of("column", name, SCHEMAS[table].names)).type
        values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
        column = pc.coalesce(pc.field(name), 0) if name == "spare" else pc.field(name)  # Format 1.
        try:
            tests.append(column.isin(pa.array(values, from_pandas=True).cast(kind)))
        except pa.ArrowException:
            raise InputError(f"{name} holds values of type {kind}, got {wanted!r:.80}") from None
    return functools.reduce(operator.and_, tests) if tests else None


def _scan(
    out: Location, table: str, filters: Mapping[str, Any], columns: list[str] | None = None
) -> Iterator[tuple[str, pa.Table]]:
    """The origin and the matching rows of one file at a time, so that memory stays small."""
    expression = _expression(table, filters)
    for number, folder in enumerate(folders_of(out)):
        read_manifest(folder)
        names = [name for name, _ in folder.entries(table) if name[0] not in "._"]
        if not names:
            raise InputError(f"{folder.label} holds no results of a sweep")
        for name in names:
            try:
                rows = pq.read_table(
                    pa.BufferReader(folder.read(f"{table}/{name}") or b""),
                    columns=columns,
                    filters=expression,
                    schema=SCHEMAS[table],
                    page_checksum_verification=True,
                )
            except (OSError, pa.ArrowException) as error:
                file = folder.describe(f"{table}/{name}")
                raise StorageError(
                    f"cannot read {file}; run the sweep again to repair it"
                ) from error
            yield f"{number}/{name}", upgraded(rows, rows.schema)


def _runs_once(out: Location, filters: Mapping[str, Any]) -> pd.DataFrame:
    """Of a run that is stored more than once, the furthest copy, with its origin."""
    origins, parts = zip(*_scan(out, "runs", filters), strict=True)
    runs = pa.concat_tables(parts).to_pandas()
    runs[_ORIGIN] = np.repeat(origins, [len(part) for part in parts])
    if runs["run_id"].is_unique:
        return runs
    furthest_first = np.lexsort((-runs["rounds"], runs["status"] != "ok"))
    return runs.iloc[furthest_first].drop_duplicates("run_id").sort_index()


def read_rows(out: Location, table: str, run_ids: pd.Series) -> pd.DataFrame:
    """These runs' rows of ``regret`` or ``edges``."""
    runs, parts = _runs_once(out, {"run_id": run_ids}), []
    for origin, part in _scan(out, table, {"run_id": run_ids}):
        own = pa.array(runs.loc[runs[_ORIGIN] == origin, "run_id"], pa.string())
        parts.append(part.filter(pc.is_in(part["run_id"], own)))
    return pa.concat_tables(parts).to_pandas()


def _unique_labels(labels: pd.Series, ids: pd.Series) -> pd.Series:
    label = labels.groupby(ids).transform("first")
    shared = ids.groupby(label).transform("nunique") > 1
    return label.where(~shared, label + " #" + ids.str[:4])


def read_runs(out: Location, filters: Mapping[str, Any]) -> pd.DataFrame:
    """The runs, where one label means one thing.

    A network or policy that the user changed gets its id added. Runs are marked if a later release
    has changed their results, and has played their network and k again.
    """
    runs = _runs_once(out, filters).drop(columns=_ORIGIN)
    runs["size"] = runs["size"].astype("Int64")
    runs["optimum_proven"] = runs["optimum_proven"].eq(True)
    code_id = runs["policy_id"].str.replace(r"\.\d+$", "", regex=True)
    revision = runs["policy_id"].str.extract(r"\.(\d+)$")[0].fillna("1").astype(int)
    runs["network"] = _unique_labels(runs["network"], runs["network_id"])
    runs["policy"] = _unique_labels(runs["policy"], code_id)
    same_runs = [runs["network_id"], runs["size"], runs["k"], code_id]
    superseded = revision < revision.groupby(same_runs, dropna=False).transform("max")
    runs.loc[superseded, "policy"] += f" {SUPERSEDED} " + revision[superseded].astype(str) + ")"
    return runs.sort_values([*AXES, "run_id"], ignore_index=True)


def curve_blocks(
    out: Location, runs: pd.DataFrame
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yields positions in ``runs``, their recorded rounds, and one row of regret for each.

    A run that is being extended just now, so that its tables disagree, is left out. So are
    further copies of a run.
    """
    if runs.empty:
        return
    ids, horizons = pa.array(runs["run_id"], pa.string()), runs["rounds"].to_numpy()
    met = np.zeros(len(runs), bool)
    filters = {axis: runs[axis].unique() for axis in ("k", "seed", "capacity")}
    if len(runs) <= 1000:
        filters = {"run_id": runs["run_id"]}
    for _, part in _scan(out, "regret", filters, ["run_id", "round", "regret"]):
        place = pc.index_in(part["run_id"], ids).fill_null(-1).to_numpy()
        rounds, values = part["round"].to_numpy(), part["regret"].to_numpy()
        last = np.flatnonzero(np.diff(place, append=-2))
        lengths = np.diff(last, prepend=-1)
        whole = (place[last] >= 0) & (rounds[last] == horizons[place[last]])
        whole &= ~met[place[last]]
        met[place[last[whole]]] = True
        for horizon in np.unique(rounds[last[whole]]):
            chosen = whole & (rounds[last] == horizon)
            rows = last[chosen][:, None] + np.arange(1 - lengths[chosen][0], 1)
            yield place[last[chosen]], rounds[rows[0]], values[rows]
