"""Spare parts, deadlines and replays, from the flags to the report."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmlp
import sweeps.grid
from sweeps import analysis
from sweeps._report.ranking import rank_policies
from sweeps.report import write_report
from tests.sweeps.support import ROOT


def test_objectives_are_axes_through_to_the_report(without_ray, tmp_path, capsys):
    flags = "--sizes 3 --k 3 --capacities 2 --spare 0 1 --deadline none 2 --seeds 2 --rounds 200"
    arguments = [*flags.split(), "--policies", "sdcb", "greedy", "--out", str(tmp_path)]
    with without_ray():
        assert sweeps.grid.main(arguments) == 0
    assert "regret is in chance" in capsys.readouterr().out
    runs = analysis.load_runs(tmp_path, policy="sdcb", seed=1)
    assert len(runs) == 4
    for row in runs.itertuples():
        deadline = None if pd.isna(row.deadline) else row.deadline
        network = mmlp.grid(3, 1, 2)
        run = mmlp.simulate(network, 3, "sdcb", 200, 1, spare=row.spare, deadline=deadline)
        assert row.regret == run.regret
    bounded = pd.read_parquet(tmp_path / "regret").dropna(subset="bound")
    assert set(bounded["spare"]) == {0}
    assert bounded["deadline"].isna().all()
    assert len(analysis.final_regret(tmp_path, by="policy")) == 4  # Time and chance never mix.
    assert len(analysis.compare(tmp_path, "sdcb", "greedy")) == 4
    page = Path(write_report(tmp_path)).read_text()
    assert "regret in chance" in page
    assert "--deadline none 2.0" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--spare 1 --policies clcb", "clcb sees only means"),
        ("--deadline 2 --policies examples.explore_first:ExploreFirst", "deadline"),
        ("--k 1 2 --spare 2", "spare must be less than k"),
        ("--deadline soon", "deadline must be a number"),
    ],
)
def test_what_does_not_apply_is_refused_before_anything_runs(flags, message, tmp_path, capsys):
    assert sweeps.grid.main(["--sizes", "3", *flags.split(), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_folder_of_format_1_has_the_default_objective_and_takes_others(
    sweep_without_ray, tmp_path
):
    out = shutil.copytree(ROOT / "tests/releases/0.1.0/results", tmp_path / "out")
    old = analysis.load_runs(out, spare=0, deadline=None)
    assert len(old) == 8
    assert set(old["spare"]) == {0}
    assert old["deadline"].isna().all()
    assert sweep_without_ray(out, sizes=3, spare=1, seeds=1, rounds=50).computed == 1
    assert sorted(pd.read_parquet(out / "runs")["spare"]) == [0] * 8 + [1]
    pd.testing.assert_frame_equal(analysis.load_runs(out, spare=0), old)


def test_a_replay_is_ranked_by_realised_time_beside_fixed_routes(sweep_without_ray, tmp_path):
    """The first edge is the better on the whole log, and the worse in the part that is played."""
    samples = [[9] * 300 + [1] * 700, [5] * 7]
    edges = [mmlp.Edge("a", "b", mmlp.Discrete(times)) for times in samples]
    network = mmlp.Network(edges, "a", "b")
    policies = ["greedy", "epsilon-greedy:epsilon=0.5"]
    sweep_without_ray(tmp_path, network=network, k=1, replay=True, policies=policies, rounds=310)
    runs = analysis.load_runs(tmp_path)
    assert runs["realised_fixed"].tolist() == pytest.approx([np.mean(samples[0][:310])] * 10)
    assert runs.groupby("policy")["regret"].mean().idxmin() != "greedy"
    leaders = rank_policies(runs)[["policy", "ranked_by"]]
    assert leaders.to_numpy().tolist() == [["greedy", "realised time"]]
    assert "greedy has the least mean realised time" in Path(write_report(tmp_path)).read_text()
