"""Recording in the manifest how a sweep can be repeated, and what its networks were."""

import dataclasses
import datetime
import json
import platform
import shlex
from importlib import metadata
from typing import Any

import mmlp
from sweeps._planning.option_values import seeds_as_typed
from sweeps._planning.plan import Plan
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import MANIFEST, merged_manifest

_LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "ray")
# These say where and how a sweep runs, and not which runs it has, so they are not recorded.
_EXECUTION_FLAGS = ("out", "workers", "address", "checkpoint_seconds", "run_timeout")


def add_to_manifest(folder: ResultFolder, plan: Plan) -> None:
    """Add a sweep and its networks to the manifest, or start one. The caller holds the lock."""
    manifest = merged_manifest([folder], to_update=True)
    manifest["sweeps"].append(_sweep_entry(plan))
    for network_id, network in plan.inputs.networks.items():
        manifest["networks"][network_id] = _network_entry(network, plan.spec.replay)
    folder.update({MANIFEST: json.dumps(manifest, indent=1, default=str).encode()})


def _sweep_entry(plan: Plan) -> dict[str, Any]:
    flags = _flags(plan)
    versions = {"mmlp": mmlp.__version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "command": _command(flags),
        "spec": flags,
        "versions": versions,
        "started": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
    }


def _network_entry(network: mmlp.Network, replay: bool) -> dict[str, Any]:
    return {
        "source": str(network.source),
        "sink": str(network.sink),
        "unit": network.unit,
        "replay": replay,
        "notes": network.notes,
        "positions": {str(node): position for node, position in network.positions.items()},
    }


def _flags(plan: Plan) -> dict[str, Any]:
    """Return the values of the flags that give the plan's runs, without those that are unset.

    Networks and policies that were passed as objects appear under their labels.
    """
    spec = plan.spec
    networks = [run.setting.network for run in plan.runs if run.setting.size is None]
    policies = [run.identity.policy for run in plan.runs]
    flags = {field.name: getattr(spec, field.name) for field in dataclasses.fields(spec)}
    flags["network"] = list(dict.fromkeys(networks))
    flags["policies"] = list(dict.fromkeys(policies))
    flags["seeds"] = seeds_as_typed(spec.seeds)
    flags["deadline"] = ["none" if deadline is None else deadline for deadline in spec.deadline]
    flags |= flags.pop("reading")  # Each option for reading networks is a flag of its own.
    return {
        name: value
        for name, value in flags.items()
        if name not in _EXECUTION_FLAGS and value is not False and value not in ((), [])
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
