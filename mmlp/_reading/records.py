"""Tables whose rows name their cells: JSON Lines, JSON records, and networkx's edge lists."""

import ast
import io
import itertools
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.node_link import check_json_nesting
from mmlp._reading.sheets import MAX_ROWS, Sheet, check_shape, rows_sheet
from mmlp._reading.text import MAX_NESTING


def _flat(record: Any, where: str, prefix: str = "") -> dict[str, str]:
    """Inner objects give names such as ``rtt.avg``."""
    if not isinstance(record, dict):
        raise InputError(f"{where} must be an object, got {record!r:.60}")
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, where, f"{prefix}{key}.")
        elif value is not None:
            cells[f"{prefix}{key}"] = str(value).encode(errors="replace").decode()
    return cells


def records_sheet(records: list[Any]) -> Sheet:
    def place(row: int) -> str:
        return f"record {row + 1}"

    return rows_sheet((_flat(each, place(row)) for row, each in enumerate(records)), place)


def _numbered_lines(data: bytes) -> Iterator[tuple[str, bytes]]:
    return ((f"line {n}", line) for n, line in enumerate(io.BytesIO(data), 1) if line.strip())


def _place_among(data: bytes) -> Callable[[int], str]:
    return lambda row: next(itertools.islice(_numbered_lines(data), row, None))[0]


def json_lines_sheet(data: bytes) -> Sheet:
    def parsed(where: str, line: bytes) -> dict[str, str]:
        if line.count(b"{") + line.count(b"[") > MAX_NESTING:
            check_json_nesting(line)
        try:
            return _flat(json.loads(line, strict=False), where)
        except json.JSONDecodeError as error:
            raise InputError(f"{where}: invalid JSON: {error.msg}") from error

    check_shape(data.count(b"\n") if len(data) > 2 * MAX_ROWS else 0, 0)
    return rows_sheet(itertools.starmap(parsed, _numbered_lines(data)), _place_among(data))


def attribute_list_sheet(data: bytes) -> Sheet:
    """Lines such as ``a b {'weight': 3}``. A lone ``weight`` is the time, as a third column is."""

    def parsed(where: str, line: bytes) -> dict[str, str]:
        try:
            source, target, text = line.decode().split(maxsplit=2)
            # numpy 2 writes its numbers as np.float64(1.5).
            attributes = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text[:10_000]))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise InputError(
                f"{where}: expected two nodes and their attributes, got {line[:60]!r}"
            ) from None
        return {"1": source, "2": target, **_flat(attributes, where)}

    sheet = rows_sheet(itertools.starmap(parsed, _numbered_lines(data)), _place_among(data))
    return sheet._replace(
        roles={"source": "1", "target": "2"}
        | ({"time": "weight"} if sheet.names[2:] == ["weight"] else {})
    )
