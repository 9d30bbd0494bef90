"""The report and the summary name a leader only on the seeds that policies share."""

import itertools
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sweeps
from sweeps import analysis
from sweeps._report.headline import make_headline
from sweeps._report.ranking import SETTING_COLUMNS, find_leaders, rank_policies
from sweeps._report.summary import print_summary
from tests.sweeps.made_up_runs import record, write_folder

REGRET_BY_SEED = st.dictionaries(st.integers(0, 5), st.integers(0, 20), min_size=1)


@settings(max_examples=20)
@given(st.lists(REGRET_BY_SEED, min_size=2, max_size=3))
def test_the_headline_never_contradicts_the_paired_comparison(tmp_path_factory, regrets):
    policies = [f"p{index}" for index in range(len(regrets))]
    records = []
    for policy, regret_by_seed in zip(policies, regrets, strict=True):
        records += [record(policy, seed, float(regret)) for seed, regret in regret_by_seed.items()]
    out = write_folder(tmp_path_factory.mktemp("ranked"), records, segments=1)

    comparable = True
    differences = {policy: [] for policy in policies}
    for policy, rival in itertools.combinations(policies, 2):
        row = analysis.compare(out, policy, rival).iloc[0]
        comparable &= bool(row["seeds"])
        differences[policy].append(row["difference"])
        differences[rival].append(-row["difference"])
    leaders = [policy for policy in policies if all(each < 0 for each in differences[policy])]

    ranking = rank_policies(analysis.load_runs(out))
    finding = make_headline(ranking).finding
    named = [policy for policy in policies if finding.startswith(f"{policy} has the least")]
    assert named == (leaders if comparable else [])
    if named:
        assert ranking["verdict"][0] == "too few seeds"
        paired = analysis.compare(out, named[0], ranking["runner_up"][0])
        columns = ["difference", "low", "high", "won", "seeds"]
        assert ranking[columns].astype(float).iloc[0].tolist() == pytest.approx(
            paired[columns].iloc[0].tolist(), nan_ok=True
        )


@pytest.mark.parametrize(
    ("seeds", "settings", "lead", "verdict", "words"),
    [
        (5, 1, 50, "too few seeds", "may be luck: a clear lead takes 14 seeds"),
        (20, 1, 3, "clear", "the lead is clear"),
        (20, 8, 3, "within noise", "clear in 0 of them"),
        (20, 8, 50, "clear", "clear in 8 of them"),
    ],
)
def test_a_clear_lead_allows_for_seeds_and_settings(
    tmp_path, seeds, settings, lead, verdict, words
):
    """A lead of 3 on 20 seeds has a t of 2.6, which is enough for one comparison and not eight."""
    records = []
    for size, seed in itertools.product(range(3, 3 + settings), range(seeds)):
        records.append(record("a", seed, 10.0, size))
        records.append(record("b", seed, 10.0 + lead + 5 * (-1) ** seed, size))
    ranking = rank_policies(analysis.load_runs(write_folder(tmp_path, records)))
    assert set(ranking["verdict"]) == {verdict}
    assert words in make_headline(ranking).evidence


def test_the_star_goes_to_the_better_policy_on_shared_seeds(tmp_path, capsys):
    records = [record("few", 0, 5.0), record("many", 0, 4.0), record("many", 1, 90.0)]
    run_ids = [row["run_id"] for row in records]
    print_summary(sweeps.Outcome(str(write_folder(tmp_path, records)), run_ids, 0, [], []))
    _title, *lines = capsys.readouterr().out.splitlines()
    starred_policies = [line.split()[4] for line in lines if "*" in line]
    assert starred_policies == ["many"]
    assert any("can be far too narrow" in line for line in lines)


def leader_by_all_pairs(regrets):
    """Return the first unbeaten policy, or why there is none, from regrets by policy and seed."""
    unbeaten = []
    for policy, own in regrets.items():
        differences = [
            [own[seed] - rival[seed] for seed in own if seed in rival] for rival in regrets.values()
        ]
        if not all(differences):
            return "no shared seeds"
        if all(sum(paired) <= 0 for paired in differences):
            unbeaten.append(policy)
    return min(unbeaten, default="no leader")


def test_leaders_are_those_that_comparing_all_pairs_finds(tmp_path):
    generator = random.Random(0)
    records = []
    expected = []
    for size in range(2, 62):
        regrets = {}
        for policy in "abcde"[: generator.randint(2, 5)]:
            seeds = generator.sample(range(4), generator.randint(2, 4))
            regrets[policy] = {seed: float(generator.randint(0, 3)) for seed in seeds}
            records += [record(policy, *pair, size, rounds=1) for pair in regrets[policy].items()]
        expected.append(leader_by_all_pairs(regrets))
    assert {"a", "e", "no leader", "no shared seeds"} <= set(expected)

    runs = analysis.load_runs(write_folder(tmp_path, records))
    ranking = rank_policies(runs)
    assert ranking["policy"].fillna(ranking["verdict"]).tolist() == expected
    leaders = ranking.dropna(subset="policy", ignore_index=True)
    pd.testing.assert_frame_equal(
        find_leaders(runs, []), leaders[[*SETTING_COLUMNS, "policy", "ranked_by"]]
    )


def test_the_summary_shows_its_own_runs_and_ranks_policies_beyond_its_last_row(tmp_path, capsys):
    records = [record(f"p{index:04}", 0, 2.0 + index, rounds=1) for index in range(2000)]
    records += [record("q", 0, 1.0, rounds=1), record("other", 0, 0.0, rounds=1)]
    out = str(write_folder(tmp_path, records))
    for shown, starred_policies in ((records[:-2], ["p0000"]), (records[:-1], [])):
        print_summary(sweeps.Outcome(out, [row["run_id"] for row in shown], 0, [], []))
        _title, *lines = capsys.readouterr().out.splitlines()
        assert [line.split()[4] for line in lines if "*" in line] == starred_policies
        assert f"and {len(shown) - 200:,} more rows; see sweeps.analysis" in lines
