"""Durations that are spelt in parts, such as ``1 hour 5 mins``, ``1m30s`` and ``PT1H5M``."""

import re

from mmlp._reading.values.units import SECONDS_PER_UNIT, UNIT_BY_WORD, convert

# Each word's length, as a multiple of a unit.
_LENGTH_BY_WORD = {
    **{word: (1, unit) for word, unit in UNIT_BY_WORD.items()},
    **dict.fromkeys(["d", "day", "days"], (24, "h")),
    **dict.fromkeys(["m", "mn"], (1, "min")),
}

_MAX_LENGTH = 100  # No duration is longer, and this bounds the time that the patterns take.
_PART = re.compile(r"([0-9]+(?:\.[0-9]+|,[0-9]{1,2})?) ?([^\W\d_]+)\.?")
_PARTS = re.compile(rf"{_PART.pattern}(?:,? *(?:and )?{_PART.pattern})*")
_BARE_MINUTES = re.compile(r"[0-9]+ ?h ?[0-5][0-9]")  # As in 1h05.
# ISO 8601. An M before the T would be months, which have no fixed length.
_ISO_DURATION = re.compile(r"p([0-9.]+d)?(?:t([0-9.,hms]+))?")


def read_spelt_duration(text: str) -> tuple[float, str] | None:
    """Return a duration in the unit of its last part, or None if the text is none.

    The text must be in lower case. Its parts must go from longer units to shorter ones.

    >>> read_spelt_duration("1 hour 5 mins"), read_spelt_duration("pt1m30s")
    ((65.0, 'min'), (90.0, 's'))
    """
    if len(text) > _MAX_LENGTH:
        return None
    if iso := _ISO_DURATION.fullmatch(text):
        text = "".join(iso.groups(""))
    elif _BARE_MINUTES.fullmatch(text):
        text += "min"
    if not _PARTS.fullmatch(text):
        return None

    total = 0.0
    last_unit = "h"
    last_seconds = float("inf")
    for numeral, word in _PART.findall(text):
        if word not in _LENGTH_BY_WORD:
            return None
        multiple, unit = _LENGTH_BY_WORD[word]
        seconds = multiple * SECONDS_PER_UNIT[unit]
        if seconds >= last_seconds:
            return None
        total = convert(total, last_unit, unit) + multiple * float(numeral.replace(",", "."))
        last_unit = unit
        last_seconds = seconds
    return total, last_unit
