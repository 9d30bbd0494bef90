"""networkx's edge lists with attributes, whose lines are such as ``a b {'weight': 3}``."""

import ast
import re

from mmlp._model.errors import InputError
from mmlp._reading.formats.records import flatten_record, table_from_lines
from mmlp._reading.tables.table import Table

_MAX_ATTRIBUTES_LENGTH = 10_000  # Bounds the time and memory that Python's parser takes on a line.
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")  # numpy 2 writes np.float64(1.5).


def starts_with_attributes(data: bytes) -> bool:
    return bool(re.match(rb"\s*\S+[ \t]\S+[ \t]\{", data))


def parse_edge_list(data: bytes) -> Table:
    """Read the ends as the columns "1" and "2". A lone ``weight`` is the time."""
    table = table_from_lines(data, _parse_line)
    roles = {"source": "1", "target": "2"}
    if table.names[2:] == ["weight"]:
        roles["time"] = "weight"
    return table._replace(roles=roles)


def _parse_line(location: str, line: bytes) -> dict[str, str]:
    try:
        source, target, text = line.decode().split(maxsplit=2)
        attributes = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", text[:_MAX_ATTRIBUTES_LENGTH]))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"{location}: expected two nodes and their attributes, got {line[:60]!r}"
        ) from None
    return {"1": source, "2": target, **flatten_record(attributes, location)}
