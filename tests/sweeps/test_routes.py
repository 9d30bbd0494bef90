"""Sweeps over networks with several sources, or with disjoint routes."""

import json
import shlex

import pandas as pd
import pytest

import mmlp
from sweeps import analysis
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps.grid import main

LINKS = "from,to,time,capacity\neu,hub,1,2\nus,hub,2,2\nhub,me,1,2\nus,me,9,1\n"


@pytest.fixture
def file(tmp_path):
    (tmp_path / "net.csv").write_text(LINKS)
    return str(tmp_path / "net.csv")


def test_the_tables_hold_real_edges_and_the_stored_command_repeats_the_sweep(
    file, tmp_path, sweep_without_ray, without_ray
):
    out = tmp_path / "out"
    options = {"sources": {"eu": 2, "us": 1}, "sink": "me", "disjoint": "nodes"}
    sweep_without_ray(out, network=file, **options, policies="adaptive", seeds=1, rounds=50)
    assert analysis.load_runs(out)["optimum"].tolist() == [9]
    assert pd.read_parquet(out / "edges")["source"].tolist() == ["eu", "us", "hub", "us"]

    (sweep,) = json.loads((out / "sweep.json").read_text())["sweeps"]
    with without_ray():
        assert main([*shlex.split(sweep["command"])[3:], "--out", str(out)]) == 0
    assert len(analysis.load_runs(out)) == 1


def test_either_form_of_an_end_overrides_the_other(file, tmp_path):
    spec = tmp_path / "spec.toml"
    spec.write_text('network = "net.csv"\nsources = ["eu=2", "us"]\nsink = "me"\n')

    def source(**overrides):
        (network,) = make_plan(make_spec(spec, **overrides)).inputs.networks.values()
        return network.source

    assert source() == mmlp.AnyOf({"eu": 2, "us": 1})
    assert source(source="us") == "us"
    with pytest.raises(mmlp.InputError, match="either source or sources"):
        source(source="us", sources=["eu"])
