"""Tables whose rows name their cells, as in JSON and in networkx's edge lists."""

import array
import functools
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import REQUIRED_ROLES, count_required_roles
from mmlp._reading.tables.table import StoredNumber, Table, cell_text, table_from_records

_Cells = dict[str, str]
_InnerRecords = dict[str, list[Any]]

_NUMBERS = (float, int)
_SAMPLE_RECORDS = 20  # So many of a list's records show which names it has.


def numbered_lines(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the lines that are not blank, with their numbers."""
    for number, line in enumerate(io.BytesIO(data), start=1):
        if line.strip():
            yield number, line


def table_from_objects(
    objects: Iterable[tuple[int, Any]], noun: str, options: ReadOptions
) -> Table:
    """Build a table from numbered objects. Errors name one by the ``noun``, as in "line 8".

    Inner objects give names such as ``rtt.avg``. An object that lacks a role, but lists objects,
    gives a row for each of those: ``{"from": "a", "pings": [{"to": "b", "rtt": 3}]}``.
    """
    numbers = array.array("q")

    @functools.lru_cache(maxsize=1024)
    def count_roles(names: tuple[str, ...]) -> int:
        return count_required_roles(names, options)

    def unfold(record: Any, number: int, outer: _Cells) -> Iterator[_Cells]:
        if not isinstance(record, dict):
            raise InputError(f"{noun} {number} must be an object, got {record!r:.60}")
        lists: _InnerRecords = {}
        cells = _flatten(record, "", lists)
        if outer and count_roles(tuple(cells)) < len(REQUIRED_ROLES):
            cells = outer | cells
        inner_records = _records_to_unfold(cells, lists, count_roles) if lists else None
        if inner_records is None:
            numbers.append(number)
            yield cells
            return
        for inner in inner_records:
            yield from unfold(inner, number, cells)

    rows = (row for number, record in objects for row in unfold(record, number, {}))
    return table_from_records(rows, lambda row: f"{noun} {numbers[row]}")


def _records_to_unfold(
    cells: _Cells, lists: _InnerRecords, count_roles: Callable[[tuple[str, ...]], int]
) -> list[Any] | None:
    """Return the list that adds most roles to a record's own, or None if none is needed.

    A bare "time" does not count as its own, as it may say when the list was measured.
    """
    own = tuple(name for name in cells if name != "time")
    if count_roles(own) == len(REQUIRED_ROLES):
        return None
    scores = {key: count_roles((*own, *_names_in(inner))) for key, inner in lists.items()}
    best = max(scores, key=scores.__getitem__)
    return lists[best] if scores[best] > count_roles(own) or "time" not in cells else None


def _flatten(record: dict[Any, Any], prefix: str, lists: _InnerRecords) -> _Cells:
    """Return a record's cells as text, and put its lists of objects in ``lists``."""
    cells: _Cells = {}
    for key, value in record.items():
        name = f"{prefix}{key}"
        if isinstance(value, str) and value.isascii():  # Most cells are, so this comes first.
            cells[name] = value
        elif isinstance(value, _NUMBERS):
            cells[name] = StoredNumber(value)
        elif isinstance(value, dict):
            cells |= _flatten(value, f"{name}.", lists)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lists[name] = value
        elif value is not None:
            cells[name] = cell_text(value)
    return cells


def _names_in(records: list[Any]) -> list[str]:
    sample = [record for record in records[:_SAMPLE_RECORDS] if isinstance(record, dict)]
    return list(dict.fromkeys(name for record in sample for name in _flatten(record, "", {})))
