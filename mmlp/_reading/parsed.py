"""The form that every input is brought into before it becomes a ``Network``."""

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

from mmlp._model.laws import Law


class Link(NamedTuple):
    """A connection between two nodes, which are known by the file's ids.

    Its ``law`` is None if it is unknown. Its ``capacity`` counts paths, and 0 closes it. Its
    ``name`` tells it from other links with the same ends, and is None if the file gives none.
    """

    source: Hashable
    target: Hashable
    law: Law | None
    capacity: int = 1
    directed: bool = True
    name: Hashable = None


@dataclasses.dataclass(kw_only=True)
class ParsedNetwork:
    """What a file says of a network. Nodes are known by the file's ids.

    Attributes
    ----------
    links : list of Link
        In the order in which edges will be numbered.
    labels : dict
        Every declared node, with its label or None. Links may use further nodes.
    named_by_label : bool
        Whether the network's nodes take their names from the labels, and not from the ids.
    positions : dict
        Where to draw nodes, as (x, y) or (longitude, latitude).
    ends_only : frozenset
        Nodes that may start or end a path, but not lie inside one.
    settings : dict
        Those of ``Network``'s arguments that the file gives: ``source``, ``sink``, ``name``,
        ``unit``, ``max_time``, ``time_step`` and ``columns``.
    notes : list of str
        What was used and assumed so far.
    """

    links: list[Link]
    labels: dict[Hashable, str | None] = dataclasses.field(default_factory=dict)
    named_by_label: bool = False
    positions: dict[Hashable, tuple[float, float]] = dataclasses.field(default_factory=dict)
    ends_only: frozenset[Hashable] = frozenset()
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)
