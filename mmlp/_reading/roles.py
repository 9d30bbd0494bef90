"""Which column or attribute holds what. Nothing is guessed in silence."""

import dataclasses
import enum
import functools
from collections.abc import Callable, Sequence

from mmlp._model.errors import InputError
from mmlp._model.validation import unknown_choice
from mmlp._reading.headers import MOMENTS, OTHER_QUANTITIES, SLICES, Heading, headings_of
from mmlp._reading.parsed import Options


class CellKind(enum.Enum):
    """What a column's first cells look like."""

    NUMBERS = enum.auto()
    MOMENTS = enum.auto()  # Dates, or seconds since 1970.
    DIALS = enum.auto()  # Such as 12:30:00, which is a duration or a time of day.
    TEXT = enum.auto()


# Per role: names that say it outright, and words that suggest it within a longer name.
_NAMES = {
    "source": ("source from src origin tail u node1 nodea initnode", "source from src origin"),
    "target": (
        "target to dst dest destination head v node2 nodeb termnode",
        "target to dst dest destination",
    ),
    "capacity": ("capacity cap maxpaths", ""),
    "link": ("key edge link edgeid linkid", ""),
    "directed": ("directed isdirected oneway", ""),
}
SUCCESS_WORDS = frozenset(
    "success successful succeeded ok reachable alive received delivered".split()
)
FAILURE_WORDS = frozenset("lost loss failed failure timeout timedout dropped error".split())
_OUTCOME_WORDS = frozenset("status result state outcome".split())
_OUTCOME_FILLERS = frozenset("is was packet packets ping probe http code pct percent".split())
_RELEVANT_WORDS = frozenset("weight cost jitter capacity bandwidth speed throughput".split())
_REQUIRED = ("source", "target", "time")


def _named(role: str, headings: Sequence[Heading]) -> list[int]:
    outright, suggestive = (set(names.split()) for names in _NAMES[role])
    plain = [i for i, heading in enumerate(headings) if heading.joined in outright]
    return plain or [i for i, each in enumerate(headings) if suggestive.intersection(each.words)]


def _may_be_time(heading: Heading) -> bool:
    has_other_quantity = heading.quantity & (OTHER_QUANTITIES | MOMENTS | SLICES)
    by_unit = heading.unit and heading.quantity and not has_other_quantity
    return bool(heading.names_duration or by_unit) and not heading.is_spread


def called(name: str, names: Sequence[str]) -> list[int]:
    exact = [i for i, each in enumerate(names) if each == name]
    return exact or [
        i for i, each in enumerate(names) if each.strip().casefold() == name.strip().casefold()
    ]


def roles_named(names: Sequence[str], options: Options) -> int:
    """How many of a source, a target and a time a line of text could name."""
    headings = headings_of(names)
    found = [_named("source", headings), _named("target", headings)]
    found.append([i for i, heading in enumerate(headings) if _may_be_time(heading)])
    given = (options.source_column, options.target_column, options.time_column)
    found = [
        own if name is None else called(name, names) for own, name in zip(found, given, strict=True)
    ]
    return min(sum(map(bool, found)), len(set().union(*found)))


def outcome_words(heading: Heading) -> frozenset[str]:
    return (
        frozenset(word.replace("timed", "timeout") for word in heading.words if word != "out")
        - _OUTCOME_FILLERS
    )


class Roles:
    """Roles are settled one at a time, and a column that has one is no candidate for the next."""

    def __init__(
        self, names: Sequence[str], options: Options, content: Callable[[int], CellKind], noun: str
    ) -> None:
        self.names, self.headings, self._options = names, headings_of(names), options
        self._content, self._noun = functools.cache(content), noun
        self._given_names = [
            getattr(options, each.name)
            for each in dataclasses.fields(options)
            if each.name.endswith("_column")
        ]
        self.taken: dict[int, str] = {}
        self.units: dict[int, str | None] = {}

    def given(self, role: str) -> str | None:
        return getattr(self._options, f"{role}_column")

    def how_to_name(self, role: str) -> str:
        listed = ", ".join(f"{name:.40}" for name in self.names[:40]) or "none"
        none = "" if role in _REQUIRED else ", or give it none"
        return f"name it with --{role}-column ({role}_column= in Python){none}. Found: {listed}"

    def _free(self, test: Callable[[Heading], object]) -> list[int]:
        reserved = {i for name in self._given_names if name for i in called(name, self.names)}
        return [
            i
            for i, each in enumerate(self.headings)
            if i not in self.taken and i not in reserved and test(each)
        ]

    def settle(self, role: str, candidates: Callable[[], list[int]]) -> int | None:
        """The one column for a role, or None. Raises InputError where several would do."""
        if (name := self.given(role)) is None:
            found = candidates()
        elif name.strip().casefold() == "none" and role not in _REQUIRED:
            return None
        elif not (found := called(name, self.names)):
            raise unknown_choice(f"{role} {self._noun}", name, self.names)
        if len(found) > 1:
            options = " or ".join(repr(self.names[i]) for i in found)
            raise InputError(f"the {role} could be {options}; {self.how_to_name(role)}")
        self.taken.update(dict.fromkeys(found, role))
        return found[0] if found else None

    def by_name(self, role: str) -> int | None:
        def candidates() -> list[int]:
            free = self._free(lambda _: True)
            return [free[i] for i in _named(role, [self.headings[i] for i in free])]

        return self.settle(role, candidates)

    def is_clock(self, index: int) -> bool:
        content, heading = self._content(index), self.headings[index]
        just_time = heading.quantity == {"time"} and not heading.statistic
        return content is CellKind.MOMENTS or (content is CellKind.DIALS and just_time)

    def _times(self) -> list[int]:
        """Measurements and means come before medians, and those before any other statistic."""
        found = [i for i in self._free(_may_be_time) if not self.is_clock(i)]
        found = [i for i in found if self._content(i) is not CellKind.TEXT] or found
        central = [i for i in found if self.headings[i].statistic in (None, "mean")]
        # A plain "time" says too little to outrank a name that only has a unit of time.
        if any(
            self.headings[i].names_duration and self.headings[i].joined != "time" for i in central
        ):
            central = [i for i in central if self.headings[i].names_duration]
        return central or [i for i in found if self.headings[i].statistic == "median"] or found

    def time(self) -> int | None:
        return self.settle("time", self._times)

    def spread_of(self, time: int) -> int | None:
        own = self.headings[time].quantity

        def candidates() -> list[int]:
            spreads = self._free(lambda each: each.is_spread)
            if self.headings[time].statistic not in (None, "mean"):
                return []
            quantities = {i: self.headings[i].quantity for i in spreads}
            named = [i for i in spreads if quantities[i] and quantities[i] <= own]
            if not own - {"time"}:
                named += [
                    i for i in spreads if quantities[i] - own and self.headings[i].names_duration
                ]
            bare = [i for i in spreads if not quantities[i] and not named]
            rivals = self._free(lambda each: each.statistic == "mean" and not each.names_duration)
            if bare and rivals and not self.headings[bare[0]].unit:
                raise InputError(
                    f"{self.names[bare[0]]!r} could be the spread of {self.names[time]!r} or of "
                    f"{self.names[rivals[0]]!r}; {self.how_to_name('spread')}"
                )
            return named or bare

        return self.settle("spread", candidates)

    def unit_of(self, time: int) -> int | None:
        own = self.headings[time].quantity | {"time"}

        def fits(heading: Heading) -> bool:
            rest = heading.quantity - {"unit", "units"}
            return rest < heading.quantity and rest <= own

        return self.settle("unit", lambda: self._free(fits))

    def outcomes(self) -> list[int]:
        """The columns that may say whether a measurement was lost. All of them count."""
        if self.given("status") is not None:
            return [index for index in [self.settle("status", list)] if index is not None]
        known = SUCCESS_WORDS | FAILURE_WORDS | _OUTCOME_WORDS
        return self._free(lambda each: outcome_words(each) and outcome_words(each) <= known)

    def clocks(self) -> list[int]:
        """The best candidates. A network needs no clock, so several are no reason to refuse."""
        if self.given("clock") is not None:
            return [index for index in [self.settle("clock", list)] if index is not None]
        slices = self._free(
            lambda each: (
                each.quantity & SLICES
                and each.quantity <= SLICES | {"time", "id", "index", "no", "number"}
            )
        )
        moments = self._free(
            lambda each: each.quantity & (MOMENTS | {"time"}) and not each.statistic
        )
        moments = [
            i for i in moments if self.is_clock(i) or self.headings[i].joined in ("time", *MOMENTS)
        ]
        starts = [i for i in moments if not self.headings[i].quantity & {"end", "arrival"}]
        counters = self._free(
            lambda each: (
                each.joined in ("seq", "icmpseq", "sequence", "sample", "hour", "day", "minute")
            )
        )
        return slices or starts or moments or counters

    def report(self) -> tuple[list[dict[str, str | None]], list[str]]:
        """Each column's role and unit, and the same in words."""

        def looks_relevant(heading: Heading) -> object:
            words = _RELEVANT_WORDS | _OUTCOME_WORDS | FAILURE_WORDS | MOMENTS | SLICES
            return _may_be_time(heading) or heading.statistic or words.intersection(heading.words)

        unused = [
            i
            for i, each in enumerate(self.headings)
            if i not in self.taken and looks_relevant(each)
        ]
        roles = {**self.taken, **dict.fromkeys(unused, "passed over")}
        columns = [
            {"name": self.names[i], "role": role, "unit": self.units.get(i)}
            for i, role in roles.items()
        ]
        used = [
            f"{role} {self.names[i]!r}" + (f" in {unit}" if (unit := self.units.get(i)) else "")
            for i, role in self.taken.items()
        ]
        notes = [f"{self._noun.capitalize()}s used: {', '.join(used)}."] if used else []
        if unused:
            notes.append(f"Passed over: {', '.join(repr(self.names[i]) for i in unused)}.")
        return columns, notes
