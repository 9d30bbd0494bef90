import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mmlp
import sweeps
from mmlp._runs.schedule import schedule
from sweeps import analysis
from sweeps._report.findings import headline, rank_policies
from sweeps._report.summary import print_summary
from sweeps._storage.folder import Folder
from sweeps._storage.schema import RECORD
from sweeps._storage.segments import Segment


def record(policy, seed, regret, size=3, rounds=1000, power=1.0, status="ok", proven=True):
    marks = schedule()[schedule() <= rounds]
    axes = {
        "network": "grid",
        "network_id": "g",
        "size": size,
        "k": 2,
        "capacity": "2",
        "seed": seed,
    }
    row = {**axes, "policy": policy, "policy_id": policy, "rounds": rounds, "status": status}
    row["run_id"] = f"{policy} {seed} {size}"
    if status == "ok":
        row |= {"regret": regret, "optimum_proven": proven, "seconds": size**3 * rounds / 1e6}
        row |= {"regret.round": marks, "regret.regret": regret * (marks / rounds) ** power}
        row["regret.bound"] = [None] * len(marks)
    return row


@pytest.fixture
def stored(tmp_path):
    def store(*records):
        for number in range(2):
            Segment(Folder(tmp_path), number).write(
                pa.Table.from_pylist(list(records[number::2]), RECORD)
            )
        return tmp_path

    return store


A, B = [3.0, 5.0, 10.0, 4.0], [4.0, 9.0, 8.0, 4.0]
PAIRS = [
    record(name, seed, x) for name, values in (("a", A), ("b", B)) for seed, x in enumerate(values)
]
UNCOUNTED = [
    record("a", 4, None, status="failed"),
    record("a", 5, None, status="infeasible"),
    record("a", 6, 1e6, proven=False),
]


@pytest.mark.parametrize("confidence", [0.95, 0.8])
def test_intervals_agree_with_scipy_and_leave_out_what_does_not_count(stored, confidence):
    out = stored(*PAIRS, *UNCOUNTED)
    low, high = stats.ttest_1samp(A, 0).confidence_interval(confidence)
    final = analysis.final_regret(out, confidence=confidence, policy="a").iloc[0]
    curve = analysis.regret_curves(out, confidence=confidence, policy="a").set_index("round")
    for row, share in ((final, 1), (curve.loc[1000], 1), (curve.loc[100], 0.1)):
        assert row[["regret", "low", "high"]].tolist() == pytest.approx(
            np.array([5.5, max(low, 0), high]) * share
        )
        assert row[["seeds", "runs", "infeasible", "failed", "unproven"]].tolist() == [
            4,
            4,
            1,
            1,
            1,
        ]
    assert final["unproven_regret"] == 1e6
    assert analysis.final_regret(out, include_unproven=True)["runs"].tolist() == [5, 4]


def test_a_paired_comparison_agrees_with_scipy(stored):
    row = analysis.compare(stored(*PAIRS, *UNCOUNTED, record("b", 4, 7.0)), "a", "b").iloc[0]
    interval = stats.ttest_rel(A, B).confidence_interval()
    assert row[["difference", "low", "high"]].tolist() == pytest.approx([-0.75, *interval])
    assert row[["won", "tied", "seeds", "unpaired", "failed"]].tolist() == [0.5, 0.25, 4, 1, 1]


def test_pooled_settings_are_averaged_within_a_seed_first(stored):
    out = stored(*PAIRS[:4], *(record("a", seed, x, size=4) for seed, x in enumerate(B)))
    interval = stats.ttest_1samp(np.add(A, B) / 2, 0).confidence_interval()
    for table in (analysis.final_regret(out, "policy"), analysis.regret_curves(out, "policy")):
        assert table.iloc[-1][["low", "high", "seeds", "runs"]].tolist() == pytest.approx(
            [*interval, 4, 8]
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


def test_growth(stored):
    rows = [record("a", seed, 9.0, power=power) for seed, power in enumerate([0.1, 0.7, 1])]
    table = analysis.growth(stored(*rows, record("a", 3, 0.0), UNCOUNTED[0]))
    assert table["exponent"].tolist() == pytest.approx([0.1, 0.7, 1, 0, np.nan], nan_ok=True)
    assert table["verdict"].tolist() == ["levelled", "slowing", "linear", "levelled", "failed"]


def test_scaling(stored):
    table = analysis.scaling(
        stored(*(record("a", 0, 2.0 * n**2, size=n) for n in (10, 3, 5))), "size"
    )
    assert table["size"].tolist() == [3, 5, 10]
    assert table[["regret_exponent", "time_exponent"]].to_numpy() == pytest.approx(
        np.array([[2, 3]] * 3)
    )


def test_filters_that_match_nothing_and_bad_names(stored, tmp_path):
    out = stored(*PAIRS)
    for function in (
        analysis.load_runs,
        analysis.final_regret,
        analysis.regret_curves,
        analysis.growth,
    ):
        assert isinstance(table := function(out, size=99), pd.DataFrame)
        assert table.empty
    with pytest.raises(mmlp.InputError, match="did you mean 'policy'"):
        analysis.final_regret(out, polcy="a")
    with pytest.raises(mmlp.InputError, match="holds no results"):
        analysis.final_regret(tmp_path / "elsewhere")


def test_no_interval_of_regret_goes_below_zero(stored):
    out = stored(record("a", 0, 1.0), record("a", 1, 90.0))
    assert analysis.final_regret(out)["low"].min() == analysis.regret_curves(out)["low"].min() == 0


@settings(max_examples=20)
@given(
    st.lists(
        st.dictionaries(st.integers(0, 5), st.integers(0, 20), min_size=1), min_size=2, max_size=3
    )
)
def test_the_headline_never_contradicts_the_paired_comparison(tmp_path_factory, regrets):
    rows = [
        record(f"p{i}", seed, float(x)) for i, own in enumerate(regrets) for seed, x in own.items()
    ]
    Segment(Folder(out := tmp_path_factory.mktemp("ranked")), 0).write(
        pa.Table.from_pylist(rows, RECORD)
    )
    ranking, names = rank_policies(analysis.load_runs(out)), [f"p{i}" for i in range(len(regrets))]
    duels = {
        own: [analysis.compare(out, own, other).iloc[0] for other in names if other != own]
        for own in names
    }
    leaders = [own for own in names if all(duel["difference"] < 0 for duel in duels[own])]
    crowned = [own for own in names if headline(ranking)[0].startswith(f"{own} has the least")]
    comparable = all(duel["seeds"] for own in duels.values() for duel in own)
    assert crowned == (leaders if comparable else [])
    for own in crowned:
        assert (ranking["verdict"][0] == "clear") == all(duel["high"] < 0 for duel in duels[own])


def test_the_star_goes_to_the_better_policy_on_shared_seeds(stored, capsys):
    rows = [record("few", 0, 5.0), record("many", 0, 4.0), record("many", 1, 90.0)]
    print_summary(sweeps.Outcome(str(stored(*rows)), [row["run_id"] for row in rows], 0, [], []))
    assert [
        line.split()[4] for line in capsys.readouterr().out.splitlines()[1:] if "*" in line
    ] == ["many"]
