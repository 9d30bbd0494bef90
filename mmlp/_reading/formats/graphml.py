"""GraphML, in the file's order. XML entities are refused, never expanded.

A ``<key>`` declares an attribute's name and default. A ``<data>`` inside a graph, a node or an edge
gives its value for one key.
"""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple
from xml.parsers import expat

from mmlp._model.errors import InputError
from mmlp._reading.graphs.graph import AttributedEdge, AttributedGraph, without_provenance
from mmlp._reading.limits import (
    MAX_DOCUMENT_BYTES,
    check_edge_count,
    check_nesting,
    check_shape,
    check_size,
)
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions

_EDGE_TAG = re.compile(rb"edge(?<=[<:]edge)\s")  # It starts with letters, as that is found fastest.
_DIRECTED = re.compile(rb"""directed(?:(?<=["']directed)["']|\s*=\s*["'](?i:true|1))""")


class _Element(NamedTuple):
    """An XML element.

    Attributes
    ----------
    tag : str
        Its name, without a namespace prefix.
    fields : dict
        Its XML attributes, such as ``id``.
    data : dict
        The text of each ``<data>`` in it, by key.
    """

    tag: str
    fields: dict[str, str]
    data: dict[str, str]


class _Collector:
    """Gathers keys, graphs, nodes and edges as expat reports them. Nested graphs are flattened."""

    def __init__(self) -> None:
        self.elements: dict[str, list[_Element]] = {"graph": [], "node": [], "edge": []}
        self._keys: dict[str, dict[str, str]] = {}  # Each key's fields and its default, by its id.
        self._open: list[_Element] = []
        self._text: list[str] = []

    def start(self, name: str, fields: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "hyperedge":
            raise InputError("hyperedges are not supported")
        if tag == "graph" and len(self._open) < 2 and self.elements["graph"]:
            raise InputError("the file holds more than one graph")
        if tag == "key":
            self._keys[fields.get("id", "")] = fields
        element = _Element(tag=tag, fields=fields, data={})
        # A <data> may hold any XML, whose tags are not GraphML's.
        if tag in self.elements and not any(outer.tag == "data" for outer in self._open):
            self.elements[tag].append(element)
        self._open.append(element)
        self._text.clear()
        check_nesting(len(self._open))

    def text(self, text: str) -> None:
        self._text.append(text)

    def end(self, name: str) -> None:
        element = self._open.pop()
        text = "".join(self._text).strip()
        self._text.clear()
        if not text or not self._open:
            return
        parent = self._open[-1]
        if element.tag == "data":
            parent.data[element.fields.get("key", "")] = text
        elif element.tag == "default":
            parent.fields["default"] = text
        elif element.tag == "NodeLabel":  # This is how yEd names a node.
            nodes = [outer for outer in self._open if outer.tag == "node"]
            if nodes:
                nodes[-1].data.setdefault("label", text)

    def records(
        self, tag: str, required: tuple[str, ...] = ()
    ) -> list[tuple[dict[str, str], dict[str, str]]]:
        """Return each such element's fields, and its data by name with the defaults filled in."""
        names = {key: fields.get("attr.name", key) for key, fields in self._keys.items()}
        defaults = {
            names[key]: fields["default"]
            for key, fields in self._keys.items()
            if "default" in fields and fields.get("for", "all") in (tag, "all")
        }
        check_shape(columns=len(defaults))  # Each element gets a copy of them.
        records = []
        for index, element in enumerate(self.elements[tag]):
            if not all(field in element.fields for field in required):
                raise InputError(f"{tag} {index} must have {' and '.join(required)}")
            stated = {names.get(key, key): value for key, value in element.data.items()}
            records.append((element.fields, defaults | stated))
        return records


def parse_graphml(data: bytes, options: ReadOptions) -> AttributedGraph:
    check_size(len(data), MAX_DOCUMENT_BYTES)
    # Counting tags is far quicker than parsing them. An undirected link is two edges.
    link_count = len(_EDGE_TAG.findall(data))
    check_edge_count(link_count)
    if options.undirected or not _DIRECTED.search(data):
        check_edge_count(2 * link_count)
    collector = _collect(data)
    graph_fields, graph_attributes = collector.records("graph")[0]

    nodes: dict[Hashable, Any] = {}
    for fields, attributes in collector.records("node", required=("id",)):
        if fields["id"] in nodes:
            raise InputError(f"two nodes have the id {fields['id']!r}")
        nodes[fields["id"]] = attributes
    edges = []
    for fields, attributes in collector.records("edge", required=("source", "target")):
        if "directed" in fields:
            directed = fields["directed"].lower() in ("true", "1")
        else:
            directed = graph_fields.get("edgedefault") == "directed"
        if "id" in fields:  # It names the link, unless the data has a key or an id.
            attributes = {"id": fields["id"]} | attributes
        edges.append(AttributedEdge(fields["source"], fields["target"], attributes, directed))
    return AttributedGraph(
        nodes=nodes,
        edges=edges,
        attributes=without_provenance(graph_attributes),
        named_by_label=True,
    )


def _collect(data: bytes) -> _Collector:
    """Parse the XML, which must hold a graph."""
    collector = _Collector()
    parser = expat.ParserCreate("utf-8")  # The text is UTF-8 by now, whatever it declares.
    parser.StartElementHandler = collector.start
    parser.EndElementHandler = collector.end
    parser.CharacterDataHandler = collector.text
    parser.EntityDeclHandler = _refuse_entity
    parser.SkippedEntityHandler = _refuse_entity
    body = data.lstrip()  # expat allows nothing before the XML declaration.
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + data.count(b"\n", 0, len(data) - len(body))
        message = f"line {line}: invalid XML: {expat.ErrorString(error.code)}"
        if not collector.elements["graph"]:
            message += f". {SUPPORTED_FORMATS}"
        raise InputError(message) from error
    if not collector.elements["graph"]:
        raise InputError(f"this XML holds no <graph>, so it is not GraphML. {SUPPORTED_FORMATS}")
    return collector


def _refuse_entity(*_: Any) -> None:
    raise InputError("XML entities are not expanded; remove their declarations")
