"""Tables whose rows name their cells, as in JSON and in networkx's edge lists."""

import io
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.tables.table import Table, table_from_records


def flatten_record(record: Any, location: str, prefix: str = "") -> dict[str, str]:
    """Return a record's cells as text. Inner objects give names such as ``rtt.avg``."""
    if not isinstance(record, dict):
        raise InputError(f"{location} must be an object, got {record!r:.60}")
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= flatten_record(value, location, f"{prefix}{key}.")
        elif value is not None:
            # JSON can spell a lone surrogate, which Arrow cannot store.
            cells[f"{prefix}{key}"] = str(value).encode(errors="replace").decode()
    return cells


def table_from_lines(data: bytes, parse_line: Callable[[str, bytes], dict[str, str]]) -> Table:
    """Build a table with a row for each line that is not blank.

    ``parse_line`` takes a line's location, such as "line 8", and the line, and returns its cells.
    """

    def locate_row(row: int) -> str:
        location, _ = next(itertools.islice(_located_lines(data), row, None))
        return location

    return table_from_records(itertools.starmap(parse_line, _located_lines(data)), locate_row)


def _located_lines(data: bytes) -> Iterator[tuple[str, bytes]]:
    for number, line in enumerate(io.BytesIO(data), start=1):
        if line.strip():
            yield f"line {number}", line
