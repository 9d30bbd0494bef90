"""Checking the value of each option, and giving it one form however it was typed.

Values come as text from flags, as TOML's types from files, and as any object from Python.
Networks, capacities and policies need more than a look at their type, and are checked when the plan
is made.
"""

import contextlib
import itertools
import math
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from mmlp import AnyOf, InputError, LimitError
from mmlp.frontend import (
    FEEDBACKS,
    MAX_IN_FLIGHT,
    MAX_LEARNING_K,
    one_of,
    parse_any_of,
    parse_parameters,
    real_number,
    whole_number,
)

# These limits turn a slip of the keyboard into an error. No result depends on them.
MAX_RUNS = 5_000_000  # The driver holds the whole plan in memory.
_MAX_GRID_SIZE = 700  # Such a grid has nearly the million edges that a network may have.
_MAX_COUNT = 10**12  # mmlp's limit on rounds, which also serves for workers and seeds.

_LIST_OPTIONS = (
    "sizes",
    "grid",
    "network",
    "k",
    "capacities",
    "spare",
    "deadline",
    "in_flight",
    "feedback",
    "policies",
)
_SEED_RANGE = re.compile(r"\s*(\d{1,18})\s*[-\u2013]\s*(\d{1,18})\s*")
_NUMBER = re.compile(r"\s*-?\d{1,18}\s*")
# The parameters start after the last colon that comes before an equals sign.
_NAME_AND_PARAMETERS = re.compile(r"([^=]*:|)([^=:]*=.*)", re.DOTALL)


def check_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with their values checked, and in the form that ``Spec`` holds."""
    checked = {}
    for name, value in options.items():
        if name in _LIST_OPTIONS:
            items = tuple(value) if _is_sequence(value) else (value,)
            if not items:
                raise InputError(f"{name} must not be empty")
            if name in ("policies", "grid"):
                items = tuple(single for item in items for single in _expand_lists(item))
            checked[name] = tuple(_check_value(name, item) for item in items)
        else:
            checked[name] = _check_value(name, value)
    return checked


def with_ends_joined(options: dict[str, Any]) -> dict[str, Any]:
    """Turn ``sources`` and ``sinks`` into a ``source`` and a ``sink``, so that they override those.

    >>> with_ends_joined({"sources": ["eu=2", "us"], "sink": "me"})
    {'sink': 'me', 'source': AnyOf({'eu': 2, 'us': 1})}
    """
    joined = dict(options)
    for role in ("source", "sink"):
        if f"{role}s" not in joined:
            continue
        if role in joined:
            raise InputError(f"give either {role} or {role}s, and not both")
        nodes = joined.pop(f"{role}s")
        if isinstance(nodes, AnyOf | Mapping | Set):
            joined[role] = AnyOf(nodes)
        else:
            joined[role] = parse_any_of(nodes if _is_sequence(nodes) else [nodes])
    return joined


def any_of_as_typed(end: AnyOf) -> list[str]:
    """Return the values of ``--sources`` or ``--sinks`` that give these nodes.

    >>> any_of_as_typed(AnyOf({"eu": 2, "us": 1, "shard=3": 1}))
    ['eu=2', 'us', 'shard=3=1']
    """
    return [
        f"{node}={count}" if count > 1 or "=" in str(node) else str(node)
        for node, count in end.parts.items()
    ]


def _check_value(name: str, value: Any) -> Any:
    """Check the value of an option, or one item of an option that is a list."""
    match name:
        case "sizes":
            return whole_number("a size", value, 2, _MAX_GRID_SIZE)
        case "k":
            return whole_number(name, value, 1, MAX_LEARNING_K)
        case "spare":
            return whole_number(name, value)
        case "in_flight":
            return whole_number(name, value, 1, MAX_IN_FLIGHT)
        case "feedback":
            return str(one_of(name, value, FEEDBACKS))  # numpy's strings would change the run ids.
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


def _expand_lists(item: Any) -> list[Any]:
    """Return a text for each combination of the values that a policy's or a grid's text lists.

    Anything else stays as it is. So a list that a ``PolicySpec`` holds reaches its class whole.

    >>> _expand_lists("sdcb:scale=[0.5,1],oracle=exact")
    ['sdcb:scale=0.5,oracle=exact', 'sdcb:scale=1,oracle=exact']
    """
    parts = _NAME_AND_PARAMETERS.fullmatch(item) if isinstance(item, str) else None
    parameters = parse_parameters(parts[2]) if parts else {}
    if not parts or not any(isinstance(value, list) for value in parameters.values()):
        return [item]

    choices = []
    for name, value in parameters.items():
        values = value if isinstance(value, list) else [value]
        if not values:
            raise InputError(f"{name} lists no values in {item!r:.80}")
        choices.append([f"{name}={value_as_typed(single)}" for single in values])
    check_run_count(math.prod(map(len, choices)))
    return [parts[1] + ",".join(pairs) for pairs in itertools.product(*choices)]


def value_as_typed(value: Any) -> str:
    """Return the text that gives a parameter this one value, which is a Python literal.

    >>> value_as_typed(0.5), value_as_typed("fast"), value_as_typed("5"), value_as_typed([1, 2])
    ('0.5', 'fast', "['5']", '[[1, 2]]')
    """
    with contextlib.suppress(InputError):
        read_back = parse_parameters(f"name={value}")
        if not isinstance(value, list) and repr(read_back) == repr({"name": value}):
            return str(value)
    return f"[{value!r}]"


def check_run_count(count: int) -> None:
    """Raise LimitError if a sweep with this many runs is too large."""
    if count > MAX_RUNS:
        raise LimitError(f"a sweep is limited to {MAX_RUNS:,} runs, got {count:,}")


def _check_seeds(value: Any) -> Sequence[int]:
    """Return the ascending seeds for a count, or for seeds and ranges in a sequence or in text."""
    if isinstance(value, str):
        if not _NUMBER.fullmatch(value):
            parts = [int(part) if _NUMBER.fullmatch(part) else part for part in value.split(",")]
            return _union(map(_seed_or_range, parts))
        value = int(value)
    if not _is_sequence(value):
        return range(whole_number("seeds", value, 1, _MAX_COUNT))
    whole_number("the number of seeds", len(value), 1, MAX_RUNS)
    return _union(map(_seed_or_range, value))


def _seed_or_range(item: Any) -> range:
    if not isinstance(item, str):
        seed = whole_number("a seed", item)
        return range(seed, seed + 1)
    ends = _SEED_RANGE.fullmatch(item)
    if not ends:
        raise InputError(f"seeds must be a count or a range such as 100-119, got {item!r:.80}")
    first = int(ends[1])
    return range(first, whole_number("the last seed", int(ends[2]), first) + 1)


def _union(groups: Iterable[Sequence[int]]) -> list[int]:
    seeds: set[int] = set()
    for group in groups:
        check_run_count(len(group))
        seeds.update(group)
        check_run_count(len(seeds))
    return sorted(seeds)


def seeds_of_flags(texts: Sequence[str]) -> list[int]:
    """Return all seeds that the values of a repeated ``--seeds`` give.

    >>> seeds_of_flags(["2", "10-11"])
    [0, 1, 10, 11]
    """
    return _union(map(_check_seeds, texts))


def seeds_as_typed(seeds: Sequence[int]) -> int | str:
    """Return the value of ``--seeds`` that gives these seeds, which are distinct and ascending.

    >>> seeds_as_typed([0, 1, 2]), seeds_as_typed([4, 5, 6]), seeds_as_typed([3, 7, 8, 9])
    (3, '4-6', '3,7-9')
    """
    if seeds[-1] == len(seeds) - 1:
        return len(seeds)
    if len(seeds) == 1:
        return f"{seeds[0]}-{seeds[0]}"  # A number by itself would be a count.
    return seeds_as_ranges(seeds)


def seeds_as_ranges(seeds: Sequence[int]) -> str:
    """Return distinct, ascending seeds as text such as ``0-3,7``."""
    parts = []
    # Consecutive seeds all lie the same distance above their positions.
    for _, group in itertools.groupby(enumerate(seeds), lambda pair: pair[1] - pair[0]):
        first, *others = (seed for _, seed in group)
        parts.append(f"{first}-{others[-1]}" if others else str(first))
    return ",".join(parts)
