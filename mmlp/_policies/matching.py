"""Finding the same link in two networks, so that no link is ever given another's times.

A link is known by the text of its ends and of its name. Links that agree in all three are known by
their order, as long as both networks have equally many. Otherwise nothing says which is which, so
they are not matched, and a warning says so.

One network may name its links while the other does not, such as a log beside a network that was
typed in. Between two nodes where that is so, the names are set aside and the order decides.
"""

import enum
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mmlp._model.errors import InputError
from mmlp._model.network import Network

# Warnings point at the caller of the public method, which lies this many frames up.
_CALLER_LEVEL = 4


class Matches(NamedTuple):
    """How the edges of one network are found in another.

    Attributes
    ----------
    new_index : dict of int to int
        For each edge that was found, its index in the other network.
    unclear : set of int
        The edges that may or may not be there.
    """

    new_index: dict[int, int]
    unclear: set[int]


def plain_label(label: Any) -> Any:
    """Return a node or a name as a saved policy keeps it: as text, a number, or a tuple of those.

    Labels are compared in this form, so that a link is still found after saving and loading.
    """
    if isinstance(label, tuple):
        return tuple(map(plain_label, label))
    if isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, enum.Enum) and isinstance(label, str | int | float):
        label = label.value
    return label if isinstance(label, str | int | float) else str(label)


def _by_ends(network: Network) -> dict[tuple[str, str], list[int]]:
    groups = defaultdict(list)
    for index, edge in enumerate(network.edges):
        groups[str(plain_label(edge.source)), str(plain_label(edge.target))].append(index)
    return groups


def _by_name(network: Network, edges: list[int]) -> dict[str | None, list[int]]:
    groups = defaultdict(list)
    for index in edges:
        name = network.edges[index].name
        groups[None if name is None else str(plain_label(name))].append(index)
    return groups


def _alike(origin: Network, target: Network) -> Iterator[tuple[list[int], list[int], bool]]:
    """Yield the edges of each network that nothing tells apart, and whether names were ignored."""
    target_groups = _by_ends(target)
    for ends, origin_edges in _by_ends(origin).items():
        target_edges = target_groups.get(ends, [])
        origin_names = _by_name(origin, origin_edges)
        target_names = _by_name(target, target_edges)
        if (list(origin_names) == [None]) != (list(target_names) == [None]):
            yield origin_edges, target_edges, True
        else:
            for name, edges in origin_names.items():
                yield edges, target_names.get(name, []), False


def match_edges(origin: Network, target: Network) -> Matches:
    """Find the edges of ``origin`` in ``target``. Raise InputError if their units differ."""
    if origin.unit and target.unit and origin.unit != target.unit:
        raise InputError(
            f"these times are in {origin.unit}, but the policy's network in {target.unit}"
        )
    matches = Matches(new_index={}, unclear=set())
    doubts = []
    for old, new, ignores_names in _alike(origin, target):
        edge = origin.edges[old[0]]
        links = f"parallel links from {edge.source} to {edge.target}"
        if len(old) == len(new):
            matches.new_index.update(zip(old, new, strict=True))
            if ignores_names and len(old) > 1:
                doubts.append(
                    f"only one network names the {links}, so they are matched by their order"
                )
        elif new:
            matches.unclear.update(old)
            doubts.append(
                f"the {links} number {len(old)} in one network and {len(new)} in the other, and no "
                "names say which is which, so their times are not carried over"
            )
    if doubts:
        more = f" (and {len(doubts) - 1} more pairs of nodes are in doubt)" if doubts[1:] else ""
        advice = "give each link a name, with Edge(name=...) or a link column"
        warnings.warn(f"{doubts[0]}{more}; {advice}", stacklevel=_CALLER_LEVEL)
    return matches
