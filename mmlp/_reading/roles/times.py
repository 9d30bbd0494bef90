"""Which column holds the time, and whether that is sure enough to go on without asking.

A name alone can mislead: ``time_s`` may be a clock, ``delay_min`` lateness, and ``rtt_obs`` a
count. So the best candidate's name and cells give it a strength, and the numeric columns that
would be passed over are its rivals. The weaker the match, the more of them cause a question:

======  =========================================  ==========================================
Match   Examples                                   Rivals
======  =========================================  ==========================================
firm    ``rtt_ms``, ``travel_time``                none
fair    ``time_s``, ``delay``, ``response_ms``     those named like a time, such as ``value``
weak    ``time``, ``delay_min``, rising ``time_s``  all but those named as something else
======  =========================================  ==========================================

A ``time_s`` that rises over many rows is a clock, and any numeric column is its rival.
"""

import enum
import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Hashable, Sequence

from mmlp._reading.roles import candidates
from mmlp._reading.roles.cell_kinds import CellKind, Column
from mmlp._reading.roles.headings import (
    DURATION_WORDS,
    JOURNEY_WORDS,
    NON_DURATION_WORDS,
    Heading,
)
from mmlp._reading.roles.statuses import are_http_codes

# Numbers that never turn back in so many steps may be a clock. This is weak evidence, which only
# decides between two candidates, or adds to another doubt.
_SUSPICIOUS_STEPS = 2
# Independent times do so in this many steps with a chance of at most 2 in a million.
_CONVINCING_STEPS = 20
_SECONDS_PER_HOUR = 3600

# A name of these words alone could well be the time's, though it does not say so.
_MEASUREMENT_WORDS = JOURNEY_WORDS | frozenset(
    """val values measurement measure measured reading metric observed observation data scheduled
    sched planned actual expected typical normal usual baseline base timetable""".split()
)
# A name with one of these is no rival. Unlike NON_DURATION_WORDS, they may qualify a duration, as
# in "link_delay".
_UNRELATED_WORDS = frozenset(
    """capacity cap maxpaths key edge link edgeid linkid osmid unnamed weight cost price toll fare
    fee tip amount vehicles cars passengers lanes volume flow traffic load utilization utilisation
    bw channel period day weekday hour week month year lat lon lng latitude longitude x y z
    elevation grade slope temperature temp cpu memory rssi snr mtu hop asn priority run seed trial
    iteration sequence sample probe packet src dst source target from to line route maxspeed
    stops""".split()
)


class _Match(enum.Enum):
    FIRM = enum.auto()
    FAIR = enum.auto()
    WEAK = enum.auto()


def holds_clock(column: Column) -> bool:
    """Tell whether a column's cells are points in time, and not lengths of time."""
    sample = column.sample
    if sample.kind is not CellKind.HOURS_AND_MINUTES:
        return sample.kind is CellKind.TIMESTAMPS
    heading = column.heading
    if heading.statistic or heading.quantity & (DURATION_WORDS | JOURNEY_WORDS):
        return False
    if heading.quantity == {"time"} or not candidates.may_be_time(heading):
        return True
    # The name is of no help, as with "gate_time". Few times of day lie in the first hour.
    return not sample.numbers or statistics.median(sample.numbers) >= _SECONDS_PER_HOUR


def may_be_running_clock(column: Column, links: Sequence[Hashable]) -> bool:
    """Tell whether a column such as ``time_s`` may count the time since the log began.

    ``links`` identifies the link of each of the first rows, or is empty if that is not known.
    """
    return _clock_steps(column, links) >= _SUSPICIOUS_STEPS


def is_running_clock(column: Column, links: Sequence[Hashable]) -> bool:
    """Tell the same on evidence that chance would hardly give."""
    return _clock_steps(column, links) >= _CONVINCING_STEPS


def time_candidates(columns: Sequence[Column], links: Sequence[Hashable]) -> list[Column]:
    """Return the best candidates: measurements and means, or else medians, or else any."""
    named = [c for c in columns if candidates.may_be_time(c.heading) and not holds_clock(c)]
    found = [c for c in named if c.sample.kind not in (CellKind.TEXT, CellKind.LISTS)]
    found = found or [c for c in columns if _holds_many_times(c)] or named
    if any(_match(column, links) is _Match.FIRM for column in found):
        found = [column for column in found if not may_be_running_clock(column, links)]
    means = [column for column in found if column.heading.statistic in (None, "mean")]
    medians = [column for column in found if column.heading.statistic == "median"]
    # A name for a duration outranks one that merely has a unit. A bare "time" says too little.
    durations = [column for column in means if column.heading.names_duration]
    if any(column.heading.joined != "time" for column in durations):
        return durations
    return means or medians or found


def rivals_of(time: Column, columns: Sequence[Column], links: Sequence[Hashable]) -> list[Column]:
    """Return those of ``columns`` that could hold the time as well as the best candidate could."""
    match = _match(time, links)
    if match is _Match.FIRM:
        return []
    others = [c for c in columns if c is not time and not _is_statistic_of(c.heading, time.heading)]
    if is_running_clock(time, links):
        return possible_times(others) or [column for column in others if _is_numeric(column)]
    if match is _Match.FAIR:
        others = [column for column in others if _sounds_like_time(column.heading)]
    return possible_times(others)


def possible_times(columns: Sequence[Column]) -> list[Column]:
    """Return the numeric columns that neither their names nor their cells show to be no time."""
    return [
        column
        for column in columns
        if not _names_something_else(column.heading)
        and _is_numeric(column)
        and (_sounds_like_time(column.heading) or not _holds_labels(column))
    ]


def _match(column: Column, links: Sequence[Hashable]) -> _Match:
    heading = column.heading
    sample = column.sample
    if sample.has_units or sample.kind is CellKind.LISTS:
        return _Match.FIRM
    if may_be_running_clock(column, links):
        return _Match.WEAK
    # "ping_hours" has a unit, but "ping_hour" is more likely the hour of the ping.
    if sample.are_whole_numbers and {"hour", "minute", "second"}.intersection(heading.words):
        return _Match.WEAK
    may_be_count = sample.are_whole_numbers and not heading.unit
    if may_be_count and (set(sample.numbers) <= {0, 1} or are_http_codes(sample.cells)):
        return _Match.WEAK

    if "delay" in heading.quantity:  # On a wire it is the time taken, and on a road the time lost.
        if heading.unit in ("ns", "us", "ms"):
            return _Match.FIRM
        may_be_lateness = heading.unit or min(sample.numbers, default=1) <= 0
        return _Match.WEAK if may_be_lateness else _Match.FAIR
    if _is_vague(heading) or not heading.names_duration:
        return _Match.FAIR if heading.unit or heading.statistic else _Match.WEAK
    if may_be_count:  # The last word says what a column is: compare "tcp_rtt" with "rtt_bad".
        words = [word for word in heading.words if word in heading.quantity]
        return _Match.FAIR if words[-1] in DURATION_WORDS | {"time"} else _Match.WEAK
    return _Match.FIRM


def _is_vague(heading: Heading) -> bool:
    """Tell whether a name would suit a clock too, as ``time_s`` and ``elapsed`` would."""
    return not heading.quantity & (DURATION_WORDS - {"elapsed"} | JOURNEY_WORDS)


def _clock_steps(column: Column, links: Sequence[Hashable]) -> int:
    """Count the steps of a vaguely named column that only rises, or only falls.

    It may do so over all rows or within each link, as a log is sorted in one of those ways.
    """
    if not _is_vague(column.heading) or column.heading.statistic:
        return 0
    by_link = defaultdict(list)
    for link, value in zip(links, column.sample.values, strict=False):
        if math.isfinite(value):
            by_link[link].append(value)
    most_steps = 0
    for runs in ([column.sample.numbers], list(by_link.values())):
        rises = [b > a for run in runs for a, b in itertools.pairwise(run) if b != a]
        if len(set(rises)) == 1:
            most_steps = max(most_steps, len(rises))
    # With one row to a link, it is as likely a list of links that was sorted by their times.
    has_repeats = any(len(run) > 1 for run in by_link.values())
    return most_steps if has_repeats else min(most_steps, _SUSPICIOUS_STEPS)


def _holds_many_times(column: Column) -> bool:
    """Accept ``rtts`` and the like. ``rtt_samples`` and ``pings`` are counts, unless lists."""
    heading = column.heading
    if candidates.may_be_times(heading):
        return column.sample.kind in (CellKind.LISTS, CellKind.NUMBERS)
    is_named = candidates.may_be_time(heading) or candidates.may_be_samples(heading)
    return is_named and column.sample.kind is CellKind.LISTS


def _is_statistic_of(heading: Heading, time: Heading) -> bool:
    return heading.is_spread or (bool(heading.statistic) and heading.quantity <= time.quantity)


def _is_numeric(column: Column) -> bool:
    return column.sample.kind is CellKind.NUMBERS and bool(column.sample.numbers)


def _sounds_like_time(heading: Heading) -> bool:
    return bool(heading.words) and heading.quantity <= _MEASUREMENT_WORDS


def _names_something_else(heading: Heading) -> bool:
    return (
        not heading.words
        or heading.names_clock
        or bool(set(heading.words) & (NON_DURATION_WORDS | _UNRELATED_WORDS))
        or candidates.may_be_status(heading)
    )


def _holds_labels(column: Column) -> bool:
    """Tell whether a column's numbers are flags, status codes, or the numbers of the rows."""
    numbers = column.sample.numbers
    steps = [after - before for before, after in itertools.pairwise(numbers)]
    counts_rows = len(steps) >= _SUSPICIOUS_STEPS and set(steps) == {1} and numbers[0] in (0, 1)
    return counts_rows or set(numbers) <= {0, 1} or are_http_codes(column.sample.cells)
