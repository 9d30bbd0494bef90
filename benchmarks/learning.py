"""The cost of a round."""

import time
from statistics import median
from typing import Any

import numpy as np

import mmlp

from .measuring import (
    REPORT_SEEDS,
    feasible_grids,
    in_new_process,
    per_round,
    show,
    timed,
    yardstick,
)


def _play(rounds: int, heavy_tails: bool) -> float:
    network = mmlp.grid(3 if heavy_tails else 5)
    if heavy_tails:
        edges = [
            mmlp.Edge(e.source, e.target, mmlp.Pareto(1.8, 1 + i / 9), 2)
            for i, e in enumerate(network.edges)
        ]
        network = mmlp.Network(edges, network.source, network.sink)
    return per_round(network, 2, "sdcb", rounds)


def _show_speed_up(size: int, policy: str, rounds: int, target: float) -> None:
    """Time the yardstick just before and after each run, so that both meet the same load."""
    yardstick_rounds = 5000 if size == 5 else 100  # It does the same work in every round.
    costs, ratios = [], []
    for seed in REPORT_SEEDS:
        before = yardstick(size, yardstick_rounds, seed)
        costs.append(per_round(mmlp.grid(size, seed), 2, policy, rounds, seed))
        after = yardstick(size, yardstick_rounds, seed)
        ratios.append((before + after) / 2 / costs[-1])
    figure = (
        f"{median(costs):.2f} us, median {median(ratios):.1f}x faster, worst {min(ratios):.1f}x"
    )
    what = f"{policy}, {size} x {size}, {rounds:,} rounds"
    show(what, figure, f"{target}x", median(ratios) >= target)


def rounds() -> None:
    base = median(yardstick(5, 10_000, seed) for seed in REPORT_SEEDS)
    show("yardstick, 5 x 5", f"{base:.1f} us a round")
    targets = {
        "sdcb": 20,
        "clcb": 20,
        "sdcb-kl": 6,
        "thompson": 3,
        "thompson-pooled": 5,
        "adaptive": 4,
    }
    for name, target in targets.items():
        _show_speed_up(5, name, 250_000, target)
    _show_speed_up(7, "sdcb:oracle=exact", 50_000, 40)
    costs, ratios = [], []
    for grid in feasible_grids(20, 4, len(REPORT_SEEDS), first_seed=REPORT_SEEDS[0]):
        costs.append(per_round(grid, 4, "sdcb", 10_000))
        ratios.append(costs[-1] / yardstick(5, 20_000))
    figure = (
        f"{median(costs):.0f} us, median {median(ratios):.1f} yardstick rounds, "
        f"worst {max(ratios):.1f}"
    )
    show("approximate sdcb, 20 x 20, k = 4", figure, "8", median(ratios) <= 8)


def goals() -> None:
    """The deadline is the plain optimum's expected end, so about half of the jobs meet it."""
    for name in ("sdcb", "thompson"):
        rows = []
        for grid in feasible_grids(5, 3, 5):
            each: list[dict[str, Any]] = [
                {},
                {"spare": 1},
                {"deadline": mmlp.solve(grid, 3).expected_longest},
            ]
            for goal in each:
                mmlp.simulate(grid, 3, name, 100, **goal)
            seconds, runs = zip(
                *(timed(mmlp.simulate, grid, 3, name, 20_000, **goal) for goal in each), strict=True
            )
            halves = [run.curve.set_index("round")["regret"][10_000] for run in runs]
            rows.append(
                (
                    np.divide(seconds, seconds[0]),
                    np.subtract([run.regret for run in runs], halves),
                    halves,
                )
            )
        ratios, later, earlier = np.transpose(rows, (1, 2, 0))
        for i, goal_name in enumerate(("spare", "deadline"), 1):
            figure = f"median {np.median(ratios[i]):.1f}x plain, worst {ratios[i].max():.1f}x; "
            figure += f"regret {earlier[i].mean():.0f}, then {later[i].mean():.0f}"
            show(f"{name}, 5 x 5, k = 3, {goal_name}", figure, "5x", ratios[i].max() <= 5)


def _round_from_python(name: str, seed: int) -> np.ndarray:
    """Return the median and the 99th percentile of ``select`` plus ``update``, in microseconds."""
    network = mmlp.grid(5, seed)
    policy, environment = mmlp.make_policy(name, network, 2, seed), mmlp.Environment(network, seed)
    seconds = []
    for _ in range(20_000):
        start = time.perf_counter()
        paths = policy.select()
        selecting = time.perf_counter() - start
        times = environment.step(paths)
        start = time.perf_counter()
        policy.update(paths, times)
        seconds.append(selecting + time.perf_counter() - start)
    return np.percentile(seconds, [50, 99]) * 1e6


def latency() -> None:
    """``select`` plus ``update`` from Python, against a round of the yardstick in C++."""
    for name in ("sdcb", "sdcb-kl", "thompson", "thompson-pooled", "adaptive"):
        rows = [
            (*_round_from_python(name, seed), yardstick(5, 5000, seed)) for seed in REPORT_SEEDS
        ]
        typical, slow, base = np.transpose(rows)
        figure = (
            f"{np.median(typical):.0f} us, 99th percentile {np.median(slow):.0f} us; median "
            f"{np.median(typical / base):.2f} yardstick rounds, worst {max(typical / base):.2f}"
        )
        show(f"{name}, 5 x 5", figure)


def memory() -> None:
    for title, heavy_tails, horizon in (("5 x 5", False, 250_000), ("Pareto times", True, 25_000)):
        _play(10, heavy_tails)
        (_, short, early), (_, long, late) = (
            in_new_process(_play, n, heavy_tails) for n in (horizon, 10 * horizon)
        )
        figure = f"{short:.0f} and {long:.0f} MB, {early:.1f} and {late:.1f} us"
        show(
            f"{title}, {horizon:,} and {10 * horizon:,} rounds", figure, "flat", long < 1.02 * short
        )


def growth() -> None:
    base = yardstick(5, 50_000)
    for oracle, sizes, ks in (
        ("exact", (3, 4, 5, 6), (2, 3)),
        ("approx", (5, 10, 20, 40), (2, 4, 8)),
    ):
        for k in ks:
            costs = [
                per_round(mmlp.grid(n, 0, (4, 8)), k, f"sdcb:oracle={oracle}", 2000) for n in sizes
            ]
            show(
                f"{oracle}, k = {k}, sizes {sizes}",
                ", ".join(f"{c / base:.3g}" for c in costs) + " yardstick rounds",
            )
