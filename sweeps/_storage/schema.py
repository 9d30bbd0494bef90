"""The columns of the result tables, and how the tables follow from records."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

FORMAT = 2
"""The version of a result folder's layout and schemas. Format 1 lacked some columns."""

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
AXES = {
    "network": _TEXT,
    "size": _WHOLE,
    "k": _WHOLE,
    "capacity": _TEXT,
    "spare": _WHOLE,
    "deadline": _REAL,
    "policy": _TEXT,
    "seed": _WHOLE,
}
SETTING_AXES = [axis for axis in AXES if axis not in ("policy", "seed")]
_RUN = {
    "run_id": _TEXT,
    **AXES,
    "rounds": _WHOLE,
    "status": _TEXT,
    "message": _TEXT,
    "regret": _REAL,
    "realised": _REAL,
    "realised_fixed": _REAL,
    "optimum": _REAL,
    "optimum_on_time": _REAL,
    "optimum_proven": pa.bool_(),
    "lower_bound": _REAL,
    "lattice_error": _REAL,
    "oracle": _TEXT,
    "clipped": _WHOLE,
    "network_id": _TEXT,
    "policy_id": _TEXT,
    "seconds": _REAL,
    "version": _TEXT,
}
_PER_ROUND = {"round": _WHOLE, "regret": _REAL, "bound": _REAL}
_PER_EDGE = {
    "edge": _WHOLE,
    "source": _TEXT,
    "target": _TEXT,
    "traversals": _WHOLE,
    "optimal": _WHOLE,
}

_METADATA = {"mmlp.format": str(FORMAT)}
# In the order in which they are written.
SCHEMAS = {
    "regret": pa.schema({"run_id": _TEXT, **AXES, **_PER_ROUND}, _METADATA),
    "edges": pa.schema({"run_id": _TEXT, **_PER_EDGE}, _METADATA),
    "runs": pa.schema(_RUN, _METADATA),
}
RECORD = pa.schema(
    {
        **_RUN,
        **{f"regret.{name}": pa.list_(kind) for name, kind in _PER_ROUND.items()},
        **{f"edges.{name}": pa.list_(kind) for name, kind in _PER_EDGE.items()},
        "state": pa.large_binary(),
    }
)
"""All that is kept of one run."""
Record = dict[str, Any]
"""One row of ``RECORD``."""
NOT_COUNTED = ["infeasible", "failed", "unproven"]
"""The kinds of run that are left out of means."""


def upgraded(rows: pa.Table, schema: pa.Schema) -> pa.Table:
    """Rows of any format, in this one. A column that they lack is empty, and no spare is 0."""
    columns = {
        field.name: rows[field.name]
        if field.name in rows.column_names
        else pa.nulls(len(rows), field.type)
        for field in schema
    }
    if "spare" in columns:
        columns["spare"] = columns["spare"].fill_null(0)
    return pa.table(columns).cast(schema)


def row_counts(records: pa.Table, column: str) -> np.ndarray:
    return pc.list_value_length(records[column]).fill_null(0).to_numpy()


def table_of(name: str, records: pa.Table) -> pa.Table:
    """One of the public tables."""
    schema = SCHEMAS[name]
    listed = [column for column in schema.names if f"{name}.{column}" in RECORD.names]
    if not listed:
        return records.select(schema.names).cast(schema)
    owners = np.repeat(np.arange(len(records)), row_counts(records, f"{name}.{listed[0]}"))
    columns = [
        pc.list_flatten(records[f"{name}.{column}"])
        if column in listed
        else records[column].take(owners)
        for column in schema.names
    ]
    return pa.table(columns, schema=schema)
