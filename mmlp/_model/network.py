"""The network that everything else works on, and the check that paths fit it."""

import dataclasses
import functools
import hashlib
import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mmlp._model.ends import AnyOf, check_end, check_ends_differ
from mmlp._model.errors import InputError, LimitError
from mmlp._model.laws import Discrete, Law, Replay
from mmlp._model.laws_continuous import FAMILIES, Uniform
from mmlp._model.links import check_disjoint, reverse_edges
from mmlp._model.path_rules import fault_of_path, fault_of_set
from mmlp._model.time_step import common_step
from mmlp._model.validation import as_python, real_number, whole_number

MAX_EDGES = 1_000_000
"""The documented limit on a network's size. No result depends on it."""

MAX_INFERRED_STEPS = 4096
"""The most steps in ``max_time`` for which a time step is inferred. No policy resolves more."""

# The quantile that stands in for the largest time of a law without one. Policies cut times off at
# the end of the range, so a lower level cuts off more draws, and a higher one widens the range.
_RANGE_END_LEVEL = 0.999

_LAW_TYPES = (Discrete, Replay, *FAMILIES.values())

Paths = tuple[tuple[int, ...], ...]
"""A path set: k paths, each the indices of its edges from the source to the sink."""


@dataclasses.dataclass(frozen=True)
class Edge:
    """A directed edge, with the law of its traversal time and a capacity.

    Edges are immutable, and the parameters are also their attributes.

    Parameters
    ----------
    source, target : hashable
        The nodes that the edge leaves and enters. numpy numbers and strings become Python's own.
    law : Law, optional
        The law of the time that a traversal takes. Every traversal is an independent draw, also
        when two paths of a job share the edge. None means that the law is unknown, which is enough
        for a policy that learns from real measurements.
    capacity : int, default 1
        How many of a job's paths may use the edge. With 0, the edge is closed.
    name : hashable, optional
        The link's identity among the edges with the same ends, such as ``"fibre"``. A policy knows
        a link by it when the network changes. For disjoint routes, opposite edges of one name are
        one link. Otherwise it has no say in any result or fingerprint, and it has none in equality.

    Raises
    ------
    InputError
        If ``law`` is not one of mmlp's laws, ``capacity`` is not a whole number of at least 0, or
        ``name`` is not hashable.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.Edge("a", "b", mmlp.Discrete([1, 3]), capacity=2)
    Edge(source='a', target='b', law=Discrete([1.0, 3.0], [0.5, 0.5]), capacity=2)
    """

    source: Hashable
    target: Hashable
    law: Law | None = None
    capacity: int = 1
    name: Hashable = dataclasses.field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "capacity", whole_number("capacity", self.capacity))
        for end in ("source", "target"):
            node = getattr(self, end)
            if type(node) not in (int, str):  # The usual types skip the slower conversion.
                object.__setattr__(self, end, as_python(node))
        if self.law is not None and type(self.law) not in _LAW_TYPES:
            raise InputError(f"law must be one of mmlp's, such as Discrete, got {self.law!r:.80}")
        if self.name is not None:
            if not isinstance(self.name, Hashable):
                raise InputError(f"an edge's name must be hashable, got {self.name!r:.80}")
            object.__setattr__(self, "name", as_python(self.name))

    def __repr__(self) -> str:
        ends = f"source={self.source!r}, target={self.target!r}"
        name = "" if self.name is None else f", name={self.name!r}"
        return f"Edge({ends}, law={self.law!r}, capacity={self.capacity}{name})"


@dataclasses.dataclass(frozen=True, repr=False)
class Network:
    """A directed multigraph with a source and a sink.

    An edge is known by its index in ``edges``, and a path is a tuple of such indices. Parallel
    edges and cycles are allowed. Networks are immutable; ``dataclasses.replace`` makes a changed
    copy. The parameters are also the attributes, and those after ``sink`` are keyword only.

    Parameters
    ----------
    edges : sequence of Edge
        At most 1,000,000 edges. They are stored as a tuple.
    source, sink : hashable or AnyOf
        The node at which every path starts, and that at which it ends. Either may be any of several
        nodes. No node may be both.
    nodes : sequence of hashable, optional
        Nodes to list first, which may include some without edges. The attribute is a tuple of
        these and then all other ends of edges.
    name : str, optional
        A name to show.
    unit : str, optional
        The unit of time to show, such as ``"ms"``. Nothing is converted.
    max_time : float, optional
        The largest time of one traversal that policies expect. They count a longer one as this. If
        it is left out, ``without_laws`` infers it, which needs every edge's law.
    time_step : float, optional
        The resolution of times that policies are told. If it is left out, ``without_laws`` infers
        it where it can.
    notes : sequence of str, optional
        The assumptions that were made while the network was built, as sentences for the user.
    positions : mapping of node to (float, float), optional
        Where to draw each node. Equality of networks ignores this.
    columns : sequence of mapping, optional
        The ``name``, ``role`` and ``unit`` of each column or attribute that was read from a file.
        Equality of networks ignores this.
    disjoint : {"links", "nodes"}, optional
        Keeps a job's routes apart, so that one failure stops only one part. With ``"links"``, no
        two routes share a link, in either direction and whatever its capacity. Opposite edges are
        one link if their names agree, and parallel ones without names are paired in order. With
        ``"nodes"``, they also share no node but the source and the sink. A node of an ``AnyOf`` may
        then lie on as many routes as it has parts.

    Raises
    ------
    InputError
        If an edge is not an ``Edge``, a source or a sink is not a node, a node is both,
        ``disjoint`` is unknown, or ``max_time`` or ``time_step`` is not positive.
    LimitError
        If there are too many edges.

    See Also
    --------
    read_network, from_networkx, grid

    Examples
    --------
    >>> import mmlp
    >>> edges = [
    ...     mmlp.Edge("a", "b", mmlp.Discrete([1, 3])),
    ...     mmlp.Edge("b", "c", mmlp.Discrete([2])),
    ...     mmlp.Edge("a", "c", mmlp.Uniform(2, 6), capacity=2),
    ... ]
    >>> network = mmlp.Network(edges, source="a", sink="c")
    >>> network
    <Network: 3 nodes, 3 edges, 'a' to 'c'>
    >>> network.route((0, 1))
    ('a', 'b', 'c')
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
    disjoint: str | None = None

    def __post_init__(self) -> None:
        set_field = functools.partial(object.__setattr__, self)  # The dataclass is frozen.
        set_field("edges", _checked_edges(self.edges))
        ends = [node for edge in self.edges for node in (edge.source, edge.target)]
        nodes = dict.fromkeys([*map(as_python, self.nodes), *ends])
        set_field("nodes", tuple(nodes))
        for role in ("source", "sink"):
            set_field(role, check_end(role, getattr(self, role), nodes))
        check_ends_differ(self.source, self.sink)
        set_field("disjoint", check_disjoint(self.disjoint))
        for name in ("max_time", "time_step"):
            if getattr(self, name) is not None:
                set_field(name, real_number(name, getattr(self, name), above=True))
        set_field("notes", tuple(self.notes))

    def __repr__(self) -> str:
        title = f"Network {self.name}".rstrip()
        size = f"{len(self.nodes)} nodes, {len(self.edges)} edges"
        rule = f", disjoint {self.disjoint}" if self.disjoint else ""
        return f"<{title}: {size}, {self.source!r} to {self.sink!r}{rule}>"

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone, without what the cached properties hold."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def laws(self) -> list[Law]:
        """Return every edge's law.

        Returns
        -------
        list of Law
            The laws, in the order of ``edges``.

        Raises
        ------
        InputError
            If an edge has no law.
        """
        laws = [edge.law for edge in self.edges if edge.law is not None]
        if len(laws) < len(self.edges):
            index = next(i for i, edge in enumerate(self.edges) if edge.law is None)
            raise InputError(f"{self.describe_edge(index)} has no time law")
        return laws

    def without_laws(self) -> "Network":
        """Return what a policy may see: the graph, the capacities, and the range of times.

        Returns
        -------
        Network
            A copy whose edges have no laws. An undeclared ``max_time`` becomes the largest time of
            any edge; for a law without one, its 99.9th percentile stands in. An undeclared
            ``time_step`` becomes the common step of the times and ``max_time``, if all laws are
            discrete and at most 4,096 such steps span the range. Otherwise it stays None.

        Raises
        ------
        InputError
            If an edge has no law and ``max_time`` is not declared.

        Examples
        --------
        >>> import mmlp
        >>> shown = mmlp.counterexample().without_laws()
        >>> shown.edges[0].law, shown.max_time, shown.time_step
        (None, 3.0, 1.0)
        """
        return self._without_laws

    @functools.cached_property
    def _without_laws(self) -> "Network":
        max_time = self.max_time or _inferred_max_time(self.edges)
        time_step = self.time_step or _inferred_time_step(self.edges, max_time)
        edges = [
            Edge(edge.source, edge.target, None, edge.capacity, edge.name) for edge in self.edges
        ]
        return dataclasses.replace(self, edges=edges, max_time=max_time, time_step=time_step)

    def fingerprint(self) -> str:
        """Return a digest of all that can change the result of ``solve`` or ``simulate``.

        It covers the nodes, the source and sink, ``max_time``, ``time_step``, ``disjoint``, and
        each edge's ends, capacity and law, in order. It leaves out ``name``, ``unit``, ``notes``,
        ``positions`` and ``columns``.

        Returns
        -------
        str
            A SHA-256 digest, as 64 hexadecimal digits.

        Examples
        --------
        >>> import mmlp
        >>> mmlp.grid(3, seed=0).fingerprint() == mmlp.grid(3, seed=1).fingerprint()
        False
        """
        return self._fingerprint

    @functools.cached_property
    def _fingerprint(self) -> str:
        # Stored results are matched to networks by this digest, so its input must never change.
        source, sink = (_in_order(end, self.nodes) for end in (self.source, self.sink))
        header = (self.nodes, source, sink, self.max_time, self.time_step)
        digest = hashlib.sha256(repr(header).encode())
        for edge in self.edges:
            digest.update(_fingerprint_bytes(edge))
        if self.disjoint:
            digest.update(repr((self.disjoint, sorted(self._reverse_edges.items()))).encode())
        return digest.hexdigest()

    @functools.cached_property
    def _reverse_edges(self) -> dict[int, int]:
        return reverse_edges(self.edges)

    def describe_edge(self, index: int) -> str:
        """Return the words by which messages name an edge.

        Parameters
        ----------
        index : int
            The edge's index in ``edges``.

        Returns
        -------
        str
            Text such as ``"edge 4 (a -> b)"``.
        """
        edge = self.edges[index]
        return f"edge {index} ({edge.source} -> {edge.target})"

    def route(self, path: Sequence[int]) -> tuple[Hashable, ...]:
        """Return the nodes that a path visits.

        Parameters
        ----------
        path : sequence of int
            The indices of the path's edges, from the source on. They are not checked.

        Returns
        -------
        tuple of hashable
            The path's source, and then the target of each edge.
        """
        source = self.edges[path[0]].source if isinstance(self.source, AnyOf) else self.source
        return (source, *(self.edges[index].target for index in path))

    def check_paths(self, paths: Iterable[Iterable[int]], k: int | None = None) -> Paths:
        """Check that paths are a valid path set of this network.

        Parameters
        ----------
        paths : iterable of iterable of int
            One or more paths, each the indices of its edges. A path may repeat.
        k : int, optional
            The number of paths that there must be.

        Returns
        -------
        Paths
            The same paths in the same order, as tuples of Python ints.

        Raises
        ------
        InputError
            If the number of paths is wrong, a path does not lead from a source to a sink or visits
            a node twice, more paths use an edge, a source or a sink than it allows, or paths that
            must be disjoint are not.

        Examples
        --------
        >>> import mmlp
        >>> network = mmlp.counterexample()
        >>> network.check_paths([[0, 1, 3], [4]])
        ((0, 1, 3), (4,))
        >>> network.check_paths([[4], [4]])
        Traceback (most recent call last):
            ...
        mmlp.InputError: edge 4 (0 -> 3) has capacity 1, but 2 paths use it
        """
        try:
            checked = tuple(tuple(map(operator.index, path)) for path in paths)
        except TypeError:
            raise InputError(
                f"paths must be a list of lists of edge indices, got {paths!r:.80}"
            ) from None
        if not checked or k not in (None, len(checked)):
            raise InputError(f"expected {k or 'one or more'} paths, got {len(checked)}")
        for number, path in enumerate(checked):
            if fault := fault_of_path(self, path):
                raise InputError(f"path {number} {fault}")
        if fault := fault_of_set(self, checked):
            raise InputError(fault)
        return checked


def check_network(network: object) -> None:
    """Raise InputError unless a user's argument is a ``Network``."""
    if not isinstance(network, Network):
        raise InputError(
            f"expected an mmlp.Network (see read_network and from_networkx), got {network!r:.80}"
        )


def _checked_edges(given: Iterable[Edge]) -> tuple[Edge, ...]:
    edges = tuple(given)
    if len(edges) > MAX_EDGES:
        raise LimitError(f"a network is limited to {MAX_EDGES:,} edges, got {len(edges):,}")
    if not all(isinstance(edge, Edge) for edge in edges):
        raise InputError("edges must be a list of mmlp.Edge")
    return edges


def _inferred_max_time(edges: Sequence[Edge]) -> float:
    """Return the end of the range of the edges' times, or 1 if no edge takes any time."""
    laws = [edge.law for edge in edges if edge.law is not None]
    if len(laws) < len(edges):
        raise InputError("a network with unknown laws needs max_time, such as your time-out")
    return max(map(_range_end, laws), default=0.0) or 1.0


def _range_end(law: Law) -> float:
    if isinstance(law, Discrete):
        return float(law.values[-1])
    return law.quantile(1.0 if isinstance(law, Uniform) else _RANGE_END_LEVEL)


def _inferred_time_step(edges: Sequence[Edge], max_time: float) -> float | None:
    """Return the common step of ``max_time`` and the edges' times up to it, if there is one."""
    values = [edge.law.values for edge in edges if isinstance(edge.law, Discrete)]
    if len(values) < len(edges):
        return None
    times = np.concatenate([*values, [max_time]])
    return common_step(times[times <= max_time], max_steps=MAX_INFERRED_STEPS)


def _in_order(end: Hashable, nodes: Sequence[Hashable]) -> object:
    """Return a source or a sink for the digest: a node, or a dict of parts in the nodes' order."""
    if not isinstance(end, AnyOf):
        return end
    return {node: end.parts[node] for node in nodes if node in end.parts}


def _fingerprint_bytes(edge: Edge) -> bytes:
    """Encode an edge. A discrete law enters by its arrays, and any other by its ``repr``."""
    law = edge.law
    if not isinstance(law, Discrete):
        return repr((edge.source, edge.target, edge.capacity, law)).encode()
    arrays = law.values.tobytes() + law.probs.tobytes()
    if isinstance(law, Replay):
        arrays += np.asarray(law.samples).tobytes()
    return repr((edge.source, edge.target, edge.capacity, len(arrays))).encode() + arrays
