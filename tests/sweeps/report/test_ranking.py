"""The report and the summary name a leader only on the seeds that policies share."""

from hypothesis import given, settings
from hypothesis import strategies as st

import sweeps
from sweeps import analysis
from sweeps._report.headline import make_headline
from sweeps._report.ranking import rank_policies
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

    comparisons = {}
    for policy in policies:
        rivals = [rival for rival in policies if rival != policy]
        comparisons[policy] = [analysis.compare(out, policy, rival).iloc[0] for rival in rivals]
    comparable = all(row["seeds"] for rows in comparisons.values() for row in rows)
    leaders = [
        policy for policy, rows in comparisons.items() if all(row["difference"] < 0 for row in rows)
    ]

    ranking = rank_policies(analysis.load_runs(out))
    finding = make_headline(ranking).finding
    named = [policy for policy in policies if finding.startswith(f"{policy} has the least")]
    assert named == (leaders if comparable else [])
    for policy in named:
        beyond_noise = all(row["high"] < 0 for row in comparisons[policy])
        assert (ranking["verdict"][0] == "clear") == beyond_noise


def test_the_star_goes_to_the_better_policy_on_shared_seeds(tmp_path, capsys):
    records = [record("few", 0, 5.0), record("many", 0, 4.0), record("many", 1, 90.0)]
    run_ids = [row["run_id"] for row in records]
    print_summary(sweeps.Outcome(str(write_folder(tmp_path, records)), run_ids, 0, [], []))
    _title, *lines = capsys.readouterr().out.splitlines()
    starred_policies = [line.split()[4] for line in lines if "*" in line]
    assert starred_policies == ["many"]
