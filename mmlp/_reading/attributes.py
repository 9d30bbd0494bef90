"""From a graph with attributes (JSON, GML, GraphML, networkx) to laws and capacities."""

import contextlib
import json
import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import FAMILIES
from mmlp._model.validation import one_of, real_number, whole_number
from mmlp._reading.capacities import RATE_HINT, describe_capacities
from mmlp._reading.geography import DISTANCE_NOTE, delays
from mmlp._reading.headers import UNITS
from mmlp._reading.moments import MOMENTS_NOTE, deviations, law_from_moments
from mmlp._reading.numbers import UNREADABLE, content_of, parse_numbers
from mmlp._reading.parsed import Link, Options, ParsedNetwork, check_edge_count, some_of
from mmlp._reading.roles import CellKind, Roles

_LAW_KEYS = ("values", "samples", "time", "law")
_SETTINGS = ("source", "sink", "name", "unit", "max_time", "time_step")

Attributes = Mapping[str, Any]


class RawEdge(NamedTuple):
    source: Hashable
    target: Hashable
    attributes: Attributes
    directed: bool


class RawGraph(NamedTuple):
    nodes: dict[Hashable, Attributes]
    edges: list[RawEdge]
    attributes: Attributes
    named_by_label: bool = False


def _plain(value: Any) -> Any:
    """Text formats hold numbers and lists as text."""
    if not isinstance(value, str):
        return value
    with contextlib.suppress(ValueError, RecursionError):
        return json.loads(value)
    number = parse_numbers([value], None, False)
    readable = number.values[0] != UNREADABLE and not number.unit and not number.notes
    return number.values[0] if readable else value


def _coordinates(node: Attributes, *pairs: tuple[str, str]) -> tuple[float, float] | None:
    folded = {str(key).lower(): value for key, value in node.items()}
    with contextlib.suppress(KeyError, TypeError, ValueError):
        folded["pos0"], folded["pos1"] = folded["pos"]
    for pair in pairs:
        x, y = (_plain(folded.get(key)) for key in pair)
        if all(isinstance(each, numbers.Real) and abs(each) < 1e100 for each in (x, y)):  # type: ignore[operator]
            return float(x), float(y)
    return None


def _on_earth(node: Attributes) -> tuple[float, float] | None:
    place = _coordinates(node, ("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
    return place if place and abs(place[0]) <= 360 and abs(place[1]) <= 90 else None


def _laws_from_places(graph: RawGraph, parsed: ParsedNetwork) -> list[Law | None] | None:
    places = {node: place for node, data in graph.nodes.items() if (place := _on_earth(data))}
    links = [(edge.source, edge.target) for edge in graph.edges]
    times = delays(links, places)
    if times is None:
        return None
    parsed.settings["unit"] = "ms"
    parsed.notes.append(DISTANCE_NOTE)
    if guessed := sum(u not in places or v not in places for u, v in links):
        lost = [f"{parsed.labels[node] or ''}#{node}" for node in graph.nodes if node not in places]
        parsed.notes.append(
            f"{guessed} links touch a node without coordinates ({some_of(lost)}). Such a node is "
            "put amid its neighbours, and its links take at least the median time."
        )
    if free := sum(time == 0 and u != v for (u, v), time in zip(links, times, strict=True)):
        parsed.notes.append(f"{free} links join nodes at the same place, and take no time.")
    return [Discrete([time]) for time in times]


def _stated_law(edge: Attributes) -> Law | None:
    """The law in mmlp's own keys."""
    keys = [key for key in _LAW_KEYS if edge.get(key) is not None]
    if len(keys) > 1:
        raise InputError(f"it has both {keys[0]} and {keys[1]}; give one law")
    if (keys == ["values"]) != (edge.get("probs") is not None):
        raise InputError("values and probs go together; for equally likely times use samples")
    if not keys:
        return None
    value = _plain(edge[keys[0]])
    if keys == ["law"]:
        return value if isinstance(value, Law) else _named_law(value)
    return Discrete(_listed(value), _listed(_plain(edge["probs"])) if keys == ["values"] else None)


def _listed(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return [value] if isinstance(value, numbers.Real) else value


def _named_law(description: Any) -> Law:
    if not isinstance(description, Mapping) or description.get("name") in (None, ""):
        raise InputError(f"law must hold a name and parameters, got {description!r:.80}")
    parameters = {name: _plain(value) for name, value in description.items()}
    family = FAMILIES[one_of("law", parameters.pop("name"), FAMILIES)]
    try:
        return family(**parameters)
    except TypeError:
        wanted = ", ".join(family.__match_args__)
        raise InputError(f"law {description['name']} takes {wanted}, and maybe shift") from None


def _amounts(
    graph: RawGraph, name: str, unit: str | None, notes: list[str]
) -> tuple[list[Any], str | None]:
    """An attribute of every edge. Text such as "25 ms" is converted to one unit."""
    values = [_plain(edge.attributes.get(name)) for edge in graph.edges]
    texts = list(
        dict.fromkeys(
            each
            for value in values
            for each in (value if isinstance(value, list) else [value])
            if isinstance(each, str)
        )
    )
    parsed = parse_numbers(texts, unit, False)
    notes += parsed.notes
    known = {text: x for text, x in zip(texts, parsed.values, strict=True) if x >= 0}

    def read(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(read, value))
        return known.get(value, value) if isinstance(value, str) else value

    return list(map(read, values)), parsed.unit


def _measured_laws(
    graph: RawGraph, roles: Roles, time: int, parsed: ParsedNetwork
) -> list[Law | None]:
    declared = roles.headings[time].unit or UNITS.get(parsed.settings.get("unit", ""))
    times, unit = _amounts(graph, roles.names[time], declared, parsed.notes)
    if unit != UNITS.get(parsed.settings.get("unit", "")) and unit:
        parsed.settings["unit"] = unit
    roles.units[time], spreads = unit, [None] * len(times)
    if (spread := roles.spread_of(time)) is not None:
        heading = roles.headings[spread]
        spreads, roles.units[spread] = _amounts(
            graph, roles.names[spread], heading.unit or unit, parsed.notes
        )
        parsed.notes.append(MOMENTS_NOTE)
    laws: list[Law | None] = []
    for index, (edge, value, own) in enumerate(zip(graph.edges, times, spreads, strict=True)):
        with _blaming(index, edge):
            if value is None or own is None or spread is None:
                laws.append(None if value is None else Discrete(_listed(value)))
                continue
            mean = real_number(roles.names[time], value)
            width = real_number(roles.names[spread], own)
            deviation = deviations(
                np.array(width), heading.statistic == "variance", roles.units[spread], unit
            )
            laws.append(law_from_moments(mean, float(deviation)))
    return laws


def _stated_laws(graph: RawGraph, roles: Roles) -> list[Law | None]:
    roles.taken.update(
        {i: "time" for i, name in enumerate(roles.names) if name in (*_LAW_KEYS, "probs")}
    )
    laws = []
    for index, edge in enumerate(graph.edges):
        with _blaming(index, edge):
            laws.append(_stated_law(edge.attributes))
    return laws


@contextlib.contextmanager
def _blaming(index: int, edge: RawEdge) -> Any:
    try:
        yield
    except InputError as error:
        raise type(error)(f"edge {index} ({edge.source} -> {edge.target}): {error}") from error


def _laws(
    graph: RawGraph, roles: Roles, options: Options, parsed: ParsedNetwork
) -> list[Law | None]:
    """mmlp's own keys come first, then a name that says time, and then the nodes' places."""
    stated, time = {*roles.names} & {*_LAW_KEYS, "probs"}, None
    if stated == {"time"} and not roles.is_clock(own := roles.names.index("time")):
        time = roles.settle("time", lambda: [own])
    elif options.time_column or options.spread_column or stated <= {"time"}:
        time = roles.time()
    if time is not None:
        laws = _measured_laws(graph, roles, time, parsed)
    else:
        laws = [None] * len(graph.edges) if stated == {"time"} else _stated_laws(graph, roles)
    if all(laws):
        return laws
    if not any(laws) and (modelled := _laws_from_places(graph, parsed)):
        if ignored := [repr(name) for name in roles.names if name.lower() in ("weight", "cost")]:
            parsed.notes.append(
                f"If {' or '.join(ignored)} holds the times, name it with --time-attribute."
            )
        return modelled
    if options.max_time is None and "max_time" not in parsed.settings:
        with _blaming(laws.index(None), graph.edges[laws.index(None)]):
            raise InputError(
                "it has no time. Give values with probs, samples or time; or, if another "
                f"attribute holds it, {roles.how_to_name('time')}"
            )
    return laws


def _capacity(value: Any, options: Options) -> int:
    """If it is to be replaced, it only matters whether the link is closed."""
    try:
        return 1 if value is None else whole_number("capacity", value)
    except InputError as error:
        if options.capacities_replaced:
            return 1
        raise type(error)(f"{error}{RATE_HINT}") from None


def _label(node: Attributes) -> str | None:
    label = node.get("label", node.get("name"))
    return str(label).strip() if isinstance(label, str | int | float) else None


def parse_attributes(graph: RawGraph, options: Options) -> ParsedNetwork:
    check_edge_count(len(graph.edges))
    given = {
        key: graph.attributes[key] for key in _SETTINGS if graph.attributes.get(key) is not None
    }
    settings = {key: str(given[key]) for key in ("name", "unit") if given.get(key)}
    settings |= {key: _plain(given[key]) for key in ("max_time", "time_step") if key in given}
    settings |= {key: given[key] for key in ("source", "sink") if key in given}
    labels = {node: _label(attributes) for node, attributes in graph.nodes.items()}
    parsed = ParsedNetwork([], labels, graph.named_by_label, settings=settings)
    for node, attributes in graph.nodes.items():
        if place := _on_earth(attributes) or _coordinates(attributes, ("x", "y"), ("pos0", "pos1")):
            parsed.positions[node] = place
    ends = dict.fromkeys(node for edge in graph.edges for node in edge[:2])
    if graph.nodes and (undeclared := [repr(node) for node in ends if node not in graph.nodes]):
        raise InputError(f"edges use nodes that are not declared: {some_of(undeclared)}")

    keys = dict.fromkeys(key for edge in graph.edges for key in edge.attributes)
    names = [key for key in keys if isinstance(key, str)]

    def content(index: int) -> CellKind:
        cells = [edge.attributes.get(names[index]) for edge in graph.edges[:200]]
        return content_of(
            [str(each) for each in cells if isinstance(each, str | int | float)],
            roles.headings[index],
        )

    roles = Roles(names, options, content, "attribute")
    laws, capacity = _laws(graph, roles, options, parsed), roles.by_name("capacity")
    for index, (edge, law) in enumerate(zip(graph.edges, laws, strict=True)):
        with _blaming(index, edge):
            limit = None if capacity is None else _plain(edge.attributes.get(names[capacity]))
            parsed.links.append(
                Link(edge.source, edge.target, law, _capacity(limit, options), edge.directed)
            )
    parsed.settings["columns"], notes = roles.report()
    limits = [link.capacity for link in parsed.links]
    parsed.notes[:0] = notes
    parsed.notes += describe_capacities(
        None if capacity is None else names[capacity], limits, options
    )
    return parsed
