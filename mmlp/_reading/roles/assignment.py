"""Giving each role its column."""

import functools
from collections.abc import Callable, Sequence

from mmlp._model.errors import InputError
from mmlp._model.validation import unknown_choice
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles import candidates
from mmlp._reading.roles.candidates import REQUIRED_ROLES, columns_called
from mmlp._reading.roles.cell_kinds import CellKind
from mmlp._reading.roles.headings import TIMESTAMP_WORDS, Heading, parse_headings


class ColumnRoles:
    """The roles of a table's columns, or of a graph's edge attributes.

    Roles are assigned one at a time, and a column that has one is no candidate for the next. Nor
    is a column that the user named for some role. Each ``assign`` method returns the column's
    index, or None if there is none, and raises InputError if several would do.

    Parameters
    ----------
    names : sequence of str
        The columns' names.
    options : ReadOptions
        Their ``*_column`` fields override what the names suggest.
    cell_kind : callable
        Takes a column's index and heading, and judges its first cells. It is called only for
        columns that could be the time or the clock.
    noun : str
        What messages call a column: "column" or "attribute".

    Attributes
    ----------
    headings : list of Heading
        What each name says.
    assigned : dict of int to str
        Each used column's role, in the order of the report. Callers add the statuses and clocks,
        once the cells have shown them to be of use.
    units : dict of int to str or None
        The units of the time and the spread, which callers fill in for the report.
    """

    def __init__(
        self,
        names: Sequence[str],
        options: ReadOptions,
        cell_kind: Callable[[int, Heading], CellKind],
        noun: str,
    ) -> None:
        self.names = names
        self.headings = parse_headings(names)
        self.assigned: dict[int, str] = {}
        self.units: dict[int, str | None] = {}
        self._options = options
        self._cell_kind = functools.cache(lambda index: cell_kind(index, self.headings[index]))
        self._noun = noun
        self._reserved = {
            index for name in options.named_columns() for index in columns_called(name, names)
        }

    def assign(self, role: str, find_candidates: Callable[[], list[int]]) -> int | None:
        """Give a role to the column that the user named, or else to the only candidate."""
        given = self._options.column_for(role)
        if given is None:
            found = find_candidates()
        elif given.strip().casefold() == "none" and role not in REQUIRED_ROLES:
            found = []
        else:
            found = columns_called(given, self.names)
            if not found:
                raise unknown_choice(f"{role} {self._noun}", given, self.names)
        if not found:
            return None
        if len(found) > 1:
            choices = " or ".join(repr(self.names[index]) for index in found)
            raise InputError(f"the {role} could be {choices}; {self.how_to_name(role)}")
        self.assigned[found[0]] = role
        return found[0]

    def assign_by_name(self, role: str) -> int | None:
        """Assign the source, the target, the capacity, the link or the directed column."""
        free = self._free_columns()
        named = candidates.columns_named_for(role, [self.headings[index] for index in free])
        return self.assign(role, lambda: [free[position] for position in named])

    def assign_time(self) -> int | None:
        return self.assign("time", self._time_candidates)

    def assign_spread(self, time: int) -> int | None:
        """Assign the spread that belongs to the column ``time``."""
        return self.assign("spread", lambda: self._spread_candidates(time))

    def assign_unit(self, time: int) -> int | None:
        """Assign the unit that belongs to the column ``time``: ``rtt_unit``, not ``speed_unit``."""
        unit_words = {"unit", "units"}
        allowed_words = self.headings[time].quantity | unit_words | {"time"}

        def fits(heading: Heading) -> bool:
            return bool(heading.quantity & unit_words) and heading.quantity <= allowed_words

        return self.assign("unit", lambda: self._free_columns(fits))

    def status_candidates(self) -> list[int]:
        """Return the columns that may say whether a measurement was lost. All of them count."""
        if self._options.status_column is not None:
            return self._assign_given("status")
        return self._free_columns(candidates.may_be_status)

    def clock_candidates(self) -> list[int]:
        """Return the best candidates for the clock. As none is needed, several are no error.

        Slice numbers come first, then timestamps other than those of an end or an arrival, then
        any timestamps, and then counters such as ``seq``.
        """
        if self._options.clock_column is not None:
            return self._assign_given("clock")
        slices = self._free_columns(candidates.may_be_slice)
        timestamps = [
            index
            for index in self._free_columns(candidates.may_be_timestamp)
            if self.holds_clock(index) or self.headings[index].joined in ("time", *TIMESTAMP_WORDS)
        ]
        starts = [i for i in timestamps if not self.headings[i].quantity & {"end", "arrival"}]
        return slices or starts or timestamps or self._free_columns(candidates.may_be_counter)

    def holds_clock(self, index: int) -> bool:
        """Tell whether a column's cells are points in time, and not lengths of time."""
        kind = self._cell_kind(index)
        if kind is CellKind.HOURS_AND_MINUTES:
            heading = self.headings[index]
            return heading.quantity == {"time"} and not heading.statistic
        return kind is CellKind.TIMESTAMPS

    def how_to_name(self, role: str) -> str:
        """Return the end of an error message, which says how to choose a role's column."""
        listed = ", ".join(f"{name:.40}" for name in self.names[:40]) or "none"
        or_none = "" if role in REQUIRED_ROLES else ", or give it none"
        return f"name it with --{role}-column ({role}_column= in Python){or_none}. Found: {listed}"

    def report(self) -> tuple[list[dict[str, str | None]], list[str]]:
        """Return the value of ``Network.columns``, and notes that say the same in words."""
        passed_over = [
            index
            for index, heading in enumerate(self.headings)
            if index not in self.assigned and candidates.looks_relevant(heading)
        ]
        roles = self.assigned | dict.fromkeys(passed_over, "passed over")
        columns = [
            {"name": self.names[index], "role": role, "unit": self.units.get(index)}
            for index, role in roles.items()
        ]
        used = []
        for index, role in self.assigned.items():
            in_unit = f" in {self.units[index]}" if self.units.get(index) else ""
            used.append(f"{role} {self.names[index]!r}{in_unit}")
        notes = []
        if used:
            notes.append(f"{self._noun.capitalize()}s used: {', '.join(used)}.")
        if passed_over:
            notes.append(f"Passed over: {', '.join(repr(self.names[i]) for i in passed_over)}.")
        return columns, notes

    def _free_columns(self, test: Callable[[Heading], bool] = lambda _: True) -> list[int]:
        return [
            index
            for index, heading in enumerate(self.headings)
            if index not in self.assigned and index not in self._reserved and test(heading)
        ]

    def _assign_given(self, role: str) -> list[int]:
        index = self.assign(role, lambda: [])
        return [] if index is None else [index]

    def _time_candidates(self) -> list[int]:
        """Prefer measurements and means to medians, and those to any other statistic."""
        headings = self.headings
        found = [i for i in self._free_columns(candidates.may_be_time) if not self.holds_clock(i)]
        found = [i for i in found if self._cell_kind(i) is not CellKind.TEXT] or found
        means = [i for i in found if headings[i].statistic in (None, "mean")]
        medians = [i for i in found if headings[i].statistic == "median"]
        # A name for a duration outranks one that merely has a unit. A bare "time" says too little.
        durations = [i for i in means if headings[i].names_duration]
        if any(headings[i].joined != "time" for i in durations):
            return durations
        return means or medians or found

    def _spread_candidates(self, time: int) -> list[int]:
        """Prefer a spread that names the time's quantity, as ``rtt_std`` does, to a bare one."""
        headings = self.headings
        if headings[time].statistic not in (None, "mean"):
            return []
        quantity = headings[time].quantity
        spreads = self._free_columns(lambda heading: heading.is_spread)
        bare = [i for i in spreads if not headings[i].quantity]
        named = [i for i in spreads if i not in bare and headings[i].quantity <= quantity]
        if quantity <= {"time"}:  # So vague a name goes with the spread of any duration.
            named += [
                i for i in spreads if headings[i].quantity - quantity and headings[i].names_duration
            ]
        if named:
            return named
        other_means = self._free_columns(
            lambda heading: heading.statistic == "mean" and not heading.names_duration
        )
        if bare and other_means and not headings[bare[0]].unit:
            raise InputError(
                f"{self.names[bare[0]]!r} could be the spread of {self.names[time]!r} or of "
                f"{self.names[other_means[0]]!r}; {self.how_to_name('spread')}"
            )
        return bare
