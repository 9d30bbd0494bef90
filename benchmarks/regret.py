"""Which policy learns best, and where it does not. Nothing was tuned on any seed."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import mmlp

from .measuring import show

_NEW = ("sdcb", "sdcb-kl", "thompson")


def _rare_delays(seed: int) -> mmlp.Network:
    """A 4 x 4 grid on which half of the edges are a little faster, but now and then very slow."""
    grid, random = mmlp.grid(4, seed, 2), np.random.default_rng(seed)
    laws = mmlp.Discrete([2, 3]), mmlp.Discrete([2, 50], [0.98, 0.02])
    edges = [mmlp.Edge(e.source, e.target, laws[random.integers(2)], 2) for e in grid.edges]
    return mmlp.Network(edges, grid.source, grid.sink)


def _abilene(seed: int) -> mmlp.Network:
    return mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York", jitter=0.3)


def _counterexample(seed: int) -> mmlp.Network:
    return mmlp.counterexample()


def _regret(
    make: Callable[[int], mmlp.Network], k: int, rounds: int, policy: str, seed: int
) -> float:
    return mmlp.simulate(make(seed), k, policy, rounds, seed).regret


def _means(
    make: Callable[[int], mmlp.Network], k: int, rounds: int, seeds: int, policies: Sequence[str]
) -> list[float]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        play = functools.partial(_regret, make, k, rounds)
        regrets = [pool.map(play, [policy] * seeds, range(seeds)) for policy in policies]
        return [float(np.mean(list(each))) for each in regrets]


def _listed(policies: Sequence[str], means: Sequence[float]) -> str:
    return ", ".join(
        f"{name} {mean:,.{int(mean < 100)}f}" for name, mean in zip(policies, means, strict=True)
    )


def policies() -> None:
    sdcb, *others = _means(functools.partial(mmlp.grid, 5), 2, 250_000, 20, _NEW)
    for name, mean, target in zip(_NEW[1:], others, (3, 15), strict=True):
        figure = f"{mean:,.0f}, {sdcb / mean:.1f}x under sdcb's {sdcb:,.0f}"
        show(f"{name} on the paper's experiment", figure, f"{target}x", sdcb / mean >= target)
    names = (*_NEW, "clcb", "combucb1", "greedy", "epsilon-greedy")
    for title, make, rounds, seeds in (
        ("counterexample", _counterexample, 5_000, 50),
        ("Abilene", _abilene, 20_000, 6),
        ("rare large delays", _rare_delays, 20_000, 6),
    ):
        show(
            f"{title}, {rounds:,} rounds, {seeds} seeds",
            _listed(names, _means(make, 2, rounds, seeds, names)),
        )


def approximation() -> None:
    for size, k, capacity in ((5, 2, (1, 4)), (4, 4, (2, 4))):
        make = functools.partial(mmlp.grid, size, capacity=capacity)
        for oracle in ("exact", "approx"):
            means = _means(make, k, 20_000, 10, [f"{name}:oracle={oracle}" for name in _NEW])
            show(f"{size} x {size}, k = {k}, 20,000 rounds, {oracle}", _listed(_NEW, means))
