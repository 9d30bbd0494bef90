"""Finding the laws of a graph's edges. They come from the first of these that applies:

1. The attribute that the user named as the time.
2. mmlp's own keys, which state a law: ``values`` with ``probs``, ``samples``, ``time`` or ``law``.
3. An attribute whose name says that it is a time, as a table's column would.
4. The distance between the edge's ends.
"""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import FAMILIES
from mmlp._model.validation import one_of, real_number
from mmlp._reading.graphs.geography import DISTANCE_NOTE, earth_position, propagation_delays
from mmlp._reading.graphs.graph import AttributedGraph, Attributes, decode_value, naming_edge
from mmlp._reading.messages import some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.parsed import ParsedNetwork
from mmlp._reading.roles.assignment import ColumnRoles
from mmlp._reading.values.moments import MOMENTS_NOTE, law_from_moments, standard_deviations
from mmlp._reading.values.numbers import parse_numbers
from mmlp._reading.values.units import UNIT_BY_WORD

_LAW_KEYS = ("values", "samples", "time", "law")  # An edge may have one of these.
_OWN_KEYS = frozenset({*_LAW_KEYS, "probs"})


def edge_laws(
    graph: AttributedGraph, roles: ColumnRoles, options: ReadOptions, parsed: ParsedNetwork
) -> list[Law | None]:
    """Return each edge's law, and put the unit and the notes in ``parsed``.

    A law may be None only if a ``max_time`` is declared, so that a policy can still learn it.
    """
    laws = _laws_from_attributes(graph, roles, options, parsed)
    if all(laws):
        return laws
    if not any(laws):
        modelled = _laws_from_distances(graph, parsed)
        if modelled:
            parsed.notes += _describe_unused_weights(roles)
            return modelled
    if options.max_time is None and "max_time" not in parsed.settings:
        index = laws.index(None)
        with naming_edge(index, graph.edges[index]):
            raise InputError(
                "it has no time. Give values with probs, samples or time; or, if another "
                f"attribute holds it, {roles.how_to_name('time')}"
            )
    return laws


def _laws_from_attributes(
    graph: AttributedGraph, roles: ColumnRoles, options: ReadOptions, parsed: ParsedNetwork
) -> list[Law | None]:
    own_keys = _OWN_KEYS.intersection(roles.names)
    # Without the other keys, "time" is read as a column is: it may have a spread, or be a clock.
    only_time = own_keys == {"time"}
    time = None
    if only_time and not roles.holds_clock(roles.names.index("time")):
        time = roles.assign("time", lambda: [roles.names.index("time")])
    elif only_time or not own_keys or options.time_column or options.spread_column:
        time = roles.assign_time(required=False)

    if time is not None:
        return _measured_laws(graph, roles, time, parsed)
    if only_time:
        return [None] * len(graph.edges)
    return _stated_laws(graph, roles)


def _stated_laws(graph: AttributedGraph, roles: ColumnRoles) -> list[Law | None]:
    for index, name in enumerate(roles.names):
        if name in _OWN_KEYS:
            roles.assigned[index] = "time"
    laws = []
    for index, edge in enumerate(graph.edges):
        with naming_edge(index, edge):
            laws.append(_stated_law(edge.attributes))
    return laws


def _stated_law(edge: Attributes) -> Law | None:
    """Return the law that an edge states in mmlp's own keys, if it does."""
    keys = [key for key in _LAW_KEYS if edge.get(key) is not None]
    if len(keys) > 1:
        raise InputError(f"it has both {keys[0]} and {keys[1]}; give one law")
    has_probs = edge.get("probs") is not None
    if has_probs != ("values" in keys):
        raise InputError("values and probs go together; for equally likely times use samples")
    if not keys:
        return None
    value = decode_value(edge[keys[0]])
    if "law" in keys:
        return value if isinstance(value, Law) else _named_law(value)
    probs = _as_list(decode_value(edge["probs"])) if has_probs else None
    return Discrete(_as_list(value), probs)


def _as_list(value: Any) -> Any:
    """Wrap a lone number, and decode a list's items. ``Discrete`` judges anything else."""
    if isinstance(value, list):
        return [decode_value(item) for item in value]
    return [value] if isinstance(value, numbers.Real) else value


def _named_law(description: Any) -> Law:
    """Build a law from a mapping such as ``{"name": "gamma", "shape": 2, "scale": 3}``."""
    if not isinstance(description, Mapping) or description.get("name") in (None, ""):
        raise InputError(f"law must hold a name and parameters, got {description!r:.80}")
    parameters = {name: decode_value(value) for name, value in description.items()}
    family = FAMILIES[one_of("law", parameters.pop("name"), FAMILIES)]
    try:
        return family(**parameters)
    except TypeError:
        wanted = ", ".join(family.__match_args__)
        raise InputError(f"law {description['name']} takes {wanted}, and maybe shift") from None


def _measured_laws(
    graph: AttributedGraph, roles: ColumnRoles, time: int, parsed: ParsedNetwork
) -> list[Law | None]:
    """Return laws from the attribute ``time``: fixed times, samples, or means with a spread."""
    graph_unit = UNIT_BY_WORD.get(parsed.settings.get("unit", ""))
    declared_unit = roles.headings[time].unit or graph_unit
    times, unit = _read_attribute(graph, roles.names[time], declared_unit, parsed.notes)
    roles.units[time] = unit
    if unit and unit != graph_unit:
        parsed.settings["unit"] = unit

    spreads = [None] * len(times)
    spread = roles.assign_spread(time)
    if spread is not None:
        declared_unit = roles.headings[spread].unit or unit
        spreads, roles.units[spread] = _read_attribute(
            graph, roles.names[spread], declared_unit, parsed.notes
        )
        parsed.notes.append(MOMENTS_NOTE)

    laws: list[Law | None] = []
    for index, edge in enumerate(graph.edges):
        with naming_edge(index, edge):
            if times[index] is None:
                laws.append(None)
            elif spread is None or spreads[index] is None:
                laws.append(Discrete(_as_list(times[index])))
            else:
                mean = real_number(roles.names[time], times[index])
                deviation = standard_deviations(
                    np.array(real_number(roles.names[spread], spreads[index])),
                    is_variance=roles.headings[spread].statistic == "variance",
                    unit=roles.units[spread],
                    wanted=unit,
                )
                laws.append(law_from_moments(mean, float(deviation)))
    return laws


def _read_attribute(
    graph: AttributedGraph, name: str, unit: str | None, notes: list[str]
) -> tuple[list[Any], str | None]:
    """Return every edge's value of an attribute, and the values' unit.

    Texts such as "25 ms" are read together as one column, also inside lists. One that is no time
    stays as it is, so that the error about it can quote it.
    """
    values = [decode_value(edge.attributes.get(name)) for edge in graph.edges]
    items = []
    for value in values:
        items += value if isinstance(value, list) else [value]
    texts = list(dict.fromkeys(item for item in items if isinstance(item, str)))
    parsed = parse_numbers(texts, unit)
    notes += parsed.notes
    times = {text: time for text, time in zip(texts, parsed.values, strict=True) if time >= 0}

    def replace_texts(value: Any) -> Any:
        if isinstance(value, list):
            return [replace_texts(item) for item in value]
        return times.get(value, value) if isinstance(value, str) else value

    return replace_texts(values), parsed.unit


def _laws_from_distances(graph: AttributedGraph, parsed: ParsedNetwork) -> list[Law | None] | None:
    """Return fixed times from the nodes' coordinates, or None if no link has a known length."""
    positions = {}
    for node, attributes in graph.nodes.items():
        if position := earth_position(attributes):
            positions[node] = position
    links = [(edge.source, edge.target) for edge in graph.edges]
    times = propagation_delays(links, positions)
    if times is None:
        return None

    parsed.settings["unit"] = "ms"
    parsed.notes.append(DISTANCE_NOTE)
    guessed_count = sum(1 for u, v in links if u not in positions or v not in positions)
    if guessed_count:
        unplaced = [node for node in graph.nodes if node not in positions]
        listed = some_of([f"{parsed.labels[node] or ''}#{node}" for node in unplaced])
        parsed.notes.append(
            f"{guessed_count} links touch a node without coordinates ({listed}). Such a node is "
            "put amid its neighbours, and its links take at least the median time."
        )
    free_count = sum(1 for (u, v), time in zip(links, times, strict=True) if time == 0 and u != v)
    if free_count:
        parsed.notes.append(f"{free_count} links join nodes at the same place, and take no time.")
    return [Discrete([time]) for time in times]


def _describe_unused_weights(roles: ColumnRoles) -> list[str]:
    weights = [repr(name) for name in roles.names if name.lower() in ("weight", "cost")]
    if not weights:
        return []
    return [f"If {' or '.join(weights)} holds the times, name it with --time-attribute."]
