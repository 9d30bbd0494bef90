"""The results that a report is about, and its tables."""

import pandas as pd

from sweeps import analysis
from sweeps._report.ranking import SETTING_COLUMNS, rank_policies
from sweeps._report.slopes import slope_table
from sweeps._statistics.counting import classify_runs
from sweeps._statistics.exponents import GROWTH_VERDICTS
from sweeps._storage.format.manifest import merged_manifest, replayed_network_ids
from sweeps._storage.reading.scanning import Location, open_folders


class ReportContent:
    """What the page and its pictures both need of the results.

    Attributes
    ----------
    out : Location
        The folders, from which pictures read the curves and edges that they show.
    manifest : dict
        The folders' merged manifest.
    runs : DataFrame
        All runs, from ``analysis.load_runs``.
    includes_unproven : bool
        Whether unproven runs count. They do if there are some, and either they were asked for or
        no run is proven.
    final_regret : DataFrame
        ``analysis.final_regret``, with a row for each setting and policy.
    ranking : DataFrame
        The result of ``rank_policies``.
    runs_by_setting : list of DataFrame
        The runs that count, for each setting that has any.
    """

    def __init__(self, out: Location, include_unproven: bool) -> None:
        self.out = out
        self.runs = analysis.load_runs(out)
        self.manifest = merged_manifest(open_folders(out))

        include_unproven = include_unproven or not self.runs["optimum_proven"].any()
        classified = classify_runs(self.runs, include_unproven)
        self.includes_unproven = bool(include_unproven and classified["unproven"].any())
        self._counted_runs = self.runs[classified["counted"]]

        self.final_regret = analysis.final_regret(out, include_unproven=self.includes_unproven)
        self.ranking = rank_policies(self._counted_runs, replayed_network_ids(self.manifest))
        settings = self._counted_runs.groupby(SETTING_COLUMNS, dropna=False)
        self.runs_by_setting = [runs for _, runs in settings]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables, under the names that the template and the exported files use."""
        return {
            "ranking": self.ranking,
            "slopes": slope_table(self.out, self.runs_by_setting),
            "regret": self._regret_table(),
            "not_counted": self._not_counted_table(),
        }

    def runs_without_proof(self) -> pd.DataFrame:
        """Return the runs whose ``status`` is ``infeasible``, ``failed`` or, here, ``unproven``."""
        runs = self.runs[~self.runs["optimum_proven"]]
        return runs.assign(status=runs["status"].replace("ok", "unproven"))

    def _regret_table(self) -> pd.DataFrame:
        """Return ``final_regret``, with how many counted runs have each verdict of ``growth``."""
        growth = analysis.growth(self.out)
        growth = growth[growth["run_id"].isin(self._counted_runs["run_id"])]
        has_verdict = {verdict: growth["verdict"] == verdict for verdict in GROWTH_VERDICTS}
        groups = growth.assign(**has_verdict).groupby([*SETTING_COLUMNS, "policy"], dropna=False)
        table = self.final_regret.merge(groups[GROWTH_VERDICTS].sum().reset_index(), how="left")
        table = table.astype(dict.fromkeys(GROWTH_VERDICTS, "Int64"))
        if not table["unproven"].any():
            table = table.drop(columns="unproven_regret")
        return table

    def _not_counted_table(self) -> pd.DataFrame:
        """Return, by setting and status, the number of runs without proof and one message."""
        groups = self.runs_without_proof().groupby([*SETTING_COLUMNS, "status"], dropna=False)
        return groups["message"].agg(runs="size", first_reason="first").reset_index()
