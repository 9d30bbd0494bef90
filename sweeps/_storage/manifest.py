"""``sweep.json``: a folder's format, and the specs and versions that made it."""

import dataclasses
import datetime
import json
import platform
import shlex
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import mmlp
from sweeps._planning.plan import Plan
from sweeps._planning.spec import seeds_as_typed
from sweeps._storage.files import StorageError
from sweeps._storage.folder import Folder
from sweeps._storage.schema import FORMAT

MANIFEST = "sweep.json"
_LIBRARIES = ("numba", "numpy", "scipy", "pyarrow", "ray")
_HOW_NOT_WHAT = ("out", "workers", "address", "checkpoint_seconds", "run_timeout")


def check_format(found: int, folder: Folder) -> None:
    if found > FORMAT:
        raise StorageError(
            f"{folder.label} has format {found}, and this mmlp reads up to {FORMAT}; upgrade mmlp"
        )


def read_manifest(folder: Folder, *, to_update: bool = False) -> dict[str, Any] | None:
    """None if it is missing or damaged. Raises StorageError for a newer format."""
    try:
        manifest = json.loads(folder.read(MANIFEST, to_update=to_update) or b"")
        check_format(manifest["format"], folder)
        whole = isinstance(manifest["sweeps"], list) and isinstance(manifest["networks"], dict)
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return manifest if whole else None


def merged_manifest(folders: Iterable[Folder], *, to_update: bool = False) -> dict[str, Any]:
    """What all the folders say. One without a manifest says nothing."""
    merged: dict[str, Any] = {"format": FORMAT, "sweeps": [], "networks": {}}
    for manifest in filter(None, (read_manifest(each, to_update=to_update) for each in folders)):
        merged["sweeps"] += manifest["sweeps"]
        merged["networks"] |= manifest["networks"]
    return merged


def _settings(plan: Plan) -> dict[str, Any]:
    """The spec as flags. Networks and policies that were objects appear by name."""
    spec = {field.name: getattr(plan.spec, field.name) for field in dataclasses.fields(plan.spec)}
    spec["network"] = list({c.setting.network: 0 for c in plan.runs if c.setting.size is None})
    spec["policies"] = list({cell.identity.policy: 0 for cell in plan.runs})
    spec["seeds"] = seeds_as_typed(plan.spec.seeds)
    spec["deadline"] = ["none" if each is None else each for each in plan.spec.deadline]
    spec |= spec.pop("reading")
    return {
        key: value
        for key, value in spec.items()
        if key not in _HOW_NOT_WHAT and value is not False and value not in ((), [])
    }


def _command(settings: dict[str, Any]) -> str:
    words = ["python", "-m", "sweeps.grid"]
    for key, value in settings.items():
        values = value if isinstance(value, list | tuple) else [] if value is True else [value]
        words += [f"--{key.replace('_', '-')}", *map(str, values)]
    return shlex.join(words)


def add_to_manifest(folder: Folder, plan: Plan) -> None:
    manifest = merged_manifest([folder], to_update=True)
    settings = _settings(plan)
    versions = {"mmlp": mmlp.__version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    entry = {"command": _command(settings), "spec": settings, "versions": versions}
    entry["started"] = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    manifest["sweeps"].append(entry)
    for identity, network in plan.inputs.networks.items():
        manifest["networks"][identity] = {
            "source": str(network.source),
            "sink": str(network.sink),
            "unit": network.unit,
            "replay": plan.spec.replay,
            "notes": network.notes,
            "positions": {str(node): place for node, place in network.positions.items()},
        }
    folder.update({MANIFEST: json.dumps(manifest, indent=1, default=str).encode()})


def replayed_networks(manifest: dict[str, Any]) -> list[str]:
    """Their ids."""
    return [identity for identity, network in manifest["networks"].items() if network["replay"]]
