"""However a folder came about, it equals one clean sweep."""

import errno
import itertools
import json
import os
import shutil
import threading
from pathlib import Path
from unittest import mock

import duckdb
import pandas as pd
import polars
import pyarrow.parquet as pq
import pytest

import mmlp
import sweeps
from mmlp._runs.revisions import CHANGES, Change
from sweeps import analysis
from sweeps._storage import store
from sweeps._storage.folder import Folder
from sweeps._storage.schema import SCHEMAS
from sweeps.report import write_report
from tests.sweeps.support import assert_same, contents, tables

SPEC = {"sizes": [2, 3], "k": [2, 5], "capacities": 2, "seeds": 2, "rounds": 900}


@pytest.fixture(autouse=True)
def _small_segments(monkeypatch):
    monkeypatch.setattr(store, "SEGMENT_ROWS", 1000)


@pytest.fixture
def sweep(sweep_without_ray, tmp_path):
    return lambda name="out", **changes: sweep_without_ray(tmp_path / name, **SPEC | changes)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="module")
def clean(sweep_without_ray, tmp_path_factory):
    return sweep_without_ray(tmp_path_factory.mktemp("clean"), **SPEC).out


def test_the_same_sweep_again_touches_nothing_and_needs_no_ray(sweep, out, monkeypatch):
    sweep()
    before = contents(out)
    monkeypatch.setattr("sweeps._running.driver.connect", None)
    assert sweeps.run(out=out, **SPEC).computed == 0
    assert sweeps.run(out=out, **SPEC | {"sizes": 2}).computed == 0
    assert (
        "16 of these runs with 900 rounds" in sweeps.run(out=out, **SPEC | {"rounds": 50}).notes[0]
    )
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
    monkeypatch.setenv("ROUND_LOG", str(log := tmp_path / "log"))
    for rounds in (71, 100):
        sweep(sizes=2, k=2, seeds=1, policies="tests.sweeps.policies:Slow", rounds=rounds)
    assert [int(line.split()[2]) for line in log.read_text().splitlines()] == list(range(100))


def test_a_policy_without_a_state_starts_again_and_says_so(sweep, out):
    policy = {"policies": "tests.sweeps.policies:Forgetful"}
    sweep(**policy, rounds=21)
    assert any("starts again" in note for note in sweep(**policy, rounds=40).notes)
    assert_same(out, sweep("whole", **policy, rounds=40).out)


def test_a_failed_extension_is_a_row_that_is_retried_from_the_old_state(sweep, out, tmp_path):
    (flag := tmp_path / "flag").touch()
    policy = {"policies": f"tests.sweeps.policies:Raises:flag={flag}", "sizes": 2, "k": 2}
    sweep(**policy, rounds=20)
    assert len(sweep(**policy, rounds=40).failures) == 1
    assert_same(out, sweep("failed", **policy, rounds=40).out)
    assert len(list(out.glob("_checkpoints/*-20.npz"))) == 1
    flag.unlink()
    assert sweep(**policy, rounds=40).computed == 1
    assert_same(out, sweep("whole", **policy, rounds=40).out)
    assert not list(out.glob("_checkpoints/*"))


class Crash(BaseException):
    pass


@pytest.mark.parametrize("earlier", [None, {"rounds": 701, "seeds": 1}])
def test_a_crash_at_every_step_of_writing(earlier, sweep, out, clean, monkeypatch):
    start, replace = earlier and sweep("start", **earlier).out, os.replace
    for step in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        if start:
            shutil.copytree(start, out)

        def crashing(draft, file, calls=itertools.count(), step=step):  # noqa: B008
            if next(calls) == step:
                shutil.copy(draft, draft.with_name(".left.draft"))
                raise Crash
            replace(draft, file)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", crashing)
            try:
                sweep()
                break
            except Crash:
                pass
        if list(out.glob("runs/part*")):
            found = tables(out)
            assert all(
                pq.read_table(out / name).schema == schema for name, schema in SCHEMAS.items()
            )
            assert set(found["runs"].query("status == 'ok'")["run_id"]) <= set(
                found["regret"]["run_id"]
            )
        assert not any("damaged" in note or "missing" in note for note in sweep().notes)
        assert_same(out, clean)
        assert not list(out.rglob("*.draft"))
    assert step > 8


def test_only_infeasible_rows_keep_the_schema(sweep, out):
    sweep(k=5)
    assert all(pq.read_table(out / name).schema == schema for name, schema in SCHEMAS.items())
    assert tables(out)["runs"]["message"].str.contains("only 4 paths fit").all()


READERS = {
    "pandas": lambda folder: len(pd.read_parquet(folder)),
    "polars": lambda folder: len(polars.read_parquet(folder)),
    "duckdb": lambda folder: len(
        duckdb.connect().sql(f"select * from '{folder}/*.parquet'").fetchall()
    ),
}


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_a_reader_never_meets_a_torn_table(read, sweep, out):
    sweep(rounds=1)
    writer = threading.Thread(
        target=lambda: [sweep(rounds=n, seeds=1 + n // 8) for n in range(2, 20)]
    )
    writer.start()
    reads = []
    try:
        while writer.is_alive():
            reads += [read(out / name) for name in SCHEMAS]
    finally:
        writer.join()
    assert len(reads) > 3
    assert min(reads) > 0
    assert set(pd.read_parquet(out / "runs")["rounds"]) == {19}


@pytest.mark.parametrize(
    "name",
    [
        "runs/part-00000.parquet",
        "regret/part-00001.parquet",
        "_records/part-00000.zip",
        "sweep.json",
    ],
)
@pytest.mark.parametrize("damage", ["cut", "flip", "delete"])
def test_a_damaged_file_is_named_set_aside_and_made_good(name, damage, sweep, out, clean):
    sweep()
    data = bytearray((out / name).read_bytes())
    data[len(data) // 2] ^= 0xFF
    (out / name).unlink()
    if damage != "delete":
        (out / name).write_bytes(data := data if damage == "flip" else data[:50])
    notes = sweep().notes
    assert_same(out, clean)
    if damage != "delete":
        assert any(f"{name} is damaged" in note for note in notes)
        assert data in contents(out / "_damaged").values()


def test_a_damaged_checkpoint_is_set_aside(sweep, out, clean):
    run_id = sweep(rounds=10).run_ids[0]
    Folder(out).write({f"_checkpoints/{run_id}-500.npz": b"not an archive"})
    assert any("-500.npz is damaged" in note for note in sweep().notes)
    assert_same(out, clean)


def test_a_full_disk_is_a_clear_error_and_keeps_what_was_stored(sweep, out, clean, monkeypatch):
    sweep(seeds=1)
    before, calls, fsync = tables(out), itertools.count(), os.fsync

    def filling(descriptor):
        if next(calls) > 3:
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling)
        with pytest.raises(sweeps.StorageError, match="No space left"):
            sweep()
    assert all(table.equals(before[name]) for name, table in tables(out).items())
    sweep()
    assert_same(out, clean)


def test_a_newer_or_foreign_folder_is_refused_untouched(sweep, out):
    (out / "runs").mkdir(parents=True)
    (out / "runs" / "mine.parquet").write_text("mine")
    with pytest.raises(sweeps.StorageError, match="no sweep wrote"):
        sweep()
    (out / "sweep.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(sweeps.StorageError, match="upgrade"):
        sweep()
    assert len(contents(out)) == 2


def test_names_that_are_not_valid_unicode_are_stored(sweep_without_ray, out):
    edge = mmlp.Edge("\udce9", "t", mmlp.Discrete([1]))
    sweep_without_ray(
        out, network=mmlp.Network([edge], "\udce9", "t", name="\udce9"), k=[1, 2], rounds=2
    )
    assert set(tables(out)["edges"]["source"]) == set(tables(out)["runs"]["network"]) == {"\\udce9"}


def test_a_second_driver_is_refused(sweep, out):
    with (
        store.open_store(Folder(out), print),
        pytest.raises(sweeps.StorageError, match="another sweep"),
    ):
        sweep()
    assert sweep().computed == 16


def test_a_changed_file_gives_new_runs_and_keeps_the_old(sweep_without_ray, out, tmp_path):
    for time in (1, 2):
        (file := tmp_path / "net.csv").write_text(f"from,to,time\na,b,{time}\n")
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


def test_a_disk_without_locks_is_held_by_a_lease(sweep, out, clean, monkeypatch):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(errno.ENOLCK, "No locks")))
    with (
        store.open_store(Folder(out), pytest.fail),
        pytest.raises(sweeps.StorageError, match="another sweep"),
    ):
        sweep()
    assert_same(sweep().out, clean)


def test_several_folders_count_each_run_once(sweep, out, clean, tmp_path):
    parts = [
        sweep("a", seeds=1, rounds=70).out,
        sweep("b", seeds="1-1").out,
        sweep("c", seeds=[0]).out,
        sweep("d", seeds=[0]).out,
    ]
    for function in (analysis.final_regret, analysis.regret_curves, analysis.growth):
        merged, whole = (
            function(each).drop(columns="us_per_round", errors="ignore") for each in (parts, clean)
        )
        pd.testing.assert_frame_equal(merged, whole)
    assert "16 runs" in Path(write_report(parts, to=tmp_path / "page")).read_text("utf-8")
    shutil.copytree(parts[1], out)
    for number, part in enumerate([parts[0], *parts[2:]], 1):
        for file in Path(part).glob("*/part-0*"):
            shutil.copy(
                file, out / file.parent.name / file.name.replace("part-0", f"part-{number}")
            )
    assert len(analysis.load_runs(out)) == 16
    assert any("twice" in note for note in sweep().notes)
    assert_same(out, clean)
