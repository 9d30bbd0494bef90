"""The network that everything else works on."""

import dataclasses
import functools
import hashlib
import operator
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mmlp._model.errors import (
    InputError,
    LimitError,
    as_python,
    real_number,
    unknown_choice,
    whole_number,
)
from mmlp._model.laws import FAMILIES, Discrete, Law, Replay, Uniform
from mmlp._model.time_step import common_step

MAX_EDGES = 1_000_000
_UNBOUNDED_RANGE_LEVEL = 0.999

Paths = tuple[tuple[int, ...], ...]
"""k paths, each the indices of its edges from the source to the sink."""


@dataclasses.dataclass(frozen=True)
class Edge:
    """A directed link that carries at most ``capacity`` paths. ``law`` is None if unknown."""

    source: Hashable
    target: Hashable
    law: Law | None = None
    capacity: int = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity))
        for end in ("source", "target"):
            if type(node := getattr(self, end)) not in (int, str):
                object.__setattr__(self, end, as_python(node))
        if self.law is not None and type(self.law) not in (Discrete, Replay, *FAMILIES.values()):
            raise InputError(f"law must be one of mmlp's, such as Discrete, got {self.law!r:.80}")


@dataclasses.dataclass(frozen=True, repr=False)
class Network:
    """A directed multigraph with a source and a sink. An edge is known by its index.

    ``nodes`` defaults to the ends of the edges. ``max_time`` and ``time_step`` declare the range
    and resolution of times to policies; left out, they follow from the laws. ``notes`` lists
    assumptions made while the network was built, and ``positions`` places nodes for drawing.
    ``columns`` gives the ``name``, ``role`` and ``unit`` of each column or attribute that was read.

    >>> Network([Edge("a", "b", Discrete([1, 3]), capacity=2)], source="a", sink="b")
    <Network: 2 nodes, 1 edges, 'a' to 'b'>
    """

    edges: Sequence[Edge]
    source: Hashable
    sink: Hashable
    _: dataclasses.KW_ONLY
    nodes: Sequence[Hashable] = ()
    name: str = ""
    unit: str | None = None
    max_time: float | None = None
    time_step: float | None = None
    notes: Sequence[str] = ()
    positions: Mapping[Hashable, tuple[float, float]] = dataclasses.field(
        default_factory=dict, compare=False
    )
    columns: Sequence[Mapping[str, str | None]] = dataclasses.field(default=(), compare=False)

    def __post_init__(self) -> None:
        edges = tuple(self.edges)
        if len(edges) > MAX_EDGES:
            raise LimitError(f"a network is limited to {MAX_EDGES:,} edges, got {len(edges):,}")
        if not all(isinstance(edge, Edge) for edge in edges):
            raise InputError("edges must be a list of mmlp.Edge")
        ends = [node for edge in edges for node in (edge.source, edge.target)]
        nodes = dict.fromkeys([*map(as_python, self.nodes), *ends])
        for role in ("source", "sink"):
            object.__setattr__(self, role, as_python(getattr(self, role)))
        for role, node in (("source", self.source), ("sink", self.sink)):
            if not isinstance(node, Hashable) or node not in nodes:
                raise unknown_choice(f"{role} node", node, nodes)
        if self.source == self.sink:
            raise InputError(f"source and sink must differ, both are {self.source!r}")
        checked: dict[str, Any] = {
            name: real_number(name, getattr(self, name), above=True)
            for name in ("max_time", "time_step")
            if getattr(self, name) is not None
        }
        checked.update(edges=edges, nodes=tuple(nodes), notes=tuple(self.notes))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        title = f"Network {self.name}".rstrip()
        size = f"{len(self.nodes)} nodes, {len(self.edges)} edges"
        return f"<{title}: {size}, {self.source!r} to {self.sink!r}>"

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def laws(self) -> list[Law]:
        """Every edge's law. Raises InputError if one is unknown."""
        laws = [edge.law for edge in self.edges if edge.law is not None]
        if len(laws) < len(self.edges):
            index = next(i for i, edge in enumerate(self.edges) if edge.law is None)
            raise InputError(f"{self.describe_edge(index)} has no time law")
        return laws

    def without_laws(self) -> "Network":
        """What a policy may see: graph, capacities, and the range and resolution of times.

        An undeclared range ends at the largest time of any edge. For a law without a largest
        time, its 99.9th percentile stands in.
        """
        return self._without_laws

    @functools.cached_property
    def _without_laws(self) -> "Network":
        known = [edge.law for edge in self.edges if edge.law is not None]
        complete = len(known) == len(self.edges)
        if self.max_time is None and not complete:
            raise InputError("a network with unknown laws needs max_time, such as your time-out")
        max_time = self.max_time or max(map(_range_end, known), default=0.0) or 1.0
        step = self.time_step
        values = [law.values for law in known if isinstance(law, Discrete)]
        if step is None and len(values) == len(self.edges):
            times = np.concatenate([*values, [max_time]])
            step = common_step(times[times <= max_time], most_steps=4096)
        edges = [Edge(edge.source, edge.target, None, edge.capacity) for edge in self.edges]
        return dataclasses.replace(self, edges=edges, max_time=max_time, time_step=step)

    def fingerprint(self) -> str:
        """A digest of everything that can change a result. Names and notes are left out."""
        return self._fingerprint

    @functools.cached_property
    def _fingerprint(self) -> str:
        head = (self.nodes, self.source, self.sink, self.max_time, self.time_step)
        digest = hashlib.sha256(repr(head).encode())
        for edge in self.edges:
            law = edge.law
            data = law.values.tobytes() + law.probs.tobytes() if isinstance(law, Discrete) else b""
            if isinstance(law, Replay):
                data += np.asarray(law.samples).tobytes()
            fields = (edge.source, edge.target, edge.capacity, len(data) or law)
            digest.update(repr(fields).encode() + data)
        return digest.hexdigest()

    def describe_edge(self, index: int) -> str:
        edge = self.edges[index]
        return f"edge {index} ({edge.source} -> {edge.target})"

    def route(self, path: Sequence[int]) -> tuple[Hashable, ...]:
        """The nodes that a path visits, from the source to the sink."""
        return (self.source, *(self.edges[index].target for index in path))

    def check_paths(self, paths: Iterable[Iterable[int]], k: int | None = None) -> Paths:
        """Return ``paths`` as tuples if they are simple source-sink paths that fit together."""
        try:
            checked = tuple(tuple(map(operator.index, path)) for path in paths)
        except TypeError:
            raise InputError(
                f"paths must be a list of lists of edge indices, got {paths!r:.80}"
            ) from None
        if not checked or k not in (None, len(checked)):
            raise InputError(f"expected {k or 'one or more'} paths, got {len(checked)}")
        for number, path in enumerate(checked):
            if fault := self._fault_of(path):
                raise InputError(f"path {number} {fault}")
        for index, load in Counter(index for path in checked for index in path).items():
            if load > self.edges[index].capacity:
                raise InputError(
                    f"{self.describe_edge(index)} has capacity {self.edges[index].capacity}, "
                    f"but {load} paths use it"
                )
        return checked

    def _fault_of(self, path: tuple[int, ...]) -> str | None:
        node, visited = self.source, {self.source}
        for index in path:
            if not 0 <= index < len(self.edges):
                return f"has edge {index}, but indices run from 0 to {len(self.edges) - 1}"
            if self.edges[index].source != node:
                return f"is at node {node!r} but goes on with {self.describe_edge(index)}"
            node = self.edges[index].target
            if node in visited:
                return f"visits node {node!r} twice"
            visited.add(node)
        return None if node == self.sink else f"ends at {node!r}, not at the sink {self.sink!r}"


def check_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"expected an mmlp.Network (see read_network and from_networkx), got {network!r:.80}"
        )


def _range_end(law: Law) -> float:
    if isinstance(law, Discrete):
        return float(law.values[-1])
    return law.quantile(1.0 if isinstance(law, Uniform) else _UNBOUNDED_RANGE_LEVEL)
