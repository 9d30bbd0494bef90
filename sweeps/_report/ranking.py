"""Which policy leads in each setting, and how surely.

Policies may have been run on different seeds, and a seed can decide the network itself. Plain means
would then favour the policy that had the easier seeds. So every two policies are compared on the
seeds that they share, as in ``analysis.compare``, and the leader is the one that no other beats.
For example, with regrets of {seed 0: 5} against {seed 0: 4, seed 1: 90}, the second policy leads.

A setting gets one of these verdicts:

``clear``
    The lead over every rival passes the checks of ``leads``. They are corrected for the leaders'
    rivals in all settings together.
``within noise``
    The lead over some rival does not.
``too few seeds``
    Some rival shares fewer than ``MIN_SEEDS`` seeds with the leader.
``tied``
    The closest rival has exactly the same mean.
``no rival``
    There is one policy.
``no shared seeds``, ``no leader``
    Some two policies cannot be compared, or each is beaten by another. No policy is named.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweeps._report.wording import regret_name
from sweeps._statistics.intervals import interval_of_sample
from sweeps._statistics.leads import MIN_SEEDS, lead_is_clear
from sweeps._storage.format.schema import SETTING_AXES
from sweeps._storage.reading.tables import SUPERSEDED

SETTING_COLUMNS = [*SETTING_AXES, "rounds"]
"""Runs that agree in these columns can be compared."""

LEADER_INPUTS = [
    *SETTING_COLUMNS,
    "network_id",
    "policy",
    "seed",
    "regret",
    "realised",
    "realised_fixed",
]
"""The columns that ``find_leaders`` reads."""

REALISED_TIME = "realised time"

CONFIDENCE = 0.95  # The texts of the page and the summary state this level.
_MEAN_COLUMNS = ["regret", "realised", "realised_fixed"]
_COMPARISON_COLUMNS = ["difference", "low", "high", "won", "seeds"]  # As in ``analysis.compare``.


def rank_policies(runs: pd.DataFrame, replayed: Sequence[str] = ()) -> pd.DataFrame:
    """Return each setting's leader, set against its closest rival.

    A replay is ranked by realised time, as regret assumes independent draws.

    Parameters
    ----------
    runs : DataFrame
        The rows of ``load_runs`` that count. Superseded ones are ignored.
    replayed : sequence of str
        The ids of replayed networks. Only runs of format 1 need them, as later replays are known by
        their ``realised_fixed``.

    Returns
    -------
    DataFrame
        One row for each setting, with ``SETTING_COLUMNS`` and these:

        ``ranked_by``
            ``regret``, ``regret in chance`` or ``realised time``.
        ``policy``, ``regret``, ``realised``, ``realised_fixed``
            The leader, and its means on the seeds that it shares with the runner-up, if any.
        ``runner_up``, ``difference``, ``low``, ``high``, ``won``, ``seeds``
            The closest rival, and the leader's paired comparison with it. The 95% interval is not
            corrected for the number of comparisons.
        ``verdict``
            One of those that the module's docstring lists.
    """
    settings = without_superseded(runs).groupby(SETTING_COLUMNS, dropna=False)
    comparisons = int((settings["policy"].nunique() - 1).sum())
    rows = []
    for setting, setting_runs in settings:
        row = dict(zip(SETTING_COLUMNS, setting, strict=True))
        row["ranked_by"], measure = _measure_of(setting_runs, replayed)
        rows.append(row | _rank_setting(setting_runs, measure, comparisons))
    about_leader = ["policy", *_MEAN_COLUMNS, "runner_up", *_COMPARISON_COLUMNS]
    table = pd.DataFrame(rows, columns=[*SETTING_COLUMNS, "ranked_by", *about_leader, "verdict"])
    setting_dtypes = {name: runs[name].dtype for name in SETTING_COLUMNS}
    return table.astype({**setting_dtypes, "seeds": "Int64"})


def find_leaders(runs: pd.DataFrame, replayed: Sequence[str]) -> pd.DataFrame:
    """Return ``SETTING_COLUMNS``, ``policy`` and ``ranked_by`` of each leader that has a rival.

    They are as in ``rank_policies``, whose verdicts take time in the square of the seeds.
    """
    rows = []
    for setting, setting_runs in without_superseded(runs).groupby(SETTING_COLUMNS, dropna=False):
        if setting_runs["policy"].nunique() == 1:
            continue
        ranked_by, measure = _measure_of(setting_runs, replayed)
        by_seed = _by_seed(setting_runs, measure)
        if _all_pairs_share_a_seed(by_seed) and (leader := _first_unbeaten(by_seed)):
            rows.append((*setting, leader, ranked_by))
    keys = [*SETTING_COLUMNS, "policy"]
    return pd.DataFrame(rows, columns=[*keys, "ranked_by"]).astype(runs.dtypes[keys])


def without_superseded(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that no later revision of their policy has replaced."""
    return runs[~runs["policy"].str.contains(SUPERSEDED, regex=False)]


def on_shared_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """Return those of one setting's runs whose seed every policy among them has."""
    policies_of_seed = runs.groupby("seed")["policy"].transform("nunique")
    return runs[policies_of_seed == runs["policy"].nunique()]


def _measure_of(runs: pd.DataFrame, replayed: Sequence[str]) -> tuple[str, str]:
    """Return the name and the column of what one setting's runs are ranked by."""
    if runs["realised_fixed"].notna().any() or runs["network_id"].isin(replayed).any():
        return REALISED_TIME, "realised"
    return regret_name(runs), "regret"


def _by_seed(runs: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Return one setting's values with a row for each seed and a column for each policy.

    It has gaps where a policy lacks a seed.
    """
    return runs.pivot_table(values=measure, index="seed", columns="policy")


def _rank_setting(runs: pd.DataFrame, measure: str, comparisons: int) -> dict[str, Any]:
    """Return the values that one setting has in the ranking, by the column ``measure``."""
    by_seed = _by_seed(runs, measure)
    if not _all_pairs_share_a_seed(by_seed):
        return {"verdict": "no shared seeds"}
    leader = _first_unbeaten(by_seed)
    if leader is None:
        return {"verdict": "no leader"}

    leader_runs = runs.loc[runs["policy"] == leader, ["seed", *_MEAN_COLUMNS]]
    by_rival = _differences_by_rival(by_seed, leader)
    if not by_rival:
        return {"policy": leader, **leader_runs[_MEAN_COLUMNS].mean(), "verdict": "no rival"}
    runner_up = max(by_rival, key=lambda rival: by_rival[rival].mean())
    is_shared = leader_runs["seed"].isin(by_seed[runner_up].dropna().index)
    closest = by_rival[runner_up]
    low, high = interval_of_sample(closest, CONFIDENCE)
    return {
        "policy": leader,
        **leader_runs.loc[is_shared, _MEAN_COLUMNS].mean(),
        "runner_up": runner_up,
        "difference": closest.mean(),
        "low": low,
        "high": high,
        "won": (closest < 0).mean(),
        "seeds": len(closest),
        "verdict": _verdict(list(by_rival.values()), comparisons),
    }


def _all_pairs_share_a_seed(by_seed: pd.DataFrame) -> bool:
    """Return whether every two policies can be compared."""
    has_run = by_seed.notna().to_numpy()
    if has_run.all(axis=1).any():
        return True
    return all(has_run[seeds].any(axis=0).all() for seeds in has_run.T)


def _first_unbeaten(by_seed: pd.DataFrame) -> str | None:
    """Return the first policy that no other beats, if there is one.

    A policy that is tried rules out all those that it beats. The one with the least mean goes
    first, so that thousands of policies on the same seeds need not be compared in all their pairs.
    """
    if by_seed.empty:
        return None
    beaten: set[str] = set()

    def is_unbeaten(policy: str) -> bool:
        differences = _differences_by_rival(by_seed, policy)
        means = {rival: paired.mean() for rival, paired in differences.items()}
        beaten.update(rival for rival, mean in means.items() if mean < 0)
        return all(mean <= 0 for mean in means.values())

    is_unbeaten(str(by_seed.mean().idxmin()))
    for policy in by_seed.columns:
        if policy not in beaten and is_unbeaten(policy):
            return policy
    return None


def _differences_by_rival(by_seed: pd.DataFrame, policy: str) -> dict[str, np.ndarray]:
    """Return a policy's values less each rival's, on the seeds that the two share."""
    differences = by_seed[policy].to_numpy(float) - by_seed.to_numpy(float).T
    return {
        rival: paired[~np.isnan(paired)]
        for rival, paired in zip(by_seed.columns, differences, strict=True)
        if rival != policy
    }


def _verdict(differences: list[np.ndarray], comparisons: int) -> str:
    """Return how sure a lead is, from the leader's paired differences with each of its rivals."""
    if any(paired.mean() == 0 for paired in differences):
        return "tied"
    if any(len(paired) < MIN_SEEDS for paired in differences):
        return "too few seeds"
    if all(lead_is_clear(paired, CONFIDENCE, comparisons) for paired in differences):
        return "clear"
    return "within noise"
