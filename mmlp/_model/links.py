"""Which two edges are the two directions of one link.

Disjoint routes may not cross one link in opposite directions, as a cut cable stops both. Parallel
links are different links, so each edge has at most one *reverse*. Between two nodes, an edge's
reverse is the opposite edge of the same name. Where names do not decide, the first edge one way
goes with the first edge the other way, the second with the second, and so on. That is the order in
which an undirected file is read. If only one direction has names, they are set aside.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Protocol

from mmlp._model.errors import InputError


def check_disjoint(given: object) -> str | None:
    """Check what a user wants the routes of a job not to share."""
    if given is None:
        return None
    if not isinstance(given, str) or given not in ("links", "nodes"):
        raise InputError(f"disjoint must be 'links' or 'nodes', got {given!r:.80}")
    return str(given)


class EdgeLike(Protocol):
    """What is read of an ``Edge`` here. Its module imports this one."""

    @property
    def source(self) -> Hashable: ...
    @property
    def target(self) -> Hashable: ...
    @property
    def name(self) -> Hashable: ...
    @property
    def capacity(self) -> int: ...


def reverse_edges(edges: Sequence[EdgeLike]) -> dict[int, int]:
    """Return the index of the reverse of each edge that has one.

    >>> import mmlp
    >>> reverse_edges([mmlp.Edge("a", "b"), mmlp.Edge("a", "b"), mmlp.Edge("b", "a")])
    {0: 2, 2: 0}
    """
    between = defaultdict(list)
    for index, edge in enumerate(edges):
        if edge.source != edge.target:
            between[edge.source, edge.target].append(index)

    reverses = {}
    for (tail, head), forwards in between.items():
        backwards = between.get((head, tail), [])
        uses_names = _has_names(edges, forwards) and _has_names(edges, backwards)
        unmatched = defaultdict(list)
        for index in reversed(backwards):
            unmatched[edges[index].name if uses_names else None].append(index)
        for index in forwards:
            if candidates := unmatched[edges[index].name if uses_names else None]:
                reverses[index] = candidates.pop()
    return reverses


def _has_names(edges: Sequence[EdgeLike], indices: list[int]) -> bool:
    return any(edges[index].name is not None for index in indices)
