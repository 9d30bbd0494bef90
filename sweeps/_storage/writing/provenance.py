"""Recording in the manifest how a sweep can be repeated, and what its networks were."""

import dataclasses
import datetime
import json
import platform
import shlex
from importlib import metadata
from typing import Any

import mmlp
from sweeps._planning.option_values import any_of_as_typed, seeds_as_typed
from sweeps._planning.plan import Block, Plan
from sweeps._planning.spec import EXECUTION_OPTIONS
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import MANIFEST, merged_manifest

_LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "ray")


def add_to_manifest(folder: ResultFolder, plan: Plan) -> None:
    """Add a sweep and its networks to the manifest, or start one. The caller holds the lock."""
    manifest = merged_manifest([folder], to_update=True)
    manifest["sweeps"].append(_sweep_entry(plan))
    for block in plan.blocks:
        network_ids = [setting.network_id for setting in block.settings if setting.size is None]
        for network_id in dict.fromkeys(network_ids):
            network = plan.inputs.networks[network_id]
            manifest["networks"][network_id] = _network_entry(network, block.spec.replay)
    folder.update({MANIFEST: json.dumps(manifest, indent=1, default=str).encode()})


def _sweep_entry(plan: Plan) -> dict[str, Any]:
    flags_by_block = [_flags(block) for block in plan.blocks]
    spec = {"block": flags_by_block} if plan.spec.blocks else flags_by_block[0]
    versions = {"mmlp": mmlp.__version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "command": " &&\n".join(map(_command, flags_by_block)),
        "spec": spec,
        "versions": versions,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    }


def _network_entry(network: mmlp.Network, replay: bool) -> dict[str, Any]:
    return {
        "source": str(network.source),
        "sink": str(network.sink),
        **({"disjoint": network.disjoint} if network.disjoint else {}),
        "unit": network.unit,
        "replay": replay,
        "notes": network.notes,
        "positions": {str(node): position for node, position in network.positions.items()},
    }


def _flags(block: Block) -> dict[str, Any]:
    """Return the values of the flags that give the block's runs, without those that are unset.

    Networks and parameters that only Python can pass appear under their labels.
    """
    spec = block.spec
    networks = [setting.network for setting in block.settings if setting.size is None]
    policies = [policy.typed for policy in block.policies]
    flags = {field.name: getattr(spec, field.name) for field in dataclasses.fields(spec)}
    flags["network"] = list(dict.fromkeys(networks))
    flags["policies"] = list(dict.fromkeys(policies))
    flags["seeds"] = seeds_as_typed(spec.seeds)
    flags["deadline"] = ["none" if deadline is None else deadline for deadline in spec.deadline]
    flags |= flags.pop("reading")  # Each option for reading networks is a flag of its own.
    for role in ("source", "sink"):
        if isinstance(flags.get(role), mmlp.AnyOf):
            flags[f"{role}s"] = any_of_as_typed(flags.pop(role))
    return {
        name: value
        for name, value in flags.items()
        if name not in EXECUTION_OPTIONS and value is not False and value not in ((), [])
    }


def _command(flags: dict[str, Any]) -> str:
    words = ["python", "-m", "sweeps.grid"]
    for name, value in flags.items():
        words.append(f"--{name.replace('_', '-')}")
        if isinstance(value, list | tuple):
            words += map(str, value)
        elif value is not True:
            words.append(str(value))
    return shlex.join(words)
