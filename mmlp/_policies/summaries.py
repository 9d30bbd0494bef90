"""What a policy has seen, as users read it."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from mmlp._model.laws import Discrete
from mmlp._model.network import Network
from mmlp._policies.memory import Memory

if TYPE_CHECKING:
    import pandas as pd


def with_seen_laws(network: Network, memory: Memory) -> Network:
    unseen = Discrete([memory.observations.max_time], [1.0])
    edges = []
    for index, edge in enumerate(network.edges):
        times, counts = memory.seen_of(index)
        law = Discrete(times, counts / counts.sum()) if len(times) else unseen
        edges.append(dataclasses.replace(edge, law=law))
    return dataclasses.replace(network, edges=edges)


def edge_table(network: Network, memory: Memory) -> "pd.DataFrame":
    import pandas as pd

    learned, observations = with_seen_laws(network, memory), memory.observations
    rows = [
        (edge.source, edge.target, law.mean(), law.quantile(0.5), law.quantile(0.95))
        for edge, law in zip(learned.edges, learned.laws(), strict=True)
    ]
    table = pd.DataFrame(rows, columns=["source", "target", "mean", "median", "p95"])
    table.insert(2, "seen", observations.seen[: len(table)].astype(np.int64))
    table.insert(3, "clipped", observations.clipped[: len(table)])
    table.loc[table["seen"] == 0, ["mean", "median", "p95"]] = np.nan
    return table.rename_axis("edge")
