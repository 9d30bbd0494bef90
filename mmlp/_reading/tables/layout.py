"""Which of a table's columns hold what."""

import dataclasses
import functools
from typing import Any, NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.messages import OTHER_SHAPES, SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.roles.candidates import may_be_status, may_be_time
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
    _refuse_faults(table, options, roles)

    def required(role: str, index: int | None) -> int:
        if index is None:
            advice = (
                f"If this is no table: {SUPPORTED_FORMATS}" if role == "source" else OTHER_SHAPES
            )
            raise InputError(f"no column holds the {role}; {roles.how_to_name(role)}. {advice}")
        return index

    source = required("source", roles.assign_by_name("source"))
    target = required("target", roles.assign_by_name("target"))
    time = required("time", roles.assign_time())
    layout = Layout(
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
    _refuse_faults(table, options, roles)
    return layout


def _refuse_faults(table: Table, options: ReadOptions, roles: ColumnRoles) -> None:
    """Raise the fault of a column that has a role so far, or whose name could give it one."""
    for index, fault in table.faults.items():
        heading = roles.headings[index]
        could_be_time = options.time_column is None and may_be_time(heading)
        could_be_status = options.status_column is None and may_be_status(heading)
        is_named = table.names[index] in options.named_columns()
        if index in roles.assigned or is_named or could_be_time or could_be_status:
            raise InputError(fault)
