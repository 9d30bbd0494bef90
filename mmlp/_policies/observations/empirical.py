"""The observations read back in the network's unit: as times, as laws, and as a summary."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete
from mmlp._model.network import Network
from mmlp._policies.observations.counts import Observations

if TYPE_CHECKING:
    import pandas as pd


def histogram_times(observations: Observations, column: Floats) -> tuple[Floats, Floats]:
    """Return the times that occur in a histogram of ``nominal_steps + 1`` rows, with counts."""
    steps, max_time = observations.nominal_steps, observations.max_time
    times = np.minimum(np.arange(steps + 1) / (steps / max_time), max_time)
    return times[column > 0], column[column > 0]


def observed_times(observations: Observations, edge: int) -> tuple[Floats, Floats]:
    """Return an edge's distinct times in ascending order, and how often each was seen."""
    if observations.cdf_table.is_histogram:
        return histogram_times(observations, observations.counts[:, edge])
    sketches = observations.sketches
    size = sketches.size[edge]
    return sketches.times[edge, :size].copy(), sketches.counts[edge, :size].copy()


def with_empirical_laws(network: Network, observations: Observations) -> Network:
    """Return the network with each edge's empirical law. An unseen edge takes ``max_time``."""
    unseen_law = Discrete([observations.max_time], [1.0])
    edges = []
    for index, edge in enumerate(network.edges):
        times, counts = observed_times(observations, index)
        law = Discrete(times, counts / counts.sum()) if len(times) else unseen_law
        edges.append(dataclasses.replace(edge, law=law))
    return dataclasses.replace(network, edges=edges)


def summary_table(network: Network, observations: Observations) -> "pd.DataFrame":
    """Return the table that ``Learner.edge_summary`` describes."""
    import pandas as pd

    learned = with_empirical_laws(network, observations)
    rows = [
        (edge.source, edge.target, law.mean(), law.quantile(0.5), law.quantile(0.95))
        for edge, law in zip(learned.edges, learned.laws(), strict=True)
    ]
    table = pd.DataFrame(rows, columns=["source", "target", "mean", "median", "p95"])
    table.insert(2, "seen", observations.seen[: len(table)].astype(np.int64))
    table.insert(3, "clipped", observations.clipped[: len(table)])
    table.loc[table["seen"] == 0, ["mean", "median", "p95"]] = np.nan
    return table.rename_axis("edge")
