"""What the report shows: its tables, and figures for as many settings as stay readable."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mmlp import plotting
from sweeps import analysis
from sweeps._report import figures
from sweeps._report.findings import rank_policies
from sweeps._report.wording import SETTING, goal_name, network_name
from sweeps._storage.manifest import merged_manifest, replayed_networks
from sweeps._storage.tables import Location, folders_of, read_rows

_MOST_CURVES, _MOST_BOUNDS, _MOST_ROUTES, _MOST_HEAT_MAPS = 12, 3, 2, 12
_SINGLE_RUNS = 10
_MOST_DRAWN_EDGES = 6_000


class Picture(NamedTuple):
    section: str
    group: str
    description: str
    figure: Figure


def _spread(items: list[Any], most: int) -> list[Any]:
    """At most ``most`` items, evenly spaced, the last one among them."""
    places = np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int)
    return [items[place] for place in sorted(places)]


def _title(runs: pd.DataFrame, joint: str = "\n") -> str:
    row: Any = next(runs.itertuples())
    network = plotting.label(network_name(row), 48)
    return f"{network}{joint}k = {row.k}, capacity {row.capacity}{goal_name(row)}"


class Content:
    def __init__(self, out: Location, include_unproven: bool) -> None:
        self._out, self.runs = out, analysis.load_runs(out)
        self.manifest = merged_manifest(folders_of(out))
        ok, proven = self.runs["status"] == "ok", self.runs["optimum_proven"]
        self.includes_unproven = bool(
            (ok & ~proven).any() and (include_unproven or not proven.any())
        )
        self._options: dict[str, Any] = {"include_unproven": self.includes_unproven}
        self.summary = analysis.final_regret(out, **self._options)
        self._counted = ok & (proven | self.includes_unproven)
        self.ranking = rank_policies(self.runs[self._counted], replayed_networks(self.manifest))
        self.settings = [
            runs for _, runs in self.runs[self._counted].groupby(SETTING, dropna=False)
        ]
        self._looks = figures.looks_of(self.runs["policy"])

    def tables(self) -> dict[str, pd.DataFrame]:
        verdicts = ["levelled", "slowing", "linear"]
        growth = analysis.growth(self._out)
        growth = growth[growth["run_id"].isin(self.runs.loc[self._counted, "run_id"])]
        growth = growth.assign(**{verdict: growth["verdict"] == verdict for verdict in verdicts})
        growth = growth.groupby([*SETTING, "policy"], dropna=False)[verdicts].sum().reset_index()
        regret = self.summary.merge(growth, "left").astype(dict.fromkeys(verdicts, "Int64"))
        left_out = self.runs[~self.runs["optimum_proven"]]
        left_out = left_out.assign(status=left_out["status"].replace("ok", "unproven"))
        reasons = left_out.groupby([*SETTING, "status"], dropna=False)["message"]
        return {
            "ranking": self.ranking,
            "regret": regret.drop(columns=["unproven_regret"] * (not regret["unproven"].any())),
            "not_counted": reasons.agg(runs="size", first_reason="first").reset_index(),
        }

    def _rows(self, table: str, runs: pd.DataFrame) -> pd.DataFrame:
        rows = read_rows(self._out, table, runs["run_id"])
        return rows.assign(policy=rows["run_id"].map(runs.set_index("run_id")["policy"]))

    def _curves(self) -> Iterator[Picture]:
        shown = _spread(self.settings, _MOST_CURVES)
        bounds = []
        for runs in shown:
            means = analysis.regret_curves(
                self._out, ["policy_id"], run_id=runs["run_id"], **self._options
            )
            means["policy"] = means["policy_id"].map(
                dict(zip(runs["policy_id"], runs["policy"], strict=True))
            )
            singles = self._rows("regret", runs.groupby("policy").head(_SINGLE_RUNS))
            yield Picture(
                "curves",
                "",
                _title(runs, ", "),
                figures.curves(_title(runs), means, singles, self._looks),
            )
            if singles["bound"].notna().any():
                bounds.append((runs, singles.dropna(subset="bound")))
        for runs, rows in _spread(bounds, _MOST_BOUNDS):
            yield Picture(
                "bound", "", _title(runs, ", "), figures.bound(_title(runs), rows, self._looks)
            )

    def _heat_maps(self) -> Iterator[Picture]:
        for _, summary in self.summary.groupby(["rounds", "deadline"], dropna=False):
            rounds, deadline = summary["rounds"].iloc[0], summary["deadline"].iloc[0]
            group = f"After {rounds:,} rounds" + f", deadline {deadline:g}" * pd.notna(deadline)
            if len(summary.drop_duplicates(SETTING)) > 1 and summary["regret"].notna().any():
                for policy in summary["policy"].unique()[:_MOST_HEAT_MAPS]:
                    yield Picture("heat", group, policy, figures.heat_map(policy, summary))

    def _places(self, run: Any, edges: pd.DataFrame) -> dict[Any, Any]:
        if pd.isna(run.size):
            known = self.manifest["networks"].get(run.network_id, {}).get("positions", {})
        else:
            known = {str(node): divmod(node, run.size)[::-1] for node in range(run.size**2)}
        return plotting.layout(zip(edges["source"], edges["target"], strict=True), known)

    def _routes(self) -> Iterator[Picture]:
        for setting in _spread(self.settings, _MOST_ROUTES):
            runs = setting[setting["seed"] == setting["seed"].min()]
            first: Any = next(runs.itertuples())
            edges = self._rows("edges", runs)
            if edges["run_id"].value_counts().max() > _MOST_DRAWN_EDGES:
                load = edges["traversals"] + first.rounds * edges["optimal"]
                edges = edges[edges["edge"].isin(edges.loc[load > first.rounds / 50, "edge"])]
            group, places = f"{_title(runs, ', ')}, seed {first.seed}", self._places(first, edges)
            best = edges[edges["run_id"] == first.run_id]
            name = "optimal" if first.optimum_proven else "best known"
            yield Picture(
                "routes",
                group,
                name,
                figures.routes(name, best.assign(load=best["optimal"]), places, "0.35"),
            )
            for policy, own in edges.groupby("policy"):
                loads = own.assign(load=own["traversals"] / first.rounds)
                colour = self._looks[str(policy)]["color"]
                yield Picture(
                    "routes", group, str(policy), figures.routes(str(policy), loads, places, colour)
                )

    def pictures(self) -> Iterator[Picture]:
        yield from self._curves()
        yield from self._heat_maps()
        yield from self._routes()
        if (self.summary["us_per_round"] > 0).any():
            yield Picture("speed", "", "time per round", figures.speed(self.summary, self._looks))
