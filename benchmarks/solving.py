"""Solving once, with known laws."""

import subprocess
import sys
from importlib import resources
from statistics import median

import networkx as nx
import topohub

import mmlp

from .measuring import feasible_grids, in_new_process, show, timed, yardstick


def exact() -> None:
    for method in ("approx", "exact"):
        mmlp.solve(mmlp.grid(6), 2, method=method)
    base = yardstick(5, 50_000)
    for size, k in ((20, 2), (15, 3), (12, 4), (30, 2), (20, 4), (12, 6)):
        results = [
            timed(mmlp.solve, grid, k, time_limit=10) for grid in feasible_grids(size, k, 10)
        ]
        seconds, proven = [each for each, _ in results], sum(best.optimal for _, best in results)
        figure = (
            f"median {median(seconds):.2f} s, worst {max(seconds):.2f} s "
            f"({max(seconds) / base * 1e6:,.0f} yardstick rounds), {proven}/10 proven"
        )
        targeted = size * k <= 48
        show(
            f"{size} x {size}, k = {k}",
            figure,
            "10 s",
            proven == 10 and max(seconds) <= 10 if targeted else None,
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
    for name in _largest_backbones():
        graph = nx.node_link_graph(topohub.get(name), edges="edges")
        source = max(graph, key=graph.degree)
        hops = nx.single_source_shortest_path_length(graph, source)
        sink = max((node for node in hops if graph.degree[node] > 3), key=hops.__getitem__)
        network = mmlp.with_capacities(
            mmlp.read_network(f"topohub:{name}", source, sink, jitter=0.3), 2
        )
        seconds, gap = _approximate([network], 4)
        show(f"{name}, {len(network.edges):,} edges, k = 4", f"gap {gap:.2%}, {seconds:.1f} s")


def command() -> None:
    words = [
        sys.executable,
        "-m",
        "mmlp",
        "solve",
        "topohub:topozoo/Abilene",
        "--source=3",
        "--sink=0",
    ]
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
