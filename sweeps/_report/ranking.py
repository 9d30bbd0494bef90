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

REALISED_TIME = "realised time"

_CONFIDENCE = 0.95  # The texts of the page and the summary state this level.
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
        if _is_replay(setting_runs, replayed):
            row["ranked_by"] = REALISED_TIME
            row |= _rank_setting(setting_runs, "realised", comparisons)
        else:
            row["ranked_by"] = regret_name(setting_runs)
            row |= _rank_setting(setting_runs, "regret", comparisons)
        rows.append(row)
    about_leader = ["policy", *_MEAN_COLUMNS, "runner_up", *_COMPARISON_COLUMNS]
    table = pd.DataFrame(rows, columns=[*SETTING_COLUMNS, "ranked_by", *about_leader, "verdict"])
    setting_dtypes = {name: runs[name].dtype for name in SETTING_COLUMNS}
    return table.astype({**setting_dtypes, "seeds": "Int64"})


def without_superseded(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the runs that no later revision of their policy has replaced."""
    return runs[~runs["policy"].str.contains(SUPERSEDED, regex=False)]


def on_shared_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """Return those of one setting's runs whose seed every policy among them has."""
    policies_of_seed = runs.groupby("seed")["policy"].transform("nunique")
    return runs[policies_of_seed == runs["policy"].nunique()]


def _is_replay(runs: pd.DataFrame, replayed: Sequence[str]) -> bool:
    return runs["realised_fixed"].notna().any() or runs["network_id"].isin(replayed).any()


def _rank_setting(runs: pd.DataFrame, measure: str, comparisons: int) -> dict[str, Any]:
    """Return the values that one setting has in the ranking, by the column ``measure``."""
    by_seed = runs.pivot_table(values=measure, index="seed", columns="policy")
    differences = {policy: _differences_by_rival(by_seed, policy) for policy in by_seed.columns}
    unbeaten = []
    for policy, by_rival in differences.items():
        if any(len(paired) == 0 for paired in by_rival.values()):
            return {"verdict": "no shared seeds"}
        if all(paired.mean() <= 0 for paired in by_rival.values()):
            unbeaten.append(policy)
    if not unbeaten:
        return {"verdict": "no leader"}

    leader = unbeaten[0]
    leader_runs = runs[runs["policy"] == leader]
    by_rival = differences[leader]
    if not by_rival:
        return {"policy": leader, **leader_runs[_MEAN_COLUMNS].mean(), "verdict": "no rival"}
    runner_up = max(by_rival, key=lambda rival: by_rival[rival].mean())
    is_shared = leader_runs["seed"].isin(by_seed[runner_up].dropna().index)
    closest = by_rival[runner_up]
    low, high = interval_of_sample(closest, _CONFIDENCE)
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


def _differences_by_rival(by_seed: pd.DataFrame, policy: str) -> dict[str, np.ndarray]:
    """Return a policy's values less each rival's, on the seeds that the two share.

    ``by_seed`` has a column for each policy, with gaps.
    """
    rivals = by_seed.columns.drop(policy)
    return {rival: (by_seed[policy] - by_seed[rival]).dropna().to_numpy(float) for rival in rivals}


def _verdict(differences: list[np.ndarray], comparisons: int) -> str:
    """Return how sure a lead is, from the leader's paired differences with each of its rivals."""
    if any(paired.mean() == 0 for paired in differences):
        return "tied"
    if any(len(paired) < MIN_SEEDS for paired in differences):
        return "too few seeds"
    if all(lead_is_clear(paired, _CONFIDENCE, comparisons) for paired in differences):
        return "clear"
    return "within noise"
