"""The analysis of made-up runs, held against scipy and against values that are known by design."""

import random

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import mmlp
from sweeps import analysis
from sweeps._storage.format.schema import AXES
from tests.sweeps.made_up_runs import record, write_folder

# The regrets of the policies "a" and "b" on seeds 0 to 3.
REGRETS_A = [3.0, 5.0, 10.0, 4.0]
REGRETS_B = [4.0, 9.0, 8.0, 4.0]
RUNS_A = [record("a", seed, regret) for seed, regret in enumerate(REGRETS_A)]
RUNS_B = [record("b", seed, regret) for seed, regret in enumerate(REGRETS_B)]
UNCOUNTED = [
    record("a", 4, None, status="failed"),
    record("a", 5, None, status="infeasible"),
    record("a", 6, 1e6, proven=False),
]


def interval(values, confidence=0.95):
    """Return Student's interval, with its end on the long side searched for as a score interval."""
    mean, sd = np.mean(values), np.std(values, ddof=1)
    t = stats.t.ppf((1 + confidence) / 2, len(values) - 1)
    skewness = stats.skew(values, bias=False)

    def excess(distance):
        return distance**2 - t**2 * (sd**2 + 2 * abs(skewness) * sd * distance) / len(values)

    low, high = stats.ttest_1samp(values, 0).confidence_interval(confidence)
    reach = optimize.brentq(excess, 0, 1e6)
    return (low, mean + reach) if skewness > 0 else (mean - reach, high)


@pytest.fixture
def stored(tmp_path):
    """A function that writes its arguments, which are records, and returns their folder."""
    return lambda *records: write_folder(tmp_path, records)


@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_intervals_agree_with_scipy_and_leave_out_what_does_not_count(stored, confidence):
    out = stored(*RUNS_A, *RUNS_B, *UNCOUNTED)
    low, high = interval(REGRETS_A, confidence)
    final = analysis.final_regret(out, confidence=confidence, policy="a").iloc[0]
    curve = analysis.regret_curves(out, confidence=confidence, policy="a").set_index("round")
    for row, share in ((final, 1), (curve.loc[1000], 1), (curve.loc[100], 0.1)):
        assert row[["regret", "low", "high"]].tolist() == pytest.approx(
            np.array([5.5, max(low, 0), high]) * share
        )
        counts = row[["seeds", "runs", "infeasible", "failed", "unproven"]]
        assert counts.tolist() == [4, 4, 1, 1, 1]
    assert final["unproven_regret"] == 1e6
    assert analysis.final_regret(out, include_unproven=True)["runs"].tolist() == [5, 4]


def test_a_paired_comparison_agrees_with_scipy(stored):
    out = stored(*RUNS_A, *RUNS_B, *UNCOUNTED, record("b", 4, 7.0))
    row = analysis.compare(out, "a", "b").iloc[0]
    ends = interval(np.subtract(REGRETS_A, REGRETS_B))
    assert row[["difference", "low", "high"]].tolist() == pytest.approx([-0.75, *ends])
    assert row[["won", "tied", "seeds", "unpaired", "failed"]].tolist() == [0.5, 0.25, 4, 1, 1]


def test_pooled_settings_are_averaged_within_a_seed_first(stored):
    larger = [record("a", seed, regret, size=4) for seed, regret in enumerate(REGRETS_B)]
    out = stored(*RUNS_A, *larger)
    ends = interval(np.add(REGRETS_A, REGRETS_B) / 2)
    for table in (analysis.final_regret(out, "policy"), analysis.regret_curves(out, "policy")):
        assert table.iloc[-1][["low", "high", "seeds", "runs"]].tolist() == pytest.approx(
            [*ends, 4, 8]
        )


def test_horizons_are_never_pooled_and_one_seed_gives_no_interval(stored):
    out = stored(
        record("a", 0, 1.0), record("a", 1, 2.0, rounds=500), record("b", 0, None, status="failed")
    )
    for table in (analysis.final_regret(out, "policy"), analysis.regret_curves(out, "policy")):
        assert table[["policy", "rounds"]].drop_duplicates().to_numpy().tolist() == [
            ["a", 500],
            ["a", 1000],
            ["b", 1000],
        ]
        assert table[["low", "high"]].isna().all(axis=None)


def test_growth_finds_the_power_of_each_curve(stored):
    rows = [record("a", seed, 9.0, power=power) for seed, power in enumerate([0.1, 0.7, 1])]
    table = analysis.growth(stored(*rows, record("a", 3, 0.0), UNCOUNTED[0]))
    assert table["exponent"].tolist() == pytest.approx([0.1, 0.7, 1, 0, np.nan], nan_ok=True)
    assert table["verdict"].tolist() == ["levelled", "slowing", "linear", "levelled", "failed"]


def test_scaling_finds_the_powers_of_the_size(stored):
    rows = [record("a", 0, 2.0 * size**2, size=size) for size in (10, 3, 5)]
    table = analysis.scaling(stored(*rows), "size")
    assert table["size"].tolist() == [3, 5, 10]
    assert table[["regret_exponent", "time_exponent"]].to_numpy() == pytest.approx(
        np.array([[2, 3]] * 3)
    )


def test_filters_that_match_nothing_and_bad_names(stored, tmp_path):
    out = stored(*RUNS_A, *RUNS_B)
    for function in (
        analysis.load_runs,
        analysis.final_regret,
        analysis.regret_curves,
        analysis.growth,
    ):
        table = function(out, size=99)
        assert isinstance(table, pd.DataFrame)
        assert table.empty
    with pytest.raises(mmlp.InputError, match="did you mean 'policy'"):
        analysis.final_regret(out, polcy="a")
    with pytest.raises(mmlp.InputError, match="holds no results"):
        analysis.final_regret(tmp_path / "elsewhere")


def test_no_interval_of_regret_goes_below_zero(stored):
    out = stored(record("a", 0, 1.0), record("a", 1, 90.0))
    assert analysis.final_regret(out)["low"].min() == analysis.regret_curves(out)["low"].min() == 0


def test_runs_are_sorted_by_the_axes_and_have_one_label_for_each_id(stored):
    generator = random.Random(0)
    label_by_id = {"1111": "b", "2222": "é", "3333": "é", "4444": "Z"}
    records = []
    for seed in generator.sample(range(1000), 80):
        policy_id = generator.choice(list(label_by_id))
        row = record(label_by_id[policy_id], seed, 1.0, rounds=1)
        row["size"] = generator.choice([None, 3, 10])
        records.append(row | {"policy_id": policy_id, "deadline": generator.choice([None, 2.5])})
    wanted = [row["run_id"] for row in records[:60]]

    runs = analysis.load_runs(stored(*records), run_id=[*wanted, "absent"])
    assert sorted(runs["run_id"]) == sorted(wanted)
    pd.testing.assert_frame_equal(runs, runs.sort_values(list(AXES), ignore_index=True))
    assert set(zip(runs["policy_id"], runs["policy"], strict=True)) == {
        ("1111", "b"),
        ("2222", "é #2222"),
        ("3333", "é #3333"),
        ("4444", "Z"),
    }
    runs.loc[0, "seed"] = 1  # Users can change the table.
