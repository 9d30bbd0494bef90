"""Crashes, damage, a full disk, odd results and a second driver all leave a sound folder."""

import errno
import itertools
import json
import os
import shutil
from unittest import mock

import pyarrow.parquet as pq
import pytest

import mmlp
import sweeps
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.schema import TABLE_SCHEMAS
from sweeps._storage.writing.run_store import open_run_store
from tests.sweeps.support import assert_same, contents, tables


class Crash(BaseException):
    """The death of the driver. Not being an ``Exception``, it is handled nowhere."""


def replace_that_crashes(step):
    """Return a stand-in for ``os.replace`` that crashes at this call, and leaves a draft behind."""
    replace = os.replace
    calls = itertools.count()

    def crashing(draft, file):
        if next(calls) == step:
            shutil.copy(draft, draft.with_name(".left.draft"))
            raise Crash
        replace(draft, file)

    return crashing


def assert_declared_schemas(out):
    for name, schema in TABLE_SCHEMAS.items():
        assert pq.read_table(out / name).schema == schema


@pytest.mark.parametrize("earlier", [None, {"rounds": 701, "seeds": 1}])
def test_a_crash_at_every_step_of_writing(earlier, sweep, out, clean, monkeypatch):
    start = sweep("start", **earlier).out if earlier else None
    for step in itertools.count():
        shutil.rmtree(out, ignore_errors=True)
        if start:
            shutil.copytree(start, out)
        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace_that_crashes(step))
            try:
                sweep()
                break  # The sweep has fewer steps, so all have been tried.
            except Crash:
                pass

        # A reader finds sound tables before any repair.
        if list(out.glob("runs/part*")):
            assert_declared_schemas(out)
            found = tables(out)
            finished = found["runs"].query("status == 'ok'")
            assert set(finished["run_id"]) <= set(found["regret"]["run_id"])

        assert not any("damaged" in note or "missing" in note for note in sweep().notes)
        assert_same(out, clean)
        assert not list(out.rglob("*.draft"))
    assert step > 8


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
    file = out / name
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 0xFF
    if damage == "cut":
        data = data[:50]
    file.unlink()
    if damage != "delete":
        file.write_bytes(data)
    notes = sweep().notes
    assert_same(out, clean)
    if damage != "delete":
        assert any(f"{name} is damaged" in note for note in notes)
        assert data in contents(out / "_damaged").values()


def test_a_damaged_checkpoint_is_set_aside(sweep, out, clean):
    run_id = sweep(rounds=10).run_ids[0]
    ResultFolder(out).write({f"_checkpoints/{run_id}-500.npz": b"not an archive"})
    assert any("-500.npz is damaged" in note for note in sweep().notes)
    assert_same(out, clean)


def test_a_full_disk_is_a_clear_error_and_keeps_what_was_stored(sweep, out, clean, monkeypatch):
    sweep(seeds=1)
    before = tables(out)
    calls = itertools.count()
    fsync = os.fsync

    def fsync_until_full(descriptor):
        if next(calls) > 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync_until_full)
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


def test_only_infeasible_rows_keep_the_schema(sweep, out):
    sweep(k=5)
    assert_declared_schemas(out)
    assert tables(out)["runs"]["message"].str.contains("only 4 paths fit").all()


def test_names_that_are_not_valid_unicode_are_stored(sweep_without_ray, out):
    edge = mmlp.Edge("\udce9", "t", mmlp.Discrete([1]))
    network = mmlp.Network([edge], "\udce9", "t", name="\udce9")
    sweep_without_ray(out, network=network, k=[1, 2], rounds=2)
    assert set(tables(out)["edges"]["source"]) == set(tables(out)["runs"]["network"]) == {"\\udce9"}


def test_a_second_driver_is_refused(sweep, out):
    with (
        open_run_store(ResultFolder(out), print),
        pytest.raises(sweeps.StorageError, match="another sweep"),
    ):
        sweep()
    assert sweep().computed == 16


def test_a_disk_without_locks_is_held_by_a_lease(sweep, out, clean, monkeypatch):
    monkeypatch.setattr("fcntl.flock", mock.Mock(side_effect=OSError(errno.ENOLCK, "No locks")))
    with (
        open_run_store(ResultFolder(out), pytest.fail),
        pytest.raises(sweeps.StorageError, match="another sweep"),
    ):
        sweep()
    assert_same(sweep().out, clean)
