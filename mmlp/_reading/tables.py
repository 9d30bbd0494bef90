"""From a table of measurements or of edges to links."""

import dataclasses
import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, Law, with_readings
from mmlp._model.readings import Readings
from mmlp._model.validation import MAX_TIME
from mmlp._reading.capacities import RATE_HINT, describe_capacities
from mmlp._reading.cells import amounts, check_amounts, coded, column_content, refuse
from mmlp._reading.clock import read_clock
from mmlp._reading.grouping import Groups
from mmlp._reading.headers import SECONDS, UNITS, words_of
from mmlp._reading.losses import FALSE, TRUE, Marks, describe_losses, lost_by_status, plain_text
from mmlp._reading.moments import MOMENTS_NOTE, deviations, law_from_moments, mixture
from mmlp._reading.numbers import convert
from mmlp._reading.parsed import FORMATS, Link, Options, ParsedNetwork
from mmlp._reading.roles import CellKind, Roles
from mmlp._reading.sheets import Sheet

_LOSS_HINT = "; if that marks a lost measurement, name it with --lost"


class _Table:
    """A sheet being read. Arrays have one entry per row."""

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.options, self.notes = sheet, options, list(sheet.notes)
        named: dict[str, Any] = {
            f"{role}_column": name
            for role, name in sheet.roles.items()
            if getattr(options, f"{role}_column") is None
        }
        self.roles = roles = Roles(
            sheet.names, dataclasses.replace(options, **named), self._content, "column"
        )
        self.ends = (
            self._required("source", roles.by_name("source")),
            self._required("target", roles.by_name("target")),
        )
        self.time = self._required("time", roles.time())
        self.spread, self.unit_column = roles.spread_of(self.time), roles.unit_of(self.time)
        self.capacity, self.link, self.directed = map(
            roles.by_name, ("capacity", "link", "directed")
        )

    def _content(self, index: int) -> CellKind:
        return column_content(self.sheet, index, self.roles.headings[index])

    def _required(self, role: str, index: int | None) -> int:
        if index is None:
            formats = f". If this is no table: {FORMATS}" if role == "source" else ""
            raise InputError(f"no column holds the {role}; {self.roles.how_to_name(role)}{formats}")
        return index

    def _row_scales(self, used: Bools, unit: str | None) -> tuple[Floats | float, str | None]:
        """What the unit column makes each row's numbers in the table's unit, and that unit."""
        if self.unit_column is None:
            return 1.0, unit
        cells = coded(self.sheet, self.unit_column)
        units = [UNITS.get("".join(words_of(text))) for text in cells.texts]
        if unit and not any(units):  # It belongs to some other column.
            del self.roles.taken[self.unit_column]
            return 1.0, unit
        unknown = cells.looked_up(
            [
                not own and (not unit or bool(text.strip()))
                for own, text in zip(units, cells.texts, strict=True)
            ]
        )
        refuse(
            self.sheet,
            used & unknown,
            self.unit_column,
            "must be a unit of time",
            "; or give --unit-column none",
        )
        unit = unit or min(filter(None, units), key=SECONDS.__getitem__, default=None)
        return cells.looked_up([convert(1.0, own, unit) for own in units]), unit

    def read_rows(self) -> None:
        sheet, roles, numbers, marks = self.sheet, self.roles, {"": 0}, Marks(self.options.lost)
        outcomes = roles.outcomes()
        with ThreadPoolExecutor() as pool:
            measured = pool.submit(
                amounts, sheet, self.time, roles.headings[self.time].unit, self.notes
            )
            names = [pool.submit(coded, sheet, index, names_nodes=True) for index in self.ends]
            clock = pool.submit(read_clock, sheet, roles, clock_notes := list[str]())
            self.sources, self.targets = (each.result().renumbered(numbers) for each in names)
        times, self.clock, self.names = measured.result(), clock.result(), list(numbers)
        self.notes += clock_notes
        # Files that were joined repeat their header.
        self.used = np.ones(len(times.values), bool)
        if times.text:
            self.used = ~times.text.where(lambda text: text.strip() == sheet.names[self.time])
        self.lost = marks.among(times)
        for index in outcomes:
            if (failed := lost_by_status(sheet, index, roles.headings[index], marks)) is not None:
                self.lost |= failed
                roles.taken[index] = "status"
        for index, ends in zip(self.ends, (self.sources, self.targets), strict=True):
            if not ends.all():
                refuse(sheet, self.used & ~self.lost & (ends == 0), index, "must name a node")
                self.used &= ends != 0
        self.timed = self.used & ~self.lost
        if not self.timed.any():
            raise InputError(f"no row has a time in the column {sheet.names[self.time]!r}")
        check_amounts(sheet, self.time, times.values, self.timed, _LOSS_HINT)
        self.scales, self.unit = self._row_scales(
            self.timed & np.logical_not(times.own_units), times.unit
        )
        self.times = times.values
        if self.unit_column in roles.taken:
            self.times = self.times * np.where(times.own_units, 1.0, self.scales)
        if self.lost.any():
            self.times = np.where(self.lost, np.nan, self.times)
        roles.units[self.time] = self.unit
        if (zeros := np.count_nonzero(self.times == 0)) and not marks.own:
            self.notes.append(f"{zeros:,} times are 0. If that marks a loss, give --lost 0.")

    def two_way(self) -> Bools | bool:
        if self.directed is None or self.options.undirected:
            return self.options.undirected
        cells = coded(self.sheet, self.directed)
        unknown = cells.where(lambda text: plain_text(text) not in {"", *TRUE, *FALSE})
        refuse(
            self.sheet,
            self.used & unknown,
            self.directed,
            "must be true or false",
            "; or give --directed-column none",
        )
        return cells.where(lambda text: plain_text(text) in FALSE)

    def group(self, two_way: Bools | bool) -> Groups:
        """Rows with the same ends measure one link, unless the link column sets them apart."""
        keys = [self.sources, self.targets]
        if np.any(two_way):
            swapped = two_way & (self.sources > self.targets)
            keys = [np.where(swapped, *pair) for pair in (keys[::-1], keys)]
            keys += [two_way.astype(np.int8)] if isinstance(two_way, np.ndarray) else []
        if self.link is not None:
            keys.append(coded(self.sheet, self.link).renumbered({}))
            self.notes.append(
                f"Rows that differ in {self.sheet.names[self.link]!r} are separate links."
            )
        return Groups(keys, self.used, self.timed)

    def spreads(self) -> Floats | None:
        if self.spread is None:
            return None
        heading = self.roles.headings[self.spread]
        found = amounts(self.sheet, self.spread, heading.unit or self.unit, self.notes)
        check_amounts(self.sheet, self.spread, found.values, self.timed)
        self.roles.units[self.spread] = found.unit
        values = deviations(
            np.where(self.timed, found.values, 0),
            heading.statistic == "variance",
            found.unit,
            self.unit,
        )
        return np.nan_to_num(values) * np.where(
            found.own_units | bool(heading.unit), 1.0, self.scales
        )

    def capacities(self, groups: Groups) -> list[int]:
        if self.capacity is None:
            self.notes.append("There is no capacity column, so each link carries one path.")
            return [1] * len(groups.first_rows)
        sheet, index = self.sheet, self.capacity
        values = amounts(sheet, index, None, []).values
        if self.options.capacities_replaced:  # Only whether a link is closed still matters.
            values = np.where((values < 0) | (values > MAX_TIME), 1, np.ceil(values))
        check_amounts(sheet, index, values, self.timed, RATE_HINT)
        refuse(
            sheet,
            self.timed & (np.floor(values) < values),
            index,
            "must be a whole number of paths",
            RATE_HINT,
        )
        limits, differs = groups.first_stated(np.where(self.timed, values, np.nan))
        if not self.options.capacities_replaced:
            refuse(sheet, differs, index, "differs from the link's earlier rows", RATE_HINT)
        capacities = np.nan_to_num(limits, nan=1).clip(max=2**62).astype(np.int64).tolist()
        self.notes += describe_capacities(sheet.names[index], capacities, self.options)
        return capacities


def _law(
    times: Floats, clock: Floats | None, spreads: Floats | None, timeout: float | None, rows: int
) -> Law:
    """One link's law from its rows, in which a loss is NaN. ``rows`` counts the whole table's."""
    lost = np.isnan(times)
    count = int(np.count_nonzero(lost))
    if count and timeout is not None:
        times = np.where(lost, timeout, times)
    kept = ~lost if count and timeout is None else slice(None)
    if count == len(times):
        law = Discrete([timeout or 0.0], [1.0])
    elif spreads is None:
        law = Discrete(times[kept])
    elif len(times) == 1:
        return law_from_moments(times[0], spreads[0])
    else:
        law = mixture(times[kept], spreads[kept], rows)
    if not count and clock is None:
        return law
    if law.samples is not None and len(law.samples) == len(times):
        times = law.samples  # The same numbers, kept once.
    return with_readings(law, Readings(times, clock, count, timeout is None))


def parse_table(sheet: Sheet, options: Options) -> ParsedNetwork:
    table = _Table(sheet, options)
    table.read_rows()
    two_way, spreads = table.two_way(), table.spreads()
    groups, rows = table.group(two_way), int(np.count_nonzero(table.used))
    with ThreadPoolExecutor(2) as pool:
        columns = list(pool.map(groups.split, (table.times, table.clock, spreads)))
    laws = list(map(functools.partial(_law, timeout=options.timeout, rows=rows), *columns))
    links = [
        Link(
            table.names[table.sources[row]],
            table.names[table.targets[row]],
            law,
            capacity if table.timed[row] else 0,
            directed=not (two_way[row] if isinstance(two_way, np.ndarray) else two_way),
        )
        for row, law, capacity in zip(
            groups.first_rows, laws, table.capacities(groups), strict=True
        )
    ]
    used, notes = table.roles.report()
    if rows > len(links):
        mixed = "" if spreads is None else " Each link's law is the mixture of its rows'."
        notes.append(f"{np.count_nonzero(table.timed):,} measurements give the laws.{mixed}")
    notes += [MOMENTS_NOTE] * (spreads is not None) + table.notes
    notes += describe_losses(links, options.timeout, table.unit)
    return ParsedNetwork(links, settings={"unit": table.unit, "columns": used}, notes=notes)
