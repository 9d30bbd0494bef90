"""From a table to links, each with the law and the capacity that its rows give."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.laws import Discrete, Law, readings_of, with_readings
from mmlp._model.readings import Readings
from mmlp._model.validation import MAX_TIME
from mmlp._reading.options import ReadOptions
from mmlp._reading.parsed import Link, ParsedNetwork
from mmlp._reading.roles.cell_kinds import CellKind
from mmlp._reading.tables.columns import (
    check_numbers,
    read_number_column,
    read_text_column,
    refuse_cells,
)
from mmlp._reading.tables.grouping import RowGroups
from mmlp._reading.tables.layout import Layout, find_layout
from mmlp._reading.tables.lists import unpack_lists
from mmlp._reading.tables.losses import describe_losses
from mmlp._reading.tables.probes import MAX_PROBES, ProbeCounts, list_probes
from mmlp._reading.tables.rows import Rows, read_rows
from mmlp._reading.tables.table import Table
from mmlp._reading.values.capacities import RATE_HINT, describe_capacities
from mmlp._reading.values.ids import plain_id
from mmlp._reading.values.moments import MOMENTS_NOTE, gamma_mixture, law_from_moments

_MAX_CAPACITY = 2**62  # The largest that an Edge accepts.


def interpret_table(table: Table, options: ReadOptions) -> ParsedNetwork:
    """Return the table's links, in the order of their first rows with a time.

    A link with nothing but losses is closed, and comes after all others.
    """
    notes = list(table.notes)
    layout = find_layout(table, options)
    origins = None
    time_sample = layout.roles.columns[layout.time].sample
    if time_sample.kind is CellKind.LISTS:
        table, origins = unpack_lists(table, layout.time, time_sample)
        notes.append(f"Each item of the lists in {table.names[layout.time]!r} is a measurement.")
    rows = read_rows(table, layout, origins, options, notes)
    link_numbers, link_names = _read_link_column(table, layout, notes)
    groups = _group_rows(rows, link_numbers)
    laws = _link_laws(rows, groups, options.timeout)
    capacities = _link_capacities(table, layout, rows, groups, options, notes)

    is_two_way = np.broadcast_to(rows.is_two_way, rows.is_used.shape)
    links = [
        Link(
            source=rows.node_names[rows.sources[row]],
            target=rows.node_names[rows.targets[row]],
            law=law,
            capacity=capacity if rows.is_timed[row] else 0,
            directed=not is_two_way[row],
            name=None if link_numbers is None else link_names[link_numbers[row]] or None,
        )
        for row, law, capacity in zip(groups.first_rows, laws, capacities, strict=True)
    ]
    columns, role_notes = layout.roles.report()
    law_notes = _describe_laws(rows, len(links))
    lost_probes = int(rows.counts.lost[rows.is_used].sum()) if rows.counts else None
    loss_notes = describe_losses(links, options.timeout, rows.unit, lost_probes)
    return ParsedNetwork(
        links=links,
        settings={"unit": rows.unit, "columns": columns},
        notes=role_notes + law_notes + notes + loss_notes,
    )


def _read_link_column(
    table: Table, layout: Layout, notes: list[str]
) -> tuple[np.ndarray | None, list[str]]:
    """Return the number of each row's link name, or None without such a column, and the names."""
    if layout.link is None:
        return None, []
    notes.append(f"Rows that differ in {table.names[layout.link]!r} are separate links.")
    column = read_text_column(table, layout.link)
    column = column._replace(texts=[plain_id(text.strip()) for text in column.texts])
    number_by_name: dict[str, int] = {}
    return column.to_numbers(number_by_name), list(number_by_name)


def _group_rows(rows: Rows, link_numbers: np.ndarray | None) -> RowGroups:
    """Put rows with the same ends together, unless the link column sets them apart."""
    keys = [rows.sources, rows.targets]
    if np.any(rows.is_two_way):
        # Both directions of a two-way link get one key: the end with the lower number is first.
        is_reversed = rows.is_two_way & (rows.sources > rows.targets)
        keys = [
            np.where(is_reversed, rows.targets, rows.sources),
            np.where(is_reversed, rows.sources, rows.targets),
        ]
        if isinstance(rows.is_two_way, np.ndarray):  # A one-way link beside it stays separate.
            keys.append(rows.is_two_way.astype(np.int8))
    if link_numbers is not None:
        keys.append(link_numbers)
    return RowGroups(keys, rows.is_used, rows.is_timed)


def _link_laws(rows: Rows, groups: RowGroups, timeout: float | None) -> list[Law]:
    with ThreadPoolExecutor(2) as pool:
        columns = list(pool.map(groups.split, (rows.times, rows.clock, rows.deviations)))
    table_rows = int(np.count_nonzero(rows.is_used))
    if rows.counts is None:
        return [
            _link_law(times, clock, deviations, timeout, table_rows)
            for times, clock, deviations in zip(*columns, strict=True)
        ]
    limit = max(MAX_PROBES // len(groups.first_rows), 1)
    random = np.random.RandomState(0)  # Its stream is frozen, so a file always gives the same laws.
    laws = []
    for times, clock, deviations, sent, lost in zip(
        *columns, *map(groups.split, rows.counts), strict=True
    ):
        probes = list_probes(ProbeCounts(sent=sent, lost=lost), limit, random)
        laws.append(_law_of_probes(times, clock, deviations, probes, timeout, table_rows))
    return laws


def _law_of_probes(
    times: Floats,
    clock: Floats | None,
    deviations: Floats | None,
    probes: tuple[np.ndarray, Bools],
    timeout: float | None,
    table_rows: int,
) -> Law:
    """Return one link's law from rows that stand for ``probes``, as ``list_probes`` gives them."""
    row_of_probe, is_lost = probes
    if deviations is not None and len(times) == 1 and not is_lost.any():
        return law_from_moments(times[0], deviations[0])
    probe_times = np.where(is_lost, np.nan, times[row_of_probe])
    probe_clock = None if clock is None else clock[row_of_probe]
    law = _link_law(probe_times, probe_clock, None, timeout, table_rows)
    is_timed = ~np.isnan(probe_times)
    if deviations is None or not is_timed.any():
        return law

    # The spreads are mixed row by row, and not probe by probe, which leaves more points for each.
    # The time-out joins them as a further row.
    received = np.bincount(row_of_probe[is_timed], minlength=len(times))
    shares = np.r_[received, 0.0 if timeout is None else np.count_nonzero(~is_timed)]
    kept = shares > 0
    means = np.r_[times, timeout or 0.0]
    mixture = gamma_mixture(means[kept], np.r_[deviations, 0.0][kept], table_rows, shares[kept])
    readings = readings_of(law)
    return with_readings(mixture, readings) if readings else mixture


def _link_law(
    times: Floats,
    clock: Floats | None,
    deviations: Floats | None,
    timeout: float | None,
    table_rows: int,
) -> Law:
    """Return one link's law from its rows, in which a loss is NaN.

    If there are losses or a clock, a discrete law carries the rows along as its ``Readings``.
    """
    is_lost = np.isnan(times)
    lost_count = int(np.count_nonzero(is_lost))
    kept: slice | np.ndarray = slice(None)
    if lost_count and timeout is None:
        kept = ~is_lost
    elif lost_count and timeout is not None:
        times = np.where(is_lost, timeout, times)

    if lost_count == len(times):  # The link is closed, so its law is only a placeholder.
        law = Discrete([timeout or 0.0], [1.0])
    elif deviations is None:
        law = Discrete(times[kept])
    elif len(times) == 1:
        return law_from_moments(times[0], deviations[0])
    else:
        law = gamma_mixture(times[kept], deviations[kept], table_rows)

    if not lost_count and clock is None:
        return law
    if law.samples is not None and len(law.samples) == len(times):
        times = law.samples  # These are the same numbers, so one copy serves both.
    readings = Readings(
        times=times,
        clock=clock,
        lost=lost_count,
        lost_left_out=timeout is None,
        is_lost=is_lost if lost_count else None,
    )
    return with_readings(law, readings)


def _link_capacities(
    table: Table,
    layout: Layout,
    rows: Rows,
    groups: RowGroups,
    options: ReadOptions,
    notes: list[str],
) -> list[int]:
    """Return the capacity that each link's timed rows state, or 1 if they state none."""
    index = layout.capacity
    if index is None:
        notes.append("There is no capacity column, so each link carries one path.")
        return [1] * len(groups.first_rows)
    values = read_number_column(table, index, unit=None, notes=[]).values
    if options.capacities_replaced:  # Only whether a link is closed still matters.
        values = np.where((values < 0) | (values > MAX_TIME), 1, np.ceil(values))
    check_numbers(table, index, values, rows.is_timed, RATE_HINT)
    is_fraction = rows.is_timed & (np.floor(values) < values)
    refuse_cells(table, index, is_fraction, "must be a whole number of paths", RATE_HINT)

    stated, differs = groups.first_stated(np.where(rows.is_timed, values, np.nan))
    if not options.capacities_replaced:
        refuse_cells(table, index, differs, "differs from the link's earlier rows", RATE_HINT)
    capacities = np.nan_to_num(stated, nan=1).clip(max=_MAX_CAPACITY).astype(np.int64).tolist()
    notes += describe_capacities(table.names[index], capacities, options)
    return capacities


def _describe_laws(rows: Rows, link_count: int) -> list[str]:
    notes = []
    if rows.counts is not None:
        sent = int(rows.counts.sent[rows.is_used].sum())
        notes.append(f"The rows stand for {sent:,} probes. Each that arrived takes its row's time.")
    elif np.count_nonzero(rows.is_used) > link_count:
        note = f"{np.count_nonzero(rows.is_timed):,} measurements give the laws."
        if rows.deviations is not None:
            note += " Each link's law is the mixture of its rows'."
        notes.append(note)
    if rows.deviations is not None:
        notes.append(MOMENTS_NOTE)
    return notes
