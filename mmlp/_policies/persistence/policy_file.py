"""The file of a saved policy: an .npz archive of plain arrays, which holds no pickle.

Besides the arrays of the policy's state, it has these two:

``header``
    The bytes of a JSON object, with the format, the policy's spec, k, the seed, the objective, and
    the network's nodes, edge names and settings. Each of its two ``ends`` is a node's index, or for
    an ``AnyOf`` a list of such indices, each with its number of parts.
``edges``
    (3, edges) Each edge's tail, head and capacity. Nodes are indices into the header's list.
"""

import io
import json
import os
import uuid
from collections.abc import Hashable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mmlp._graphs.graph import edge_list_of
from mmlp._model.ends import AnyOf
from mmlp._model.errors import InputError
from mmlp._model.network import Edge, Network
from mmlp._model.objective import Objective
from mmlp._model.state import State
from mmlp._policies.matching import plain_label

# Format 2 had no names of edges, no ``AnyOf`` or ``disjoint``, and other arrays for ``adaptive``.
# Format 1 also had no objective, no sketches, and no ``max_time`` among its arrays.
FORMAT = 3

_NETWORK_SETTINGS = ("name", "unit", "max_time", "time_step", "disjoint")


class SavedPolicy(NamedTuple):
    """The content of a file: the arguments that build a policy, and its state."""

    spec: str
    network: Network
    k: int
    seed: int
    objective: Objective
    state: State


def write_policy(file: str | os.PathLike[str], saved: SavedPolicy) -> None:
    """Replace ``file`` whole or not at all, by renaming a draft. Raise InputError on failure."""
    arrays = _pack(saved)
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


def read_policy(file: str | os.PathLike[str]) -> SavedPolicy:
    """Read a file, or raise InputError. Its spec and its state are not checked yet."""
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


def _pack(saved: SavedPolicy) -> dict[str, Any]:
    network = saved.network
    edge_list = edge_list_of(network)
    header = {
        "format": FORMAT,
        "policy": saved.spec,
        "k": saved.k,
        "seed": saved.seed,
        "ends": [_end_to_json(end, network) for end in (network.source, network.sink)],
        "goal": saved.objective.keywords(),
        "nodes": [plain_label(node) for node in network.nodes],
        "names": [None if edge.name is None else plain_label(edge.name) for edge in network.edges],
        "network": {name: getattr(network, name) for name in _NETWORK_SETTINGS},
    }
    return {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "edges": np.array([edge_list.tail, edge_list.head, edge_list.capacity]),
        **saved.state,
    }


def _unpack(header: dict[str, Any], arrays: State) -> SavedPolicy:
    nodes = [_node_from_json(node) for node in header["nodes"]]
    rows = arrays["edges"].T.tolist()
    names = header.get("names", [None] * len(rows))
    edges = [
        Edge(nodes[tail], nodes[head], law=None, capacity=capacity, name=_node_from_json(name))
        for (tail, head, capacity), name in zip(rows, names, strict=True)
    ]
    source, sink = (_end_from_json(end, nodes) for end in header["ends"])
    return SavedPolicy(
        spec=str(header["policy"]),
        network=Network(edges, source, sink, nodes=nodes, **header["network"]),
        k=header["k"],
        seed=header["seed"],
        objective=Objective(**header.get("goal", {})),
        state=arrays,
    )


def _end_to_json(end: Hashable, network: Network) -> int | list[tuple[int, int]]:
    if not isinstance(end, AnyOf):
        return network.nodes.index(end)
    index_of = {node: index for index, node in enumerate(network.nodes)}
    return [(index_of[node], count) for node, count in end.parts.items()]


def _end_from_json(end: Any, nodes: list[Hashable]) -> Hashable:
    if isinstance(end, list):
        return AnyOf({nodes[index]: count for index, count in end})
    return nodes[end]


def _node_from_json(node: Any) -> Hashable:
    return tuple(map(_node_from_json, node)) if isinstance(node, list) else node
