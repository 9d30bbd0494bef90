"""Time limits and memory on awkward laws, each at one and at ten times the size."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

import mmlp

from .measuring import in_new_process, show, timed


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
    for make in (_pings, _chain, _tiers):
        _solve(make, 1, None)  # Compiles.
        for scale in (1, 10):
            for limit, allowed in ((1, 2), (None, 12)):
                _, memory, (edges, seconds, gap) = in_new_process(_solve, make, scale, limit)
                show(
                    f"{make.__name__[1:]}, {edges:,} edges, time_limit={limit}",
                    f"{seconds:.1f} s, {memory:.0f} MB, gap {gap:.2%}",
                    f"{allowed} s, 600 MB",
                    seconds <= allowed and memory < 600 if scale == 1 else None,
                )


def million() -> None:
    _, memory, (edges, seconds, gap) = in_new_process(_solve, _tiers, 100, None)
    figure = f"{seconds:.0f} s, {memory:.0f} MB, gap {gap:.2%}"
    show(f"{edges:,} continuous laws", figure, "8 GB", memory < 8000)
