"""Where a network's paths start and end: at one node, or at any of several."""

import types
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any

from mmlp._model.errors import InputError
from mmlp._model.validation import as_python, unknown_choice, whole_number

UNLIMITED = 2**62
"""The parts that a single source sends, or a single sink takes. No capacity is larger."""


class AnyOf:
    """Several nodes that serve as a network's source, or as its sink.

    Use it to read a job's parts from the mirrors that hold them, or to write them to any of several
    stores. Each path starts at one of the sources, and may pass through the others. Iterating over
    an ``AnyOf`` gives its nodes, whose order has no say in any result.

    Parameters
    ----------
    nodes : iterable of hashable, or mapping of hashable to int
        The nodes. Each sends, or as a sink takes, at most one part of a job. A mapping gives each
        node its own number of parts.

    Attributes
    ----------
    parts : mapping of hashable to int
        The most parts for each node.

    Raises
    ------
    InputError
        If there is no node, a node is repeated, or a number of parts is less than 1.

    Examples
    --------
    >>> import mmlp
    >>> delays = {"eu": 10, "us": 40, "asia": 90}
    >>> edges = [mmlp.Edge(site, "me", mmlp.Discrete([delays[site]]), 2) for site in delays]
    >>> mmlp.solve(mmlp.Network(edges, mmlp.AnyOf(["eu", "us", "asia"]), "me"), k=2).routes
    (('eu', 'me'), ('us', 'me'))
    >>> mmlp.solve(mmlp.Network(edges, mmlp.AnyOf({"eu": 2, "us": 1}), "me"), k=2).routes
    (('eu', 'me'), ('eu', 'me'))
    """

    def __init__(self, nodes: Iterable[Hashable] | Mapping[Any, int]) -> None:
        if isinstance(nodes, AnyOf):
            nodes = nodes.parts
        if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
            raise InputError(f"AnyOf takes a list of nodes, or a dict of parts, got {nodes!r:.80}")
        pairs = nodes.items() if isinstance(nodes, Mapping) else ((node, 1) for node in nodes)
        self._parts = parts_by_node(pairs)

    @property
    def parts(self) -> Mapping[Hashable, int]:
        return types.MappingProxyType(self._parts)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)

    def __eq__(self, other: object) -> bool:
        return self._parts == other._parts if isinstance(other, AnyOf) else NotImplemented

    def __hash__(self) -> int:
        return hash(frozenset(self._parts.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return AnyOf, (self._parts,)

    def __repr__(self) -> str:
        has_counts = any(count > 1 for count in self._parts.values())
        return f"AnyOf({self._parts if has_counts else list(self._parts)!r})"

    def __str__(self) -> str:
        names = [
            f"{node} (up to {count} parts)" if count > 1 else str(node)
            for node, count in self._parts.items()
        ]
        return f"any of {', '.join(names)}"


def parts_by_node(pairs: Iterable[tuple[Any, Any]]) -> dict[Hashable, int]:
    """Check one or more distinct nodes, each with its number of parts."""
    parts = {}
    for given, count in pairs:
        node = as_python(given)
        try:
            is_repeated = node in parts
        except TypeError:
            raise InputError(f"a node must be hashable, got {node!r:.80}") from None
        if is_repeated:
            raise InputError(
                f"{node!r} is listed twice; to let it handle two parts, write {node}=2 on the "
                f"command line, or AnyOf({{{node!r}: 2}}) in Python"
            )
        parts[node] = whole_number(f"the number of parts of {node!r}", count, least=1)
    if not parts:
        raise InputError("AnyOf needs at least one node")
    return parts


def parts_at(end: Hashable) -> Mapping[Hashable, int]:
    """Return the nodes of a network's source or sink, each with the most parts that it handles."""
    return end.parts if isinstance(end, AnyOf) else {end: UNLIMITED}


def check_end(role: str, given: Any, nodes: Collection[Hashable]) -> Hashable:
    """Check that a source or a sink, as ``role`` says, consists of some of ``nodes``."""
    end = as_python(given)
    if not isinstance(end, Hashable):
        raise not_one_node(role, end)
    for node in parts_at(end):
        if node not in nodes:
            if node is end and isinstance(end, tuple) and all(item in nodes for item in end):
                raise not_one_node(role, list(end))
            raise unknown_choice(f"{role} node", node, nodes)
    return end


def not_one_node(role: str, given: Any) -> InputError:
    """Build the error for a list or the like that was given as a source or a sink."""
    return InputError(
        f"unknown {role} node {given!r:.80}; for several {role}s, give mmlp.AnyOf({given!r:.80})"
    )


def check_ends_differ(source: Hashable, sink: Hashable) -> None:
    sinks = parts_at(sink)
    for node in parts_at(source):
        if node not in sinks:
            continue
        if isinstance(source, AnyOf) or isinstance(sink, AnyOf):
            raise InputError(f"{node!r} is both a source and a sink, and can be only one of them")
        raise InputError(f"source and sink must differ, both are {node!r}")
