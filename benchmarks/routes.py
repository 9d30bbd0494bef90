"""Several sources, disjoint routes and a late spare: what they buy, and how long they take.

``MMLP_LOGS`` names the folder of the real logs. No constant was chosen on these seeds and pairs.
"""

import dataclasses
import functools
import itertools
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import mmlp
from mmlp._checking.backtest import backtest_hedge

from .logs import FIRST_SEED, log_files, pairs_of
from .measuring import fits, show

_K = 3
_CASES = 12
_PAIRS = 24
_MIRRORS = 4
_BUDGETS = (0.1, 0.5)  # The second sends all three parts at once.
_TIMEOUTS = {"seattle16_slices.csv": None, "grenoble_radio.csv.gz": 1000}

# Three nodes near the first corner of the 12 x 12 grid, and three near the last. Only two disjoint
# routes can leave a corner itself.
_LEVEL_ENDS = ([2, 13, 24], [119, 130, 141])
_UNEVEN_ENDS = ([0, 4, 48], [143, 139, 95])
_NEAR_FIRST_CORNER = [12 * row + column for row in range(4) for column in range(4)]
_NEAR_LAST_CORNER = [12 * 12 - 1 - node for node in _NEAR_FIRST_CORNER]


def _with_random_ends(grid: mmlp.Network, seed: int) -> mmlp.Network:
    """Draw three ends in each corner's 4 x 4 square, until three disjoint routes fit."""
    random = np.random.default_rng(seed)
    while True:
        source = mmlp.AnyOf(random.choice(_NEAR_FIRST_CORNER, _K, replace=False).tolist())
        sink = mmlp.AnyOf(random.choice(_NEAR_LAST_CORNER, _K, replace=False).tolist())
        network = dataclasses.replace(grid, source=source, sink=sink)
        if fits(dataclasses.replace(network, disjoint="nodes"), _K):
            return network


def _with_mirrors(file: Path, timeout: float | None, mirrors: int) -> Iterator[mmlp.Network]:
    """Yield the log with random ends between which three routes fit, from so many sources."""
    (log,) = pairs_of(file, 1, timeout=timeout)
    random = np.random.default_rng(FIRST_SEED)
    while True:
        sink, *sources = (log.nodes[i] for i in random.permutation(len(log.nodes))[: mirrors + 1])
        source = mmlp.AnyOf(sources) if mirrors > 1 else sources[0]
        network = dataclasses.replace(log, source=source, sink=sink)
        if fits(network, _K):
            yield network


def _spread(values: np.ndarray, worst: float) -> str:
    return f"mean {values.mean():.1%}, median {np.median(values):.1%}, worst {worst:.1%}"


def hedging() -> None:
    """Choose a plan on the first half of each log, and score it on the second."""
    files = log_files()
    for name, mirrors in itertools.product(_TIMEOUTS if files else (), (1, _MIRRORS)):
        networks = _with_mirrors(files[name], _TIMEOUTS[name], mirrors)
        cases = list(itertools.islice(networks, _PAIRS))
        for budget in _BUDGETS:
            scored = [backtest_hedge(network, _K, 1, budget) for network in cases]
            mean = np.array([1 - plan.mean / without.mean for without, plan in scored])
            p99 = np.array([1 - plan.p99 / without.p99 for without, plan in scored])
            extra = np.array([plan.extra for _, plan in scored])
            label = f"{name}, {mirrors} sources, budget {budget:.0%}"
            show(f"{label}: mean time saved", _spread(mean, mean.min()))
            show(f"{label}: 99th percentile saved", _spread(p99, p99.min()))
            show(f"{label}: extra traffic", _spread(extra, extra.max()))


_Call = Callable[[], mmlp.Solution | mmlp.Hedge]


def _cpu_seconds(call: _Call) -> tuple[float, bool]:
    """Return the lesser time of two calls, as the first may compile, and whether it is proven."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        is_proven = call().optimal
        seconds.append(time.process_time() - start)
    return min(seconds), is_proven


def _compare(label: str, pairs: list[tuple[_Call, _Call]]) -> None:
    """Show how many times as long the second call of each pair takes as the first."""
    without, using = (
        np.array([_cpu_seconds(call) for call in calls]) for calls in zip(*pairs, strict=True)
    )
    ratios = using[:, 0] / without[:, 0]
    figure = (
        f"median {np.median(ratios):.1f} times, worst {ratios.max():.1f}; median "
        f"{np.median(using[:, 0]):.3f} s; {using[:, 1].sum():.0f} of {len(pairs)} proven"
    )
    show(label, figure, "3 times", np.median(ratios) <= 3)


def _compare_options(
    label: str, plain: list[mmlp.Network], mirrored: list[mmlp.Network], spare: int
) -> None:
    solve = functools.partial(mmlp.solve, k=_K, spare=spare)
    for disjoint in ("links", "nodes") if mirrored is plain else (None, "links", "nodes"):
        pairs: list[tuple[_Call, _Call]] = [
            (
                functools.partial(solve, one),
                functools.partial(solve, dataclasses.replace(several, disjoint=disjoint)),
            )
            for one, several in zip(plain, mirrored, strict=True)
        ]
        _compare(f"{label}, disjoint={disjoint}", pairs)


def _compare_hedge(label: str, networks: list[mmlp.Network]) -> None:
    pairs: list[tuple[_Call, _Call]] = [
        (
            functools.partial(mmlp.solve, network, _K, spare=1),
            functools.partial(mmlp.hedge, network, _K),
        )
        for network in networks
    ]
    _compare(f"{label}, hedge against solve with a spare", pairs)


def routes() -> None:
    """Time each option against ``solve`` on the same network with one source and one sink."""
    grids = [mmlp.grid(12, seed, (2, 4)) for seed in range(FIRST_SEED, FIRST_SEED + _CASES)]
    for name, (sources, sinks) in {"level": _LEVEL_ENDS, "uneven": _UNEVEN_ENDS}.items():
        source, sink = mmlp.AnyOf(sources), mmlp.AnyOf(sinks)
        mirrored = [dataclasses.replace(grid, source=source, sink=sink) for grid in grids]
        _compare_options(f"12 x 12, {name} ends", grids, mirrored, spare=0)
    mirrored = [_with_random_ends(grid, FIRST_SEED + i) for i, grid in enumerate(grids)]
    _compare_options("12 x 12, random ends", grids, mirrored, spare=0)
    _compare_hedge("12 x 12", grids)

    if files := log_files():
        networks = _with_mirrors(files["seattle16_slices.csv"], None, _MIRRORS)
        mirrored = list(itertools.islice(networks, _CASES))
        plain = []
        for network in mirrored:
            assert isinstance(network.source, mmlp.AnyOf)
            plain.append(dataclasses.replace(network, source=next(iter(network.source))))
        for spare in (0, 1):
            _compare_options(f"Seattle, one source, spare={spare}", plain, plain, spare)
            _compare_options(f"Seattle, {_MIRRORS} sources, spare={spare}", plain, mirrored, spare)
        _compare_hedge("Seattle", plain)
