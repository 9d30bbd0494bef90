"""What users stored with a release opens in this one. The files in releases/ never change."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import mmlp
from sweeps import analysis
from sweeps._storage.folder import Folder
from sweeps._storage.store import open_store
from sweeps.report import write_report
from tests.sweeps.support import assert_same

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
SPEC = {"sizes": 3, "k": [2, 9], "policies": ["sdcb", "thompson"], "seeds": 2}


def expected(release):
    return json.loads((release / "expected.json").read_text())


@each_release
def test_a_result_folder_opens_whole(release, tmp_path):
    out, notes = shutil.copytree(release / "results", tmp_path / "out"), []
    with open_store(Folder(out), notes.append) as store:
        assert (len(store.runs), notes) == (8, [])
    assert analysis.load_runs(out, status="ok")["regret"].tolist() == expected(release)["regret"]
    assert Path(write_report(out)).exists()


@each_release
def test_its_runs_and_its_checkpoint_go_on(release, sweep_without_ray, tmp_path, monkeypatch):
    """After a change of decisions, they must stay beside the new runs instead."""
    out, starts, restore = (
        shutil.copytree(release / "results", tmp_path / "out"),
        [],
        mmlp.Simulation.restore,
    )

    def noting(simulation, state):
        restore(simulation, state)
        starts.append(simulation.rounds)

    monkeypatch.setattr(mmlp.Simulation, "restore", noting)
    sweep_without_ray(out, **SPEC, rounds=900)
    if expected(release)["decisions"] == mmlp.DECISIONS:
        assert sorted(starts) == [301, 301, 301, 555]
        assert_same(out, sweep_without_ray(tmp_path / "clean", **SPEC, rounds=900).out)
    else:
        assert (starts, len(analysis.load_runs(out))) == ([], 16)


@each_release
def test_a_saved_policy_loads(release):
    policy = mmlp.load_policy(release / "policy.npz")
    assert policy.edge_summary()["seen"].tolist() == expected(release)["seen"]
    if expected(release)["decisions"] == mmlp.DECISIONS:
        assert list(map(list, policy.select())) == expected(release)["next"]


def decisions_digest():
    abilene = mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York", jitter=0.3)
    traversals = [
        mmlp.simulate(network, 2, name, 500, seed=1, oracle=oracle).traversals.tolist()
        for network in (mmlp.grid(5, seed=1), abilene)
        for name in mmlp.POLICIES
        for oracle in ("exact", "approx")
    ]
    return hashlib.sha256(repr(traversals).encode()).hexdigest()[:16]


def test_decisions_change_only_with_their_number():
    """If this fails after a deliberate change, raise mmlp.DECISIONS and note the new digest."""
    assert decisions_digest() == {1: "af2326b43a3838e0"}[mmlp.DECISIONS]
