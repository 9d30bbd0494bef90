"""Time limits and memory on awkward laws and large networks."""

import dataclasses
import itertools
import math
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np

import mmlp

from .measuring import in_new_process, show, timed
from .solving import compile_searches, mesh


def _pings(scale: int) -> tuple[mmlp.Network, int]:
    """A grid with 10,000 times per link, in milliseconds with three decimals."""
    grid, random = mmlp.grid(round(8 * math.sqrt(scale)), capacity=4), np.random.default_rng(0)
    delays = np.minimum(random.exponential(2, (len(grid.edges), 10_000)), 15)
    laws = [mmlp.Discrete((random.uniform(5, 20) + row).round(3)) for row in delays]
    edges = [dataclasses.replace(edge, law=law) for edge, law in zip(grid.edges, laws, strict=True)]
    return mmlp.Network(edges, grid.source, grid.sink), 4


def _chain(scale: int) -> tuple[mmlp.Network, int]:
    """Two parallel links per hop, with 200 whole milliseconds each."""
    hops, random = 1000 * scale, np.random.default_rng(0)
    laws = [mmlp.Discrete((100 + random.exponential(300, 200)).round()) for _ in range(2 * hops)]
    return mmlp.Network(
        [mmlp.Edge(i // 2, i // 2 + 1, law) for i, law in enumerate(laws)], 0, hops
    ), 2


def _tiers(scale: int) -> tuple[mmlp.Network, int]:
    """Two fully linked tiers of relays, with normal laws."""
    relays, random = range(min(round(100 * math.sqrt(scale)), 999)), np.random.default_rng(0)
    links: list[tuple[object, object]] = [(("a", i), ("b", j)) for i in relays for j in relays]
    links += [link for i in relays for link in (("s", ("a", i)), (("b", i), "t"))]
    laws = [mmlp.Normal(random.uniform(19, 21), random.uniform(3, 4)) for _ in links]
    return mmlp.Network(
        [mmlp.Edge(*ends, law) for ends, law in zip(links, laws, strict=True)], "s", "t"
    ), 4


def _solve(
    make: Callable[[int], tuple[mmlp.Network, int]], scale: int, limit: float | None
) -> tuple[int, float, float]:
    network, k = make(scale)
    seconds, best = timed(mmlp.solve, network, k, time_limit=limit)
    return len(network.edges), seconds, best.gap


def scales() -> None:
    """Each network at one and at ten times the size."""
    for make in (_pings, _chain, _tiers):
        _solve(make, 1, None)  # Compiles.
        for scale in (1, 10):
            for limit, allowed in ((1, 1.5), (None, 12)):
                _, memory, (edges, seconds, gap) = in_new_process(_solve, make, scale, limit)
                show(
                    f"{make.__name__[1:]}, {edges:,} edges, time_limit={limit}",
                    f"{seconds:.1f} s, {memory:.0f} MB, gap {gap:.2%}",
                    f"{allowed} s, 600 MB",
                    seconds <= allowed and memory < 600 if scale == 1 else None,
                )


_LAWS: list[Callable[[np.random.Generator], mmlp.Law]] = [
    lambda random: mmlp.Gamma(0.01, random.uniform(100, 130)),
    lambda random: mmlp.Pareto(1.05, random.uniform(1, 2)),
    lambda random: mmlp.LogNormal(random.uniform(0, 1), 3),
    lambda random: mmlp.Normal(random.uniform(19, 21), 3),
    lambda random: mmlp.Discrete((100 + random.exponential(300, 200)).round()),
    lambda random: mmlp.Discrete(np.r_[(5 + random.exponential(2, 200)).round(3), 30_000]),
]

# The ends of the links, their capacity, and k. Paths lead from the first node to the last.
_SHAPES: dict[str, tuple[list[Any], int, int]] = {
    "a complete graph of 5 nodes": (list(itertools.permutations(range(5), 2)), 2, 3),
    "a complete graph of 100 nodes": (list(itertools.permutations(range(100), 2)), 1, 64),
    "a chain of 10,000 hops": ([(i // 2, i // 2 + 1) for i in range(20_000)], 1, 2),
    "10 x 10": ([(edge.source, edge.target) for edge in mmlp.grid(10).edges], 600, 1024),
    "40 x 40": ([(edge.source, edge.target) for edge in mmlp.grid(40).edges], 4, 4),
}


def _seconds_in_a_hurry(shape: str, seed: int) -> float:
    """Solve with one kind of law or a mix of all, and an objective, both chosen by the seed."""
    links, capacity, k = _SHAPES[shape]
    random = np.random.default_rng(seed)
    makers = [*([make] for make in _LAWS), _LAWS][seed % (len(_LAWS) + 1)]
    pool = itertools.cycle([makers[i % len(makers)](random) for i in range(999)])
    edges = [mmlp.Edge(u, v, next(pool), capacity) for u, v in links]
    network = mmlp.Network(edges, 0, int(np.max(links)))
    laws = network.laws()
    deadline = sum(laws[edge].mean() for edge in mmlp.least_total_paths(network, k)[-1])
    spare = k // 2 if seed % 2 else 0
    return timed(
        mmlp.solve,
        network,
        k,
        time_limit=1,
        spare=spare,
        deadline=deadline if seed % 4 > 1 else None,
    )[0]


def time_limits() -> None:
    """Steep, heavy-tailed and many-valued laws, under every objective, with ``time_limit=1``."""
    compile_searches()
    for spare in (0, 1):
        mmlp.solve(mesh(8, 0, lambda time: mmlp.LogNormal(math.log(time), 1)), 3, spare=spare)
    for shape, (_, _, k) in _SHAPES.items():
        seconds = [_seconds_in_a_hurry(shape, seed) for seed in range(100, 128)]
        figure = f"median {median(seconds):.2f} s, worst {max(seconds):.2f} s of {len(seconds)}"
        show(f"{shape}, k = {k:,}", figure, "1.5 s", max(seconds) <= 1.5)


def million() -> None:
    _, memory, (edges, seconds, gap) = in_new_process(_solve, _tiers, 100, None)
    figure = f"{seconds:.0f} s, {memory:.0f} MB, gap {gap:.2%}"
    show(f"{edges:,} continuous laws", figure, "8 GB", memory < 8000)
