"""Which roles a column could have, judged by its name alone."""

from collections.abc import Sequence

from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.headings import (
    DURATION_WORDS,
    NON_DURATION_WORDS,
    SLICE_WORDS,
    TIMESTAMP_WORDS,
    Heading,
    parse_headings,
)

REQUIRED_ROLES = ("source", "target", "time")

# Whole names, without case or punctuation, that state a role.
_WHOLE_NAMES = {
    "source": "source from src origin tail u node1 nodea initnode".split(),
    "target": "target to dst dest destination head v node2 nodeb termnode".split(),
    "capacity": "capacity cap maxpaths".split(),
    "link": "key edge link edgeid linkid".split(),
}
# Words that suggest a role within a longer name, such as "src_host".
_SUGGESTIVE_WORDS = {
    "source": "source from src origin".split(),
    "target": "target to dst dest destination".split(),
}

SUCCESS_WORDS = frozenset(
    "success successful succeeded ok reachable alive received delivered".split()
)
FAILURE_WORDS = frozenset("lost loss failed failure timeout timedout dropped error".split())
_NEUTRAL_STATUS_WORDS = frozenset("status result state outcome".split())
_STATUS_FILLERS = frozenset("is was packet packets ping probe http code pct percent".split())

_HTTP_CODE_NAMES = frozenset(
    "http httpcode httpstatus httpresponse httpresponsecode responsecode statuscode".split()
)

_SLICE_FILLERS = frozenset("time id index no number".split())
_COUNTER_NAMES = frozenset("seq icmpseq sequence sample hour day minute".split())

_PLURAL_DURATION_WORDS = frozenset("rtts delays durations times timings".split())
_SAMPLE_WORDS = frozenset("samples values measurements readings results pings probes".split())


def columns_called(name: str, names: Sequence[str]) -> list[int]:
    """Return the columns with exactly this name, or else with it in any case."""
    exact = [index for index, other in enumerate(names) if other == name]
    folded = name.strip().casefold()
    return exact or [i for i, other in enumerate(names) if other.strip().casefold() == folded]


def columns_named_for(role: str, headings: Sequence[Heading]) -> list[int]:
    """Return the columns whose names state a role, or else those whose names suggest it."""
    stated = [i for i, heading in enumerate(headings) if heading.joined in _WHOLE_NAMES[role]]
    suggestive = set(_SUGGESTIVE_WORDS.get(role, ()))
    return stated or [i for i, heading in enumerate(headings) if suggestive & set(heading.words)]


def count_required_roles(names: Sequence[str], options: ReadOptions) -> int:
    """Count how many of the source, the target and the time these names could give, from 0 to 3.

    This tells a header from other lines, and a worksheet with a table from others.
    """
    headings = parse_headings(names)
    candidates = []
    for role in REQUIRED_ROLES:
        given = options.column_for(role)
        if given is not None:
            candidates.append(columns_called(given, names))
        elif role == "time":
            candidates.append([i for i, heading in enumerate(headings) if _may_give_time(heading)])
        else:
            candidates.append(columns_named_for(role, headings))
    role_count = sum(1 for columns in candidates if columns)
    # One name, such as the title "Ping time from Oslo to Rome", cannot fill several roles.
    return min(role_count, len(set().union(*candidates)))


def _may_give_time(heading: Heading) -> bool:
    return may_be_time(heading) or may_be_times(heading) or may_be_samples(heading)


def may_be_time(heading: Heading) -> bool:
    """Accept a name for a duration, or an unknown quantity with a unit, as in ``response_ms``."""
    if heading.is_spread or heading.quantity & NON_DURATION_WORDS or heading.names_clock:
        return False
    return heading.names_duration or bool(heading.unit and heading.quantity)


def may_be_times(heading: Heading) -> bool:
    """Accept the plural of a name for a duration, such as ``rtts``."""
    is_plural = bool(heading.quantity & _PLURAL_DURATION_WORDS)
    return is_plural and not heading.quantity & (NON_DURATION_WORDS - _SAMPLE_WORDS)


def may_be_samples(heading: Heading) -> bool:
    """Accept a name that suits a list of times, such as ``samples`` or ``rtt_values``."""
    return bool(heading.quantity) and heading.quantity <= _SAMPLE_WORDS | DURATION_WORDS | {"time"}


def status_words(heading: Heading) -> frozenset[str]:
    """Return the words that say what kind of status a column holds. "timed out" is one word."""
    words = frozenset(word.replace("timed", "timeout") for word in heading.words if word != "out")
    return words - _STATUS_FILLERS


def may_be_status(heading: Heading) -> bool:
    if heading.joined in _HTTP_CODE_NAMES:
        return True
    words = status_words(heading)
    return bool(words) and words <= SUCCESS_WORDS | FAILURE_WORDS | _NEUTRAL_STATUS_WORDS


def may_be_slice(heading: Heading) -> bool:
    return bool(heading.quantity & SLICE_WORDS) and heading.quantity <= SLICE_WORDS | _SLICE_FILLERS


def may_be_timestamp(heading: Heading) -> bool:
    return bool(heading.quantity & (TIMESTAMP_WORDS | {"time"})) and not heading.statistic


def may_be_counter(heading: Heading) -> bool:
    return heading.joined in _COUNTER_NAMES
