"""However a folder was resumed or grown, it equals one clean sweep."""

import mmlp
import sweeps
from mmlp._runs.revisions import CHANGES, Change
from sweeps import analysis
from tests.sweeps.storage.small_sweep import SPEC
from tests.sweeps.support import SLOW, assert_same, contents, rounds_played, tables


def test_the_same_sweep_again_touches_nothing_and_needs_no_ray(sweep, out, monkeypatch):
    sweep()
    before = contents(out)
    monkeypatch.setattr("sweeps._running.driver.connect", None)
    assert sweeps.run(out=out, **SPEC).computed == 0
    assert sweeps.run(out=out, **SPEC | {"sizes": 2}).computed == 0
    shorter = sweeps.run(out=out, **SPEC | {"rounds": 50})
    assert "16 of these runs with 900 rounds" in shorter.notes[0]
    assert contents(out) == before


def test_growing_in_every_direction(sweep, out, clean):
    steps = [
        {"k": 5, "seeds": 1, "rounds": 10},
        {"policies": "clcb", "rounds": 701},
        {"sizes": 3},
        {},
    ]
    assert [sweep(**changes).computed for changes in steps] == [4, 8, 8, 8]
    assert_same(out, clean)


def test_an_extension_plays_only_the_new_rounds(sweep, tmp_path, monkeypatch):
    log = tmp_path / "log"
    monkeypatch.setenv("ROUND_LOG", str(log))
    for rounds in (71, 100):
        sweep(sizes=2, k=2, seeds=1, policies=SLOW, rounds=rounds)
    assert [played for _, _, played in rounds_played(log)] == list(range(100))


def test_a_policy_without_a_state_starts_again_and_says_so(sweep, out):
    policy = {"policies": "tests.sweeps.policies:Forgetful"}
    sweep(**policy, rounds=21)
    assert any("starts again" in note for note in sweep(**policy, rounds=40).notes)
    assert_same(out, sweep("whole", **policy, rounds=40).out)


def test_a_failed_extension_is_a_row_that_is_retried_from_the_old_state(sweep, out, tmp_path):
    flag = tmp_path / "flag"
    flag.touch()
    policy = {"policies": f"tests.sweeps.policies:Raises:flag={flag}", "sizes": 2, "k": 2}
    sweep(**policy, rounds=20)
    assert len(sweep(**policy, rounds=40).failures) == 1
    assert_same(out, sweep("failed", **policy, rounds=40).out)
    assert len(list(out.glob("_checkpoints/*-20.npz"))) == 1
    flag.unlink()
    assert sweep(**policy, rounds=40).computed == 1
    assert_same(out, sweep("whole", **policy, rounds=40).out)
    assert not list(out.glob("_checkpoints/*"))


def test_a_changed_file_gives_new_runs_and_keeps_the_old(sweep_without_ray, out, tmp_path):
    file = tmp_path / "net.csv"
    for time in (1, 2):
        file.write_text(f"from,to,time\na,b,{time}\n")
        outcome = sweep_without_ray(out, network=file, source="a", sink="b", k=1, seeds=1, rounds=5)
    assert any("other content" in note for note in outcome.notes)
    assert sorted(tables(out)["runs"]["optimum"]) == [1, 1, 2, 2]
    assert len(analysis.final_regret(out, "network")) == 2


def test_a_release_runs_again_only_what_it_changed_and_says_why(sweep, out, monkeypatch):
    spec = {"k": 2, "sizes": 3, "network": "counterexample"}
    before = sweep(**spec)
    rows = tables(out)["runs"]
    change = Change(
        mmlp.DECISIONS + 1,
        "its radius was wrong",
        lambda network, policy, k: (network.name, policy.name) == ("counterexample", "clcb"),
    )
    monkeypatch.setattr("mmlp._runs.revisions.CHANGES", [*CHANGES, change])
    after = sweep(**spec)
    assert after.computed == len(set(after.run_ids) - set(before.run_ids)) == 2
    assert "2 stored runs of clcb are done again, as its radius was wrong" in after.notes[0]
    assert not any("other content" in note for note in after.notes)
    assert len(tables(out)["runs"].merge(rows)) == len(rows)
    assert analysis.final_regret(out)[["network", "policy", "runs"]].to_numpy().tolist() == [
        ["counterexample", "clcb", 2],
        ["counterexample", "clcb (superseded revision 1)", 2],
        ["counterexample", "sdcb", 2],
        ["grid", "clcb", 2],
        ["grid", "sdcb", 2],
    ]
