"""A run's id changes with all that decides its results, and with nothing else."""

import pytest

import mmlp
from mmlp.frontend import changes_to
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from tests.mmlp.reading.samples import TABLE


def run_ids(**options):
    return [run.run_id for run in make_plan(make_spec(**options)).runs]


def test_seeds_may_be_a_range():
    whole = run_ids(sizes=2, policies="sdcb", seeds=120)
    for seeds in ("100-119", range(100, 120), list(range(100, 120))):
        assert run_ids(sizes=2, policies="sdcb", seeds=seeds) == whole[100:]


def test_a_run_id_comes_from_what_defines_the_run():
    original = run_ids(sizes=3, policies="sdcb", seeds=1, capacities=2)
    assert original == run_ids(
        sizes=3, policies=["sdcb:scale=1.0", "sdcb"], seeds=1, capacities="2-2", rounds=7
    )
    assert original[0] in run_ids(sizes=[4, 3], policies=["clcb", "sdcb"], capacities=["1-4", 2])
    for change in (
        {"policies": "sdcb:scale=0.5"},
        {"grid": "sigma=0.2"},
        {"k": 1},
        {"capacities": 3},
    ):
        assert original != run_ids(
            **{"sizes": 3, "policies": "sdcb", "seeds": 1, "capacities": 2} | change
        )


def test_a_run_id_follows_a_files_content_not_its_name(tmp_path):
    def ids_of(name, text, **more):
        (tmp_path / name).write_text(text, "utf-8")
        return run_ids(network=tmp_path / name, source="Zürich", sink="007", **more)

    assert ids_of("a.csv", TABLE) == ids_of("b.csv", TABLE.replace(",", ";"))
    assert ids_of("a.csv", TABLE) != ids_of("a.csv", TABLE.replace("1.5", "1.6"))
    assert ids_of("a.csv", TABLE) != ids_of("a.csv", TABLE, replay=True)


def test_a_run_id_follows_the_code_that_decides(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited.py").write_text("from edited_base import Base\nclass Policy(Base): pass")
    found = []
    for version in (1, 2):
        text = f"from tests.sweeps.policies import Slow as Base\nVERSION = {version}"
        (tmp_path / "edited_base.py").write_text(text)
        found.append(run_ids(sizes=3, policies="edited:Policy"))
    assert found[0] != found[1]


@pytest.mark.parametrize("k", [1, 2, 5])
def test_a_large_grid_has_the_revision_that_its_simulation_has(k):
    plan = make_plan(make_spec(sizes=50, k=k, policies=list(mmlp.POLICIES), seeds=1))
    network = mmlp.grid(50)
    for run in plan.runs:
        changes = changes_to(network, mmlp.PolicySpec.parse(run.identity.policy), k)
        assert int(run.identity.policy_id.partition(".")[2] or 1) == max(changes, default=1)


def test_each_of_many_deadlines_has_the_revision_that_its_simulation_has():
    jittered = mmlp.with_jitter(mmlp.counterexample(), 0.3)
    deadlines = [1e-3, None, 0, 1, 7.5, 1e6]
    plan = make_plan(make_spec(network=[jittered], sizes=3, deadline=deadlines, seeds=1))
    revisions = set()
    for run in plan.runs:
        network = plan.inputs.network_of(run.setting, run.seed)
        policy = mmlp.PolicySpec.parse(run.identity.policy)
        revision = max(changes_to(network, policy, 2, deadline=run.setting.deadline), default=1)
        assert int(run.identity.policy_id.partition(".")[2] or 1) == revision
        revisions.add(revision)
    assert len(revisions) > 1
