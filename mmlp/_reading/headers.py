"""Reading the name of a column or an attribute as a quantity, a statistic and a unit."""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple


def _by_word(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in groups.items() for word in words.split()}


SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
UNITS = _by_word(
    {
        "ns": "ns nsec nanos nanosecond nanoseconds",
        "us": "us μs usec usecs micros microsecond microseconds",
        "ms": "ms msec msecs millis millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
    }
)
_STATISTICS = _by_word(
    {
        "mean": "mean avg average ave",
        "median": "median med p50 q50",
        "extreme": "min minimum max maximum best worst wrst last lowest highest percentile",
        "deviation": "sd std stdev stddev sigma spread mdev dev deviation",
        "variance": "var variance",
    }
)
NETWORK_TIMES = frozenset("latency latencies rtt ping owd".split())
DURATIONS = NETWORK_TIMES | frozenset("delay duration elapsed fftt fft tt".split())
_FILLERS = frozenset("of in the standard value".split())
# A name with one of these holds no duration, whatever else it says.
OTHER_QUANTITIES = frozenset(
    """speed velocity throughput bandwidth bitrate rate loss lost length distance dist count size
    bytes bits ratio pct percent per samples n num number id seq ttl sent received status ok success
    unit units limit timeout threshold interval jitter rank index zone live err error sem ci cv iqr
    mbps kbps gbps bps mbit kmh kph mph km m mi miles ft veh""".split()
)
SLICES = frozenset("slice slot round tick step epoch snapshot bin t".split())
MOMENTS = frozenset(
    "timestamp stamp ts datetime date unix unixtime utc clock start end departure arrival".split()
)
_GLUED = sorted(
    {*_STATISTICS, *DURATIONS, "time", "travel", "ms", "us", "ns", "sec"}, key=len, reverse=True
)
_GLUED_WORD = re.compile("|".join([r"p\d\d+", *_GLUED]))


class Heading(NamedTuple):
    words: tuple[str, ...]
    quantity: frozenset[str]  # The words that are neither a statistic nor a unit.
    statistic: str | None
    unit: str | None

    @property
    def joined(self) -> str:
        return "".join(self.words)

    @property
    def is_spread(self) -> bool:
        return self.statistic in ("deviation", "variance")

    @property
    def names_duration(self) -> bool:
        """Whether its quantity is a length of time, or is left unsaid."""
        if self.quantity & (OTHER_QUANTITIES | MOMENTS | SLICES):
            return False
        if not self.quantity:  # A lone "hour" or "s" is more often a clock or a source.
            lone_unit = self.unit in ("ns", "us", "ms") or (
                self.joined[-1:] == "s" and self.joined != "s"
            )
            return bool(self.statistic or (self.unit and lone_unit))
        return bool(self.quantity & (DURATIONS | {"time"}))


@functools.lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """
    >>> words_of("avgrtt"), words_of("RTTAvg [ms]"), words_of("speed (km/h)")
    (('avg', 'rtt'), ('rtt', 'avg', 'ms'), ('speed', 'km', 'per', 'h'))
    """
    text = unicodedata.normalize("NFKC", name[:200]).replace("%", " pct ")
    text = re.sub(r"/(?=(?i:s|sec|h|hr|min)\b)", " per ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text.lower()):
        parts = _GLUED_WORD.findall(word)
        words += parts if "".join(parts) == word else [word]
    return tuple(words)


def _statistic_of(word: str) -> str | None:
    return _STATISTICS.get(word) or ("extreme" if re.fullmatch(r"[pq]\d\d+|\d\dth", word) else None)


def _heading(name: str, min_is_unit: bool) -> Heading:
    words = words_of(name)
    units = [w for w in words if w in UNITS and (w != "min" or min_is_unit)]
    rest = [word for word in words if word not in units[-1:]]
    statistics = [each for each in map(_statistic_of, rest) if each]
    quantity = frozenset(word for word in rest if not _statistic_of(word)) - _FILLERS
    statistic = max(
        statistics, key=["mean", "median", "extreme", "deviation", "variance"].index, default=None
    )
    return Heading(words, quantity, statistic, UNITS[units[-1]] if units else None)


def headings_of(names: Sequence[str]) -> list[Heading]:
    """Whether ``min`` means minutes can depend on the other names.

    >>> [each.unit for each in headings_of(["time_min", "rtt_min", "delay_min", "delay_max"])]
    ['min', None, None, None]
    """
    plain = [_heading(name, min_is_unit=False) for name in names]
    unitless = {each.quantity for each in plain if each.statistic and "min" not in each.words}

    def means_minutes(heading: Heading) -> bool:
        if heading.words[-1:] != ("min",) or len(heading.words) < 2 or heading.unit:
            return False
        has_other_statistic = any(_statistic_of(word) for word in heading.words[:-1])
        return has_other_statistic or not (
            heading.quantity in unitless or heading.quantity & NETWORK_TIMES
        )

    return [
        _heading(name, True) if means_minutes(own) else own
        for name, own in zip(names, plain, strict=True)
    ]
