"""Reading what each row of a table says: its ends, its time, and when it was measured."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError
from mmlp._reading.messages import some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.directions import Direction, asks_direction, read_directions
from mmlp._reading.roles.headings import split_words
from mmlp._reading.tables.clock import read_clock
from mmlp._reading.tables.columns import (
    NumberColumn,
    check_numbers,
    read_number_column,
    read_text_column,
    refuse_cells,
)
from mmlp._reading.tables.layout import Layout
from mmlp._reading.tables.losses import describe_uncounted_losses, find_lost_rows
from mmlp._reading.tables.probes import ProbeCounts, read_counts, share_among_items
from mmlp._reading.tables.table import Table
from mmlp._reading.values.ids import repeated_spellings
from mmlp._reading.values.loss_marks import LossMarks
from mmlp._reading.values.moments import standard_deviations
from mmlp._reading.values.units import SECONDS_PER_UNIT, UNIT_BY_WORD, convert

_LOSS_HINT = "; if that marks a lost measurement, name it with --lost"
_NO_NODE = 0  # The number of the empty name.


class Rows(NamedTuple):
    """The content of a table. Every array has one entry for each row.

    Attributes
    ----------
    node_names : list of str
        The nodes' names, by number.
    sources, targets : ndarray of int
        The numbers of the row's ends.
    is_used : ndarray of bool
        Whether the row belongs to a link. An empty row or a repeated header does not.
    is_timed : ndarray of bool
        Whether the row is used, and its measurement was not lost.
    is_two_way : ndarray of bool, or one bool for all rows
        Whether the row's link goes both ways.
    times : ndarray of float
        In ``unit``, and NaN for a loss. Only those of used rows mean anything.
    deviations : ndarray of float, or None
        Standard deviations in ``unit``, and 0 where the row has none.
    clock : ndarray of float, or None
        When the row was measured, and NaN where it does not say.
    counts : ProbeCounts or None
        The probes behind the row, if the table counts them and some were lost.
    unit : str or None
        The unit of time, if it is known.
    """

    node_names: list[str]
    sources: np.ndarray
    targets: np.ndarray
    is_used: Bools
    is_timed: Bools
    is_two_way: Bools | bool
    times: Floats
    deviations: Floats | None
    clock: Floats | None
    counts: ProbeCounts | None
    unit: str | None


def read_rows(
    table: Table, layout: Layout, origins: np.ndarray | None, options: ReadOptions, notes: list[str]
) -> Rows:
    """Read and check the rows, and add what was assumed to ``notes``.

    If the table was unpacked from lists of times, ``origins`` says which list each row is from.
    """
    roles = layout.roles
    marks = LossMarks(options.lost)
    count_columns = roles.assign_counts()

    # pyarrow and numpy release the GIL, so the long columns are converted side by side.
    node_numbers = {"": _NO_NODE}
    clock_notes: list[str] = []  # Kept apart, so that the order of notes is fixed.
    with ThreadPoolExecutor() as pool:
        heading_unit = roles.headings[layout.time].unit
        time_task = pool.submit(read_number_column, table, layout.time, heading_unit, notes)
        source_task = pool.submit(read_text_column, table, layout.source, holds_nodes=True)
        target_task = pool.submit(read_text_column, table, layout.target, holds_nodes=True)
        clock_task = pool.submit(read_clock, table, roles, options, clock_notes)
        sources = source_task.result().to_numbers(node_numbers)
        targets = target_task.result().to_numbers(node_numbers)
    time_column = time_task.result()
    clock = clock_task.result()
    notes += clock_notes

    is_lost = find_lost_rows(table, time_column, roles, marks)
    is_used = _find_used_rows(table, layout, time_column, sources, targets, is_lost)
    counts = None
    if count_columns:
        counts = read_counts(table, count_columns, time_column.values, is_used)
        if origins is not None:
            counts = share_among_items(counts, origins, is_lost)
        is_used &= ~(is_lost & (counts.sent == 0))  # Nothing was measured.
        is_lost |= (counts.lost == counts.sent) & (counts.sent > 0)
        sent = np.maximum(counts.sent, 1)
        lost = np.where(is_lost, sent, counts.lost)
        counts = ProbeCounts(sent=sent, lost=lost) if lost[is_used].any() else None
    elif options.status_column is None:
        notes += describe_uncounted_losses(roles)
    is_timed = is_used & ~is_lost
    if not is_timed.any():
        raise InputError(f"no row has a time in the column {table.names[layout.time]!r}")
    check_numbers(table, layout.time, time_column.values, is_timed, _LOSS_HINT)

    scales, unit = _read_unit_column(table, layout, time_column, is_timed)
    roles.units[layout.time] = unit
    times = time_column.values
    if layout.unit in roles.assigned:
        times = times * np.where(time_column.has_own_unit, 1.0, scales)
    if is_lost.any():
        times = np.where(is_lost, np.nan, times)
    zero_count = np.count_nonzero(times == 0)
    if zero_count and not marks.given:
        notes.append(f"{zero_count:,} times are 0. If that marks a loss, give --lost 0.")

    sources, targets = _merge_spellings(node_numbers, sources, targets, notes)
    directions = _read_directions(table, layout, options, is_used, notes)
    is_two_way: Bools | bool = options.undirected
    if directions is not None:
        is_two_way = directions == Direction.BOTH
        is_backward = directions == Direction.BACKWARD
        if is_backward.any():
            sources, targets = np.where(is_backward, [targets, sources], [sources, targets])

    return Rows(
        node_names=list(node_numbers),
        sources=sources,
        targets=targets,
        is_used=is_used,
        is_timed=is_timed,
        is_two_way=is_two_way,
        times=times,
        deviations=_read_deviations(table, layout, is_timed, scales, unit, notes),
        clock=clock,
        counts=counts,
        unit=unit,
    )


def _find_used_rows(
    table: Table,
    layout: Layout,
    time_column: NumberColumn,
    sources: np.ndarray,
    targets: np.ndarray,
    is_lost: Bools,
) -> Bools:
    """Leave out repeated headers, which joined files have, and rows that lack a node and a time."""
    if time_column.text:
        is_used = time_column.text.where(lambda text: text.strip() != table.names[layout.time])
    else:
        is_used = np.ones(len(time_column.values), bool)
    for index, nodes in ((layout.source, sources), (layout.target, targets)):
        lacks_node = nodes == _NO_NODE
        if lacks_node.any():
            refuse_cells(table, index, is_used & ~is_lost & lacks_node, "must name a node")
            is_used &= ~lacks_node
    return is_used


def _merge_spellings(
    node_numbers: dict[str, int], sources: np.ndarray, targets: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows' ends, with one number for a node that is written as both 2 and 2.0."""
    spellings = repeated_spellings(list(node_numbers))
    if not spellings:
        return sources, targets
    pairs = some_of([f"{other} and {name}" for other, name in spellings.items()])
    notes.append(f"Ids that are the same number are one node: {pairs}.")
    merged = np.array([node_numbers[spellings.get(name, name)] for name in node_numbers], np.int32)
    return merged[sources], merged[targets]


def _read_unit_column(
    table: Table, layout: Layout, time_column: NumberColumn, is_timed: Bools
) -> tuple[Floats | float, str | None]:
    """Return the factors that bring each row's bare numbers to the table's unit, and that unit.

    The table's unit is that of the time column, or else the smallest in the unit column.
    """
    unit = time_column.unit
    if layout.unit is None:
        return 1.0, unit
    column = read_text_column(table, layout.unit)
    cell_units = [UNIT_BY_WORD.get("".join(split_words(text))) for text in column.texts]
    if unit and not any(cell_units):  # These are the units of some other column.
        del layout.roles.assigned[layout.unit]
        return 1.0, unit

    is_invalid = []
    for text, cell_unit in zip(column.texts, cell_units, strict=True):
        takes_default = unit is not None and not text.strip()
        is_invalid.append(cell_unit is None and not takes_default)
    needs_unit = is_timed & np.logical_not(time_column.has_own_unit)
    is_wrong = needs_unit & column.expand(is_invalid)
    hint = "; or give --unit-column none"
    refuse_cells(table, layout.unit, is_wrong, "must be a unit of time", hint)

    unit = unit or min(filter(None, cell_units), key=SECONDS_PER_UNIT.__getitem__, default=None)
    return column.expand([convert(1.0, cell_unit, unit) for cell_unit in cell_units]), unit


def _read_directions(
    table: Table, layout: Layout, options: ReadOptions, is_used: Bools, notes: list[str]
) -> np.ndarray | None:
    """Return each row's ``Direction``, or None if the table has no say in it."""
    index = layout.directed
    if index is None or options.undirected:
        return None
    heading = layout.roles.headings[index]
    column = read_text_column(table, index)
    meanings = read_directions(column.texts, heading)
    if not (options.directed_column or asks_direction(heading) or Direction.BOTH in meanings):
        # Where no link goes both ways, "reverse" may only describe a row whose ends are in order.
        if set(meanings) != {Direction.FORWARD}:
            del layout.roles.assigned[index]
        return None

    directions = column.expand(np.array(meanings, np.int8))
    is_unknown = is_used & (directions == Direction.UNKNOWN)
    rule = "must be true or false, or a direction such as one-way or both"
    refuse_cells(table, index, is_unknown, rule, "; or give --directed-column none")
    for direction, way in ((Direction.BOTH, "both ways"), (Direction.BACKWARD, "backwards")):
        cells = [
            repr(text.strip())
            for text, meaning in zip(column.texts, meanings, strict=True)
            if meaning is direction and text.strip() != table.names[index]
        ]
        if cells:
            notes.append(f"A link goes {way} where {table.names[index]!r} is {some_of(cells)}.")
    return directions


def _read_deviations(
    table: Table,
    layout: Layout,
    is_timed: Bools,
    scales: Floats | float,
    unit: str | None,
    notes: list[str],
) -> Floats | None:
    """Return the spreads as standard deviations in ``unit``.

    The unit column's ``scales`` apply only where neither the heading nor the cell names a unit.
    """
    if layout.spread is None:
        return None
    heading = layout.roles.headings[layout.spread]
    column = read_number_column(table, layout.spread, heading.unit or unit, notes)
    check_numbers(table, layout.spread, column.values, is_timed)
    layout.roles.units[layout.spread] = column.unit
    deviations = standard_deviations(
        np.where(is_timed, column.values, 0),
        is_variance=heading.statistic == "variance",
        unit=column.unit,
        wanted=unit,
    )
    has_unit = column.has_own_unit | bool(heading.unit)
    return np.nan_to_num(deviations) * np.where(has_unit, 1.0, scales)
