"""Finding the links in a decoded JSON document. They may be wrapped in any number of objects.

These forms are known, besides node-link graphs and the answers in ``json_services``::

    records     [{"from": "a", "to": "b", "rtt": 9}], or an object of such records
    rows        [["a", "b", 9]] or [[0, 9], [9, 0]], maybe with labels in a list beside them
    columns     {"from": ["a"], "to": ["b"], "rtt": [9]}, or with objects in place of the lists
    neighbours  {"a": {"b": 9}}, {"a": {"b": {"rtt": 9}}} or {"a": [{"to": "b", "rtt": 9}]}
"""

from collections.abc import Iterator
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.formats.json_services import parse_osrm, parse_prometheus
from mmlp._reading.formats.node_link import is_node_link, parse_node_link
from mmlp._reading.formats.records import table_from_objects
from mmlp._reading.graphs.graph import AttributedGraph
from mmlp._reading.limits import check_shape
from mmlp._reading.messages import OTHER_SHAPES, some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import columns_named_for, count_required_roles, may_be_time
from mmlp._reading.roles.headings import parse_headings
from mmlp._reading.shapes.finding import WEIGHT_NAMES, find_table, holds_links
from mmlp._reading.shapes.grid import grid_from_rows
from mmlp._reading.shapes.margins import stated_unit
from mmlp._reading.tables.table import Table, cell_text, row_number

_Content = Table | AttributedGraph
_Object = dict[str, Any]

_MAX_MEMBERS = 50  # An object with more lists and objects is data, and no wrapper.


def read_document(document: Any, options: ReadOptions) -> _Content:
    content = _read(document, "", {}, options)
    if content is None:
        raise InputError(f"this JSON holds no table and no graph. {OTHER_SHAPES}")
    return content


def _read(value: Any, key: str, parent: _Object, options: ReadOptions) -> _Content | None:
    """Return what a value holds, if anything. It stands under ``key`` in ``parent``."""
    # The key and its neighbours may give a unit, as "rtt_ms" or "unit": "ms" do.
    titles = [key, f"({cell_text(parent.get('unit', parent.get('units')))})"]
    if isinstance(value, list) and value and isinstance(value[0], dict):
        if isinstance(parent.get("directed"), bool):
            value = [
                {"directed": parent["directed"], **row} for row in value if isinstance(row, dict)
            ]
        return table_from_objects(enumerate(value, start=1), "record", options)
    if isinstance(value, list) and value and all(isinstance(row, list) for row in value):
        if any(isinstance(cell, dict) for cell in value[0]):
            return None
        return _rows_table(value, titles, parent, options)
    if not isinstance(value, dict) or not value:
        return None
    if is_node_link(value):
        return parse_node_link(value)
    return (
        parse_prometheus(value, options)
        or parse_osrm(value, options)
        or _columns_table(value, options)
        or _keyed_table(value, titles, options)
        or _unwrap(value, options)
    )


def _unwrap(wrapper: _Object, options: ReadOptions) -> _Content | None:
    """Return the only member that holds links, or else the object itself as one record."""
    members = {key: value for key, value in wrapper.items() if isinstance(value, list | dict)}
    found: dict[str, _Content] = {}
    errors = []
    for key, value in list(members.items())[:_MAX_MEMBERS]:
        try:
            content = _read(value, key, wrapper, options)
        except InputError as error:
            errors.append(error)
            continue
        if isinstance(content, AttributedGraph) or (content and holds_links(content, options)):
            found[key] = content
    if len(found) > 1:  # Times may stand beside distances.
        timed = [key for key, content in found.items() if _is_timed(key, content, options)]
        if len(timed) != 1:
            raise InputError(
                f"the links could be under any of {some_of(list(found))}. {OTHER_SHAPES}"
            )
        return found[timed[0]]

    content = next(iter(found.values()), None)
    is_partial = isinstance(content, Table) and not content.roles
    if content is not None and (not is_partial or _is_timed("", content, options)):
        return content
    if content is None and errors and count_required_roles(list(wrapper), options) < 2:
        raise errors[0]
    record = table_from_objects([(1, wrapper)], "record", options)  # It may add the source.
    return record if content is None or _is_timed("", record, options) else content


def _is_timed(key: str, content: _Content, options: ReadOptions) -> bool:
    """Tell whether a member has columns for all roles, or is called after a time."""
    if isinstance(content, AttributedGraph) or count_required_roles(content.names, options) == 3:
        return True
    return any(map(may_be_time, parse_headings([key, key.removesuffix("s")])))


def _rows_table(rows: list[Any], titles: list[str], parent: _Object, options: ReadOptions) -> Table:
    """Read lists as a grid, with the labels that stand beside them, as in pandas's "split"."""
    width = max(map(len, rows))
    check_shape(columns=width - 1)
    lists = {
        key: value
        for key, value in parent.items()
        if isinstance(value, list) and all(isinstance(item, str | int) for item in value)
    }
    fitting = [labels for labels in lists.values() if len(labels) == width == len(rows)]
    if "columns" in lists:
        across = lists["columns"]
        down = lists.get("index", [])
        if down == list(range(len(rows))) and down != across:
            down = []
    else:
        across = down = fitting[0] if len(fitting) == 1 else []
    if not across and _is_bare_matrix(rows):
        across = down = list(range(len(rows)))
    is_matrix = all(not isinstance(cell, str) for cell in rows[0][:2])
    if len(down) == len(rows) and (is_matrix or "columns" in lists):
        rows = [["", *across], *([label, *row] for label, row in zip(down, rows, strict=True))]
    elif "columns" in lists:
        rows = [across, *rows]

    unit = stated_unit(titles)
    cells = [[f"({unit})" if unit else ""], *([cell_text(cell) for cell in row] for row in rows)]
    return find_table(grid_from_rows(cells, lambda row: row_number(row - 1)), options)


def _is_bare_matrix(rows: list[Any]) -> bool:
    """Tell whether rows are a square of numbers with nothing on its diagonal."""
    is_square = all(len(row) == len(rows) and not row[index] for index, row in enumerate(rows))
    return is_square and not any(isinstance(cell, str) for cell in rows[0])


def _columns_table(columns: _Object, options: ReadOptions) -> Table | None:
    """Read an object of equally long lists, or of objects with the same keys, as pandas writes."""
    first = next(iter(columns.values()))
    if not isinstance(first, list | dict) or len(columns) > _MAX_MEMBERS:
        return None
    if any(
        type(cells) is not type(first) or len(cells) != len(first) for cells in columns.values()
    ):
        return None
    holds_records = isinstance(first, list) and any(isinstance(cell, dict) for cell in first)
    if holds_records or count_required_roles(list(columns), options) < 2:
        return None
    if isinstance(first, dict):
        has_same_keys = all(cells.keys() == first.keys() for cells in columns.values())
        if not has_same_keys or first.keys() & columns:
            return None
    keys = list(first) if isinstance(first, dict) else range(len(first))
    records = ({name: cells[key] for name, cells in columns.items()} for key in keys)
    return table_from_objects(enumerate(records, start=1), "record", options)


def _keyed_table(outer: _Object, titles: list[str], options: ReadOptions) -> Table | None:
    """Read an object whose keys are sources, or whose values are all records."""
    if not all(isinstance(value, list | dict) for value in outer.values()):
        return None
    first = next(filter(None, outer.values()), None)
    if isinstance(first, dict) and _are_all(outer, dict):
        is_record = count_required_roles(list(first)[:_MAX_MEMBERS], options) >= 2
        if is_record and not first.keys() & outer and not _are_all(first, dict):
            return table_from_objects(enumerate(outer.values(), start=1), "record", options)
        return _neighbours_table(outer, titles, options)
    if isinstance(first, list) and isinstance(first[0], dict) and _are_all(outer, list):
        headings = parse_headings(list(first[0]))
        if columns_named_for("target", headings) and not columns_named_for("source", headings):
            records = ({"source": source, "": links} for source, links in outer.items() if links)
            return table_from_objects(enumerate(records, start=1), "record", options)
    return None


def _are_all(values: _Object, kind: type) -> bool:
    return all(isinstance(value, kind) for value in values.values())


def _neighbours_table(outer: _Object, titles: list[str], options: ReadOptions) -> Table | None:
    """Read ``{source: {target: time}}``, where a time may also be a list or an object."""
    pairs = [(source, target) for source, inner in outer.items() for target in inner]
    names_a_source = not options.end_names("source").isdisjoint(outer)
    has_nodes = names_a_source or any(target in outer for _, target in pairs)
    if not has_nodes and not all(isinstance(outer[s][t], int | float) for s, t in pairs):
        return None
    unit = stated_unit(titles)
    time_name = f"value ({unit})" if unit else "value"
    links = [(s, t) for s, t in pairs if s != t and outer[s][t] is not None]

    def records() -> Iterator[_Object]:
        for source, target in links:
            value = outer[source][target]
            fields = value if isinstance(value, dict) else {time_name: value}
            yield {"outer key": source, "inner key": target, **fields}

    table = table_from_objects(enumerate(records(), start=1), "link", options)
    roles = {"source": "outer key", "target": "inner key"}
    others = table.names[2:]
    if others == [time_name] or (len(others) == 1 and others[0] in WEIGHT_NAMES):
        roles["time"] = others[0]
    notes = ["Each link goes from the outer key to the inner one."]
    return table._replace(roles=roles, notes=notes) if links else None
