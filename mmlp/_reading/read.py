"""The entry points, ``read_network`` and ``from_networkx``."""

import os
import sys
from collections.abc import Hashable
from pathlib import Path
from typing import Any

from mmlp._model.errors import InputError
from mmlp._model.keywords import checks_keywords
from mmlp._model.network import Network
from mmlp._model.transforms import with_jitter
from mmlp._model.validation import did_you_mean
from mmlp._reading.assembly import build_network
from mmlp._reading.files import read_bytes
from mmlp._reading.formats import registry
from mmlp._reading.formats.dataframe import parse_dataframe
from mmlp._reading.formats.networkx_graph import parse_networkx
from mmlp._reading.formats.topohub_graph import load_topohub
from mmlp._reading.graphs.geography import DISTANCE_NOTE
from mmlp._reading.graphs.graph import AttributedGraph
from mmlp._reading.graphs.links import interpret_graph
from mmlp._reading.limits import MAX_TABLE_BYTES
from mmlp._reading.options import GRAPH_OPTIONS, TABLE_OPTIONS, Marks, ReadOptions
from mmlp._reading.parsed import ParsedNetwork
from mmlp._reading.tables.table import Table
from mmlp._reading.text import decode_network_text

_TOPOHUB_PREFIX = "topohub:"
_SHEET_MISAPPLIED = "the option sheet applies to workbooks only"
_MAX_FILES_COMPARED = 2000  # Bounds the time spent on suggestions for a misspelt file name.


@checks_keywords("option")
def read_network(
    file: Any,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    *,
    disjoint: str | None = None,
    jitter: float = 0.0,
    undirected: bool = False,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    time_column: str | int | None = None,
    spread_column: str | int | None = None,
    capacity_column: str | int | None = None,
    link_column: str | int | None = None,
    clock_column: str | int | None = None,
    status_column: str | int | None = None,
    unit_column: str | int | None = None,
    directed_column: str | int | None = None,
    sheet: str | None = None,
    timeout: float | None = None,
    lost: Marks | None = None,
    capacities_replaced: bool = False,
    flow: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    max_time: float | None = None,
) -> Network:
    """Read a network from a file, a ``topohub:`` name or a DataFrame.

    A file holds a table (CSV, TSV, Markdown, an edge list, a matrix, JSON Lines, JSON, Parquet or
    xlsx) or a graph (node-link JSON, GML, GraphML or TNTP), and may be gzipped. In a table, rows
    with the same ends are measurements of one link.

    Columns are recognised by their names and their cells. Give a ``*_column`` option where that
    fails, or ``"none"`` to switch off any but the source, the target and the time. The columns of
    an edge list without a header are called 1, 2, 3 and so on. In a graph other than TNTP, the
    time, spread and capacity options name edge attributes.

    Parameters
    ----------
    file : str, path-like or pandas.DataFrame
        A path, a table, or a topology's name such as ``"topohub:topozoo/Abilene"``.
    source, sink : hashable or AnyOf, optional
        The nodes where paths start and end, by name or id. The default is the file's own choice,
        which only a graph can state.
    disjoint : {"links", "nodes"}, optional
        What a job's routes may not share, as in `Network`.
    jitter : float, default 0
        The size of a random delay that is added to every fixed time, as in `with_jitter`.
    undirected : bool, default False
        Make every link two edges. A table's rows for the two directions are pooled.
    source_column, target_column : str or int, optional
        The columns of the nodes where a link starts and ends.
    time_column : str or int, optional
        The column of measured or mean times. A cell may hold a list of them.
    spread_column : str or int, optional
        The column of the times' standard deviations, or of variances if its name says so. A mean
        with a spread gives a gamma law.
    capacity_column : str or int, optional
        The column that says how many paths a link can carry. Without one, each carries one.
    link_column : str or int, optional
        The column that tells parallel links apart. It gives each edge its ``name``.
    clock_column : str or int, optional
        The column of timestamps or slice numbers, for `on_log`, `backtest` and `with_replay`.
    status_column : str or int, optional
        The column that says whether a measurement was lost, or that counts lost or received
        probes beside a column of those sent.
    unit_column : str or int, optional
        The column of each row's unit of time.
    directed_column : str or int, optional
        The column that says which links go both ways. True means one way, unless the column has
        a name such as ``two_way``. Cells such as ``undirected`` and ``both`` speak for themselves.
    sheet : str, optional
        The worksheet to read, if several in a workbook hold a table.
    timeout : float, optional
        The time that a table's lost measurements take, in the network's unit. Without it they
        are left out, which flatters the worst links.
    lost : str, float, or an iterable of them, optional
        Further marks of a lost measurement in a table, such as ``[0, "n/r"]``. An empty cell,
        -1, ``*``, ``inf`` and words such as ``timeout`` always count.
    capacities_replaced : bool, default False
        Accept capacities that are no whole numbers of paths, because `with_capacities` is going
        to replace them. A capacity of 0 still closes its link.
    flow : str or path-like, optional
        The flow file of a TNTP network, for congested times in place of free-flow times.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1250"``. By default it is detected.
    max_time : float, optional
        The range of times that policies are told. With it, a graph's edges need no law.

    Returns
    -------
    Network
        Its ``notes`` and ``columns`` say what was used and assumed.

    Raises
    ------
    InputError
        If the input is unreadable or ambiguous, or an option is unknown or meant for another
        format. Where an option would settle the matter, the message names it.
    LimitError
        If the input exceeds a limit on its size, rows, columns, nesting or edges.

    Examples
    --------
    >>> import mmlp
    >>> mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York")
    <Network topohub:topozoo/Abilene: 11 nodes, 28 edges, 'Seattle' to 'New York'>

    A log of three pings, of which one was lost:

    >>> import pandas as pd
    >>> pings = pd.DataFrame({"from": "oslo", "to": "rome", "RTT (ms)": [30, -1, 36]})
    >>> network = mmlp.read_network(pings, "oslo", "rome", timeout=300)
    >>> network.edges[0].law.mean(), network.unit
    (122.0, 'ms')
    """
    options = ReadOptions.from_arguments(locals())
    if _is_dataframe(file):
        name = "table"
    elif isinstance(file, str | os.PathLike):
        name = str(os.fspath(file))
    else:
        raise InputError(f"expected a path, a topohub: name or a DataFrame, got {file!r:.80}")

    try:
        if _is_dataframe(file):
            network = _read_dataframe(file, options)
        elif name.startswith(_TOPOHUB_PREFIX):
            network = _read_topohub(name, options)
        else:
            network = _read_file(name, options)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error
    return with_jitter(network, jitter)


@checks_keywords("option")
def from_networkx(
    graph: Any,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    *,
    disjoint: str | None = None,
    jitter: float = 0.0,
    undirected: bool = False,
    time_column: str | int | None = None,
    spread_column: str | int | None = None,
    capacity_column: str | int | None = None,
    capacities_replaced: bool = False,
    max_time: float | None = None,
    source_column: None = None,
    target_column: None = None,
    link_column: None = None,
    clock_column: None = None,
    status_column: None = None,
    unit_column: None = None,
    directed_column: None = None,
    timeout: None = None,
    lost: None = None,
    flow: None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Build a network from a networkx graph.

    An edge states its law with ``samples``, with ``values`` and ``probs``, with a fixed ``time``,
    or with ``law``: one of mmlp's laws, or a dictionary of a law's name and parameters. Failing
    that, times come from an attribute with a name such as ``latency_ms``, or else from the nodes'
    latitudes and longitudes.

    Parameters
    ----------
    graph : networkx.Graph
        A graph of any of networkx's four classes. Its own attributes may give the network's
        ``source``, ``sink``, ``name``, ``unit``, ``max_time`` and ``time_step``.
    source, sink : hashable or AnyOf, optional
        The nodes where paths start and end, in place of the graph's own.
    disjoint : {"links", "nodes"}, optional
        What a job's routes may not share, as in `Network`.
    jitter : float, default 0
        The size of a random delay that is added to every fixed time, as in `with_jitter`.
    undirected : bool, default False
        Make every link two edges, even if the graph is directed.
    time_column : str or int, optional
        The edge attribute that holds a time, or a list of measured times.
    spread_column : str or int, optional
        The edge attribute that holds the time's standard deviation or variance, or ``"none"``.
    capacity_column : str or int, optional
        The edge attribute that says how many paths a link can carry, or ``"none"``.
    capacities_replaced : bool, default False
        Accept capacities that are no whole numbers of paths, because `with_capacities` is going
        to replace them. A capacity of 0 still closes its link.
    max_time : float, optional
        The range of times that policies are told. With it, edges need no law.

    Returns
    -------
    Network
        Its edges are in the order of ``graph.edges``. An undirected link gives two in a row.
        An edge's ``name`` is its key in a multigraph, or else its attribute ``key`` or ``id``.

    Other Parameters
    ----------------
    source_column, target_column, link_column, clock_column, status_column : None
        Accepted so that one dictionary of options can serve `read_network` too. Any value but
        None is refused.
    unit_column, directed_column, timeout, lost, flow : None
        Likewise.
    sheet, encoding : str, optional
        Accepted for the same reason, and ignored.

    Raises
    ------
    InputError
        If an edge has no valid law or capacity, the source or the sink is not found, or an
        option is unknown or does not apply.
    LimitError
        If there are too many edges.

    Examples
    --------
    >>> import mmlp
    >>> import networkx as nx
    >>> graph = nx.DiGraph([("a", "b", {"samples": [3, 4], "capacity": 2})])
    >>> mmlp.from_networkx(graph, "a", "b").edges
    (Edge(source='a', target='b', law=Discrete([3.0, 4.0], [0.5, 0.5]), capacity=2),)
    """
    options = ReadOptions.from_arguments(locals())
    parsed = _interpret(parse_networkx(graph), options, "networkx")
    return with_jitter(build_network(parsed, options, default_name=""), jitter)


def _is_dataframe(value: object) -> bool:
    """Tell without importing pandas, which is slow: whoever holds a DataFrame has imported it."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _read_dataframe(frame: Any, options: ReadOptions) -> Network:
    parsed = _interpret(parse_dataframe(frame, options), options, "DataFrame")
    return build_network(parsed, options, default_name="table")


def _read_topohub(name: str, options: ReadOptions) -> Network:
    if options.sheet is not None:
        raise InputError(_SHEET_MISAPPLIED)
    parsed = _interpret(load_topohub(name.removeprefix(_TOPOHUB_PREFIX)), options, "topohub")
    parsed.notes.append(DISTANCE_NOTE)
    return build_network(parsed, options, default_name=name)


def _read_file(name: str, options: ReadOptions) -> Network:
    file = Path(os.path.expanduser(name))
    _check_exists(file)
    by_suffix = registry.format_by_suffix(file)
    data = read_bytes(file, by_suffix.max_bytes if by_suffix else MAX_TABLE_BYTES)

    file_format = registry.binary_format(data)
    if options.sheet is not None and not (file_format and file_format.has_sheets):
        raise InputError(_SHEET_MISAPPLIED)
    decoding_notes: list[str] = []
    if file_format is None:
        registry.refuse_unsupported(data)
        data = decode_network_text(data, options.encoding, decoding_notes)
        file_format = by_suffix or registry.text_format(data)

    parsed = _interpret(file_format.parse(data, options), options, file_format.name)
    parsed.notes += decoding_notes
    return build_network(parsed, options, default_name=Path(name).name)


def _check_exists(file: Path) -> None:
    if os.path.lexists(file):
        return
    siblings = []
    if os.path.isdir(file.parent):
        siblings = [str(sibling) for sibling in file.parent.glob("*")]
    raise InputError(f"no such file{did_you_mean(file, siblings[:_MAX_FILES_COMPARED])}")


def _interpret(content: registry.Content, options: ReadOptions, format_name: str) -> ParsedNetwork:
    """Turn whatever a parser returned into links."""
    if isinstance(content, Table):
        from mmlp._reading.tables.links import interpret_table  # It imports pyarrow, which is slow.

        options.check_applicable(TABLE_OPTIONS, "table")
        return interpret_table(content, options)
    if isinstance(content, AttributedGraph):
        options.check_applicable(GRAPH_OPTIONS, format_name)
        return interpret_graph(content, options)
    return content
