"""The file of a saved policy: an .npz archive of plain arrays, one of them a JSON header."""

import io
import json
import os
import uuid
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmlp._graphs.graph import edge_list_of
from mmlp._model.errors import InputError
from mmlp._model.network import Edge, Network
from mmlp._model.objective import Objective
from mmlp._model.state import State

FORMAT = 2  # Format 1 had no goal, no sketches, and no ``max_time`` among its arrays.


class Saved(NamedTuple):
    spec: str
    network: Network
    k: int
    seed: int
    objective: Objective
    state: State


def _plain(node: Any) -> Any:
    """A node as JSON holds it. Objects that JSON does not know are saved by their text."""
    if isinstance(node, tuple):
        return [_plain(part) for part in node]
    if isinstance(node, np.generic):
        node = node.item()
    return node if isinstance(node, str | int | float) else str(node)


def _hashable(node: Any) -> Hashable:
    return tuple(map(_hashable, node)) if isinstance(node, list) else node


def write_policy(file: str | os.PathLike[str], saved: Saved) -> None:
    spec, network, k, seed, objective, state = saved
    tails, heads, capacities, source, sink, _ = edge_list_of(network)
    header = {"format": FORMAT, "policy": spec, "k": k, "seed": seed, "ends": [source, sink]}
    header["goal"] = objective.keywords()
    header["nodes"] = [_plain(node) for node in network.nodes]
    header["network"] = {
        name: getattr(network, name) for name in ("name", "unit", "max_time", "time_step")
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "edges": np.array([tails, heads, capacities]),
        **state,
    }
    target = Path(os.path.realpath(file))
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as stream:
            np.savez_compressed(stream, **arrays)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot save the policy to {file}: {error.strerror}") from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def read_policy(file: str | os.PathLike[str]) -> Saved:
    try:
        content = Path(file).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from error
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes())
            if header["format"] <= FORMAT:
                return _unpack(header, dict(archive))
    except Exception as error:  # Damage can surface in zipfile, zlib, numpy or json.
        raise InputError(f"{file} is damaged, or is not a saved policy") from error
    raise InputError(
        f"{file} has format {header['format']}, and this mmlp reads up to {FORMAT}; upgrade mmlp"
    )


def _unpack(header: dict[str, Any], arrays: State) -> Saved:
    nodes = [_hashable(node) for node in header["nodes"]]
    edges = [Edge(nodes[u], nodes[v], None, limit) for u, v, limit in arrays["edges"].T.tolist()]
    source, sink = (nodes[index] for index in header["ends"])
    network = Network(edges, source, sink, nodes=nodes, **header["network"])
    return Saved(
        str(header["policy"]),
        network,
        header["k"],
        header["seed"],
        Objective(**header.get("goal", {})),
        arrays,
    )
