"""Which policy has the least regret, where, and how surely."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .wording import SETTING, number, plural


def rank_policies(
    summary: pd.DataFrame, compare: Callable[[str, str], pd.DataFrame]
) -> pd.DataFrame:
    """Per setting, the best policy and its paired comparison with the next one."""
    ranked = summary.dropna(subset="regret").sort_values("regret", kind="stable")
    place = ranked.groupby(SETTING, dropna=False).cumcount()
    runners_up = ranked.loc[place == 1, [*SETTING, "policy"]].rename(
        columns={"policy": "runner_up"}
    )
    table = ranked.loc[place == 0, [*SETTING, "policy", "regret", "realised"]].merge(
        runners_up, "left", SETTING
    )
    paired = ["difference", "low", "high", "won", "seeds"]
    comparisons = [
        compare(best, other)[[*SETTING, *paired]].assign(policy=best, runner_up=other)
        for best, other in table[["policy", "runner_up"]].dropna().drop_duplicates().to_numpy()
    ]
    if comparisons:
        table = table.merge(pd.concat(comparisons), "left", [*SETTING, "policy", "runner_up"])
    else:
        table[paired] = np.nan
    table["verdict"] = np.select(
        [
            table["runner_up"].isna(),
            table["difference"] == 0,
            table["high"].isna(),
            table["high"] < 0,
        ],
        ["no rival", "tied", "too few seeds", "clear"],
        "within noise",
    )
    return table.sort_values(SETTING, ignore_index=True)


def headline(ranking: pd.DataFrame) -> tuple[str, str]:
    """The finding in a sentence, and how sure it is in another."""
    if ranking.empty:
        return "No run gave a regret.", "The reasons are under “Runs that did not count”."
    contested = ranking[~ranking["verdict"].isin(["no rival", "tied"])]
    if contested.empty:
        low, high = (number(each) for each in (ranking["regret"].min(), ranking["regret"].max()))
        tied = (ranking["verdict"] == "tied").any()
        return (
            "The best policies tie." if tied else "No setting has two policies to compare.",
            f"The least mean regret is {low}."
            if low == high
            else f"The least mean regret runs from {low} to {high}.",
        )
    wins = contested["policy"].value_counts()
    own = contested[contested["policy"] == wins.index[0]]
    where = f" in {len(own)} of {len(ranking)} settings" if len(ranking) > 1 else ""
    clear = int((own["verdict"] == "clear").sum())
    if own["high"].isna().all():
        sureness = "One seed gives no interval, so this may be luck."
    elif len(own) == 1:
        row = next(own.itertuples())
        sureness = (
            f"Its mean is {number(row.regret)}, which is {number(-row.difference)} under "
            f"{row.runner_up}'s (95% interval {number(-row.high)} to {number(-row.low)}, "
            f"{plural(row.seeds, 'shared seed')}). The lead is {row.verdict}."
        )
    else:
        sureness = (
            f"Its lead over the next policy is clear in {clear} of them: there the paired 95% "
            "interval excludes zero. The intervals are not corrected for their number."
        )
    others = "; ".join(f"{name} in {count}" for name, count in wins.iloc[1:].items())
    return (
        f"{wins.index[0]} has the least mean regret{where}.",
        sureness + (f" Other leaders: {others}." if others else ""),
    )
