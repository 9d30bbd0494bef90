"""A graph as a file gives it, before any attribute is interpreted."""

import contextlib
import json
from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

Attributes = Mapping[str, Any]
"""Values by the file's names for them. Numbers and lists may be left as text."""


class AttributedEdge(NamedTuple):
    """A link between two nodes, which are known by their ids."""

    source: Hashable
    target: Hashable
    attributes: Attributes
    directed: bool


class AttributedGraph(NamedTuple):
    """What the parser of a graph format returns.

    Attributes
    ----------
    nodes : dict
        Each node's attributes, by its id. A ``label`` or ``name`` and coordinates are used. It
        may be empty; if not, it must hold every node that an edge uses.
    edges : list of AttributedEdge
        In the file's order. Their attributes give laws and capacities, and a ``key`` or an ``id``
        names the link.
    attributes : mapping
        The graph's own. ``source``, ``sink``, ``name``, ``unit``, ``max_time`` and ``time_step``
        are used.
    named_by_label : bool
        Whether nodes are to be named by their labels, as the format's ids mean nothing to users.
    """

    nodes: dict[Hashable, Attributes]
    edges: list[AttributedEdge]
    attributes: Attributes
    named_by_label: bool = False


def decode_value(value: Any) -> Any:
    """Return the number, list or dictionary that a text spells. Anything else stays as it is.

    So does a number that has a unit or needs a note, as it must be read with its whole column.
    """
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(value)
    parsed = parse_numbers([value])
    if parsed.values[0] == UNREADABLE or parsed.unit or parsed.notes:
        return value
    return parsed.values[0]


def without_provenance(attributes: Attributes) -> Attributes:
    """Drop a graph's ``source`` if it has no ``sink``: it then says where the data came from."""
    return attributes if "sink" in attributes else {**attributes, "source": None}


@contextlib.contextmanager
def naming_edge(index: int, edge: AttributedEdge) -> Iterator[None]:
    """Put the edge's number and ends in front of any InputError's message."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"edge {index} ({edge.source} -> {edge.target}): {error}") from error
