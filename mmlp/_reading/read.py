"""``read_network`` and ``from_networkx``: telling formats apart."""

import dataclasses
import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mmlp._model.errors import InputError
from mmlp._model.network import Network
from mmlp._model.transforms import with_jitter
from mmlp._model.validation import did_you_mean, one_of, real_number
from mmlp._reading.attributes import RawEdge, RawGraph, parse_attributes
from mmlp._reading.geography import DISTANCE_NOTE
from mmlp._reading.gml import parse_gml
from mmlp._reading.graphml import parse_graphml
from mmlp._reading.node_link import parse_json, read_topohub
from mmlp._reading.parsed import FORMATS, Options, ParsedNetwork, finish
from mmlp._reading.text import MAX_GRAPH_BYTES, MAX_TABLE_BYTES, check_size, read_bytes, to_utf8
from mmlp._reading.tntp import parse_tntp

if TYPE_CHECKING:
    from mmlp._reading.sheets import Sheet

_TOPOHUB = "topohub:"
_UNREAD_FORMATS = (b"%PDF", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"\xd0\xcf\x11\xe0")
_GRAPH_PARSERS: dict[str, Callable[[bytes], Any]] = {
    "json": parse_json,
    "gml": parse_gml,
    "graphml": parse_graphml,
}
_SUFFIXES = {".json": "json", ".gml": "gml", ".graphml": "graphml", ".tntp": "tntp"}
_SIGNS = {
    "json": rb"\A(?:\s*+(?:#|//)[^\n]*+)*+\s*(\{|\[\s*\{)",
    "tntp": rb"<NUMBER OF (ZONES|NODES|LINKS)>",
    "graphml": rb"\A\s*<(\?xml|graphml|!)",
    "gml": rb"(?m)^[ \t]*graph\s*\[",
}
_OPTION_NAMES = [field.name for field in dataclasses.fields(Options)]
_GRAPH_OPTIONS = ("time_column", "spread_column", "capacity_column")
_TABLE_OPTIONS = (
    *(
        f"{role}_column"
        for role in ("source", "target", "link", "clock", "status", "unit", "directed")
    ),
    *("timeout", "lost"),
)
_OWN_OPTIONS = {"tntp": ("flow",), "table": (*_GRAPH_OPTIONS, *_TABLE_OPTIONS)}


def _check_options(kind: str, options: Options) -> None:
    """An option that would have no effect is a mistake."""
    applying = _OWN_OPTIONS.get(kind, _GRAPH_OPTIONS)
    for name in itertools.chain(*_OWN_OPTIONS.values()):
        if getattr(options, name) is not None and name not in applying:
            raise InputError(f"the option {name} does not apply to this format ({kind})")


def _declared_encoding(data: bytes) -> str | None:
    """An XML declaration of UTF-8 or UTF-16 often outlives a change of encoding; others do not."""
    declared = re.match(rb"<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data[:200])
    return declared[1].decode() if declared else None


def _table(sheet: "Sheet", options: Options) -> ParsedNetwork:
    from mmlp._reading.tables import parse_table

    _check_options("table", options)
    return parse_table(sheet, options)


def _read_frame(frame: Any, options: Options) -> ParsedNetwork:
    from mmlp._reading.matrix import frame_as_matrix
    from mmlp._reading.sheets import frame_sheet

    return _table(
        (options.source_column is None and frame_as_matrix(frame)) or frame_sheet(frame), options
    )


def _read_text(data: bytes, kind: str | None, options: Options) -> ParsedNetwork:
    """Whatever reads a table imports pyarrow, which is slow. So that waits until one is met."""
    kind = kind or next((k for k, sign in _SIGNS.items() if re.search(sign, data[:4096])), None)
    if kind is None:
        from mmlp._reading.delimited import text_sheet

        return _table(text_sheet(data, options), options)
    if kind == "json" and (b"#" in data or b"//" in data):
        data = re.sub(rb"(?m)^[ \t]*(#|//).*", b"", data)
    if kind == "json" and re.match(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{", data):
        from mmlp._reading.records import json_lines_sheet

        return _table(json_lines_sheet(data), options)
    check_size(len(data), MAX_GRAPH_BYTES)
    if kind == "tntp":
        _check_options(kind, options)
        return parse_tntp(data, options)
    if isinstance(found := _GRAPH_PARSERS[kind](data), list):
        from mmlp._reading.records import records_sheet

        return _table(records_sheet(found), options)
    _check_options(kind, options)
    return parse_attributes(found, options)


def _read_file(file: Path, options: Options) -> ParsedNetwork:
    if not os.path.lexists(file):
        nearby = [str(each) for each in file.parent.glob("*")] if os.path.isdir(file.parent) else []
        raise InputError(f"no such file{did_you_mean(file, nearby[:2000])}")
    kind = _SUFFIXES.get(Path(file.name.lower().removesuffix(".gz")).suffix)
    data = read_bytes(file, MAX_GRAPH_BYTES if kind else MAX_TABLE_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from mmlp._reading.workbook import workbook_sheet

        return _table(workbook_sheet(data, options), options)
    if options.sheet is not None:
        raise InputError("the option sheet applies to workbooks only")
    if data.startswith(b"PAR1"):
        from mmlp._reading.sheets import parquet_sheet

        return _table(parquet_sheet(data), options)
    if data.startswith(_UNREAD_FORMATS):
        raise InputError(f"its format is not supported. {FORMATS}")
    notes: list[str] = []
    data = to_utf8(data, options.encoding or _declared_encoding(data), notes)
    if not data or data.isspace():
        raise InputError("it is empty")
    if not data.isascii():  # macOS writes an accent apart from its letter.
        data = unicodedata.normalize("NFC", data.decode()).encode()
    parsed = _read_text(data, kind, options)
    parsed.notes += notes
    return parsed


def _options(source: Hashable | None, sink: Hashable | None, more: dict[str, Any]) -> Options:
    for name in more:
        one_of("option", name, _OPTION_NAMES)
        if name.endswith("_column") and more[name] is not None:
            more[name] = str(more[name])
    if more.get("timeout") is not None:
        more["timeout"] = real_number("timeout", more["timeout"], above=True)
    return Options(source=source, sink=sink, **more)


def read_network(
    file: Any,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    *,
    jitter: float = 0.0,
    **options: Any,
) -> Network:
    """Read a network from a file, a ``topohub:`` name or a DataFrame.

    Files are tables (CSV, TSV, edge lists, matrices, JSON Lines or records, Parquet, xlsx) or
    graphs (node-link JSON, GML, GraphML, TNTP). ``source`` and ``sink`` are names or ids, and
    override the file's. ``jitter`` is as in ``with_jitter``. What was used and assumed is
    listed in the result's ``notes`` and ``columns``. The options are:

    - ``time_column``, ``spread_column`` and ``capacity_column`` name columns or edge attributes.
      A table also has a ``source_``, ``target_``, ``link_``, ``clock_``, ``status_``, ``unit_`` and
      ``directed_column``. ``"none"`` switches an optional one off.
    - ``timeout`` is the time that a lost measurement takes. Without it, losses are left out.
    - ``lost`` lists further marks of a loss, such as ``[0, "n/r"]``.
    - ``sheet`` names a worksheet.
    - ``capacities_replaced=True`` accepts any capacity, for ``with_capacities`` to replace.
    - ``undirected=True`` makes every link two edges.
    - ``flow`` is a TNTP flow file, for congested times.
    - ``encoding`` overrides the guess for text that is not Unicode.
    - ``max_time`` declares the range of times. With it, edges need no law.

    >>> read_network("topohub:topozoo/Abilene", "Seattle", "New York")
    <Network topohub:topozoo/Abilene: 11 nodes, 28 edges, 'Seattle' to 'New York'>
    """
    chosen = _options(source, sink, options)
    is_frame = "pandas" in sys.modules and isinstance(file, sys.modules["pandas"].DataFrame)
    if not is_frame and not isinstance(file, str | os.PathLike):
        raise InputError(f"expected a path, a topohub: name or a DataFrame, got {file!r:.80}")
    name = "table" if is_frame else str(os.fspath(file))
    try:
        if is_frame:
            parsed = _read_frame(file, chosen)
        elif name.startswith(_TOPOHUB):
            parsed = parse_attributes(read_topohub(name.removeprefix(_TOPOHUB)), chosen)
            parsed.notes.append(DISTANCE_NOTE)
        else:
            parsed = _read_file(Path(os.path.expanduser(name)), chosen)
        network = finish(parsed, chosen, name if name.startswith(_TOPOHUB) else Path(name).name)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    return with_jitter(network, jitter)


def from_networkx(
    graph: Any,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    *,
    jitter: float = 0.0,
    **options: Any,
) -> Network:
    """Build a network from any networkx graph. Edges are numbered in the order of ``graph.edges``.

    Attributes are as in node-link JSON, and ``law`` may also be one of mmlp's laws. The other
    arguments are as in ``read_network``.

    >>> import networkx as nx
    >>> from_networkx(nx.DiGraph([("a", "b", {"samples": [3, 4], "capacity": 2})]), "a", "b")
    <Network: 2 nodes, 1 edges, 'a' to 'b'>
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a networkx graph, got {graph!r:.80}")
    chosen = _options(source, sink, options)
    _check_options("networkx", chosen)
    edges = [RawEdge(u, v, data, graph.is_directed()) for u, v, data in graph.edges(data=True)]
    raw = RawGraph(dict(graph.nodes(data=True)), edges, graph.graph)
    return with_jitter(finish(parse_attributes(raw, chosen), chosen, ""), jitter)
