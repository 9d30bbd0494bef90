"""The sentences at the top of the report, which sum up the ranking."""

from typing import NamedTuple

import pandas as pd

from sweeps._report.ranking import REALISED_TIME
from sweeps._report.wording import format_count, format_interval, format_number
from sweeps._statistics.leads import MIN_SEEDS

_VERDICTS_WITHOUT_WINNER = ("no rival", "tied", "no shared seeds", "no leader")


class Headline(NamedTuple):
    """What a report found.

    Attributes
    ----------
    finding : str
        One sentence, which is the page's title.
    evidence : str
        A few sentences on how sure that is.
    """

    finding: str
    evidence: str


def make_headline(ranking: pd.DataFrame) -> Headline:
    """Name the policy that wins the most settings in a result of ``rank_policies``, if any does."""
    if ranking.empty:
        return Headline("No run gave a regret.", "The reasons are under “Runs that did not count”.")
    by_realised_time = ranking["ranked_by"] == REALISED_TIME
    ranking = ranking.assign(mean=ranking["realised"].where(by_realised_time, ranking["regret"]))
    measures = ranking["ranked_by"].unique()
    measure = measures[0] if len(measures) == 1 else "loss"
    decided = ranking[~ranking["verdict"].isin(_VERDICTS_WITHOUT_WINNER)]
    if decided.empty:
        return _headline_without_winner(ranking, measure)

    wins = decided["policy"].value_counts()
    winner = wins.index[0]
    won = decided[decided["policy"] == winner]
    where = f" in {len(won)} of {len(ranking)} settings" if len(ranking) > 1 else ""
    evidence = [_strength_of_lead(won)]
    if len(wins) > 1:
        others = "; ".join(f"{policy} in {count}" for policy, count in wins.iloc[1:].items())
        evidence.append(f"Other leaders: {others}.")
    evidence += _against_fixed_routes(ranking)
    return Headline(f"{winner} has the least mean {measure}{where}.", " ".join(evidence))


def _headline_without_winner(ranking: pd.DataFrame, measure: str) -> Headline:
    """Say why no setting has a winner. ``ranking`` has the leaders' measure in ``mean``."""
    if ranking["policy"].isna().any():
        return Headline(
            "No policy leads.",
            "Policies are compared on the seeds that they share. Run them all on the same ones.",
        )
    tied = (ranking["verdict"] == "tied").any()
    finding = "The best policies tie." if tied else "No setting has two policies to compare."
    low = format_number(ranking["mean"].min())
    high = format_number(ranking["mean"].max())
    extent = f"is {low}" if low == high else f"runs from {low} to {high}"
    evidence = [f"The least mean {measure} {extent}.", *_against_fixed_routes(ranking)]
    return Headline(finding, " ".join(evidence))


def _strength_of_lead(won: pd.DataFrame) -> str:
    """Say how sure the winner's lead is, from the rows of the settings that it won."""
    if won["high"].isna().all():
        return "One seed gives no interval, so this may be luck."
    too_few = (won["verdict"] == "too few seeds").sum()
    needed = f"a clear lead takes {MIN_SEEDS} seeds that it shares with each rival"
    if too_few == len(won):
        verdict = f"This may be luck: {needed}."
    elif len(won) == 1:
        verdict = f"Allowing for all comparisons on this page, the lead is {won['verdict'].item()}."
    else:
        clear = (won["verdict"] == "clear").sum()
        verdict = (
            f"Allowing for all comparisons on this page, its lead is clear in {clear} of them."
        )
        if too_few:
            verdict += f" Seeds are too few in {too_few}: {needed}."
    if len(won) > 1:
        return verdict
    row = next(won.itertuples())
    # The lead is the negative of the difference, so the interval's ends change places.
    return (
        f"Its mean is {format_number(row.mean)}, which is {format_number(-row.difference)} "
        f"under {row.runner_up}'s (95% interval {format_interval(-row.high, -row.low)}, "
        f"{format_count(row.seeds, 'shared seed')}). {verdict}"
    )


def _against_fixed_routes(ranking: pd.DataFrame) -> list[str]:
    """Return a sentence on how leaders fare against fixed routes in replays, or no sentence."""
    ratios = (ranking["realised"] / ranking["realised_fixed"]).astype(float).dropna()
    if ratios.empty:
        return []
    low = f"{ratios.min():.2f}"
    high = f"{ratios.max():.2f}"
    extent = low if low == high else f"{low} to {high}"
    return [f"In replay, the leader takes {extent} times as long as the log's best fixed routes."]
