"""What a sweep is asked to do, as plain checked data."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mmlp import InputError
from mmlp.frontend import READING_OPTIONS, one_of
from sweeps._planning.option_values import check_options, with_ends_joined
from sweeps._planning.spec_files import read_spec_file

PRESETS: dict[str, dict[str, Any]] = {
    "demo": {
        "sizes": [3, 4],
        "k": [2, 3],
        "capacities": ["1-4", "2"],
        "policies": ["sdcb", "clcb", "sdcb-kl"],
        "seeds": 20,
        "rounds": 20_000,
    },
    "paper": {"sizes": [5], "k": [2], "capacities": ["1-4"], "seeds": 20, "rounds": 250_000},
    "counterexample": {"network": ["counterexample"], "k": [2], "seeds": 200, "rounds": 5_000},
    "live": {
        "sizes": [4],
        "k": [2],
        "in_flight": [1, 16],
        "feedback": ["hops", "routes"],
        "policies": ["adaptive", "thompson-pooled", "moving-average"],
        "seeds": 20,
        "rounds": 10_000,
    },
}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Spec:
    """The options of a sweep, merged and checked. ``sweeps.run`` documents each of them.

    An option that can hold several values is always a sequence here. An empty one was not given,
    and ``settings`` fills in its default, if it has one. ``seeds`` holds the seeds themselves, in
    ascending order. ``reading`` holds those options for ``mmlp.read_network`` that were given.

    A file with ``[[block]]`` tables gives a spec that holds only the ``EXECUTION_OPTIONS``, and in
    ``blocks`` a complete spec for each table.
    """

    sizes: Sequence[int] = ()
    grid: Sequence[str] = ()
    network: Sequence[Any] = ()
    k: Sequence[int] = (2,)
    capacities: Sequence[str] = ()
    spare: Sequence[int] = ()
    deadline: Sequence[float | None] = ()
    in_flight: Sequence[int] = ()
    feedback: Sequence[str] = ()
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
    blocks: Sequence["Spec"] = ()


OPTION_NAMES = [
    "preset",
    *(field.name for field in dataclasses.fields(Spec) if field.name not in ("reading", "blocks")),
    *READING_OPTIONS,
    "sources",
    "sinks",
]
"""The keys of a spec file. Each is also a flag of the command, and a keyword of ``sweeps.run``."""

EXECUTION_OPTIONS = ("out", "workers", "address", "checkpoint_seconds", "run_timeout")
"""These say where and how a sweep runs, and not which runs it has. A block cannot set them."""

# The options that apply only to the networks, or only to the grids, by the option that names those.
_DEPENDENT_OPTIONS = {"network": ("replay", *READING_OPTIONS), "sizes": ("grid",)}


def make_spec(file: str | os.PathLike[str] | None = None, **overrides: Any) -> Spec:
    """Merge and check the options of a sweep.

    Parameters
    ----------
    file : str or path, optional
        A TOML file of options. They override those of the preset, and each of its blocks overrides
        the keys above the blocks.
    **overrides
        Options that override the file, its blocks and the preset. One that is None is not given.

    Raises
    ------
    InputError
        If an option is unknown, has a bad value, or applies to nothing in this sweep.
    """
    given = {
        one_of("option", name, OPTION_NAMES): value
        for name, value in overrides.items()
        if value is not None
    }
    top, tables = ({}, []) if file is None else read_spec_file(Path(file), OPTION_NAMES)
    given, top, *tables = map(with_ends_joined, [given, top, *tables])
    if not tables:
        return _check_spec(_merge(top, given))
    blocks = _make_blocks(top, tables, given)
    return Spec(blocks=blocks, **{name: getattr(blocks[0], name) for name in EXECUTION_OPTIONS})


@contextlib.contextmanager
def naming_block(number: int, count: int) -> Iterator[None]:
    """Add the block's number to an InputError, if it is one of several."""
    try:
        yield
    except InputError as error:
        if count > 1:
            error.args = (f"block {number}: {error}",)
        raise


def _make_blocks(
    top: dict[str, Any], tables: list[dict[str, Any]], given: dict[str, Any]
) -> list[Spec]:
    """Return a spec for each table, laid over ``top`` and under ``given``."""
    merged = []
    for table in tables:
        # Unless a block's sizes replace a shared network, they drop none of the shared options.
        replaces = "network" in top or "network" in table
        merged.append(_merge(_merge(top, table) if replaces else top | table, given))
    # The keys among "network" and "sizes" that each block ends up with.
    kinds = [_DEPENDENT_OPTIONS.keys() & _with_preset(chosen) for chosen in merged]
    all_kinds = set().union(*kinds)
    names_networks = [bool(chosen.keys() & {"preset", "sizes", "network"}) for chosen in merged]

    blocks = []
    for index, (table, chosen) in enumerate(zip(tables, merged, strict=True)):
        with naming_block(index + 1, len(tables)):
            for name in ("preset", *EXECUTION_OPTIONS):
                if name in table:
                    raise InputError(f"{name} holds for the whole sweep; put it above the blocks")
            if any(names_networks) and not names_networks[index]:
                raise InputError("neither sizes nor a network is given")
            # An option that all blocks share may be meant for the others' networks or grids.
            for kind in all_kinds - kinds[index]:
                for name in set(_DEPENDENT_OPTIONS[kind]) - table.keys():
                    chosen.pop(name, None)
            blocks.append(_check_spec(chosen))
    return blocks


def _check_spec(chosen: dict[str, Any]) -> Spec:
    """Return the spec for the user's merged options, with the preset's and the defaults added."""
    options = check_options(_with_preset(chosen))
    reading = {name: options.pop(name) for name in READING_OPTIONS if name in options}
    spec = Spec(reading=reading, **options)

    if "policies" not in chosen and _has_other_objective(spec):
        # clcb sees only means, so it cannot play for a spare part or a deadline.
        policies = [policy for policy in spec.policies if policy != "clcb"]
        spec = dataclasses.replace(spec, policies=policies)
    _refuse_unused_options(spec)
    return spec


def _merge(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    """Return ``base`` with ``overrides`` laid over it.

    Sizes and networks both say what to play on, so an override of one kind replaces the other kind
    too. The options that went with the replaced kind are dropped.
    """
    dropped = set()
    if "sizes" in overrides and "network" not in overrides:
        dropped = {"network", *_DEPENDENT_OPTIONS["network"]}
    elif "network" in overrides and "sizes" not in overrides and base.get("sizes"):
        dropped = {"sizes", "grid", "capacities"}
    kept = {name: value for name, value in base.items() if name not in dropped}
    return kept | overrides


def _with_preset(chosen: dict[str, Any]) -> dict[str, Any]:
    """Fill in the preset's options. That is the demo's if nothing else says what to play on."""
    options = dict(chosen)
    if "preset" in options:
        preset = one_of("preset", options.pop("preset"), PRESETS)
    elif "sizes" in options or "network" in options:
        return options
    else:
        preset = "demo"
    return _merge({**PRESETS[preset], "out": f"results/{preset}"}, options)


def _has_other_objective(spec: Spec) -> bool:
    """Return whether any run minimises something other than the expected longest time."""
    has_spare = any(0 < spare < max(spec.k) for spare in spec.spare)
    return has_spare or any(deadline is not None for deadline in spec.deadline)


def _refuse_unused_options(spec: Spec) -> None:
    if not spec.network:
        for name, value in {**spec.reading, "replay": spec.replay}.items():
            if value:
                raise InputError(f"{name} applies to a network, and none is given")
    if spec.grid and not spec.sizes:
        raise InputError("grid sets the generator's parameters, and needs sizes")
