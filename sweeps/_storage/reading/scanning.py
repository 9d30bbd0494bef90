"""The rows of a table, file by file, with filters pushed down to Parquet."""

import functools
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mmlp import InputError
from mmlp.frontend import one_of
from sweeps._storage.errors import StorageError
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import read_manifest
from sweeps._storage.format.schema import IMPLIED_VALUES, TABLE_SCHEMAS, upgrade

Location = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
"""The path or URI of one result folder, or several."""


def open_folders(out: Location) -> list[ResultFolder]:
    """Return the folders that ``out`` names, or raise ``InputError`` if it names none."""
    if isinstance(out, str | os.PathLike):
        return [ResultFolder(out)]
    locations = list(out) if isinstance(out, Iterable) else []
    if not locations:
        raise InputError(f"expected a result folder or a list of them, got {out!r:.80}")
    return [ResultFolder(location) for location in locations]


def scan_table(
    out: Location, table: str, filters: Mapping[str, Any], columns: list[str] | None = None
) -> Iterator[tuple[str, pa.Table]]:
    """Yield the matching rows of one file at a time, so that memory stays small.

    Parameters
    ----------
    out : Location
        The folders.
    table : str
        ``runs``, ``regret`` or ``edges``.
    filters : mapping
        By column, the value that a row must have, or a list of values that it may have.
    columns : list of str, optional
        The columns to read, by default all. They include ``run_id``.

    Yields
    ------
    origin : str
        Names the folder and the segment, and is the same for a segment's three tables.
    rows : pyarrow.Table
        The rows, in the current format.
    """
    values_by_column = {name: _as_array(table, name, wanted) for name, wanted in filters.items()}
    # Arrow would hash the ids anew for each file, and there can be as many as the folder has runs.
    run_ids = set(values_by_column.pop("run_id").to_pylist()) if "run_id" in filters else None
    expression = _filter_expression(values_by_column)
    for folder_index, folder in enumerate(open_folders(out)):
        read_manifest(folder)  # This refuses a newer format.
        names = [file.name for file in folder.list_files(table)]
        names = [name for name in names if not name.startswith((".", "_"))]  # As pandas does.
        if not names:
            raise InputError(f"{folder.label} holds no results of a sweep")
        for name in names:
            rows = _read_file(folder, table, name, expression, columns)
            yield f"{folder_index}/{name}", rows if run_ids is None else _of_runs(rows, run_ids)


def _as_array(table: str, name: str, wanted: Any) -> pa.Array:
    """Return a filter's value or values in the type of its column."""
    schema = TABLE_SCHEMAS[table]
    dtype = schema.field(one_of("column", name, schema.names)).type
    values = list(wanted) if pd.api.types.is_list_like(wanted) else [wanted]
    try:
        return pa.array(values, from_pandas=True).cast(dtype)
    except pa.ArrowException:
        raise InputError(f"{name} holds values of type {dtype}, got {wanted!r:.80}") from None


def _of_runs(rows: pa.Table, run_ids: set[str]) -> pa.Table:
    wanted_here = list(run_ids.intersection(pc.unique(rows["run_id"]).to_pylist()))
    return rows.filter(pc.is_in(rows["run_id"], pa.array(wanted_here, pa.string())))


def _filter_expression(values_by_column: Mapping[str, pa.Array]) -> pc.Expression | None:
    """Return the condition that each column has one of its values, or None without columns."""
    conditions = []
    for name, values in values_by_column.items():
        column = pc.field(name)
        if name in IMPLIED_VALUES:  # Older rows are filtered before they are upgraded.
            column = pc.coalesce(column, pc.scalar(IMPLIED_VALUES[name]))
        conditions.append(column.isin(values))
    return functools.reduce(operator.and_, conditions) if conditions else None


def _read_file(
    folder: ResultFolder,
    table: str,
    name: str,
    expression: pc.Expression | None,
    columns: list[str] | None,
) -> pa.Table:
    """Return the matching rows of one file. It is fetched whole, so they are of one version."""
    file = f"{table}/{name}"
    try:
        rows = pq.read_table(
            pa.BufferReader(folder.read(file) or b""),
            columns=columns,
            filters=expression,
            schema=TABLE_SCHEMAS[table],
            page_checksum_verification=True,
        )
    except (OSError, pa.ArrowException) as error:
        raise StorageError(
            f"cannot read {folder.path_of(file)}; run the sweep again to repair it"
        ) from error
    return upgrade(rows, rows.schema)
