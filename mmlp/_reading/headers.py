"""Recognising what a column or an attribute holds, and in which unit, from its name."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from .._model.errors import InputError, unknown_choice

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
_UNIT_WORDS = {
    "ns": "ns nsec nanoseconds",
    "us": "us μs usec micros microseconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}

# Per role: names that say it outright, and words that suggest it within a longer name.
_NAMES = {
    "source": ("source from src origin tail u node1 nodea initnode", "source from src origin"),
    "target": (
        "target to dst dest destination head v node2 nodeb termnode",
        "target to dst dest destination",
    ),
    "time": (
        "time latency rtt delay duration ping traveltime mean avg average",
        "time latency rtt delay duration mean avg average avgrtt meanrtt",
    ),
    "spread": (
        "sd std stdev stddev sigma spread mdev standarddeviation var variance",
        "sd std stdev stddev sigma spread mdev deviation variance",
    ),
    "capacity": ("capacity cap maxpaths", ""),
    "key": ("key edge link edgeid linkid", ""),
}
_MOMENTS = {"date", "start", "end", "stamp", "timestamp", "unix", "epoch", "utc", "zone", "live"}


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", spaced.lower())


def unit_of(name: str) -> str | None:
    """
    >>> unit_of("Time (ms)"), unit_of("rtt_µs"), unit_of("min_rtt")
    ('ms', 'us', None)
    """
    words = words_of(name)
    return UNITS.get(words[-1]) if len(words) > 1 else None


def _strength(role: str, name: str) -> int:
    words = words_of(name)
    if role in ("time", "spread") and unit_of(name):
        words.pop()
    if role == "time" and (_strength("spread", name) or _MOMENTS.intersection(words)):
        return 0
    outright, suggestive = (names.split() for names in _NAMES[role])
    if "".join(words) in outright:
        return 2
    return 1 if set(words).intersection(suggestive) else 0


def candidates(role: str, names: Sequence[str], given: str | None) -> list[int]:
    """The columns that fit a role best, or those that are called ``given``."""
    if given is not None:
        exact = [i for i, name in enumerate(names) if name == given]
        wanted = given.strip().casefold()
        return exact or [i for i, name in enumerate(names) if name.strip().casefold() == wanted]
    strengths = [_strength(role, name) for name in names]
    # A plain "time" is often a clock, so it does not outrank the likes of "avg_rtt".
    plain = [words_of(name) == ["time"] for name in names]
    best = max([1, *(s for s, clock in zip(strengths, plain, strict=True) if not clock)])
    return [i for i, strength in enumerate(strengths) if strength >= best]


def choose_column(
    role: str,
    names: Sequence[str],
    given: str | None,
    plausible: Callable[[int], bool] = lambda _: True,
    shown: Sequence[str] = (),
) -> int | None:
    """The one column for a role, or None. Raises InputError where several would do."""
    found = candidates(role, names, given)
    if given is not None and not found:
        raise unknown_choice(f"{role} column", given, names)
    if len(found) > 1:
        found = list(filter(plausible, found)) or found
    if len(found) > 1 and role != "key":
        options = " or ".join(repr(names[i]) for i in found)
        raise InputError(f"the {role} could be {options}; {how_to_name(role, shown or names)}")
    return found[0] if found else None


def how_to_name(role: str, names: Sequence[str]) -> str:
    listed = ", ".join(f"{name:.40}" for name in names[:40]) or "none"
    return f"name it with --{role}-column ({role}_column= in Python). Found: {listed}"
