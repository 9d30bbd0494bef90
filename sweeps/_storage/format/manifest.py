"""Reading the manifest, ``sweep.json``. ``writing.provenance`` writes it.

It is a JSON object with three keys:

``format``
    The folder's ``FORMAT``.
``sweeps``
    For each sweep that added runs: its ``command``, ``spec``, library ``versions``, and when it
    ``started``. The ``spec`` of a sweep with blocks holds a list ``block``, with
    all options of each. Its ``command`` has a line for each block.
``networks``
    By id, for each network that is not a generated grid: its ``source``, ``sink``, ``unit``,
    ``notes`` and node ``positions``, whether it is a ``replay``, and ``disjoint`` if that is set.

No result depends on it, so a folder whose manifest is missing or damaged can still be used.
"""

import json
from collections.abc import Iterable
from typing import Any

from sweeps._storage.errors import StorageError
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.schema import FORMAT

MANIFEST = "sweep.json"
Manifest = dict[str, Any]


def check_format(stored_format: int, folder: ResultFolder) -> None:
    """Raise ``StorageError`` if the format is newer than this release can read."""
    if stored_format > FORMAT:
        raise StorageError(
            f"{folder.label} has format {stored_format}, and this mmlp reads up to {FORMAT}; "
            "upgrade mmlp"
        )


def read_manifest(folder: ResultFolder, *, to_update: bool = False) -> Manifest | None:
    """Return the manifest, or None if it is missing or damaged.

    ``to_update`` is passed on to ``ResultFolder.read``. A newer format raises ``StorageError``.
    """
    try:
        manifest = json.loads(folder.read(MANIFEST, to_update=to_update) or b"")
        check_format(manifest["format"], folder)
        if isinstance(manifest["sweeps"], list) and isinstance(manifest["networks"], dict):
            return manifest
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    return None


def merged_manifest(folders: Iterable[ResultFolder], *, to_update: bool = False) -> Manifest:
    """Return one manifest of this format, with the sweeps and networks of all that can be read."""
    merged: Manifest = {"format": FORMAT, "sweeps": [], "networks": {}}
    for folder in folders:
        manifest = read_manifest(folder, to_update=to_update)
        if manifest is not None:
            merged["sweeps"] += manifest["sweeps"]
            merged["networks"] |= manifest["networks"]
    return merged


def replayed_network_ids(manifest: Manifest) -> list[str]:
    """Return the ids of the networks whose logs were played back instead of sampled."""
    return [network_id for network_id, network in manifest["networks"].items() if network["replay"]]
