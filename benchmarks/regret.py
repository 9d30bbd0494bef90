"""Which policy learns best, and where it does not."""

import functools
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import mmlp

from .measuring import show

_NEW = ("sdcb", "sdcb-kl", "thompson", "thompson-pooled")


def _rare_delays(seed: int) -> mmlp.Network:
    """A 4 x 4 grid on which half of the edges are a little faster, but now and then very slow."""
    grid, random = mmlp.grid(4, seed, 2), np.random.default_rng(seed)
    laws = mmlp.Discrete([2, 3]), mmlp.Discrete([2, 50], [0.98, 0.02])
    edges = [mmlp.Edge(e.source, e.target, laws[random.integers(2)], 2) for e in grid.edges]
    return mmlp.Network(edges, grid.source, grid.sink)


def _one_far_better(seed: int) -> mmlp.Network:
    """Among 30 parallel links that take about 100, one takes 1."""
    times = np.random.default_rng(seed).permutation([1, *range(90, 119)])
    return mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([t, 1.2 * t])) for t in times], 0, 1)


def _abilene(seed: int) -> mmlp.Network:
    return mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York", jitter=0.3)


def _counterexample(seed: int) -> mmlp.Network:
    return mmlp.counterexample()


def _regret(
    make: Callable[[int], mmlp.Network], k: int, rounds: int, policy: str, seed: int
) -> float:
    return mmlp.simulate(make(seed), k, policy, rounds, seed).regret


def _regrets(
    make: Callable[[int], mmlp.Network], k: int, rounds: int, seeds: int, policies: Sequence[str]
) -> np.ndarray:
    """By policy and seed."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        play = functools.partial(_regret, make, k, rounds)
        regrets = [pool.map(play, [policy] * seeds, range(seeds)) for policy in policies]
        return np.array([list(each) for each in regrets])


def _listed(policies: Sequence[str], regrets: np.ndarray) -> str:
    """The mean, and in brackets the worst seed."""
    return ", ".join(
        f"{name} {own.mean():,.{int(own.mean() < 100)}f} ({own.max():,.0f})"
        for name, own in zip(policies, regrets, strict=True)
    )


def policies() -> None:
    regrets = _regrets(functools.partial(mmlp.grid, 5), 2, 250_000, 20, (*_NEW, "adaptive"))
    show("the paper's experiment", _listed((*_NEW, "adaptive"), regrets))
    means = dict(zip(_NEW, regrets.mean(axis=1), strict=False))
    for name, base, target in (
        ("sdcb-kl", "sdcb", 1 / 3),
        ("thompson", "sdcb", 1 / 15),
        ("thompson-pooled", "thompson", 0.75),
    ):
        ratio = means[name] / means[base]
        show(f"  {name} against {base}", f"{ratio:.3f}", f"{target:.2g}", ratio <= target)
    names = (*_NEW, "adaptive", "clcb", "combucb1", "greedy", "epsilon-greedy")
    for title, make, k, rounds, seeds in (
        ("counterexample", _counterexample, 2, 5_000, 50),
        ("Abilene", _abilene, 2, 20_000, 6),
        ("rare large delays", _rare_delays, 2, 20_000, 6),
        ("one far better link", _one_far_better, 1, 5_000, 20),
    ):
        regrets = _regrets(make, k, rounds, seeds, names)
        show(f"{title}, {rounds:,} rounds, {seeds} seeds", _listed(names, regrets))


def approximation() -> None:
    for size, k, capacity in ((5, 2, (1, 4)), (4, 4, (2, 4))):
        make = functools.partial(mmlp.grid, size, capacity=capacity)
        for oracle in ("exact", "approx"):
            regrets = _regrets(make, k, 20_000, 10, [f"{name}:oracle={oracle}" for name in _NEW])
            show(f"{size} x {size}, k = {k}, 20,000 rounds, {oracle}", _listed(_NEW, regrets))
