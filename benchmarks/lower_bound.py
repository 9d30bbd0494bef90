"""The lower bound on regret: how tight and how quick it is, and how near the policies come."""

import math
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import rel_entr

import mmlp

from .measuring import feasible_grids, run_python, show

_POLICIES = ("sdcb", "sdcb-kl", "thompson", "thompson-pooled")

# A slope is taken over the last nine tenths of a run. Both ends are rounds that runs record.
_EARLY_ROUND = 25_000
_ROUNDS = 250_000

_COLD_START = """
import time, mmlp
mmlp.regret_lower_bound(mmlp.grid(5, {seed}), 2)
print(time.process_time())
"""


def _cpu_seconds(function: Callable[..., Any], *arguments: Any) -> float:
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def _shortfall_on_parallel_links(seed: int) -> float:
    """Return by what share the bound is under Lai and Robbins's constant, on 2 to 30 links."""
    random = np.random.default_rng(seed)
    chances = np.sort(random.random(random.integers(2, 31)))
    best, worse = chances[0], chances[1:]
    constant = ((worse - best) / (rel_entr(worse, best) + rel_entr(1 - worse, 1 - best))).sum()
    links = [mmlp.Edge(0, 1, mmlp.Discrete([0, 1], [1 - p, p])) for p in chances]
    return 1 - mmlp.regret_lower_bound(mmlp.Network(links, 0, 1), 1) / constant


def _refuse(network: mmlp.Network) -> None:
    try:
        mmlp.regret_lower_bound(network, 2)
    except mmlp.LimitError:
        return
    raise AssertionError(f"{network} was not refused")


def lower_bound() -> None:
    shortfalls = [_shortfall_on_parallel_links(seed) for seed in range(50)]
    figure = f"median {np.median(shortfalls):.4%}, worst {max(shortfalls):.4%}"
    is_met = min(shortfalls) >= 0 and max(shortfalls) <= 0.02
    show("under Lai and Robbins's constant, 50 networks", figure, "2%", is_met)

    grids = [mmlp.grid(5, seed) for seed in range(20)]
    seconds = np.array([_cpu_seconds(mmlp.regret_lower_bound, grid, 2) for grid in grids])
    figure = f"median {np.median(seconds):.1f} s, worst {seconds.max():.1f} s"
    show("CPU time, 5 x 5, 20 seeds", figure, "10 s", seconds.max() < 10)
    with tempfile.TemporaryDirectory() as cache:
        program = _COLD_START.format(seed=seconds.argmax())
        cold = float(run_python("-c", program, MMLP_CACHE_DIR=cache))
    show("  the worst, in a new process with an empty cache", f"{cold:.1f} s", "10 s", cold < 10)
    mmlp.gap_dependent_bound(grids[0], 2, _ROUNDS)
    baseline = [_cpu_seconds(mmlp.gap_dependent_bound, grid, 2, _ROUNDS) for grid in grids]
    show("  against gap_dependent_bound", f"median {np.median(seconds / baseline):.0f} times")

    slowest = max(_cpu_seconds(_refuse, mmlp.grid(size, capacity=2)) for size in range(7, 25))
    show("CPU time to refuse 7 x 7 to 24 x 24", f"worst {slowest:.2f} s")


def _slope_and_regret(network: mmlp.Network, policy: str, seed: int) -> tuple[float, float]:
    run = mmlp.simulate(network, 2, policy, _ROUNDS, seed)
    early_regret = np.interp(_EARLY_ROUND, run.recorded_rounds, run.recorded_regret)
    return (run.regret - early_regret) / math.log(_ROUNDS / _EARLY_ROUND), run.regret


def _summary(values: Sequence[float]) -> str:
    return (
        f"mean {np.mean(values):.1f}, median {np.median(values):.1f}, "
        f"{min(values):.1f} to {max(values):.1f}"
    )


def slopes() -> None:
    grids = list(feasible_grids(5, 2, 10))
    bounds = [mmlp.regret_lower_bound(grid, 2) for grid in grids]
    show("the bound c, 5 x 5, 10 seeds", _summary(bounds))
    for policy in _POLICIES:
        runs = [_slope_and_regret(grid, policy, seed) for seed, grid in enumerate(grids)]
        found, regrets = zip(*runs, strict=True)
        under = (np.array(regrets) < np.array(bounds) * math.log(_ROUNDS)).sum()
        figure = f"{_summary(found)}; {np.mean(found) / np.mean(bounds):.1f} times c"
        show(f"  slope of {policy}", f"{figure}; regret under c ln n in {under}")
