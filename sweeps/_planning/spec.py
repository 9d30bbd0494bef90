"""What a sweep is asked to do, as plain checked data."""

import contextlib
import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mmlp import InputError
from mmlp.frontend import (
    MAX_LEARNING_K,
    READING_OPTIONS,
    one_of,
    read_text,
    real_number,
    whole_number,
)

MAX_RUNS = 5_000_000
PRESETS: dict[str, dict[str, Any]] = {
    "demo": {
        "sizes": [3, 4],
        "k": [2, 3],
        "capacities": ["1-4", "2"],
        "policies": ["sdcb", "clcb", "sdcb-kl"],
        "seeds": 5,
        "rounds": 20_000,
    },
    "paper": {"sizes": [5], "k": [2], "capacities": ["1-4"], "seeds": 20, "rounds": 250_000},
    "counterexample": {"network": ["counterexample"], "k": [2], "seeds": 200, "rounds": 5_000},
}
_LISTS = ("sizes", "grid", "network", "k", "capacities", "spare", "deadline", "policies")
_PLAIN_QUOTES = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Spec:
    """The fields are the flags of ``python -m sweeps.grid``. ``reading`` goes to read_network."""

    sizes: Sequence[int] = ()
    grid: Sequence[str] = ()
    network: Sequence[Any] = ()
    k: Sequence[int] = (2,)
    capacities: Sequence[str] = ()
    spare: Sequence[int] = ()
    deadline: Sequence[float | None] = ()
    policies: Sequence[Any] = ("sdcb", "clcb")
    seeds: Sequence[int] = range(5)
    rounds: int = 10_000
    replay: bool = False
    reading: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    out: str = "results/sweep"
    workers: int | None = None
    address: str | None = None
    checkpoint_seconds: float = 30.0
    run_timeout: float | None = None


KEYS = [
    "preset",
    *(field.name for field in dataclasses.fields(Spec) if field.name != "reading"),
    *READING_OPTIONS,
]


def _parse_toml(file: Path) -> dict[str, Any]:
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Word processors curl quotes, and Windows paths hold backslashes.
        mended = re.sub(r'"([^"\'\n]*\\[^"\'\n]*)"', r"'\1'", text.translate(_PLAIN_QUOTES))
        try:
            return tomllib.loads(mended)
        except (ValueError, RecursionError):
            raise InputError(f"{file}: invalid TOML: {error}") from error


def _read_spec_file(file: Path) -> dict[str, Any]:
    """A file that a spec names is looked for beside the spec first."""

    def located(name: Any) -> Any:
        if isinstance(name, list):
            return [located(each) for each in name]
        options = [name, name.replace("\\", "/")] if isinstance(name, str) else []
        return next(
            (str(file.parent / n) for n in options if os.path.isfile(file.parent / n)), name
        )

    settings = {}
    for key, value in _parse_toml(file).items():
        key = one_of(f"key in {file}:", key.replace("-", "_"), KEYS)
        settings[key] = located(value) if key in ("network", "flow") else value
    if not settings:
        raise InputError(f"{file} holds no settings")
    return settings


def _overridden(settings: dict[str, Any], by: dict[str, Any]) -> dict[str, Any]:
    """Naming sizes or networks replaces both, with what only applied to the old ones."""
    stale = set()
    if "sizes" in by and "network" not in by:
        stale = {"network", "replay", *READING_OPTIONS}
    elif "network" in by and "sizes" not in by and settings.get("sizes"):
        stale = {"sizes", "grid", "capacities"}
    return {key: value for key, value in settings.items() if key not in stale} | by


def _of_type(key: str, value: Any, kind: Any, called: str) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{key} must be {called}, got {value!r:.80}")
    return value


def _seeds(given: Any) -> Sequence[int]:
    """A count, a range such as ``100-119``, or the seeds themselves."""
    if isinstance(given, str):
        if span := re.fullmatch(r"\s*(\d{1,18})\s*[-\u2013]\s*(\d{1,18})\s*", given):
            first = int(span[1])
            return range(first, whole_number("the last seed", int(span[2]), first) + 1)
        if not re.fullmatch(r"\s*-?\d{1,18}\s*(,\s*\d{1,18}\s*)*", given):
            raise InputError(f"seeds must be a count or a range such as 100-119, got {given!r:.80}")
        given = [int(part) for part in given.split(",")] if "," in given else int(given)
    if not isinstance(given, list | tuple | range) and getattr(given, "ndim", 0) != 1:
        return range(whole_number("seeds", given, 1, 10**12))
    whole_number("the number of seeds", len(given), 1, MAX_RUNS)
    return sorted({whole_number("a seed", seed) for seed in given})


def _deadline(given: Any) -> float | None:
    if given is None or (isinstance(given, str) and given.strip().lower() == "none"):
        return None
    with contextlib.suppress(ValueError):
        given = float(given) if isinstance(given, str) else given
    return real_number("deadline", given) + 0.0  # -0.0 would give a run another id.


def seeds_as_typed(seeds: Sequence[int]) -> int | str:
    if seeds[-1] - seeds[0] >= len(seeds):
        return ",".join(map(str, seeds))
    return f"{seeds[0]}-{seeds[-1]}" if seeds[0] else len(seeds)


def _checked(settings: dict[str, Any]) -> dict[str, Any]:
    for key in set(_LISTS) & set(settings):
        value = settings[key]
        is_list = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
        settings[key] = tuple(value) if is_list else (value,)
        if not settings[key]:
            raise InputError(f"{key} must not be empty")
    for key, value in settings.items():
        if key in ("sizes", "k"):
            what, least, most = ("k", 1, MAX_LEARNING_K) if key == "k" else ("a size", 2, 700)
            settings[key] = tuple(whole_number(what, each, least, most) for each in value)
        elif key == "spare":
            settings[key] = tuple(whole_number(key, each) for each in value)
        elif key == "deadline":
            settings[key] = tuple(map(_deadline, value))
        elif key == "seeds":
            settings[key] = _seeds(value)
        elif key == "run_timeout":
            settings[key] = real_number(key, value, above=True)
        elif key in ("rounds", "workers"):
            settings[key] = whole_number(key, value, 1, 10**12)
        elif key in ("jitter", "max_time", "timeout", "checkpoint_seconds"):
            settings[key] = real_number(key, value)
        elif key in ("replay", "undirected"):
            _of_type(key, value, bool, "true or false")
        elif key == "grid":
            settings[key] = tuple(_of_type(key, each, str, "name=value pairs") for each in value)
        elif key not in (*_LISTS, "source", "sink", "lost"):
            settings[key] = os.fspath(_of_type(key, value, str | os.PathLike, "text"))
    return settings


def make_spec(file: str | os.PathLike[str] | None = None, **flags: Any) -> Spec:
    """Flags override the file, which overrides the preset. A flag that is None is not given."""
    given = {
        one_of("setting", key, KEYS): value for key, value in flags.items() if value is not None
    }
    settings = _overridden({} if file is None else _read_spec_file(Path(file)), given)
    names_policies = "policies" in settings
    preset = settings.pop("preset", None if {"sizes", "network"} & set(settings) else "demo")
    if preset is not None:
        defaults = {**PRESETS[one_of("preset", preset, PRESETS)], "out": f"results/{preset}"}
        settings = _overridden(defaults, settings)
    settings = _checked(settings)
    reading = {key: settings.pop(key) for key in READING_OPTIONS if key in settings}
    spec = Spec(reading=reading, **settings)
    has_goal = any(spec.spare) or any(each is not None for each in spec.deadline)
    if has_goal and not names_policies:  # clcb sees only means.
        spec = dataclasses.replace(spec, policies=[p for p in spec.policies if p != "clcb"])
    if not spec.network and (
        unused := [key for key, on in {**reading, "replay": spec.replay}.items() if on]
    ):
        raise InputError(f"{unused[0]} applies to a network, and none is given")
    if spec.grid and not spec.sizes:
        raise InputError("grid sets the generator's parameters, and needs sizes")
    return spec
