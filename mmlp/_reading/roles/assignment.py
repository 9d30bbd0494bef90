"""Giving each role its column."""

from collections.abc import Callable, Hashable, Sequence

from mmlp._model.errors import InputError
from mmlp._model.validation import unknown_choice
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles import candidates, statuses, times
from mmlp._reading.roles.candidates import REQUIRED_ROLES, columns_called
from mmlp._reading.roles.cell_kinds import CellKind, CellSample, Column
from mmlp._reading.roles.directions import direction_candidates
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
    classify : callable
        Takes a column's index and heading, and judges its first cells. It is called only for
        columns whose names leave a doubt.
    noun : str
        What messages call a column: "column" or "attribute".

    Attributes
    ----------
    headings : list of Heading
        What each name says.
    columns : list of Column
        Each name with its heading and its first cells.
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
        classify: Callable[[int, Heading], CellSample],
        noun: str,
    ) -> None:
        self.names = names
        self.headings = parse_headings(names)
        self.columns = [
            Column(index=index, name=name, heading=self.headings[index], classify=classify)
            for index, name in enumerate(names)
        ]
        self.assigned: dict[int, str] = {}
        self.units: dict[int, str | None] = {}
        self._options = options
        self._noun = noun
        self._doubts: list[str] = []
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
            raise InputError(f"the {role} could be {self._either(found)}; {self.how_to_name(role)}")
        self.assigned[found[0]] = role
        return found[0]

    def assign_by_name(self, role: str) -> int | None:
        """Assign the source, the target, the capacity, the link or the directed column."""
        if role == "directed":
            return self.assign(role, lambda: _indices(direction_candidates(self._free())))
        free = self._free_columns()
        named = candidates.columns_named_for(role, [self.headings[index] for index in free])
        return self.assign(role, lambda: [free[position] for position in named])

    def assign_time(self, *, required: bool = True) -> int | None:
        """Assign the time. If it is ``required`` and no name says it, ask about likely columns."""
        time = self.assign("time", self._time_candidates)
        if time is None and required and (possible := times.possible_times(self._free())):
            raise InputError(
                f"no {self._noun} holds the time by its name, but it could be "
                f"{self._either(_indices(possible))}; {self.how_to_name('time')}"
            )
        return time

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

    def assign_counts(self) -> dict[str, Column]:
        """Assign two columns that together count each row's sent and lost probes, or none.

        They are returned by role. The user's status column chooses the one for the losses.
        """
        columns = self._free()
        given = self._options.status_column
        if given is not None:
            columns = [c for c in columns if statuses.count_role(c) in ("sent", "total")]
            columns += [self.columns[index] for index in columns_called(given, self.names)]
        found = statuses.count_candidates(columns)
        for role, choices in found.items():
            if len(choices) > 1:
                advice = self.how_to_name("status")
                if role == "sent":
                    advice = "call only one of them sent, or give --status-column none"
                either = self._either(_indices(choices))
                raise InputError(f"the count of {role} probes could be {either}; {advice}")
            self.assigned[choices[0].index] = role
        return {role: choices[0] for role, choices in found.items()}

    def status_candidates(self) -> list[int]:
        """Return the columns that may say whether a measurement was lost. All of them count."""
        has_counts = not {"sent", "received"}.isdisjoint(self.assigned.values())
        if self._options.status_column is not None:
            return [] if has_counts else self._assign_given("status")
        found = statuses.status_candidates(self._free())
        if has_counts:  # Then a 1 in a further count is one probe, and not the whole row.
            found = [column for column in found if not statuses.count_role(column)]
        return _indices(found)

    def clock_candidates(self) -> list[int]:
        """Return the best candidates for the clock. As none is needed, several are no error.

        Slice numbers come first, then timestamps other than those of an end or an arrival, then
        any timestamps, then counters such as ``seq``, and then a ``time_s`` that rises.
        """
        if self._options.clock_column is not None:
            return self._assign_given("clock")
        slices = self._free_columns(candidates.may_be_slice)
        named = self._free_columns(candidates.may_be_timestamp)
        timestamps = [index for index in named if self._holds_timestamps(index)]
        starts = [i for i in timestamps if not self.headings[i].quantity & {"end", "arrival"}]
        running = [
            index
            for index in named
            if self.headings[index].quantity == {"time"}
            and times.may_be_running_clock(self.columns[index], self._first_links())
        ]
        counters = self._free_columns(candidates.may_be_counter)
        return slices or starts or timestamps or counters or running

    def holds_clock(self, index: int) -> bool:
        """Tell whether a column's cells are points in time, and not lengths of time."""
        return times.holds_clock(self.columns[index])

    def how_to_name(self, role: str) -> str:
        """Return the end of an error message, which says how to choose a role's column."""
        listed = ", ".join(f"{name:.40}" for name in self.names[:40]) or "none"
        or_none = "" if role in REQUIRED_ROLES else ", or give it none"
        return f"name it with --{role}-column ({role}_column= in Python){or_none}. Found: {listed}"

    def report(self) -> tuple[list[dict[str, str | None]], list[str]]:
        """Return the value of ``Network.columns``, and notes that say the same in words."""
        passed_over = [index for index in range(len(self.names)) if index not in self.assigned]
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
            names = [
                repr(self.names[index]) if self.names[index] else f"the unnamed column {index + 1}"
                for index in passed_over
            ]
            notes.append(f"Passed over: {', '.join(names)}.")
        return columns, notes + self._doubts

    def _free_columns(self, test: Callable[[Heading], bool] = lambda _: True) -> list[int]:
        return [
            index
            for index, heading in enumerate(self.headings)
            if index not in self.assigned and index not in self._reserved and test(heading)
        ]

    def _holds_timestamps(self, index: int) -> bool:
        """Accept a time of day only from a plain "time": ``pickup_time`` may not order the rows."""
        column = self.columns[index]
        if column.heading.joined in ("time", *TIMESTAMP_WORDS):
            return True
        is_dated = column.sample.kind is CellKind.TIMESTAMPS
        return self.holds_clock(index) and (is_dated or column.heading.quantity == {"time"})

    def _free(self) -> list[Column]:
        return [self.columns[index] for index in self._free_columns()]

    def _either(self, indices: list[int]) -> str:
        return " or ".join(repr(self.names[index]) for index in indices)

    def _first_links(self) -> Sequence[Hashable]:
        """Return the ends of each of the first rows. A graph has no such columns, and gets none."""
        ends = [index for index, role in self.assigned.items() if role in ("source", "target")]
        return list(zip(*(self.columns[index].sample.cells for index in ends), strict=False))

    def _assign_given(self, role: str) -> list[int]:
        index = self.assign(role, lambda: [])
        return [] if index is None else [index]

    def _time_candidates(self) -> list[int]:
        """Return the best candidates. If there is only one, its rivals follow it."""
        free = self._free()
        links = self._first_links()
        found = times.time_candidates(free, links)
        if len(found) == 1:
            found += times.rivals_of(found[0], free, links)
        if len(found) == 1 and times.is_running_clock(found[0], links):
            self._doubts.append(
                f"{found[0].name!r} never turns back in its first rows, as a clock would not. It "
                "is taken as the time that a link takes, as nothing else is numeric."
            )
        return _indices(found)

    def _spread_candidates(self, time: int) -> list[int]:
        """Prefer a spread that names the time's quantity, as ``rtt_std`` does, to a bare one."""
        headings = self.headings
        if headings[time].statistic not in (None, "mean"):
            return []
        if self.columns[time].sample.kind is CellKind.LISTS:  # They show their own spread.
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


def _indices(columns: Sequence[Column]) -> list[int]:
    return [column.index for column in columns]
