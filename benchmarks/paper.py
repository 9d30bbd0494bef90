"""``make paper``: rerun the paper's three experiments, and redraw their figures into a folder."""

import sys
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import mmlp
import sweeps
from mmlp import plotting
from sweeps import analysis
from sweeps._report.styles import policy_styles, use_short_ticks
from sweeps.report import write_report

POLICIES = ["clcb", "clcb-lex", "sdcb", "sdcb-kl", "thompson"]
PAPERS_RISKY_COUNTS = {"sdcb": 37, "clcb": 2490}
RISKY_EDGE = 2


def figure_1(out: Path) -> None:
    network = mmlp.read_network(Path(__file__).parents[1] / "tests" / "cases" / "figure1.json")
    best, usual = mmlp.solve(network, 2).paths, mmlp.least_total_paths(network, 2)
    for name, paths in (("least total", usual), ("least longest", best)):
        times = [mmlp.expected_longest(network, [path]) for path in paths]
        print(f"Figure 1, {name}: sum {sum(times):g}, longest {max(times):g}")
    plotting.plot_routes(network, best, usual).savefig(out / "figure1.png", dpi=110)


def counterexample(out: Path) -> None:
    folder = sweeps.run(preset="counterexample", policies=POLICIES, out=out / "counterexample").out
    risky = pd.read_parquet(f"{folder}/edges", filters=[("edge", "==", RISKY_EDGE)])
    counts = risky.merge(analysis.load_runs(folder)).groupby("policy")["traversals"]
    print(
        "\nCounterexample, traversals of the risky edge",
        counts.agg(["mean", "std", "min", "max"]).round(1),
        sep="\n",
    )
    figure = Figure(figsize=(8, 2.6))
    for axes, (policy, papers) in zip(
        figure.subplots(1, 2), PAPERS_RISKY_COUNTS.items(), strict=True
    ):
        own = counts.get_group(policy)
        print(
            f"{policy}: {(own <= papers).mean():.0%} of seeds are at or under the paper's {papers}"
        )
        axes.hist(own, 20, color=policy_styles([policy])[policy]["color"])
        axes.axvline(papers, color="black", linestyle="--", label="the paper's run")
        axes.set(
            title=policy, xlabel="traversals of the risky edge in 5,000 rounds", ylabel="seeds"
        )
        axes.locator_params(axis="x", nbins=6)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    figure.savefig(out / "counterexample.png", dpi=110)


def grid_experiment(out: Path) -> None:
    folder = sweeps.run(preset="paper", policies=POLICIES, out=out / "grid").out
    means = analysis.regret_curves(folder, "policy")
    table = analysis.final_regret(folder, "policy").set_index("policy")[
        ["regret", "sd", "low", "high"]
    ]
    table["second half adds %"] = 100 * (
        table["regret"] / means.query("round == 125_000").set_index("policy")["regret"] - 1
    )
    growth = analysis.growth(folder)
    print(
        "\nGrid experiment",
        table.round().join(pd.crosstab(growth["policy"], growth["verdict"])).to_string(),
        sep="\n",
    )
    singles = pd.read_parquet(f"{folder}/regret")
    looks = policy_styles(POLICIES)
    figure = Figure(figsize=(9, 3.2))
    left, right = figure.subplots(1, 2)
    for policy in POLICIES:
        mean = means[means["policy"] == policy]
        right.fill_between(
            mean["round"], mean["low"], mean["high"], color=looks[policy]["color"], alpha=0.2, lw=0
        )
        right.plot(mean["round"], mean["regret"], label=policy, **looks[policy])
    for (policy, seed), run in singles[singles["policy"].isin(PAPERS_RISKY_COUNTS)].groupby(
        ["policy", "seed"]
    ):
        left.plot(
            run["round"],
            run["regret"],
            lw=0.8,
            label=policy if seed == 0 else None,
            **looks[policy],
        )
    left.set(title="The paper's two policies, 20 runs each", ylim=(0, None))
    right.set(title="Means with 95% intervals, log scale", yscale="log", ylim=(10, None))
    left.legend()
    right.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    for axes in (left, right):
        axes.set(xlabel="round", ylabel="regret", xlim=(0, 250_000))
        use_short_ticks(axes.xaxis, axes.yaxis)
    figure.savefig(out / "grid.png", dpi=110)
    print(write_report(folder))


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    with plotting.style():
        for experiment in (figure_1, counterexample, grid_experiment):
            experiment(folder)
