"""The user's choices for reading a network, and the checks on them.

A new option is a field of ``ReadOptions``, and a parameter of both ``read_network`` and
``from_networkx``. If only some formats can use it, it also goes in one of the tuples below.
"""

import dataclasses
import os
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from mmlp._model.ends import AnyOf
from mmlp._model.errors import InputError
from mmlp._model.links import check_disjoint
from mmlp._model.validation import real_number

Marks = str | float | Iterable[Any]
"""One mark of a lost measurement, or several."""

# Each tuple lists the options that one kind of input obeys. ``check_applicable`` looks only at
# those in TNTP_OPTIONS and TABLE_OPTIONS, and ``read`` checks ``sheet`` itself.
TNTP_OPTIONS = ("flow",)
GRAPH_OPTIONS = ("time_column", "spread_column", "capacity_column")
TABLE_OPTIONS = (
    *GRAPH_OPTIONS,
    "source_column",
    "target_column",
    "link_column",
    "clock_column",
    "status_column",
    "unit_column",
    "directed_column",
    "timeout",
    "lost",
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The arguments of ``read_network`` that steer the reading. It documents each of them."""

    source: Hashable | None = None
    sink: Hashable | None = None
    disjoint: str | None = None
    undirected: bool = False
    source_column: str | None = None
    target_column: str | None = None
    time_column: str | None = None
    spread_column: str | None = None
    capacity_column: str | None = None
    link_column: str | None = None
    clock_column: str | None = None
    status_column: str | None = None
    unit_column: str | None = None
    directed_column: str | None = None
    sheet: str | None = None
    timeout: float | None = None
    lost: Marks | None = None
    capacities_replaced: bool = False
    flow: str | os.PathLike[str] | None = None
    encoding: str | None = None
    max_time: float | None = None

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "ReadOptions":
        """Pick the fields out of a function's arguments, with column names as text."""
        values = {field.name: arguments[field.name] for field in dataclasses.fields(cls)}
        for name, value in values.items():
            if name.endswith("_column") and value is not None:
                values[name] = str(value)
        if values["timeout"] is not None:
            values["timeout"] = real_number("timeout", values["timeout"], above=True)
        check_disjoint(values["disjoint"])
        return cls(**values)

    def end_names(self, role: str) -> set[str]:
        """Return the text of each node that the user gave as the ``"source"`` or ``"sink"``."""
        end = getattr(self, role)
        return {str(node) for node in (end if isinstance(end, AnyOf) else [end])}

    def column_for(self, role: str) -> str | None:
        """Return the name that the user gave for a role's column, if any."""
        return getattr(self, f"{role}_column")

    def named_columns(self) -> list[str]:
        """Return the names that the user gave for any role's column."""
        return [name for option, name in vars(self).items() if option.endswith("_column") and name]

    def check_applicable(self, applicable: tuple[str, ...], format_name: str) -> None:
        """Refuse an option that is meant for other formats, as it would have no effect."""
        for name in (*TNTP_OPTIONS, *TABLE_OPTIONS):
            if getattr(self, name) is not None and name not in applicable:
                raise InputError(f"the option {name} does not apply to this format ({format_name})")
