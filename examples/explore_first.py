"""A policy of your own, in plain Python. From this folder:

python -m sweeps.grid --sizes 3 --rounds 2000 --policies sdcb explore_first:ExploreFirst:samples=30

It needs a time for each hop, so it cannot run with ``--feedback routes``.
"""

from collections.abc import Mapping, Sequence

import numpy as np

import mmlp


class ExploreFirst(mmlp.Policy):
    """Takes an edge to be free until it has ``samples`` times, and then trusts what it saw."""

    def __init__(self, network: mmlp.Network, k: int, seed: int, samples: int = 20) -> None:
        assert network.max_time is not None
        self.step, self.samples, self.seed = network.max_time / 20, samples, seed
        self.counts = np.zeros((len(network.edges), 21), np.int64)
        self.oracle = mmlp.Oracle(network, k, points=21)

    def select(self) -> mmlp.Paths:
        seen = self.counts.sum(axis=1, keepdims=True)
        cdfs = np.where(seen < self.samples, 1, self.counts.cumsum(axis=1) / np.maximum(seen, 1))
        return self.oracle.best(cdfs, seed=self.seed + int(seen.sum()))

    def update(self, paths: mmlp.Paths, times: Sequence[Sequence[float]]) -> None:
        for path, row in zip(paths, times, strict=True):
            for edge, time in zip(path, row, strict=True):
                self.counts[edge, min(round(time / self.step), 20)] += 1

    # These two are optional. With them, a sweep can checkpoint and extend this policy's runs.
    def state(self) -> dict[str, np.ndarray]:
        return {"counts": self.counts}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        self.counts = state["counts"]
