"""On real logs, which are not part of this repository. ``MMLP_LOGS`` names their folder.

The pairs and seeds here are not those on which the policies' constants were chosen.
"""

import dataclasses
import itertools
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mmlp

from .measuring import show, timed

_PAIRS_SEED, FIRST_SEED, _ROUNDS = 1, 100, 4000


def pairs_of(
    file: Path, count: int | None, replay: bool = False, timeout: float | None = None
) -> list[mmlp.Network]:
    """In a random order, those that have two routes."""
    ends = pd.read_csv(file, dtype=str, nrows=1)[["source", "target"]].iloc[0]
    network = mmlp.read_network(file, *ends, timeout=timeout)
    network = mmlp.with_replay(network) if replay else network
    every, found = list(itertools.permutations(network.nodes, 2)), list[mmlp.Network]()
    for index in np.random.default_rng(_PAIRS_SEED).permutation(len(every)):
        pair = dataclasses.replace(network, source=every[index][0], sink=every[index][1])
        try:
            mmlp.least_total_paths(pair, 2)
        except mmlp.InfeasibleError:
            continue
        if len(found := [*found, pair]) == count:
            break
    return found


def _spares(file: Path) -> None:
    pairs = pairs_of(file, None)
    mmlp.solve(pairs[0], 3, spare=1)
    seconds, best = zip(
        *(timed(mmlp.solve, n, 3, spare=1, time_limit=10) for n in pairs), strict=True
    )
    gap, proven = max(each.gap for each in best), sum(each.optimal for each in best)
    figure = f"{proven} proven, gap {gap:.2%}, at most {max(seconds):.1f} s"
    show(f"{file.name}, 2 of 3, {len(pairs)} pairs", figure, "2% in 10 s", gap <= 0.02)
    plain = [mmlp.expected_longest(pair, mmlp.least_total_paths(pair, 2)) for pair in pairs]
    gains = 1 - np.divide([each.expected_longest for each in best], plain)
    show(
        "  gain over two routes of least total mean",
        f"median {np.median(gains):.0%}, mean {gains.mean():.0%}",
    )


def _excess(pairs: list[mmlp.Network], optima: list[float], policy: str) -> np.ndarray:
    """Return for each pair by what share its jobs took longer than the best routes would have."""
    runs = (mmlp.simulate(n, 2, policy, _ROUNDS, seed) for seed, n in enumerate(pairs, FIRST_SEED))
    return np.divide([run.realised for run in runs], optima) - 1


def _pooling(file: Path) -> None:
    pairs = pairs_of(file, 16)
    optima = [mmlp.solve(pair, 2).expected_longest for pair in pairs]
    pooled, plain = (_excess(pairs, optima, name) for name in ("thompson-pooled", "thompson"))
    figure = (
        f"excess {pooled.mean():.1%} (median {np.median(pooled):.1%}, worst {pooled.max():.1%}); "
        f"{pooled.mean() / plain.mean():.2f} of thompson's {plain.mean():.1%}"
    )
    show(f"thompson-pooled, {file.name}", figure)


def log_files() -> dict[str, Path]:
    """Return the logs by their file names, or none if their folder was not named."""
    if "MMLP_LOGS" not in os.environ:
        show("skipped", "set MMLP_LOGS to the folder of the logs")
        return {}
    return {file.name: file for file in Path(os.environ["MMLP_LOGS"]).rglob("*.csv*")}


def logs() -> None:
    warnings.filterwarnings("ignore", "the regret of")
    if files := log_files():
        _spares(files["seattle16.csv"])
        for name in ("seattle16.csv", "planetlab16.csv"):
            _pooling(files[name])
