"""Checking the value of each option, and giving it one form however it was typed.

Values come as text from flags, as TOML's types from files, and as any object from Python.
Networks, capacities and policies need more than a look at their type, and are checked when the plan
is made.
"""

import contextlib
import os
import re
from collections.abc import Sequence
from typing import Any

from mmlp import InputError
from mmlp.frontend import MAX_LEARNING_K, real_number, whole_number

# These limits turn a slip of the keyboard into an error. No result depends on them.
MAX_RUNS = 5_000_000  # The driver holds the whole plan in memory.
_MAX_GRID_SIZE = 700  # Such a grid has nearly the million edges that a network may have.
_MAX_COUNT = 10**12  # mmlp's limit on rounds, which also serves for workers and seeds.

_LIST_OPTIONS = ("sizes", "grid", "network", "k", "capacities", "spare", "deadline", "policies")
_SEED_RANGE = re.compile(r"\s*(\d{1,18})\s*[-\u2013]\s*(\d{1,18})\s*")
_COUNT_OR_SEED_LIST = re.compile(r"\s*-?\d{1,18}\s*(,\s*\d{1,18}\s*)*")


def check_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with their values checked, and in the form that ``Spec`` holds."""
    checked = {}
    for name, value in options.items():
        if name in _LIST_OPTIONS:
            items = tuple(value) if _is_sequence(value) else (value,)
            if not items:
                raise InputError(f"{name} must not be empty")
            checked[name] = tuple(_check_value(name, item) for item in items)
        else:
            checked[name] = _check_value(name, value)
    return checked


def _check_value(name: str, value: Any) -> Any:
    """Check the value of an option, or one item of an option that is a list."""
    match name:
        case "sizes":
            return whole_number("a size", value, 2, _MAX_GRID_SIZE)
        case "k":
            return whole_number(name, value, 1, MAX_LEARNING_K)
        case "spare":
            return whole_number(name, value)
        case "rounds" | "workers":
            return whole_number(name, value, 1, _MAX_COUNT)
        case "deadline":
            return _check_deadline(value)
        case "seeds":
            return _check_seeds(value)
        case "run_timeout":
            return real_number(name, value, above=True)
        case "jitter" | "max_time" | "timeout" | "checkpoint_seconds":
            return real_number(name, value)
        case "replay" | "undirected":
            return _check_type(name, value, bool, "true or false")
        case "grid":
            return _check_type(name, value, str, "name=value pairs")
        case "network" | "capacities" | "policies" | "source" | "sink" | "lost":
            return value
        case _:
            return os.fspath(_check_type(name, value, str | os.PathLike, "text"))


def _is_sequence(value: Any) -> bool:
    """Return whether this is several values. An array or a Series is, and a DataFrame is not."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def _check_type(name: str, value: Any, expected: Any, description: str) -> Any:
    if not isinstance(value, expected):
        raise InputError(f"{name} must be {description}, got {value!r:.80}")
    return value


def _check_deadline(value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, str):
        if value.strip().lower() == "none":
            return None
        with contextlib.suppress(ValueError):
            value = float(value)
    # Adding zero turns -0.0 into 0.0, which would otherwise give the same run two ids.
    return real_number("deadline", value) + 0.0


def _check_seeds(value: Any) -> Sequence[int]:
    """Return the ascending seeds for a count, a sequence of seeds, or text."""
    if isinstance(value, str):
        return _parse_seeds(value)
    if not _is_sequence(value):
        return range(whole_number("seeds", value, 1, _MAX_COUNT))
    whole_number("the number of seeds", len(value), 1, MAX_RUNS)
    return sorted({whole_number("a seed", seed) for seed in value})


def _parse_seeds(text: str) -> Sequence[int]:
    """Return the seeds for a count such as ``5``, a range ``100-119``, or a list ``3,7,8``."""
    if ends := _SEED_RANGE.fullmatch(text):
        first = int(ends[1])
        last = whole_number("the last seed", int(ends[2]), first)
        return range(first, last + 1)
    if not _COUNT_OR_SEED_LIST.fullmatch(text):
        raise InputError(f"seeds must be a count or a range such as 100-119, got {text!r:.80}")
    if "," in text:
        return _check_seeds([int(part) for part in text.split(",")])
    return _check_seeds(int(text))


def seeds_as_typed(seeds: Sequence[int]) -> int | str:
    """Return the value of ``--seeds`` that gives these seeds, which are distinct and ascending.

    >>> seeds_as_typed([0, 1, 2]), seeds_as_typed([4, 5, 6]), seeds_as_typed([3, 7])
    (3, '4-6', '3,7')
    """
    first, last = seeds[0], seeds[-1]
    has_gaps = last - first >= len(seeds)
    if has_gaps:
        return ",".join(map(str, seeds))
    if first == 0:
        return len(seeds)
    return f"{first}-{last}"
