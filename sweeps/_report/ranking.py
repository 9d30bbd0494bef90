"""Which policy does best, where, and how surely."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sweeps._report.wording import SETTING, number, plural, regret_name
from sweeps._statistics.intervals import confidence_half_width
from sweeps._storage.tables import SUPERSEDED

_FEW_SEEDS = 10
_REALISED = "realised time"
_UNDECIDED = ("no rival", "tied", "no shared seeds", "no leader")
_COLUMNS = [
    "policy",
    "regret",
    "realised",
    "realised_fixed",
    "runner_up",
    "difference",
    "low",
    "high",
    "won",
    "seeds",
]


def _duel(differences: pd.Series) -> dict[str, float]:
    """The paired comparison, as ``analysis.compare`` makes it."""
    seeds, mean = len(differences), differences.mean()
    half = confidence_half_width(differences.std(), seeds, 0.95)
    return {
        "difference": mean,
        "low": mean - half,
        "high": mean + half,
        "won": (differences < 0).mean(),
        "seeds": seeds,
    }


def _rank_setting(runs: pd.DataFrame, measure: str) -> dict[str, Any]:
    """The leader is the policy that no other beats on the seeds that the two share."""
    values = runs.pivot_table(measure, "seed", "policy")
    duels = {
        own: {
            other: _duel((values[own] - values[other]).dropna()) for other in values if other != own
        }
        for own in values
    }
    if any(not duel["seeds"] for own in duels.values() for duel in own.values()):
        return {"verdict": "no shared seeds"}
    unbeaten = (
        own for own in duels if all(duel["difference"] <= 0 for duel in duels[own].values())
    )
    if (leader := next(unbeaten, None)) is None:
        return {"verdict": "no leader"}
    own = runs[runs["policy"] == leader]
    row: dict[str, Any] = {"policy": leader, "verdict": "no rival"}
    if rivals := duels[leader]:
        closest = max(rivals, key=lambda other: rivals[other]["difference"])
        own = own[own["seed"].isin(values[closest].dropna().index)]
        highs = np.array([duel["high"] for duel in rivals.values()])
        tests = [rivals[closest]["difference"] == 0, np.isnan(highs).any(), (highs < 0).all()]
        verdict = np.select(tests, ["tied", "too few seeds", "clear"], "within noise").item()
        row |= {"runner_up": closest, **rivals[closest], "verdict": verdict}
    return {**row, **own[["regret", "realised", "realised_fixed"]].mean()}


def rank_policies(runs: pd.DataFrame, replayed: Sequence[str] = ()) -> pd.DataFrame:
    """Per setting, the leader among the runs that count, against its closest rival.

    A replay is ranked by realised time. Its runs say that they are one, except those of format 1,
    which are known by the ids of ``replayed`` networks.
    """
    current, rows = runs[~runs["policy"].str.contains(SUPERSEDED, regex=False)], []
    for setting, own in current.groupby(SETTING, dropna=False):
        replay = own["realised_fixed"].notna().any() or own["network_id"].isin(replayed).any()
        ranked = _rank_setting(own, "realised" if replay else "regret")
        measure = _REALISED if replay else regret_name(own)
        rows.append({**dict(zip(SETTING, setting, strict=True)), "ranked_by": measure, **ranked})
    table = pd.DataFrame(rows, columns=[*SETTING, "ranked_by", *_COLUMNS, "verdict"])
    return table.astype({name: runs[name].dtype for name in SETTING} | {"seeds": "Int64"})


def _against_fixed_routes(ranking: pd.DataFrame) -> str:
    ratios = (ranking["realised"] / ranking["realised_fixed"]).astype(float).dropna()
    if ratios.empty:
        return ""
    span = " to ".join(dict.fromkeys(f"{each:.2f}" for each in (ratios.min(), ratios.max())))
    return f" In replay, the leader takes {span} times as long as the log's best fixed routes."


def headline(ranking: pd.DataFrame) -> tuple[str, str]:
    """The finding in a sentence, and how sure it is in another."""
    if ranking.empty:
        return "No run gave a regret.", "The reasons are under “Runs that did not count”."
    ranking = ranking.assign(
        value=ranking["realised"].where(ranking["ranked_by"] == _REALISED, ranking["regret"])
    )
    measures, fixed = ranking["ranked_by"].unique(), _against_fixed_routes(ranking)
    measure = measures[0] if len(measures) == 1 else "loss"
    contested = ranking[~ranking["verdict"].isin(_UNDECIDED)]
    if contested.empty and ranking["policy"].isna().any():
        return (
            "No policy leads.",
            "Policies are compared on the seeds that they share. Run them all on the same ones.",
        )
    if contested.empty:
        low, high = (number(each) for each in (ranking["value"].min(), ranking["value"].max()))
        tied = (ranking["verdict"] == "tied").any()
        return (
            "The best policies tie." if tied else "No setting has two policies to compare.",
            f"The least mean {measure} is {low}.{fixed}"
            if low == high
            else f"The least mean {measure} runs from {low} to {high}.{fixed}",
        )
    wins = contested["policy"].value_counts()
    own = contested[contested["policy"] == wins.index[0]]
    where = f" in {len(own)} of {len(ranking)} settings" if len(ranking) > 1 else ""
    clear = int((own["verdict"] == "clear").sum())
    if (own["verdict"] == "too few seeds").all():
        sureness = "One seed gives no interval, so this may be luck."
    elif len(own) == 1:
        row = next(own.itertuples())
        sureness = (
            f"Its mean is {number(row.value)}, which is {number(-row.difference)} under "
            f"{row.runner_up}'s (95% interval {number(-row.high)} to {number(-row.low)}, "
            f"{plural(row.seeds, 'shared seed')}). The lead is {row.verdict}."
        )
    else:
        sureness = (
            f"Its lead over the next policy is clear in {clear} of them: there the paired 95% "
            "interval excludes zero. The intervals are not corrected for their number."
        )
    if (own["seeds"] < _FEW_SEEDS).any() and own["high"].notna().any():
        sureness += " With so few seeds, such an interval holds only about 9 times in 10."
    others = "; ".join(f"{name} in {count}" for name, count in wins.iloc[1:].items())
    return (
        f"{wins.index[0]} has the least mean {measure}{where}.",
        sureness + (f" Other leaders: {others}." if others else "") + fixed,
    )
