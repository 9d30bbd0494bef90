"""From a graph with attributes to links, labels and positions."""

import functools
import math
from collections.abc import Hashable
from typing import Any

from mmlp._model.errors import InputError
from mmlp._model.validation import whole_number
from mmlp._reading.graphs.geography import drawing_position
from mmlp._reading.graphs.graph import AttributedGraph, Attributes, decode_value, naming_edge
from mmlp._reading.graphs.laws import edge_laws
from mmlp._reading.limits import check_edge_count
from mmlp._reading.messages import some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.parsed import Link, ParsedNetwork
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.roles.cell_kinds import SAMPLE_ROWS, CellSample, classify_cells
from mmlp._reading.roles.headings import Heading
from mmlp._reading.values.capacities import RATE_HINT, describe_capacities
from mmlp._reading.values.ids import plain_id

_NAME_ATTRIBUTES = ("key", "id")  # The first that an edge has is its name.


def interpret_graph(graph: AttributedGraph, options: ReadOptions) -> ParsedNetwork:
    """Return one link for each of the graph's edges, in their order."""
    check_edge_count(len(graph.edges))
    parsed = ParsedNetwork(
        links=[],
        labels={node: _label(attributes) for node, attributes in graph.nodes.items()},
        named_by_label=graph.named_by_label,
        settings=_settings(graph.attributes),
    )
    for node, attributes in graph.nodes.items():
        if position := drawing_position(attributes):
            parsed.positions[node] = position
    _check_nodes_declared(graph)

    keys = dict.fromkeys(key for edge in graph.edges for key in edge.attributes)
    names = [key for key in keys if isinstance(key, str)]
    roles = ColumnRoles(names, options, functools.partial(_classify, graph, names), "attribute")
    laws = edge_laws(graph, roles, options, parsed)
    capacities = _capacities(graph, roles, options, parsed.notes)
    for edge, law, capacity in zip(graph.edges, laws, capacities, strict=True):
        name = _link_name(edge.attributes, roles)
        parsed.links.append(Link(edge.source, edge.target, law, capacity, edge.directed, name))

    parsed.settings["columns"], role_notes = roles.report()
    parsed.notes = role_notes + parsed.notes
    return parsed


def _link_name(edge: Attributes, roles: ColumnRoles) -> Hashable:
    """Return a multigraph's key, or else the edge's id, and record the attribute as used."""
    for attribute in _NAME_ATTRIBUTES:
        name = _as_name(edge.get(attribute))
        if name is not None:
            roles.assigned.setdefault(roles.names.index(attribute), "link")
            return name
    return None


def _as_name(value: Any) -> Hashable:
    """Return a key in a form that can be compared, or None. JSON writes a tuple as a list."""
    if isinstance(value, str):
        return plain_id(value) or None
    if isinstance(value, list | tuple):
        return tuple(map(_as_name, value))
    if isinstance(value, float) and math.isnan(value):
        return None
    return value if isinstance(value, Hashable) else None


def _label(node: Attributes) -> str | None:
    label = node.get("label", node.get("name"))
    return str(label).strip() if isinstance(label, str | int | float) else None


def _settings(attributes: Attributes) -> dict[str, Any]:
    """Return those of a graph's own attributes that are arguments of ``Network``."""
    settings: dict[str, Any] = {}
    for key in ("name", "unit"):
        if attributes.get(key):
            settings[key] = str(attributes[key])
    for key in ("max_time", "time_step"):
        if attributes.get(key) is not None:
            settings[key] = decode_value(attributes[key])
    for key in ("source", "sink"):
        if attributes.get(key) is not None:
            settings[key] = attributes[key]
    return settings


def _check_nodes_declared(graph: AttributedGraph) -> None:
    ends = dict.fromkeys(node for edge in graph.edges for node in (edge.source, edge.target))
    undeclared = [repr(node) for node in ends if node not in graph.nodes]
    if graph.nodes and undeclared:
        raise InputError(f"edges use nodes that are not declared: {some_of(undeclared)}")


def _classify(graph: AttributedGraph, names: list[str], index: int, heading: Heading) -> CellSample:
    values = [edge.attributes.get(names[index]) for edge in graph.edges[:SAMPLE_ROWS]]
    cells = [str(value) for value in values if isinstance(value, str | int | float)]
    return classify_cells(cells, heading)


def _capacities(
    graph: AttributedGraph, roles: ColumnRoles, options: ReadOptions, notes: list[str]
) -> list[int]:
    column = roles.assign_by_name("capacity")
    if column is None:
        return [1] * len(graph.edges)
    name = roles.names[column]
    capacities = []
    for index, edge in enumerate(graph.edges):
        with naming_edge(index, edge):
            capacities.append(_capacity(decode_value(edge.attributes.get(name)), options))
    notes += describe_capacities(name, capacities, options)
    return capacities


def _capacity(value: Any, options: ReadOptions) -> int:
    if value is None:
        return 1
    try:
        return whole_number("capacity", value)
    except InputError as error:
        if options.capacities_replaced:  # It only matters that the link is open.
            return 1
        raise type(error)(f"{error}{RATE_HINT}") from None
