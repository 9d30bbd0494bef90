"""The cost of a round."""

from statistics import median
from typing import Any

import numpy as np

import mmlp

from .measuring import feasible_grids, in_new_process, per_round, run_python, show, timed, yardstick


def _play(rounds: int, heavy_tails: bool) -> float:
    network = mmlp.grid(3 if heavy_tails else 5)
    if heavy_tails:
        edges = [
            mmlp.Edge(e.source, e.target, mmlp.Pareto(1.8, 1 + i / 9), 2)
            for i, e in enumerate(network.edges)
        ]
        network = mmlp.Network(edges, network.source, network.sink)
    return per_round(network, 2, "sdcb", rounds)


def _against_yardstick(size: int, policy: str, rounds: int, seeds: int) -> tuple[float, float]:
    """Medians of a round's time, and of how much faster it is. Both meet the same load."""
    rows = []
    for seed in range(seeds):
        # The yardstick does the same work in every round, so a few are enough to time it.
        base = yardstick(size, 20_000 if size == 5 else 300, seed)
        own = per_round(mmlp.grid(size, seed), 2, policy, rounds, seed)
        rows.append((own, base / own))
    return median(own for own, _ in rows), median(ratio for _, ratio in rows)


def rounds() -> None:
    base = yardstick(5, 100_000)
    show("yardstick, 5 x 5", f"{base:.1f} us a round")
    targets = {
        "sdcb": 20,
        "clcb": 20,
        "sdcb-kl": 6,
        "thompson": 3,
        "thompson-pooled": 2,
        "adaptive": 2,
    }
    for name, target in targets.items():
        own, ratio = _against_yardstick(5, name, 250_000, 5)
        show(
            f"{name}, 250,000 rounds",
            f"{own:.2f} us, {ratio:.1f}x faster",
            f"{target}x",
            ratio >= target,
        )
    own, ratio = _against_yardstick(7, "sdcb:oracle=exact", 50_000, 3)
    show(
        "exact sdcb, 7 x 7, 50,000 rounds", f"{own:.0f} us, {ratio:.0f}x faster", "40x", ratio >= 40
    )
    pairs = [
        (per_round(grid, 4, "sdcb", 10_000), yardstick(5, 20_000))
        for grid in feasible_grids(20, 4, 3)
    ]
    ratio = median(own / beside for own, beside in pairs)
    figure = f"{median(own for own, _ in pairs):.0f} us, {ratio:.1f} yardstick rounds"
    show("approximate sdcb, 20 x 20, k = 4", figure, "8", ratio <= 8)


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


_SERVE = """
import sys, time, numpy, mmlp
network = mmlp.grid(5)
policy, world, taken = mmlp.make_policy(sys.argv[1], network, 2), mmlp.Environment(network), []
for _ in range(20_000):
    start = time.perf_counter()
    paths = policy.select()
    selecting, times = time.perf_counter() - start, world.step(paths)
    start = time.perf_counter()
    policy.update(paths, times)
    taken.append(selecting + time.perf_counter() - start)
print(*numpy.percentile(taken, [50, 99]) * 1e6)
"""


def latency() -> None:
    """``select`` plus ``update`` from Python. The new policies are set against the old thompson."""
    for name in ("sdcb", "sdcb-kl", "thompson", "thompson-pooled", "adaptive"):
        before = name if name.startswith("sdcb") else "thompson"
        new, old = (
            np.array(run_python("-c", _SERVE, each, old=is_old).split(), float)
            for each, is_old in ((name, False), (before, True))
        )
        figure = "median {:.0f} us, 99th percentile {:.0f} us; {:.2f} and {:.2f} of 0.1.0's"
        show(f"{name}, 5 x 5", figure.format(*new, *new / old))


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
