"""On real logs, which are not part of this repository. ``MMLP_LOGS`` names their folder.

The pairs and seeds here are not those on which the policies' constants were chosen.
"""

import dataclasses
import itertools
import os
import pickle
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import mmlp

from .measuring import run_python, show, timed

_PAIRS_SEED, FIRST_SEED, _ROUNDS = 1, 100, 4000
# The loss is taken from what jobs took, as 0.1.0's own regret could be off on such times.
_PLAY = """
import dataclasses, pickle, sys, mmlp
file, cases = pickle.load(open(sys.argv[1], "rb"))
network = mmlp.read_network(file, *cases[0][:2])
for source, sink, seed, rounds in cases:
    pair = dataclasses.replace(network, source=source, sink=sink)
    print(mmlp.simulate(pair, 2, sys.argv[2], rounds, seed).realised)
"""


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


def _pooling(file: Path) -> None:
    pairs = pairs_of(file, 16)
    optima = [mmlp.solve(pair, 2).expected_longest for pair in pairs]
    cases = [(n.source, n.sink, seed, _ROUNDS) for seed, n in enumerate(pairs, FIRST_SEED)]
    with tempfile.NamedTemporaryFile() as job:
        Path(job.name).write_bytes(pickle.dumps((str(file.resolve()), cases)))
        pooled, before = (
            np.array(run_python("-c", _PLAY, job.name, name, old=old).split(), float) / optima - 1
            for name, old in (("thompson-pooled", False), ("thompson", True))
        )
    ratio = pooled.mean() / before.mean()
    figure = (
        f"excess {pooled.mean():.1%}, worst {pooled.max():.1%}; {ratio:.2f} of {before.mean():.1%}"
    )
    show(f"thompson-pooled, {file.name}", figure, "0.5 of 0.1.0's thompson", ratio <= 0.5)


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
