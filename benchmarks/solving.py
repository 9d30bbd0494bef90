"""Solving once, with known laws."""

import contextlib
import dataclasses
import itertools
import math
import subprocess
import sys
from collections.abc import Callable
from importlib import resources
from statistics import median
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
import topohub

import mmlp
from mmlp._solving.search.envelope_search import EnvelopeSearch

from .measuring import REPORT_SEEDS, feasible_grids, in_new_process, show, timed, yardstick

_SMALL_SOLVE = ["-m", "mmlp", "solve", "topohub:topozoo/Abilene", "--source=3", "--sink=0"]


def compile_searches() -> None:
    """Only a hard case gets as far as the relaxed search."""
    mmlp.solve(next(feasible_grids(30, 4, 1)), 4)


def exact() -> None:
    compile_searches()
    base = yardstick(5, 50_000)
    for size, k in ((20, 2), (15, 3), (12, 4), (30, 2), (20, 4), (12, 6), (30, 4)):
        results = [
            timed(mmlp.solve, grid, k, time_limit=10) for grid in feasible_grids(size, k, 10)
        ]
        seconds, proven = [each for each, _ in results], sum(best.optimal for _, best in results)
        figure = (
            f"median {median(seconds):.2f} s, worst {max(seconds):.2f} s "
            f"({max(seconds) / base * 1e6:,.0f} yardstick rounds), {proven}/10 proven"
        )
        if proven < 10:
            figure += f", the rest within {max(best.gap for _, best in results):.2%}"
        wanted = 10 if size * k <= 48 else 9 if (size, k) == (30, 4) else 0
        show(
            f"{size} x {size}, k = {k}",
            figure,
            f"{wanted} of 10",
            proven >= wanted if wanted else None,
        )


def _approximate(networks: list[mmlp.Network], k: int) -> tuple[float, float]:
    results = [timed(mmlp.solve, network, k, method="approx") for network in networks]
    return max(seconds for seconds, _ in results), max(best.gap for _, best in results)


def _largest_backbones() -> list[str]:
    files = list((resources.files(topohub) / "data" / "backbone").iterdir())
    files.sort(key=lambda file: -len(file.read_bytes()))
    return [f"backbone/{file.name.removesuffix('.json')}" for file in files[:2]]


def approximate() -> None:
    mmlp.solve(mmlp.grid(6), 2, method="approx")
    for size, k, capacity, count in ((50, 4, (1, 4), 10), (100, 8, (4, 8), 3)):
        _, megabytes, (seconds, gap) = in_new_process(
            _approximate, list(feasible_grids(size, k, count, capacity)), k
        )
        met = gap <= 0.015 and seconds <= 10 and megabytes < 1000 if size == 50 else None
        figure = f"gap {gap:.2%}, {seconds:.1f} s, {megabytes:.0f} MB"
        show(f"{size} x {size}, k = {k}, worst of {count}", figure, "1.5%, 10 s, 1 GB", met)


def _backbone(name: str) -> mmlp.Network:
    graph = nx.node_link_graph(topohub.get(name), edges="edges")
    source = max(graph, key=graph.degree)
    hops = nx.single_source_shortest_path_length(graph, source)
    sink = max((node for node in hops if graph.degree[node] > 3), key=hops.__getitem__)
    return mmlp.with_capacities(mmlp.read_network(f"topohub:{name}", source, sink, jitter=0.3), 2)


def mesh(nodes: int, seed: int, law: Callable[[float], mmlp.Law]) -> mmlp.Network:
    """A complete graph on points in a square. A link's typical time is 1 to 1.6 of its length."""
    luck = np.random.default_rng(seed)
    places = 60 * luck.random((nodes, 2))
    edges = [
        mmlp.Edge(u, v, law(2 + math.dist(places[u], places[v]) * luck.uniform(1, 1.6)))
        for u, v in itertools.permutations(range(nodes), 2)
    ]
    return mmlp.Network(edges, 0, 1)


def _summary(figures: list[float], style: str) -> str:
    return f"median {median(figures):{style}}, worst {max(figures):{style}} of {len(figures)}"


def _chance_gap(network: mmlp.Network, deadline: float, **options: Any) -> float:
    best = mmlp.solve(network, 4, deadline=deadline, **options)
    assert best.on_time is not None
    assert best.on_time_bound is not None
    return best.on_time_bound - best.on_time


def deadlines() -> None:
    """The bound less the chance found, if the deadline is the least expected longest time."""
    compile_searches()
    mmlp.solve(mmlp.grid(6, capacity=2), 4, deadline=5)
    grids = feasible_grids(20, 4, len(REPORT_SEEDS), first_seed=REPORT_SEEDS[0])
    cases = [(grid, mmlp.solve(grid, 4).expected_longest) for grid in grids]
    found = [_chance_gap(*case, time_limit=10) for case in cases]
    with mock.patch.object(EnvelopeSearch, "bound_by_prices", return_value=iter(())):
        unpriced = [_chance_gap(*case, method="approx") for case in cases]
    show("20 x 20, k = 4, 10 s", _summary(found, ".4f"), "0.02", max(found) <= 0.02)
    show("the same by the envelopes alone", _summary(unpriced, ".4f"))


def gaps() -> None:
    """What can be certified in 10 s."""
    meshes = [
        mesh(30, seed, lambda time: mmlp.LogNormal(math.log(time), 0.5)) for seed in REPORT_SEEDS
    ]
    compile_searches()
    for spare in (0, 1):
        mmlp.solve(mesh(8, 0, mmlp.Exponential), 3, spare=spare)
    found = [mmlp.solve(network, 8, time_limit=10).gap for network in meshes]
    unsearched = [mmlp.solve(network, 8, method="approx").gap for network in meshes]
    show("30 nodes, log-normal, k = 8", _summary(found, ".2%"), "4%", max(found) <= 0.04)
    show("the same without a branch and bound", _summary(unsearched, ".2%"))
    for name in _largest_backbones():
        gap = mmlp.solve(network := _backbone(name), 4, time_limit=10).gap
        show(f"{name}, {len(network.edges):,} edges, k = 4", f"{gap:.2%}", "2%", gap <= 0.02)
    worst = max(
        mmlp.solve(grid, 4, spare=1, time_limit=10).gap for grid in feasible_grids(20, 4, 3)
    )
    show("20 x 20, k = 4, one spare, worst of 3", f"{worst:.2%}")


def gain() -> None:
    """Over least total mean, for every pair that has two routes."""
    for name in ("topozoo/Abilene", "sndlib/nobel-eu", "sndlib/cost266"):
        network, gains = mmlp.read_network(f"topohub:{name}", 0, 1, jitter=0.3), []
        for source, sink in itertools.combinations(network.nodes, 2):
            pair = dataclasses.replace(network, source=source, sink=sink)
            with contextlib.suppress(mmlp.InfeasibleError):
                usual = mmlp.expected_longest(pair, mmlp.least_total_paths(pair, 2))
                gains.append(1 - mmlp.solve(pair, 2).expected_longest / usual)
        figure = f"median {median(gains):.1%}, mean {np.mean(gains):.1%}, most {max(gains):.0%}"
        show(f"{name}, {len(gains)} pairs", figure)


def command() -> None:
    words = [sys.executable, *_SMALL_SOLVE]
    seconds = median(timed(subprocess.check_output, words)[0] for _ in range(5))
    base = median(
        timed(subprocess.check_output, [sys.executable, "-c", "import numba"])[0] for _ in range(5)
    )
    show(
        "python -m mmlp solve, a small network",
        f"{seconds:.1f} s, {seconds / base:.1f}x importing numba",
        "about 2 s",
        seconds < 2.5,
    )
