"""Reading a column's name as a quantity, a statistic and a unit, in any order and any case.

``avgRTT [ms]`` is the quantity "rtt", the statistic "mean" and the unit "ms".
"""

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from mmlp._reading.values.units import UNIT_BY_WORD

# If a name has several statistics, the one that is listed last counts. An "extreme" is any
# statistic of position other than the mean and the median.
_STATISTICS = {
    "mean": "mean avg average ave",
    "median": "median med p50 q50",
    "extreme": "min minimum max maximum best worst wrst last lowest highest percentile",
    "deviation": "sd std stdev stddev sigma spread mdev dev deviation",
    "variance": "var variance",
}
_STATISTIC_BY_WORD = {word: name for name, words in _STATISTICS.items() for word in words.split()}
_PERCENTILE = re.compile(r"[pq]\d\d+|\d\dth")

_LATENCY_WORDS = frozenset("latency latencies rtt ping owd".split())  # Their min is a minimum.
DURATION_WORDS = _LATENCY_WORDS | frozenset("delay duration elapsed fftt fft tt".split())
# With one of these, a "time" is a length of time.
JOURNEY_WORDS = frozenset(
    """travel traveltime trip journey ride drive driving walk walking transit flight transfer
    response taken spent freeflow free""".split()
)
# With one of these, it is a point in time, as in "hour_of_day" and "pickup_time".
_CALENDAR_WORDS = frozenset("day week month year tod midnight since gmt".split())
_EVENT_WORDS = frozenset(
    """local event log logged record recorded created updated capture captured begin started finish
    finished ended depart dep arrive arr pickup dropoff pick boarding entry exit checkin checkout
    send recv receive""".split()
)
SLICE_WORDS = frozenset("slice slot round tick step epoch snapshot bin t".split())
TIMESTAMP_WORDS = frozenset(
    "timestamp stamp ts datetime date unix unixtime utc clock start end departure arrival".split()
)
_OTHER_QUANTITY_WORDS = frozenset(
    """speed velocity throughput bandwidth bitrate rate loss lost length distance dist count size
    bytes bits ratio pct percent per samples n num number id seq ttl sent received status ok success
    unit units limit timeout threshold interval jitter rank index zone live err error sem ci cv iqr
    mbps kbps gbps bps mbit kmh kph mph km m mi miles ft veh cnt counts counter nobs obs nr qty
    tally packets pkts probes tries retries attempts hops errors failures timeouts code flag score
    port version sum""".split()
)
# A name with one of these holds no duration, whatever else it says.
NON_DURATION_WORDS = _OTHER_QUANTITY_WORDS | TIMESTAMP_WORDS | SLICE_WORDS
_FILLER_WORDS = frozenset("of in the standard value".split())

# Words that are also recognised when they are run together, as in "avgrtt". The longest wins.
_JOINABLE_WORDS = {*_STATISTIC_BY_WORD, *DURATION_WORDS, "time", "travel", "ms", "us", "ns", "sec"}
_JOINABLE_WORD = re.compile("|".join([r"p\d\d+", *sorted(_JOINABLE_WORDS, key=len, reverse=True)]))
_SLASH_BEFORE_UNIT = re.compile(r"/(?=(?i:s|sec|h|hr|min)\b)")
_ROUND_TRIP = re.compile(r"(?i)round[ _-]?trip(?![a-z])")  # It is no round of a log.
_CAMEL_CASE_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")

_MAX_NAME_LENGTH = 200  # Any line of a file may be tried as a header, so names can be very long.


class Heading(NamedTuple):
    """What a column's name says.

    Attributes
    ----------
    words : tuple of str
        All its words in order, in lower case.
    quantity : frozenset of str
        The words that are not a statistic, the unit, or a filler such as "of".
    statistic : str or None
        "mean", "median", "extreme", "deviation" or "variance".
    unit : str or None
        A unit of time, in its short form.
    """

    words: tuple[str, ...]
    quantity: frozenset[str]
    statistic: str | None
    unit: str | None

    @property
    def joined(self) -> str:
        """The name without case, spaces or punctuation."""
        return "".join(self.words)

    @property
    def is_spread(self) -> bool:
        return self.statistic in ("deviation", "variance")

    @property
    def names_clock(self) -> bool:
        """Whether it names a moment of the day or of some event, and no length of time."""
        if self.statistic or self.quantity & (DURATION_WORDS | JOURNEY_WORDS):
            return False
        if self.quantity & _CALENDAR_WORDS:
            return "time" in self.quantity or self.unit is not None
        # With a unit, "send_time_ms" is more likely the time that the sending took.
        return "time" in self.quantity and not self.unit and bool(self.quantity & _EVENT_WORDS)

    @property
    def names_duration(self) -> bool:
        """Whether its quantity is a length of time, or is left unsaid as in ``avg`` or ``ms``."""
        if self.quantity & NON_DURATION_WORDS or self.names_clock:
            return False
        if self.quantity:
            return bool(self.quantity & (DURATION_WORDS | {"time"}))
        if self.statistic:
            return True
        # "hours" is a duration, but a lone "hour" or "s" is more often a clock or a source.
        is_plural = self.joined.endswith("s") and self.joined != "s"
        return self.unit in ("ns", "us", "ms") or (self.unit is not None and is_plural)


def parse_headings(names: Sequence[str]) -> list[Heading]:
    """Read a table's names together, since whether ``min`` means minutes depends on the others.

    >>> names = ["time_min", "rtt_min", "delay_min", "delay_max"]
    >>> [heading.unit for heading in parse_headings(names)]
    ['min', None, None, None]
    """
    headings = [_parse_heading(name, min_is_unit=False) for name in names]
    summarised = {
        heading.quantity for heading in headings if heading.statistic and "min" not in heading.words
    }
    for index, heading in enumerate(headings):
        if _min_means_minutes(heading, summarised):
            headings[index] = _parse_heading(names[index], min_is_unit=True)
    return headings


@functools.lru_cache(maxsize=4096)
def split_words(name: str) -> tuple[str, ...]:
    """Split a name into words in lower case.

    >>> split_words("avgrtt"), split_words("RTTAvg [ms]"), split_words("speed (km/h)")
    (('avg', 'rtt'), ('rtt', 'avg', 'ms'), ('speed', 'km', 'per', 'h'))
    """
    text = unicodedata.normalize("NFKC", name[:_MAX_NAME_LENGTH]).replace("%", " pct ")
    text = _SLASH_BEFORE_UNIT.sub(" per ", text)
    text = _ROUND_TRIP.sub(" rtt ", _CAMEL_CASE_BREAK.sub(" ", text))
    words: list[str] = []
    for word in re.findall(r"[^\W_]+", text.lower()):
        parts = _JOINABLE_WORD.findall(word)
        words += parts if "".join(parts) == word else [word]
    return tuple(words)


def _statistic_of(word: str) -> str | None:
    if word in _STATISTIC_BY_WORD:
        return _STATISTIC_BY_WORD[word]
    return "extreme" if _PERCENTILE.fullmatch(word) else None


def _parse_heading(name: str, min_is_unit: bool) -> Heading:
    """Read one name. If several of its words are units, the last is the unit."""
    words = split_words(name)
    unit_word = ""
    for word in words:
        if word in UNIT_BY_WORD and (word != "min" or min_is_unit):
            unit_word = word
    other_words = [word for word in words if word != unit_word]
    statistics = filter(None, map(_statistic_of, other_words))
    return Heading(
        words=words,
        quantity=frozenset(word for word in other_words if not _statistic_of(word)) - _FILLER_WORDS,
        statistic=max(statistics, key=list(_STATISTICS).index, default=None),
        unit=UNIT_BY_WORD.get(unit_word),
    )


def _min_means_minutes(heading: Heading, summarised: set[frozenset[str]]) -> bool:
    """Tell whether a name ends in a ``min`` that means minutes, and not the minimum.

    ``summarised`` holds the quantities of which some column gives another statistic.
    """
    if len(heading.words) < 2 or heading.words[-1] != "min" or heading.unit:
        return False
    if any(_statistic_of(word) for word in heading.words[:-1]):  # As in "time_avg_min".
        return True
    return heading.quantity not in summarised and not heading.quantity & _LATENCY_WORDS
