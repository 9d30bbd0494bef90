"""GraphML, in the file's order. Entities are refused, never expanded."""

from collections.abc import Hashable
from typing import Any
from xml.parsers import expat

from mmlp._model.errors import InputError
from mmlp._reading.attributes import RawEdge, RawGraph
from mmlp._reading.gml import without_provenance
from mmlp._reading.parsed import FORMATS, check_edge_count
from mmlp._reading.text import check_nesting

_OWNERS = ("graph", "node", "edge")


class _Collector:
    """Gathers elements as expat reports them. Nested graphs are flattened."""

    def __init__(self) -> None:
        self.keys: dict[str, dict[str, str]] = {}
        self.elements: dict[str, list[tuple[dict[str, str], dict[str, str]]]] = {
            owner: [] for owner in _OWNERS
        }
        self._open: list[tuple[str, dict[str, str], dict[str, str]]] = []
        self._text: list[str] = []

    def start(self, name: str, fields: dict[str, str]) -> None:
        tag, data = name.rpartition(":")[2], dict[str, str]()
        if tag == "hyperedge":
            raise InputError("hyperedges are not supported")
        if tag == "graph" and len(self._open) < 2 and self.elements["graph"]:
            raise InputError("the file holds more than one graph")
        if tag == "key":
            self.keys[fields.get("id", "")] = fields
        if tag in _OWNERS and not any(each[0] == "data" for each in self._open):
            self.elements[tag].append((fields, data))
            check_edge_count(len(self.elements["edge"]))
        self._open.append((tag, fields, data))
        self._text.clear()
        check_nesting(len(self._open))

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, name: str) -> None:
        (tag, fields, _), text = self._open.pop(), "".join(self._text).strip()
        if text and self._open and tag == "data":
            self._open[-1][2][fields.get("key", "")] = text
        elif text and self._open and tag == "default":
            self._open[-1][1]["default"] = text
        elif text and tag == "NodeLabel":  # yEd's way to name a node.
            for data in [each[2] for each in self._open if each[0] == "node"][-1:]:
                data.setdefault("label", text)
        self._text.clear()

    def records(self, owner: str, *required: str) -> list[tuple[dict[str, str], dict[str, Any]]]:
        """Each element's XML fields, and its data by attribute name with defaults filled in."""
        names = {key: fields.get("attr.name", key) for key, fields in self.keys.items()}
        defaults = {
            names[key]: fields["default"]
            for key, fields in self.keys.items()
            if "default" in fields and fields.get("for", "all") in (owner, "all")
        }
        for index, (fields, _) in enumerate(self.elements[owner]):
            if not all(field in fields for field in required):
                raise InputError(f"{owner} {index} must have {' and '.join(required)}")
        return [
            (fields, defaults | {names.get(key, key): value for key, value in data.items()})
            for fields, data in self.elements[owner]
        ]


def _refuse_entity(*_: Any) -> None:
    raise InputError("XML entities are not expanded; remove their declarations")


def parse_graphml(data: bytes) -> RawGraph:
    found, parser = _Collector(), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = found.start, found.end
    parser.CharacterDataHandler = found.text
    parser.EntityDeclHandler = parser.SkippedEntityHandler = _refuse_entity
    body = data.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + data.count(b"\n", 0, len(data) - len(body))
        other = "" if found.elements["graph"] else f". {FORMATS}"
        raise InputError(
            f"line {line}: invalid XML: {expat.ErrorString(error.code)}{other}"
        ) from error
    if not found.elements["graph"]:
        raise InputError(f"this XML holds no <graph>, so it is not GraphML. {FORMATS}")
    graph, attributes = found.records("graph")[0]
    nodes: dict[Hashable, Any] = {}
    for fields, node in found.records("node", "id"):
        if nodes.setdefault(fields["id"], node) is not node:
            raise InputError(f"two nodes have the id {fields['id']!r}")
    usual = str(graph.get("edgedefault") == "directed")
    edges = [
        RawEdge(
            fields["source"],
            fields["target"],
            edge,
            fields.get("directed", usual).lower() in ("true", "1"),
        )
        for fields, edge in found.records("edge", "source", "target")
    ]
    return RawGraph(nodes, edges, without_provenance(attributes), named_by_label=True)
