"""Limits on what is read, so that a huge file gives a LimitError before it exhausts memory.

They are round numbers that docs/networks.md promises to users. No result depends on them.
"""

from mmlp._model.errors import LimitError
from mmlp._model.network import MAX_EDGES

MAX_TABLE_BYTES = 2**31
MAX_DOCUMENT_BYTES = 2**28  # For what is parsed into Python objects, which take far more memory.
MAX_ROWS = 100_000_000
MAX_COLUMNS = 1_000
MAX_NESTING = 100  # Well within Python's recursion limit.


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(f"a file of this kind is limited to {limit >> 20:,} MiB")


def check_shape(*, rows: int = 0, columns: int = 0) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS:
        raise LimitError(f"a table is limited to {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(f"nesting is limited to {MAX_NESTING} levels")


def check_edge_count(count: int) -> None:
    if count > MAX_EDGES:
        raise LimitError(f"a network is limited to {MAX_EDGES:,} edges")
