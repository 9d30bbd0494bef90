"""The list of file formats, and how a file's format is recognised.

A signature is a pattern that marks the start of a format's files. A binary format is known by its
signature, whatever the file is called. Text is known by its suffix, or else by the first signature
in ``FORMATS`` that matches. Any other text is a delimited table. No format lists the suffix .csv,
so the signatures are tried on CSV files too.

The contract of a parser
------------------------
A parser is a function ``parse(data: bytes, options: ReadOptions)``.

``data`` is the whole file, unpacked if it was gzipped. For a text format it is UTF-8 that is not
blank, with plain line feeds and no byte order mark.

It returns one of these, in the file's order. Their docstrings give the details.

``tables.table.Table``
    For rows and columns. ``tables.table.table_from_records`` builds one from dictionaries. For
    rows that may hold titles, a header or a matrix, call ``shapes.grid.grid_from_rows`` and give
    its result to ``shapes.finding.find_table``.
``graphs.graph.AttributedGraph``
    For nodes and edges with named attributes.
``parsed.ParsedNetwork``
    For a format that itself fixes what every number means, as TNTP does. Only such a parser must
    call ``options.check_applicable``, with the options that it obeys.

With the first two, leave names and cells as the file has them: roles, units, numbers and losses
are worked out afterwards. If the format gives a time no name, call it ``time``. No parser needs to
obey the options ``source``, ``sink`` and ``undirected``, because ``assembly`` applies them.

For bad input of any kind it raises ``InputError``, with the line or record if it can, and without
the file's name. It calls the checks in ``limits`` before it builds anything large. It imports
slow libraries, such as pyarrow, inside its functions, since ``import mmlp`` loads every parser.

A parser whose ``max_bytes`` is below the default must also call ``limits.check_size`` itself,
because a file that is recognised by its signature alone is only held to the default.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from mmlp._model.errors import InputError
from mmlp._reading.formats.delimited import parse_delimited
from mmlp._reading.formats.gml import parse_gml
from mmlp._reading.formats.graphml import parse_graphml
from mmlp._reading.formats.json_text import parse_json
from mmlp._reading.formats.parquet import parse_parquet
from mmlp._reading.formats.tntp import parse_tntp
from mmlp._reading.formats.workbook import parse_workbook
from mmlp._reading.graphs.graph import AttributedGraph
from mmlp._reading.limits import MAX_DOCUMENT_BYTES, MAX_TABLE_BYTES
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.parsed import ParsedNetwork
from mmlp._reading.tables.table import Table

Content = Table | AttributedGraph | ParsedNetwork

# A signature must lie within this many bytes, which leaves space for comments above it.
_SIGNATURE_BYTES = 4096


class Format(NamedTuple):
    """A file format.

    Attributes
    ----------
    name : str
        What the error for a misapplied option calls a graph format, in lower case.
    parse : callable
        Its parser.
    signature : bytes or None
        A regular expression that is searched for in the start of a file, after decoding if the
        format is text. It must not match CSV, or files of the formats further down ``FORMATS``.
        Without one, a text format is recognised only by its suffixes.
    suffixes : tuple of str
        The endings of a text format's files, in lower case and with the dot.
    max_bytes : int
        A larger file with one of these suffixes is refused unread.
    is_binary : bool
        Whether the parser takes the bytes as they are, and not as decoded text.
    has_sheets : bool
        Whether this binary format obeys the option ``sheet``.
    """

    name: str
    parse: Callable[[bytes, ReadOptions], Content]
    signature: bytes | None = None
    suffixes: tuple[str, ...] = ()
    max_bytes: int = MAX_TABLE_BYTES
    is_binary: bool = False
    has_sheets: bool = False


FORMATS = [
    Format(
        name="xlsx",
        parse=parse_workbook,
        signature=rb"\APK\x03\x04",  # Any zip archive.
        is_binary=True,
        has_sheets=True,
    ),
    Format(name="parquet", parse=parse_parquet, signature=rb"\APAR1", is_binary=True),
    Format(
        name="json",
        parse=parse_json,
        signature=rb"\A(?:\s*+(?:#|//)[^\n]*+)*+\s*(\{|\[\s*[{\[])",  # Comments, then {, [{ or [[.
        suffixes=(".json",),
        max_bytes=MAX_DOCUMENT_BYTES,
    ),
    Format(
        name="tntp",
        parse=parse_tntp,
        signature=rb"<NUMBER OF (ZONES|NODES|LINKS)>",
        suffixes=(".tntp",),
        max_bytes=MAX_DOCUMENT_BYTES,
    ),
    Format(
        name="graphml",
        parse=parse_graphml,
        signature=rb"\A\s*<(\?xml|graphml|!)",  # Any XML, so put other XML formats above this.
        suffixes=(".graphml",),
        max_bytes=MAX_DOCUMENT_BYTES,
    ),
    Format(
        name="gml",
        parse=parse_gml,
        signature=rb"(?m)^[ \t]*graph\s*\[",
        suffixes=(".gml",),
        max_bytes=MAX_DOCUMENT_BYTES,
    ),
]
_ANY_OTHER_TEXT = Format(name="csv", parse=parse_delimited)

_UNSUPPORTED_SIGNATURES = (
    b"%PDF",
    b"BZh9",  # bzip2
    b"\xfd7zXZ",  # xz
    b"\x28\xb5\x2f\xfd",  # Zstandard
    b"\xd0\xcf\x11\xe0",  # xls, and other old files of Microsoft Office
)


def format_by_suffix(file: Path) -> Format | None:
    suffix = Path(file.name.lower().removesuffix(".gz")).suffix
    return next((entry for entry in FORMATS if suffix in entry.suffixes), None)


def binary_format(data: bytes) -> Format | None:
    return _format_by_signature(data, is_binary=True)


def text_format(text: bytes) -> Format:
    return _format_by_signature(text, is_binary=False) or _ANY_OTHER_TEXT


def refuse_unsupported(data: bytes) -> None:
    """Refuse well-known binary files, which would give a puzzling error if read as text."""
    if data.startswith(_UNSUPPORTED_SIGNATURES):
        raise InputError(f"its format is not supported. {SUPPORTED_FORMATS}")


def _format_by_signature(data: bytes, is_binary: bool) -> Format | None:
    start = data[:_SIGNATURE_BYTES]
    for entry in FORMATS:
        if entry.is_binary == is_binary and entry.signature and re.search(entry.signature, start):
            return entry
    return None
