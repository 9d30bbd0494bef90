"""What users stored with a release opens in this one. The stored files never change."""

import hashlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import mmlp
from mmlp.frontend import changes_to
from sweeps import analysis
from sweeps._storage.folder import ResultFolder
from sweeps._storage.writing.run_store import open_run_store
from sweeps.report import write_report
from tests.releases.networks import mirrors, mixed_scales
from tests.releases.write_release import SERVICE_SPEC, SPEC
from tests.sweeps.support import assert_same

RELEASES = sorted(Path(__file__).parent.glob("*.*.*/"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
DECIDE_ANEW = {
    ("0.1.0", "mixed-sdcb"),
    ("0.1.0", "mixed-thompson"),
    ("0.2.0", "mixed-adaptive"),
    ("0.2.0", "grid-adaptive"),
}
"""The stored simulations whose policy has had a revision since, so that it goes on differently."""


def expected(release):
    return json.loads((release / "expected.json").read_text())


@each_release
def test_a_result_folder_opens_whole(release, tmp_path):
    out, notes = shutil.copytree(release / "results", tmp_path / "out"), []
    with open_run_store(ResultFolder(out), notes.append) as store:
        assert (len(store.runs), notes) == (8, [])
    assert analysis.load_runs(out, status="ok")["regret"].tolist() == expected(release)["regret"]
    assert Path(write_report(out)).exists()


@each_release
def test_its_runs_and_its_checkpoint_go_on(release, sweep_without_ray, tmp_path, monkeypatch):
    out = shutil.copytree(release / "results", tmp_path / "out")
    starts = []
    restore = mmlp.Simulation.restore

    def noting(simulation, state):
        restore(simulation, state)
        starts.append(simulation.rounds)

    monkeypatch.setattr(mmlp.Simulation, "restore", noting)
    sweep_without_ray(out, **SPEC, rounds=900)
    assert sorted(starts) == [301, 301, 301, 555]
    assert_same(out, sweep_without_ray(tmp_path / "clean", **SPEC, rounds=900).out)


@each_release
def test_a_saved_policy_loads(release):
    policy = mmlp.load_policy(release / "policy.npz")
    assert policy.edge_summary()["seen"].tolist() == expected(release)["seen"]
    assert list(map(list, policy.select())) == expected(release)["next"]


@pytest.mark.parametrize(
    ("release", "case"),
    [
        pytest.param(each, case, id=f"{each.name}-{case}")
        for each in RELEASES
        for case in expected(each / "more")
    ],
)
def test_saved_policies_and_simulations_go_on_with_all_that_they_learned(release, case):
    known, (network, name) = expected(release / "more")[case], case.split("-", 1)
    played_on = mmlp.grid(3) if network == "grid" else mixed_scales()
    simulation = mmlp.Simulation(played_on, 2, name, seed=1, **known.get("goal", {}))
    state = np.load(release / f"more/state-{network}-{name}.npz")
    simulation.restore(state)
    loaded = mmlp.load_policy(release / f"more/policy-{network}-{name}.npz")
    for policy in (loaded, simulation.policy):
        summary = policy.edge_summary()
        assert policy.rounds == 400
        for column in ("seen", "clipped", "mean"):
            assert summary[column].tolist() == pytest.approx(known[column], rel=1e-9, nan_ok=True)
    assert loaded.select() == simulation.policy.select()
    assert simulation.result().regret == known["regret"]

    # The saved policy, played by hand against the same draws, goes on as the simulation does.
    environment = mmlp.Environment(played_on, seed=1)
    environment._sampler.traversals[:] = known.get("traversals", known["seen"])
    for _ in range(600):
        paths = loaded.select()
        loaded.update(paths, environment.step(paths))
    later = simulation.advance(1000).result().traversals.tolist()
    assert later == environment.traversals.tolist()

    if (release.name, case) not in DECIDE_ANEW:
        assert later == known["later"]
    else:
        assert max(changes_to(played_on, loaded.spec, 2)) > state["decisions"][0]
        # It goes on from what it knew. A new policy tries the least used edges more often.
        fresh = mmlp.simulate(played_on, 2, name, 600, seed=1, **known.get("goal", {})).traversals
        rare = np.array(known["seen"]) <= 10
        assert np.subtract(later, known["seen"])[rare].sum() < fresh[rare].sum()


@each_release
def test_pickled_values_load(release):
    pickled = (release / "more/values.pickle").read_bytes()
    network, replayed, law, best, spec, error, run = values = pickle.loads(pickled)
    assert (network, law, str(spec)) == (mixed_scales(), mmlp.LogNormal(0, 1), "sdcb:scale=2.0")
    assert (best, run.rounds) == (mmlp.solve(mmlp.counterexample(), 2), 5)
    assert mmlp.Environment(replayed).step([(0,)]) == [[3]]
    assert isinstance(error, mmlp.InputError)
    assert b"mmlp._" not in pickle.dumps([each for each in values if each is not replayed])


def test_pickled_objects_go_on():
    """Unlike the values above, several of these hold classes that have no public name."""
    stored = pickle.loads((RELEASES[1] / "more/objects.pickle").read_bytes())
    logged, grid = stored["logged"], mmlp.grid(3)
    assert mmlp.on_log(logged, mmlp.solve(logged, 2).paths) == stored["on_log"]
    assert mmlp.backtest(logged, 2).scored == stored["backtest"].scored
    assert mmlp.Environment(stored["replayed"]).step([(0,)]) == [[logged.edges[0].law.samples[0]]]

    continued = stored["simulation"].advance(500).result()
    uninterrupted = mmlp.simulate(grid, 2, "sdcb", 500, seed=1)
    assert continued.traversals.tolist() == uninterrupted.traversals.tolist()
    fresh = mmlp.Simulation(grid, 2, "thompson", seed=1).advance(200).policy
    assert stored["learner"].select() == fresh.select()
    environment, paths = mmlp.Environment(grid, 3), mmlp.solve(grid, 2).paths
    environment.step(paths)
    assert stored["environment"].step(paths) == environment.step(paths)
    assert stored["oracle"].best([[1, 1], [0, 1], [1, 1], [1, 1], [0.5, 1]]) == ((0, 2, 3),)

    assert isinstance(stored["too_few_slices"], mmlp.InputError)
    assert isinstance(stored["infeasible"], mmlp.InfeasibleError)
    assert stored["outcome"].computed == 1


@pytest.mark.parametrize("release", RELEASES[2:], ids=lambda folder: folder.name)
def test_what_a_service_stored_goes_on(release, sweep_without_ray, tmp_path):
    stored = pickle.loads((release / "more/service.pickle").read_bytes())
    network = mirrors()
    assert stored["network"].fingerprint() == network.fingerprint()
    assert (stored["plan"].first, stored["cancelled"]) == (
        mmlp.hedge(network, 3).first,
        mmlp.AtLeast(5),
    )
    for router in (stored["router"], mmlp.Router.load(release / "more/router.npz")):
        assert router.network == network.without_laws()
        assert [edge.name for edge in router.network.edges] == [e.name for e in network.edges]
        assert router.edge_summary()["seen"].tolist() == stored["seen"]
        network.check_paths(router.start().paths, 2)

    out = shutil.copytree(release / "more/service", tmp_path / "out")
    spec = {"network": network, **SERVICE_SPEC}
    assert sweep_without_ray(out, **spec, rounds=200).computed == 0
    sweep_without_ray(out, **spec, rounds=300)
    assert_same(out, sweep_without_ray(tmp_path / "clean", **spec, rounds=300).out)


def test_runs_with_objectives_stay_whole_beside_their_revisions(sweep_without_ray, tmp_path):
    out = shutil.copytree(RELEASES[1] / "more/results", tmp_path / "out")
    old = analysis.load_runs(out)
    spec = {"network": mixed_scales(), "seeds": 2, "spare": [0, 1], "deadline": [None, 30]}
    spec |= {"policies": "adaptive", "rounds": 300}
    outcome = sweep_without_ray(out, **spec)
    kept = analysis.load_runs(out, run_id=old["run_id"])
    assert kept["regret"].tolist() == old["regret"].tolist()
    assert analysis.load_runs(out)["policy"].str.contains("superseded").sum() == len(old) == 8
    clean = analysis.load_runs(sweep_without_ray(tmp_path / "clean", **spec).out)
    new = analysis.load_runs(out, run_id=outcome.run_ids)
    assert new["regret"].tolist() == clean["regret"].tolist()


def test_only_runs_whose_results_changed_are_done_again(sweep_without_ray, tmp_path):
    out = shutil.copytree(RELEASES[0] / "more/results", tmp_path / "out")
    old = analysis.load_runs(out)
    outcome = sweep_without_ray(out, network=mixed_scales(), seeds=2, rounds=300)
    assert outcome.computed == 4
    assert "2 stored runs of sdcb are done again, as regret is now" in " ".join(outcome.notes)
    kept = analysis.load_runs(out, run_id=old["run_id"])
    assert kept["regret"].tolist() == old["regret"].tolist()
    assert analysis.load_runs(out)["policy"].str.contains("superseded").sum() == 4


DIGESTS = json.loads(Path(__file__).with_name("decisions.json").read_text())


def decisions(network, name):
    """A run's revision, and a digest of what it played."""
    if network == "grid":
        network = mmlp.grid(5, seed=1)
    else:
        network = mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York", jitter=0.3)
    played = mmlp.simulate(network, 2, name, 500, seed=1).traversals.tolist()
    revision = max(changes_to(network, mmlp.PolicySpec.parse(name), 2), default=1)
    return str(revision), hashlib.sha256(repr(played).encode()).hexdigest()[:8]


@pytest.mark.kernels
@pytest.mark.parametrize("network", ["grid", "Abilene"])
@pytest.mark.parametrize("oracle", ["exact", "approx"])
def test_decisions_change_only_with_their_revision(network, oracle):
    """If this fails after a deliberate change, add that to CHANGES and note the new digest."""
    for name in mmlp.POLICIES:
        revision, digest = decisions(network, f"{name}:oracle={oracle}")
        assert digest == DIGESTS[f"{network} {name} {oracle}"][revision], name


def test_sdcb_kl_is_done_again_only_where_its_oracle_is_approximate():
    spec = mmlp.PolicySpec.parse("sdcb-kl")
    for size, k in ((5, 2), (5, 5), (7, 2), (7, 3), (9, 1)):
        network = mmlp.grid(size, capacity=3)
        approximate = mmlp.make_policy(spec, network, k).oracle == "approx"
        assert list(changes_to(network, spec, k)) == [4] * approximate


@pytest.mark.parametrize(
    ("size", "k", "revised"),
    [(5, 2, False), (12, 4, False), (20, 2, False), (60, 1, False), (12, 5, True), (40, 2, True)],
)
def test_only_large_problems_are_done_again_for_a_better_optimum(size, k, revised):
    assert list(changes_to(mmlp.grid(size), mmlp.PolicySpec.parse("sdcb"), k)) == [5, 9] * revised
