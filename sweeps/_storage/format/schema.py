"""The columns of records and tables, and how the tables follow from the records.

A record is one row that holds a whole run. It has the columns of ``runs``, a list column
``TABLE.COLUMN`` for each column that varies within the run in ``regret`` and ``edges``, and the
final ``state``. Those two tables are its lists unnested::

    record   run_id="ab", regret=0.7, regret.round=[1, 2], regret.regret=[0.5, 0.7], ...
    runs     run_id="ab", regret=0.7, ...
    regret   run_id="ab", round=1, regret=0.5, ...
             run_id="ab", round=2, regret=0.7, ...

``sweeps.analysis.load_runs`` and docs/results.md say what each column means.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweeps._planning.runs import DEFAULT_CONDITIONS

FORMAT = 3
"""The version of a result folder's layout and columns.

Format 2 lacks ``in_flight`` and ``feedback``. Format 1 also lacks ``spare``, ``deadline``,
``realised_fixed`` and ``optimum_on_time``.
"""

IMPLIED_VALUES = {"spare": 0, **DEFAULT_CONDITIONS}
"""What these columns hold in the rows of a format that lacks them."""

_TEXT = pa.string()
_INTEGER = pa.int64()
_FLOAT = pa.float64()

AXES = {
    "network": _TEXT,
    "size": _INTEGER,
    "k": _INTEGER,
    "capacity": _TEXT,
    "spare": _INTEGER,
    "deadline": _FLOAT,
    "in_flight": _INTEGER,
    "feedback": _TEXT,
    "policy": _TEXT,
    "seed": _INTEGER,
}
"""The columns along which a sweep varies, with their types."""

SETTING_AXES = [axis for axis in AXES if axis not in ("policy", "seed")]

_PER_RUN = {
    "run_id": _TEXT,
    **AXES,
    "rounds": _INTEGER,
    "status": _TEXT,
    "message": _TEXT,
    "regret": _FLOAT,
    "realised": _FLOAT,
    "realised_fixed": _FLOAT,
    "optimum": _FLOAT,
    "optimum_on_time": _FLOAT,
    "optimum_proven": pa.bool_(),
    "lower_bound": _FLOAT,
    "lattice_error": _FLOAT,
    "oracle": _TEXT,
    "clipped": _INTEGER,
    "network_id": _TEXT,
    "policy_id": _TEXT,
    "seconds": _FLOAT,
    "version": _TEXT,
}
_PER_ROUND = {"round": _INTEGER, "regret": _FLOAT, "bound": _FLOAT}
_PER_EDGE = {
    "edge": _INTEGER,
    "source": _TEXT,
    "target": _TEXT,
    "traversals": _INTEGER,
    "optimal": _INTEGER,
}
_METADATA = {"mmlp.format": str(FORMAT)}

TABLE_SCHEMAS = {
    "regret": pa.schema({"run_id": _TEXT, **AXES, **_PER_ROUND}, _METADATA),
    "edges": pa.schema({"run_id": _TEXT, **_PER_EDGE}, _METADATA),
    "runs": pa.schema(_PER_RUN, _METADATA),
}
"""The tables by name, in the order in which they are written. Readers rely on ``runs`` last."""

RECORD_SCHEMA = pa.schema(
    {
        **_PER_RUN,
        **{f"regret.{name}": pa.list_(dtype) for name, dtype in _PER_ROUND.items()},
        **{f"edges.{name}": pa.list_(dtype) for name, dtype in _PER_EDGE.items()},
        "state": pa.large_binary(),
    }
)

Record = dict[str, Any]
"""One row of ``RECORD_SCHEMA``. A missing key is stored as null, and an unknown one is ignored."""


def upgrade(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Return rows of this or an earlier format with the columns of ``schema``.

    A column that they lack is null, unless it is among ``IMPLIED_VALUES``.
    """
    columns = {}
    for field in schema:
        if field.name in rows.column_names:
            columns[field.name] = rows[field.name]
        else:
            columns[field.name] = pa.nulls(len(rows), field.type)
        if field.name in IMPLIED_VALUES:
            columns[field.name] = columns[field.name].fill_null(IMPLIED_VALUES[field.name])
    return pa.table(columns).cast(schema)


def list_lengths(records: pa.Table, column: str) -> np.ndarray:
    """Return the length of each record's list in a column, or 0 where it has none."""
    return pc.list_value_length(records[column]).fill_null(0).to_numpy()


def derive_table(table: str, records: pa.Table) -> pa.Table:
    """Return the records' rows of the named table. A run's rows are adjacent and in order."""
    schema = TABLE_SCHEMAS[table]
    nested = [column for column in schema.names if f"{table}.{column}" in RECORD_SCHEMA.names]
    if not nested:
        return records.select(schema.names).cast(schema)
    rows_per_record = list_lengths(records, f"{table}.{nested[0]}")
    record_of_row = np.repeat(np.arange(len(records)), rows_per_record)
    columns = []
    for column in schema.names:
        if column in nested:
            columns.append(pc.list_flatten(records[f"{table}.{column}"]))
        else:
            columns.append(records[column].take(record_of_row))
    return pa.table(columns, schema=schema)
