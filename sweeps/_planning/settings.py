"""A spec's settings: every combination of network, k, capacity, objective and conditions."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

import mmlp
from mmlp.frontend import one_of, parse_parameters
from sweeps._planning.runs import (
    DEFAULT_CONDITIONS,
    ID_LENGTH,
    OWN_CAPACITIES,
    RunInputs,
    Setting,
    make_id,
)
from sweeps._planning.spec import Spec

_GRID_CAPACITIES = "1-4"  # As in the paper.


def list_objectives(spec: Spec, k: int) -> list[tuple[int, float | None]]:
    """Return every pair of a number of spare parts that is less than k, and a deadline."""
    spares = [spare for spare in spec.spare or [0] if spare < k]
    return list(itertools.product(spares, spec.deadline or [None]))


def list_settings(spec: Spec) -> tuple[list[Setting], dict[str, mmlp.Network]]:
    """Read the spec's networks. Return the settings, grids first, and the networks by their id."""
    capacities = [str(capacity).strip() for capacity in spec.capacities]
    settings = list(_grid_settings(spec, capacities or [_GRID_CAPACITIES]))

    networks = {}
    for given in spec.network:
        network = _load_network(given, spec)
        network_id = network.fingerprint()[:ID_LENGTH]
        networks[network_id] = network
        label = str(given) if isinstance(given, str | os.PathLike) else network.name
        for k, capacity in itertools.product(spec.k, capacities or [OWN_CAPACITIES]):
            setting = Setting(
                network=label or "network",
                network_id=network_id,
                size=None,
                k=k,
                capacity=capacity,
                grid_parameters={},
            )
            settings.append(setting)

    combined = [
        setting._replace(spare=spare, deadline=deadline, in_flight=in_flight, feedback=feedback)
        for setting in settings
        for spare, deadline in list_objectives(spec, setting.k)
        for in_flight in spec.in_flight or [DEFAULT_CONDITIONS["in_flight"]]
        for feedback in spec.feedback or [DEFAULT_CONDITIONS["feedback"]]
    ]
    return combined, networks


def rebuild_network(
    label: str, network_id: str, size: int | None, capacity: str, seed: int
) -> mmlp.Network | None:
    """Return the network of a stored run from its columns, or None if they do not decide it.

    They decide a grid and the counterexample. A label can be any text, so the id must confirm it.
    """
    parameters = {}
    if size is None:
        network = mmlp.counterexample()
        inputs = RunInputs(networks={network_id: network})
        expected_id = network.fingerprint()[:ID_LENGTH]
    else:
        text = label.partition(":")[2]
        try:
            parameters = _parse_grid_parameters(text)
        except mmlp.InputError:
            return None
        inputs = RunInputs()
        expected_id = make_id("grid", parameters)
    if network_id != expected_id:
        return None
    setting = Setting(
        network=label,
        network_id=network_id,
        size=size,
        k=1,
        capacity=capacity,
        grid_parameters=parameters,
    )
    return inputs.network_of(setting, seed)


def _grid_settings(spec: Spec, capacities: list[str]) -> Iterator[Setting]:
    for text in spec.grid or ["default"]:
        parameters = _parse_grid_parameters(text)
        for size, k, capacity in itertools.product(spec.sizes, spec.k, capacities):
            yield Setting(
                network=f"grid:{text}" if parameters else "grid",
                network_id=make_id("grid", parameters),
                size=size,
                k=k,
                capacity=capacity,
                grid_parameters=parameters,
            )


def _parse_grid_parameters(text: str) -> dict[str, Any]:
    """Return the keywords for ``mmlp.grid`` in one form, so that equal grids get equal ids.

    >>> _parse_grid_parameters("sigma=1")
    {'sigma': 1.0}
    """
    defaults = mmlp.grid.__kwdefaults__ or {}
    given = {} if text == "default" else parse_parameters(text)
    for name in given:
        one_of("grid parameter", name, defaults)
    mmlp.grid(2, **given)  # This raises if a value is bad.
    return {name: float(given[name]) for name in sorted(given) if given[name] != defaults[name]}


def _load_network(given: Any, spec: Spec) -> mmlp.Network:
    """Return the network for one item of ``spec.network``, with the reading options applied."""
    if isinstance(given, str) and given == "counterexample":
        given = mmlp.counterexample()
    if isinstance(given, mmlp.Network):
        reading = dict(spec.reading)
        network = mmlp.with_jitter(given, reading.pop("jitter", 0))
        if reading:
            raise mmlp.InputError(f"{next(iter(reading))} applies to files, not to {network}")
    else:
        replaced = bool(spec.capacities)
        network = mmlp.read_network(given, capacities_replaced=replaced, **spec.reading)
    network.laws()  # This raises if an edge has no law to draw its times from.
    return mmlp.with_replay(network) if spec.replay else network
