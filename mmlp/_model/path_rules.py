"""What makes paths a feasible set of a network. ``Network.check_paths`` raises what is found here.

Each function returns the first fault in words, or None if there is none.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Protocol

from mmlp._model.ends import UNLIMITED, AnyOf, parts_at
from mmlp._model.links import EdgeLike


class NetworkLike(Protocol):
    """What is read of a ``Network`` here. Its module imports this one."""

    @property
    def edges(self) -> Sequence[EdgeLike]: ...
    @property
    def nodes(self) -> Sequence[Hashable]: ...
    @property
    def source(self) -> Hashable: ...
    @property
    def sink(self) -> Hashable: ...
    @property
    def disjoint(self) -> str | None: ...
    @property
    def _reverse_edges(self) -> dict[int, int]: ...
    def describe_edge(self, index: int) -> str: ...
    def route(self, path: Sequence[int]) -> tuple[Hashable, ...]: ...


def node_limits(network: NetworkLike) -> dict[Hashable, int]:
    """Return how many of a job's routes may visit each node, in the order of the nodes.

    With disjoint nodes that is one, or for a source or a sink as many as the parts that it handles.
    """
    if network.disjoint != "nodes":
        return dict.fromkeys(network.nodes, UNLIMITED)
    return {**dict.fromkeys(network.nodes, 1), **parts_at(network.source), **parts_at(network.sink)}


def fault_of_path(network: NetworkLike, path: Sequence[int]) -> str | None:
    """Say why this is not a simple path from a source to a sink."""
    edges = network.edges
    node = network.source
    if isinstance(node, AnyOf):
        sources = node
        if not path:
            return "has no edges"
        if 0 <= path[0] < len(edges):
            node = edges[path[0]].source
            if node not in sources.parts:
                return f"starts at {node!r}, not at {sources}"
    visited = {node}
    for index in path:
        if not 0 <= index < len(edges):
            return f"has edge {index}, but indices run from 0 to {len(edges) - 1}"
        if edges[index].source != node:
            return f"is at node {node!r} but goes on with {network.describe_edge(index)}"
        node = edges[index].target
        if node in visited:
            return f"visits node {node!r} twice"
        visited.add(node)
    if isinstance(network.sink, AnyOf):
        return None if node in network.sink.parts else f"ends at {node!r}, not at {network.sink}"
    return None if node == network.sink else f"ends at {node!r}, not at the sink {network.sink!r}"


def fault_of_set(network: NetworkLike, paths: Sequence[Sequence[int]]) -> str | None:
    """Say why paths, each of which is valid, cannot be used together."""
    loads = Counter(index for path in paths for index in path)
    for index, load in loads.items():
        capacity = network.edges[index].capacity
        if load > capacity:
            return (
                f"{network.describe_edge(index)} has capacity {capacity}, but {load} paths use it"
            )
    if isinstance(network.source, AnyOf):
        starts = [network.edges[path[0]].source for path in paths]
        if fault := _overloaded_end("source", network.source, starts):
            return fault
    if isinstance(network.sink, AnyOf):
        ends = [network.edges[path[-1]].target for path in paths]
        if fault := _overloaded_end("sink", network.sink, ends):
            return fault
    if network.disjoint:
        return _shared_node(network, paths) or _shared_link(network, loads)
    return None


def _overloaded_end(role: str, end: AnyOf, nodes: list[Hashable]) -> str | None:
    for node, count in Counter(nodes).items():
        if count > end.parts[node]:
            return f"{count} paths use the {role} {node!r}, which is limited to {end.parts[node]}"
    return None


def _shared_node(network: NetworkLike, paths: Sequence[Sequence[int]]) -> str | None:
    if network.disjoint != "nodes":
        return None
    at_ends = {**parts_at(network.source), **parts_at(network.sink)}
    visits = Counter(node for path in paths for node in network.route(path))
    for node, count in visits.items():
        if count > at_ends.get(node, 1):
            return f"the routes' nodes must be disjoint, but {count} of them visit {node!r}"
    return None


def _shared_link(network: NetworkLike, loads: Counter[int]) -> str | None:
    rule = "the routes' links must be disjoint"
    for index, load in loads.items():
        if load > 1:
            return f"{rule}, but {load} of them use {network.describe_edge(index)}"
        if network._reverse_edges.get(index) in loads:
            return f"{rule}, but they use {network.describe_edge(index)} and its reverse"
    return None
