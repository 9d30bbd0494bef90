"""What every reader produces, and how that becomes a Network."""

import dataclasses
import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from mmlp._model.errors import InputError, LimitError
from mmlp._model.laws import Law
from mmlp._model.network import MAX_EDGES, Edge, Network
from mmlp._model.validation import unknown_choice

FORMATS = (
    "mmlp reads tables as CSV, TSV, edge lists, matrices, JSON Lines, JSON records, Parquet or "
    "xlsx, and graphs as node-link JSON, GML, GraphML or TNTP, each also gzipped"
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """See ``read_network``."""

    source: Hashable | None = None
    sink: Hashable | None = None
    undirected: bool = False
    source_column: str | None = None
    target_column: str | None = None
    time_column: str | None = None
    spread_column: str | None = None
    capacity_column: str | None = None
    link_column: str | None = None
    clock_column: str | None = None
    status_column: str | None = None
    unit_column: str | None = None
    directed_column: str | None = None
    sheet: str | None = None
    timeout: float | None = None
    lost: Any = None
    capacities_replaced: bool = False
    flow: str | os.PathLike[str] | None = None
    encoding: str | None = None
    max_time: float | None = None


class Link(NamedTuple):
    source: Hashable
    target: Hashable
    law: Law | None
    capacity: int = 1
    directed: bool = True


@dataclasses.dataclass
class ParsedNetwork:
    """Nodes are the file's ids here."""

    links: list[Link]
    labels: dict[Hashable, str | None] = dataclasses.field(default_factory=dict)
    """Every declared node, with its label if it has one."""
    named_by_label: bool = False
    positions: dict[Hashable, tuple[float, float]] = dataclasses.field(default_factory=dict)
    ends_only: frozenset[Hashable] = frozenset()
    """Nodes that may start or end a path, but not lie inside one."""
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The file's source, sink, name, unit, max_time, time_step and columns."""
    notes: list[str] = dataclasses.field(default_factory=list)


def check_edge_count(count: int) -> None:
    if count > MAX_EDGES:
        raise LimitError(f"a network is limited to {MAX_EDGES:,} edges")


def some_of(names: list[Any]) -> str:
    return ", ".join(map(str, names[:6])) + (", and more" if len(names) > 6 else "")


def _names(parsed: ParsedNetwork) -> dict[Hashable, Hashable]:
    """Each node's name in the network. A label that is used twice gets the id added."""
    ends = [node for link in parsed.links for node in link[:2]]
    nodes = dict.fromkeys([*parsed.labels, *ends])
    if not parsed.named_by_label:
        return {node: node for node in nodes}
    labels = {node: parsed.labels.get(node) or str(node) for node in nodes}
    uses = Counter(labels.values())
    names = {n: label if uses[label] == 1 else f"{label}#{n}" for n, label in labels.items()}
    distinct = len(set(names.values())) == len(names)
    return {node: name if distinct else node for node, name in names.items()}


def _find_node(
    role: str, given: Any, names: dict[Hashable, Hashable], parsed: ParsedNetwork
) -> Hashable:
    """The id of the node with this name, or else this id, or else this label."""
    if given is None:
        raise InputError(
            f"no {role} is named; choose one with --{role} ({role}= in Python) from "
            f"{some_of(list(names.values()))}"
        )
    text = unicodedata.normalize("NFC", str(given).strip())
    for matches in (
        [node for node, name in names.items() if name == given],
        [node for node, name in names.items() if str(name) == text],
        [node for node in names if str(node) == text],
        [node for node, label in parsed.labels.items() if label == text],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            choices = some_of([names[node] for node in matches])
            raise InputError(f"{role} {given!r} could be any of {choices}; name one of these")
    raise unknown_choice(
        f"{role} node", given, [*names.values(), *filter(None, parsed.labels.values())]
    )


def _lookalikes(names: Iterable[Hashable]) -> list[str]:
    """Digits keep their breaks, as 10.1.11 is not 10.11.1."""
    spellings = defaultdict(list)
    for name in names:
        if isinstance(name, str) and re.search(r"[^\W\d_]", name):
            folded = unicodedata.normalize("NFKC", name).casefold()
            spellings[re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", folded)].append(name)
    alike = [" and ".join(map(repr, each[:3])) for each in spellings.values() if len(each) > 1]
    note = "These are separate nodes, though their names differ only in case or punctuation"
    return [f"{note}: {some_of(alike)}."] if alike else []


def finish(parsed: ParsedNetwork, options: Options, name: str) -> Network:
    """An undirected link becomes two edges in a row, each with the link's capacity."""
    if not parsed.links and not parsed.labels:
        raise InputError("it holds no nodes and no edges")
    two_way = [options.undirected or not link.directed for link in parsed.links]
    check_edge_count(len(two_way) + sum(two_way))
    names, settings, notes = _names(parsed), dict(parsed.settings), list(parsed.notes)
    by_id = {str(node): name for node, name in names.items()} if parsed.named_by_label else {}
    source, sink = (
        _find_node(role, by_id.get(str(stored), stored) if given is None else given, names, parsed)
        for role, given, stored in (
            ("source", options.source, settings.pop("source", None)),
            ("sink", options.sink, settings.pop("sink", None)),
        )
    )
    edges = [
        Edge(
            names[u],
            names[v],
            link.law,
            0 if u in parsed.ends_only and u != source else link.capacity,
        )
        for link, both in zip(parsed.links, two_way, strict=True)
        for u, v in [(link.source, link.target), (link.target, link.source)][: 1 + both]
    ]
    notes += _lookalikes(names.values())
    if any(two_way):
        notes.append("Each undirected link is two edges, each with its own capacity.")
    if options.max_time is not None:
        settings["max_time"] = options.max_time
    return Network(
        edges,
        names[source],
        names[sink],
        nodes=list(names.values()),
        notes=notes,
        positions={names[node]: place for node, place in parsed.positions.items()},
        **{"name": name, **settings},
    )
