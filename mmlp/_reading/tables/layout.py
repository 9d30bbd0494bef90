"""Which of a table's columns hold what."""

import dataclasses
import functools
from typing import Any, NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.tables.columns import classify_column
from mmlp._reading.tables.table import Table


class Layout(NamedTuple):
    """The index of each role's column, or None where the table has none.

    The statuses and the clock are not here, as only their cells show whether they are of use.
    ``roles`` offers the candidates for them, and keeps the record for the user.
    """

    roles: ColumnRoles
    source: int
    target: int
    time: int
    spread: int | None
    unit: int | None
    capacity: int | None
    link: int | None
    directed: int | None


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Assign the roles. The user's choices come first, then the format's, and then the names."""
    from_format: dict[str, Any] = {
        f"{role}_column": name
        for role, name in table.roles.items()
        if options.column_for(role) is None
    }
    options = dataclasses.replace(options, **from_format)
    roles = ColumnRoles(table.names, options, functools.partial(classify_column, table), "column")

    def required(role: str, index: int | None) -> int:
        if index is None:
            formats = f". If this is no table: {SUPPORTED_FORMATS}" if role == "source" else ""
            raise InputError(f"no column holds the {role}; {roles.how_to_name(role)}{formats}")
        return index

    source = required("source", roles.assign_by_name("source"))
    target = required("target", roles.assign_by_name("target"))
    time = required("time", roles.assign_time())
    return Layout(
        roles=roles,
        source=source,
        target=target,
        time=time,
        spread=roles.assign_spread(time),
        unit=roles.assign_unit(time),
        capacity=roles.assign_by_name("capacity"),
        link=roles.assign_by_name("link"),
        directed=roles.assign_by_name("directed"),
    )
