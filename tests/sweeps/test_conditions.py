"""Jobs in flight and feedback, from the flags to the tables, and the report's slopes."""

import math
import shutil

import pandas as pd
import pytest

import mmlp
import sweeps.grid
from sweeps import analysis
from sweeps._report.parameters import find_series
from sweeps._report.slopes import slope_table
from tests.sweeps.support import ROOT, assert_same

AXES = {"sizes": 3, "in_flight": [1, 4], "feedback": ["hops", "routes"], "seeds": 1}


def test_runs_are_the_librarys_and_extend_bit_for_bit(sweep_without_ray, tmp_path):
    spec = AXES | {"policies": ["sdcb", "tests.sweeps.policies:Slow"]}
    sweep_without_ray(tmp_path / "grown", rounds=30, **spec)
    grown = sweep_without_ray(tmp_path / "grown", rounds=80, **spec).out
    assert_same(grown, sweep_without_ray(tmp_path / "clean", rounds=80, **spec).out)
    runs = analysis.load_runs(grown)
    assert len(runs) == 8
    for row in runs.itertuples():
        conditions = {"in_flight": row.in_flight, "feedback": row.feedback}
        assert row.regret == mmlp.simulate(mmlp.grid(3), 2, row.policy, 80, **conditions).regret
    bounded = pd.read_parquet(f"{grown}/regret").dropna(subset="bound")
    assert set(bounded["run_id"]) == {"e750b0edb965cf72"}  # The defaults, with their old id.


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_older_folders_have_the_defaults_and_take_others(release, sweep_without_ray, tmp_path):
    out = shutil.copytree(ROOT / f"tests/releases/{release}/results", tmp_path / "out")
    old = analysis.load_runs(out, in_flight=1, feedback="hops")
    assert len(old) == len(analysis.load_runs(out)) > 0
    sweep_without_ray(out, sizes=3, in_flight=2, policies="sdcb", seeds=1, rounds=50)
    assert sorted(pd.read_parquet(out / "runs")["in_flight"]) == [1] * len(old) + [2]
    pd.testing.assert_frame_equal(analysis.load_runs(out, in_flight=1), old)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--in-flight 0", "in_flight"),
        ("--feedback route", "did you mean 'routes'"),
        ("--in-flight 2 100000 --k 64 --capacities 64", "jobs in flight times k"),
    ],
)
def test_planning_refuses_what_every_run_would(flags, message, capsys):
    assert sweeps.grid.main(["--sizes", "3", *flags.split(), "--dry-run"]) == 2
    assert message in capsys.readouterr().err


def test_slope_and_bound_are_on_the_seeds_that_policies_share(sweep_without_ray, tmp_path):
    spec = {"sizes": 3, "grid": "sigma=0.3", "rounds": 1000}
    sweep_without_ray(tmp_path, policies="sdcb", seeds=[0, 1], **spec)
    sweep_without_ray(tmp_path, policies="clcb", seeds=[1, 2], **spec)
    row = slope_table(tmp_path, [analysis.load_runs(tmp_path)]).set_index("policy").loc["sdcb"]
    network = mmlp.grid(3, 1, sigma=0.3)
    early, late = (mmlp.simulate(network, 2, "sdcb", rounds, 1).regret for rounds in (100, 1000))
    assert row["on_seeds"] == "1"
    assert row["slope"] == pytest.approx((late - early) / math.log(10))
    assert row["bound"] == mmlp.regret_lower_bound(network, 2)


def test_a_series_is_the_policies_that_differ_in_one_number():
    series = find_series(["a:B:x=1,y=2", "a:B:y=2.0,x=3", "a:B:x=5,y=z", "sdcb:scale=2"])
    assert list(series) == ["x"]
    assert series["x"][["series", "value"]].to_numpy().tolist() == [["a:B:y=2", 1], ["a:B:y=2", 3]]
