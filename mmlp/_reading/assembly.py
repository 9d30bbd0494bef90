"""The last step of reading: from a ``ParsedNetwork`` to a ``Network``."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from mmlp._model.ends import AnyOf, not_one_node, parts_at, parts_by_node
from mmlp._model.errors import InputError
from mmlp._model.network import Edge, Network
from mmlp._model.validation import unknown_choice
from mmlp._reading.limits import check_edge_count
from mmlp._reading.messages import some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.parsed import ParsedNetwork
from mmlp._reading.values.ids import plain_id

_NamesById = dict[Hashable, Hashable]

_LETTER = re.compile(r"[^\W\d_]")
# Punctuation between two digits is not matched, as 10.1.11 is not 10.11.1.
_PUNCTUATION = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?!\d)")


def build_network(parsed: ParsedNetwork, options: ReadOptions, default_name: str) -> Network:
    """Build the network. An undirected link becomes two edges in a row, each with its capacity."""
    if not parsed.links and not parsed.labels:
        raise InputError("it holds no nodes and no edges")
    two_way = [options.undirected or not link.directed for link in parsed.links]
    check_edge_count(len(parsed.links) + sum(two_way))

    names = _node_names(parsed)
    source = _find_end("source", options.source, names, parsed)
    sink = _find_end("sink", options.sink, names, parsed)
    sources = parts_at(source)

    edges = []
    for link, is_two_way in zip(parsed.links, two_way, strict=True):
        directions = [(link.source, link.target)]
        if is_two_way:
            directions.append((link.target, link.source))
        for tail, head in directions:
            # No path passes through a node that it cannot leave.
            is_closed = tail in parsed.ends_only and names[tail] not in sources
            capacity = 0 if is_closed else link.capacity
            edges.append(Edge(names[tail], names[head], link.law, capacity, link.name))

    notes = parsed.notes + _describe_lookalikes(names.values())
    if any(two_way) and not options.disjoint:
        notes.append("Each undirected link is two edges, each with its own capacity.")
    settings: dict[str, Any] = {"name": default_name, **parsed.settings}
    settings.update(source=source, sink=sink, disjoint=options.disjoint)
    if options.max_time is not None:
        settings["max_time"] = options.max_time
    positions = {names[node]: position for node, position in parsed.positions.items()}
    return Network(edges, nodes=list(names.values()), notes=notes, positions=positions, **settings)


def _node_names(parsed: ParsedNetwork) -> _NamesById:
    """Return each node's name in the network.

    A label that is used twice gets the id added, as in ``UiO#3``. If names still collide, all
    nodes keep their ids.
    """
    ends = [node for link in parsed.links for node in (link.source, link.target)]
    ids = {node: node for node in dict.fromkeys([*parsed.labels, *ends])}
    if not parsed.named_by_label:
        return ids
    labels = {node: parsed.labels.get(node) or str(node) for node in ids}
    uses = Counter(labels.values())
    names: _NamesById = {}
    for node, label in labels.items():
        names[node] = label if uses[label] == 1 else f"{label}#{node}"
    return names if len(set(names.values())) == len(names) else ids


def _find_end(end: str, given: Any, names: _NamesById, parsed: ParsedNetwork) -> Hashable:
    """Return the source or the sink, as ``end`` says, in the network's names."""
    if isinstance(given, list | set | dict):
        raise not_one_node(end, given)
    if not isinstance(given, AnyOf):
        return names[_find_node(end, given, names, parsed)]
    nodes = [names[_find_node(end, node, names, parsed)] for node in given]
    return AnyOf(parts_by_node(zip(nodes, given.parts.values(), strict=True)))


def _find_node(end: str, given: Any, names: _NamesById, parsed: ParsedNetwork) -> Hashable:
    """Return the id of a source or a sink: the user's, or else the file's.

    ``given`` is looked for among the nodes' names, then their ids, and then their labels. Last,
    2 finds the id 2.0, and the other way round.
    """
    if given is None:
        given = parsed.settings.get(end)
        if parsed.named_by_label:  # The file means an id, even if some other node has that label.
            given = {str(node): name for node, name in names.items()}.get(str(given), given)
    if given is None:
        raise InputError(
            f"no {end} is named; choose one with --{end} ({end}= in Python) from "
            f"{some_of(list(names.values()))}"
        )
    text = unicodedata.normalize("NFC", str(given).strip())
    matches = (
        [node for node, name in names.items() if name == given]
        or [node for node, name in names.items() if str(name) == text]
        or [node for node in names if str(node) == text]
        or [node for node, label in parsed.labels.items() if label == text]
        or [node for node in names if plain_id(str(node)) == plain_id(text)]
    )
    if not matches:
        labels = filter(None, parsed.labels.values())
        raise unknown_choice(f"{end} node", given, [*names.values(), *labels])
    if len(matches) > 1:
        choices = some_of([names[node] for node in matches])
        raise InputError(f"{end} {given!r} could be any of {choices}; name one of these")
    return matches[0]


def _describe_lookalikes(names: Iterable[Hashable]) -> list[str]:
    """Return a note on names that may be spellings of one node, such as Oslo and oslo."""
    spellings = defaultdict(list)
    for name in names:
        if isinstance(name, str) and _LETTER.search(name):
            folded = unicodedata.normalize("NFKC", name).casefold()
            spellings[_PUNCTUATION.sub("", folded)].append(repr(name))
    alike = [" and ".join(group[:3]) for group in spellings.values() if len(group) > 1]
    if not alike:
        return []
    return [
        "These are separate nodes, though their names differ only in case or punctuation: "
        f"{some_of(alike)}."
    ]
