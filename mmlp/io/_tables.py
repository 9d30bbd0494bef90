"""From a table of measurements or of edges to links."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import InputError
from .._jit import Flags, Floats, Ints
from .._laws import MAX_TIME, Discrete, Law
from ._draft import Draft, Link, Options, check_edge_count
from ._headers import choose_column, how_to_name, unit_of
from ._numbers import MOMENTS_NOTE, UNREADABLE, law_from_moments, parse_numbers
from ._sheets import Sheet


class _Columns(NamedTuple):
    source: int
    target: int
    time: int
    spread: int | None
    capacity: int | None
    key: int | None


def _coded(sheet: Sheet, index: int) -> tuple[Ints, list[str]]:
    """A column as codes into its distinct texts."""
    try:
        column = sheet.column(index).cast(pa.string()).fill_null("")
    except pa.ArrowException as error:
        raise InputError(f"column {sheet.names[index]!r} holds neither text nor numbers") from error
    chunks = pc.dictionary_encode(column).chunks
    if not chunks:
        return np.zeros(0, np.int64), []
    return np.concatenate([chunk.indices.to_numpy() for chunk in chunks]), chunks[
        -1
    ].dictionary.to_pylist()


def _names(sheet: Sheet, index: int, numbers: dict[str, int]) -> Ints:
    """A column of names as their ``numbers``, which new names are added to."""
    codes, texts = _coded(sheet, index)
    known = [numbers.setdefault(text.strip(), len(numbers)) for text in texts]
    return np.array(known, np.int64)[codes]


def _numbers(sheet: Sheet, index: int, notes: list[str]) -> tuple[Floats, str | None]:
    column, unit = sheet.column(index), unit_of(sheet.names[index])
    if pa.types.is_duration(column.type):
        nanoseconds = column.cast(pa.duration("ns"), safe=False).cast(pa.int64())
        return nanoseconds.cast(pa.float64(), safe=False).to_numpy() / 1e6, "ms"
    if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(), unit
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        try:
            cells = pc.ascii_trim_whitespace(column)
            return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64()).to_numpy(), unit
        except pa.ArrowInvalid:
            pass
    codes, texts = _coded(sheet, index)
    parsed = parse_numbers(texts, unit, sheet.commas_separate)
    notes += filter(None, [parsed.note])
    return np.array(parsed.values)[codes], parsed.unit


def _choose_columns(sheet: Sheet, options: Options) -> _Columns:
    def holds_numbers(index: int) -> bool:
        start = sheet._replace(column=lambda i: sheet.column(i).slice(0, 100))
        return not (_numbers(start, index, [])[0] == UNREADABLE).all()

    found: dict[str, int | None] = {}
    for role in _Columns._fields:
        given = getattr(options, f"{role}_column", None)
        taken = {i for i in found.values() if given is None}
        names = ["" if i in taken else name for i, name in enumerate(sheet.names)]
        check = holds_numbers if role == "time" else lambda _: True
        found[role] = choose_column(role, names, given, check, sheet.names)
        if found[role] is None and role in ("source", "target", "time"):
            raise InputError(f"no column holds the {role}; {how_to_name(role, sheet.names)}")
    return _Columns(**found)  # type: ignore[arg-type]


def _refuse(sheet: Sheet, wrong: Flags, index: int, rule: str) -> None:
    if wrong.any():
        row = int(wrong.argmax())
        cell = sheet.column(index)[row].as_py()
        raise InputError(f"{sheet.place(row)}: {sheet.names[index]!r} {rule}, got {cell!r:.60}")


def _measure(sheet: Sheet, index: int, rows: Flags, notes: list[str]) -> tuple[Floats, str | None]:
    values, unit = _numbers(sheet, index, notes)
    _refuse(sheet, rows & ((values == UNREADABLE) | (values > MAX_TIME)), index, "must be a number")
    _refuse(sheet, rows & (values < 0), index, "must not be negative")
    return values, unit


def _group(keys: list[Ints], rows: Ints) -> list[Ints]:
    """The ``rows`` that agree in all keys. Groups and their rows keep the table's order."""
    codes = np.zeros(len(rows), np.int64)
    for key in keys:
        encoded = pc.dictionary_encode(pa.array(codes * (int(key.max()) + 1) + key[rows]))
        check_edge_count(len(encoded.dictionary))
        codes = encoded.indices.to_numpy().astype(np.int64)
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    return np.split(rows[order], np.cumsum(np.bincount(codes))[:-1])


def _capacities(sheet: Sheet, index: int | None, rows: Flags, groups: list[Ints]) -> list[int]:
    if index is None:
        return [1] * len(groups)
    values = np.where(rows, _measure(sheet, index, rows, [])[0], np.nan)
    _refuse(sheet, values % 1 > 0, index, "must be a whole number of paths")
    limits, first = [], values.copy()
    for group in groups:
        stated = values[group][values[group] >= 0]
        limits.append(int(min(stated[0], 2**62)) if stated.size else 1)
        first[group] = stated[0] if stated.size else 1
    _refuse(sheet, abs(values - first) > 0, index, "differs from the link's earlier rows")
    return limits


def draft_of_table(sheet: Sheet, options: Options) -> Draft:
    """Rows with the same ends measure one link, unless a spread or a key sets them apart."""
    columns, numbers, notes = _choose_columns(sheet, options), {"": 0}, list[str]()
    sources, targets = (_names(sheet, index, numbers) for index in columns[:2])
    heading = [numbers.get(sheet.names[index], -1) for index in columns[:2]]
    rows = (sources != heading[0]) | (targets != heading[1])  # Joined files repeat their header.
    times, unit = _measure(sheet, columns.time, rows, notes)
    untimed = np.isnan(times)
    if skipped := int((rows & untimed & (sources + targets > 0)).sum()):
        notes.append(f"{skipped:,} {'row has' if skipped == 1 else 'rows have'} no time: left out.")
    rows &= ~untimed
    for index, ends in ((columns.source, sources), (columns.target, targets)):
        _refuse(sheet, rows & (ends == 0), index, "must name a node")
    if not rows.any():
        raise InputError(f"no row has a time in the column {sheet.names[columns.time]!r}")

    keys = (
        [np.minimum(sources, targets), np.maximum(sources, targets)]
        if options.undirected
        else [sources, targets]
    )
    if columns.spread is not None:
        keys = [np.arange(len(rows))]
    elif columns.key is not None:
        keys.append(_names(sheet, columns.key, {}))
        notes.append(f"Rows that differ in {sheet.names[columns.key]!r} are separate links.")
    groups = _group(keys, np.flatnonzero(rows))
    laws: list[Law]
    if columns.spread is None:
        laws = [Discrete(times[group]) for group in groups]
    else:
        spreads, title = (
            _measure(sheet, columns.spread, rows, notes)[0],
            sheet.names[columns.spread],
        )
        laws = [law_from_moments(times[row], spreads[row], title, unit) for (row,) in groups]
        notes += [f"Each row is one link, with the spread in {title!r}.", MOMENTS_NOTE]
    if (count := int(rows.sum())) > len(groups):
        notes.append(f"{count:,} measurements in {sheet.names[columns.time]!r} give the laws.")
    if columns.capacity is None:
        notes.append("There is no capacity column, so each link carries one path.")
    names, capacities = list(numbers), _capacities(sheet, columns.capacity, rows, groups)
    links = [
        Link(names[sources[group[0]]], names[targets[group[0]]], law, capacity)
        for group, law, capacity in zip(groups, laws, capacities, strict=True)
    ]
    return Draft(links, settings={"unit": unit}, notes=notes)
