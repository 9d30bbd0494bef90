"""From a table of measurements or of edges to links."""

import contextlib
import functools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._model.arrays import Flags, Floats
from .._model.errors import InputError
from .._model.laws import MAX_TIME, Discrete, Law
from .grouping import Groups
from .headers import choose_column, how_to_name, unit_of
from .numbers import MOMENTS_NOTE, UNREADABLE, law_from_moments, parse_numbers
from .parsed import Link, Options, ParsedNetwork, check_edge_count
from .sheets import Sheet


class _Columns(NamedTuple):
    source: int
    target: int
    time: int
    spread: int | None
    capacity: int | None
    key: int | None


def _coded(sheet: Sheet, index: int, names_nodes: bool = False) -> tuple[list[pa.Array], list[str]]:
    """A column as pieces of codes, and the distinct texts that they stand for."""
    try:
        column = sheet.column(index).cast(pa.string())
    except pa.ArrowException as error:
        raise InputError(f"column {sheet.names[index]!r} holds neither text nor numbers") from error
    chunks = pc.dictionary_encode(column.fill_null("") if column.null_count else column).chunks
    if names_nodes and chunks:  # Each name but the empty one needs an edge.
        check_edge_count(len(chunks[-1].dictionary) - 1)
    return [chunk.indices for chunk in chunks], chunks[-1].dictionary.to_pylist() if chunks else []


def _looked_up(pieces: list[pa.Array], table: np.ndarray) -> np.ndarray:
    return np.concatenate([table[:0], *(table.take(piece.to_numpy()) for piece in pieces)])


def _renumbered(coded: tuple[list[pa.Array], list[str]], numbers: dict[str, int]) -> np.ndarray:
    """A column of names as their ``numbers``, which new names are added to."""
    known = [numbers.setdefault(text.strip(), len(numbers)) for text in coded[1]]
    return _looked_up(coded[0], np.array(known, np.min_scalar_type(-len(numbers) - 1)))


def _numbers(sheet: Sheet, index: int, notes: list[str]) -> tuple[Floats, str | None]:
    column, unit = sheet.column(index), unit_of(sheet.names[index])
    if pa.types.is_duration(column.type):
        nanoseconds = column.cast(pa.duration("ns"), safe=False).cast(pa.int64())
        return nanoseconds.cast(pa.float64(), safe=False).to_numpy() / 1e6, "ms"
    if pa.types.is_float64(column.type) or pa.types.is_integer(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(), unit
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        with contextlib.suppress(pa.ArrowInvalid):
            return column.cast(pa.float64()).to_numpy(), unit
        with contextlib.suppress(pa.ArrowInvalid):
            cells = pc.ascii_trim_whitespace(column)
            return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64()).to_numpy(), unit
    codes, texts = _coded(sheet, index)
    parsed = parse_numbers(texts, unit, sheet.commas_separate)
    notes += filter(None, [parsed.note])
    return _looked_up(codes, np.array(parsed.values)), parsed.unit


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


def _check_amounts(sheet: Sheet, index: int, values: Floats, rows: Flags) -> Floats:
    if np.fmin.reduce(values, initial=0) < 0 or np.fmax.reduce(values, initial=0) > MAX_TIME:
        unreadable = (values == UNREADABLE) | (values > MAX_TIME)
        _refuse(sheet, rows & unreadable, index, "must be a number")
        _refuse(sheet, rows & (values < 0), index, "must not be negative")
    return values


def _capacities(sheet: Sheet, index: int | None, rows: Flags, groups: Groups) -> list[int]:
    if index is None:
        return [1] * len(groups.first_rows)
    values = _check_amounts(sheet, index, _numbers(sheet, index, [])[0], rows)
    _refuse(sheet, rows & (np.floor(values) < values), index, "must be a whole number of paths")
    limits, differs = groups.first_stated(values)
    _refuse(sheet, differs, index, "differs from the link's earlier rows")
    return np.nan_to_num(limits, nan=1).clip(max=2**62).astype(np.int64).tolist()


class _Measurements(NamedTuple):
    names: list[str]  # Number 0 is the empty name.
    sources: np.ndarray
    targets: np.ndarray
    times: Floats
    unit: str | None
    used: Flags


def _read_rows(sheet: Sheet, columns: _Columns, notes: list[str]) -> _Measurements:
    numbers = {"": 0}
    with ThreadPoolExecutor() as pool:
        measured = pool.submit(_numbers, sheet, columns.time, notes)
        coded = pool.map(functools.partial(_coded, sheet, names_nodes=True), columns[:2])
        sources, targets = (_renumbered(each, numbers) for each in coded)
    times, unit = measured.result()
    heading = [numbers.get(sheet.names[index], -1) for index in columns[:2]]
    used = (sources != heading[0]) | (targets != heading[1])  # Joined files repeat their header.
    untimed = np.isnan(_check_amounts(sheet, columns.time, times, used))
    if skipped := np.count_nonzero((sources[untimed] | targets[untimed]) * used[untimed]):
        notes.append(f"{skipped:,} {'row has' if skipped == 1 else 'rows have'} no time: left out.")
    used &= ~untimed
    for index, ends in ((columns.source, sources), (columns.target, targets)):
        _refuse(sheet, used & (ends == 0), index, "must name a node")
    if not used.any():
        raise InputError(f"no row has a time in the column {sheet.names[columns.time]!r}")
    return _Measurements(list(numbers), sources, targets, times, unit, used)


def _group(sheet: Sheet, columns: _Columns, rows: _Measurements, undirected: bool) -> Groups:
    """Rows with the same ends measure one link, unless a spread or a key sets them apart."""
    keys = [rows.sources, rows.targets]
    if undirected:
        keys = [np.minimum(*keys), np.maximum(*keys)]
    if columns.spread is not None:
        keys.append(np.arange(len(rows.times)))
    elif columns.key is not None:
        keys.append(_renumbered(_coded(sheet, columns.key), {}))
    return Groups(keys, rows.used)


def _laws(
    sheet: Sheet, columns: _Columns, rows: _Measurements, groups: Groups, notes: list[str]
) -> Sequence[Law]:
    if columns.spread is not None:
        spreads, title = _numbers(sheet, columns.spread, notes)[0], sheet.names[columns.spread]
        _check_amounts(sheet, columns.spread, spreads, rows.used)
        notes += [f"Each row is one link, with the spread in {title!r}.", MOMENTS_NOTE]
        return [
            law_from_moments(rows.times[i], spreads[i], title, rows.unit) for i in groups.first_rows
        ]
    if columns.key is not None:
        notes.append(f"Rows that differ in {sheet.names[columns.key]!r} are separate links.")
    if (count := np.count_nonzero(rows.used)) > len(groups.first_rows):
        notes.append(f"{count:,} measurements in {sheet.names[columns.time]!r} give the laws.")
    return [Discrete(samples) for samples in groups.split(rows.times)]


def parse_table(sheet: Sheet, options: Options) -> ParsedNetwork:
    columns, notes = _choose_columns(sheet, options), list[str]()
    rows = _read_rows(sheet, columns, notes)
    groups = _group(sheet, columns, rows, options.undirected)
    laws = _laws(sheet, columns, rows, groups, notes)
    capacities = _capacities(sheet, columns.capacity, rows.used, groups)
    if columns.capacity is None:
        notes.append("There is no capacity column, so each link carries one path.")
    links = [
        Link(rows.names[rows.sources[row]], rows.names[rows.targets[row]], law, capacity)
        for row, law, capacity in zip(groups.first_rows, laws, capacities, strict=True)
    ]
    return ParsedNetwork(links, settings={"unit": rows.unit}, notes=notes)
