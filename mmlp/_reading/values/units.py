"""The units of time, and the ways in which they are spelt."""

SECONDS_PER_UNIT = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "ns": "ns nsec nanos nanosecond nanoseconds",
    "us": "us μs usec usecs micros microsecond microseconds",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "min mins minute minutes",
    "h": "h hr hrs hour hours",
}
UNIT_BY_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def convert(value: float, unit: str | None, wanted: str | None) -> float:
    """Convert a time from ``unit`` to ``wanted``. If either is unknown, it stays as it is."""
    if unit == wanted or not unit or not wanted:
        return value
    return value * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[wanted]
