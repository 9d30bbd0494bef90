"""The cost of a round."""

from statistics import median

import mmlp

from .measuring import feasible_grids, in_new_process, per_round, show, yardstick


def _play(rounds: int, heavy_tails: bool) -> float:
    network = mmlp.grid(3 if heavy_tails else 5)
    if heavy_tails:
        edges = [
            mmlp.Edge(e.source, e.target, mmlp.Pareto(1.8, 1 + i / 9), 2)
            for i, e in enumerate(network.edges)
        ]
        network = mmlp.Network(edges, network.source, network.sink)
    return per_round(network, 2, "sdcb", rounds)


def rounds() -> None:
    """Each run follows the yardstick's at once, so that both meet the same load."""
    rows = [
        (
            yardstick(5, 250_000, seed),
            *(per_round(mmlp.grid(5, seed), 2, name, 250_000, seed) for name in ("sdcb", "clcb")),
        )
        for seed in range(5)
    ]
    base, sdcb, clcb = map(median, zip(*rows, strict=True))
    show("yardstick, 5 x 5, 250,000 rounds", f"{base:.1f} us a round")
    show("sdcb", f"{sdcb:.2f} us, {base / sdcb:.1f}x faster", "8x, aim 20x", base / sdcb >= 8)
    show("clcb", f"{clcb:.2f} us, {clcb / sdcb:.2f} of sdcb", "1", clcb <= sdcb)
    for name in ("clcb-lex", "sdcb-kl", "thompson"):
        show(f"{name}, first grid", f"{per_round(mmlp.grid(5), 2, name, 250_000):.1f} us")

    # The yardstick does the same work in every round, so a few are enough to time it.
    rows = [
        (
            yardstick(7, 1000, seed),
            per_round(mmlp.grid(7, seed), 2, "sdcb:oracle=exact", 50_000, seed),
        )
        for seed in range(3)
    ]
    slow, fast = map(median, zip(*rows, strict=True))
    show(
        "exact sdcb, 7 x 7, 50,000 rounds",
        f"{fast:.0f} us, {slow / fast:.0f}x faster",
        "10x",
        slow / fast >= 10,
    )
    large = median(per_round(grid, 4, "sdcb", 10_000) for grid in feasible_grids(20, 4, 3))
    show(
        "approximate sdcb, 20 x 20, k = 4",
        f"{large:.0f} us, {large / base:.1f} yardstick rounds",
        "50",
        large / base <= 50,
    )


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
