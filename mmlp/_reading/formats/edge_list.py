"""networkx's edge lists with attributes, whose lines are such as ``a b {'weight': 3}``."""

import ast
import re
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.formats.records import numbered_lines, table_from_objects
from mmlp._reading.options import ReadOptions
from mmlp._reading.tables.table import Table

_MAX_ATTRIBUTES_LENGTH = 10_000  # Bounds the time and memory that Python's parser takes on a line.
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")  # numpy 2 writes np.float64(1.5).


def starts_with_attributes(data: bytes) -> bool:
    return bool(re.match(rb"\s*+\S++[ \t]\S++[ \t]\{", data))


def parse_edge_list(data: bytes, options: ReadOptions) -> Table:
    """Read the ends as the columns "1" and "2". A lone ``weight`` is the time."""
    records = ((number, _parse_line(number, line)) for number, line in numbered_lines(data))
    table = table_from_objects(records, "line", options)
    roles = {"source": "1", "target": "2"}
    if table.names[2:] == ["weight"]:
        roles["time"] = "weight"
    return table._replace(roles=roles)


def _parse_line(number: int, line: bytes) -> dict[str, Any]:
    try:
        source, target, text = line.decode().split(maxsplit=2)
        attributes = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", text[:_MAX_ATTRIBUTES_LENGTH]))
        return {"1": source, "2": target, **attributes}
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"line {number}: expected two nodes and their attributes, got {line[:60]!r}"
        ) from None
