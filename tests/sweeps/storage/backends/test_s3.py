"""Result folders on S3, against a moto server on loopback: leases, paused drivers and outages."""

import contextlib
import itertools
import subprocess
import time
import types
from unittest import mock

import boto3
import pytest
from botocore.awsrequest import AWSResponse
from botocore.exceptions import EndpointConnectionError
from botocore.httpsession import URLLib3Session

import mmlp
import sweeps
from sweeps import analysis
from sweeps._storage.backends.s3 import S3Backend
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import read_manifest
from sweeps._storage.format.segments import Segment
from sweeps._storage.reading.tables import read_rows
from sweeps._storage.writing import lock
from sweeps._storage.writing.run_store import open_run_store
from sweeps.report import write_report
from tests.sweeps.support import assert_same, free_port, started, wait_for

SPEC = {"sizes": 3, "seeds": 2, "rounds": 300}


@pytest.fixture(scope="module")
def endpoint():
    """The URL of a server that has one bucket, named ``bucket``."""
    port = free_port()
    with started(
        "-m", "moto.server", "-H", "127.0.0.1", "-p", port, stdout=None, stderr=subprocess.DEVNULL
    ) as server:
        wait_for(lambda: server.net_connections())
        url = f"http://127.0.0.1:{port}"
        boto3.client("s3", endpoint_url=url).create_bucket(Bucket="bucket")
        yield url


@pytest.fixture(autouse=True)
def _use_the_local_server(endpoint, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)


def test_a_sweep_on_s3_resumes_grows_and_reports(sweep_without_ray, tmp_path):
    out = "s3://bucket/some/prefix"
    sweep_without_ray(out, **SPEC | {"seeds": 1, "rounds": 71})
    assert [sweep_without_ray(out, **SPEC).computed for _ in range(2)] == [4, 0]
    folder = ResultFolder(out)
    clean = sweep_without_ray(tmp_path / "clean", **SPEC).out
    names = [
        f"{table}/{entry.name}"
        for table in ("runs", "regret", "edges")
        for entry in folder.list_files(table)
    ]
    ResultFolder(tmp_path / "fetched").write({name: folder.read(name) for name in names})
    assert_same(tmp_path / "fetched", clean)
    assert analysis.regret_curves(out).equals(analysis.regret_curves(clean))
    assert write_report(out) == f"{out}/report.html"


def test_a_lease_keeps_a_second_driver_out_until_it_is_stale_and_never_comes_back(monkeypatch):
    first, second = ResultFolder("s3://bucket/leases"), ResultFolder("s3://bucket/leases")
    with lock.lock_folder(first, pytest.fail):
        with (
            pytest.raises(sweeps.StorageError, match="another sweep"),
            lock.lock_folder(second, print),
        ):
            pass
        (first_lease,) = (f"_locks/{entry.name}" for entry in first.list_files("_locks"))
        monkeypatch.setattr(lock, "LEASE_SECONDS", 0.9)
        time.sleep(1.1)
        with (
            lock.lock_folder(second, print),
            pytest.raises(sweeps.StorageError, match="taken over"),
        ):
            first.write({"_checkpoints/late": b""})
        first.check_lock = lambda: None  # As if it was paused between the check and the renewal.
        with pytest.raises(sweeps.StorageError, match="changed by another"):
            first.update({first_lease: b"lease"})


def stored_runs(out):
    """Return each run's seed and horizon, and assert that the tables and records agree."""
    runs = analysis.load_runs(out)
    last_rounds = read_rows(out, "regret", runs["run_id"]).groupby("run_id")["round"].max()
    assert last_rounds.sum() == runs["rounds"].sum()
    with open_run_store(ResultFolder(out), pytest.fail) as store:
        assert set(store.runs) == set(runs["run_id"])
    return sorted(zip(runs["seed"], runs["rounds"], strict=True))


def test_a_driver_that_was_paused_at_any_request_destroys_nothing(without_ray, monkeypatch):
    """Just before one of a driver's changes, another sweep takes the folder and extends it."""
    spec = {"sizes": 2, "policies": "sdcb", "quiet": True}
    request_once = S3Backend._request_once
    # This saves waiting for the lease to lapse.
    monkeypatch.setattr(lock, "_owner_has_died", lambda _: True)
    for pause in itertools.count():
        out = f"s3://bucket/paused/{pause}"
        requests = itertools.count()
        successors = []

        def pausing(backend, operation, arguments):
            if operation in ("put_object", "delete_object") and next(requests) == pause:
                successors.append(sweeps.run(out=out, seeds=3, rounds=90, **spec))
            return request_once(backend, operation, arguments)

        with without_ray(), monkeypatch.context() as patch:
            sweeps.run(out=out, seeds=1, rounds=10, **spec)
            patch.setattr(S3Backend, "_request_once", pausing)
            with contextlib.suppress(sweeps.StorageError):
                sweeps.run(out=out, seeds=2, rounds=50, **spec)
        if not successors:
            break  # The driver makes fewer changes, so all have been tried.
        assert stored_runs(out) == [(seed, 90) for seed in range(3)]
        assert "--seeds 3" in str(read_manifest(ResultFolder(out))["sweeps"])
    assert pause >= 8


def test_a_last_write_of_a_paused_driver_is_merged_by_its_successor(sweep_without_ray):
    out = "s3://bucket/merged"
    sweep_without_ray(out, sizes=2, policies="sdcb", rounds=10, seeds=2)
    late = Segment(ResultFolder(out), 0)
    late.recover(["run_id"], pytest.fail)
    both = late.read()
    late.write(both.slice(0, 0))
    with open_run_store(ResultFolder(out), pytest.fail) as store:
        store._cached_records(0)  # The successor has now read the segment as empty.
        late.write(both.slice(0, 1))
        store.add(both.to_pylist()[1])
        store.flush()
    assert stored_runs(out) == [(0, 10), (1, 10)]


@pytest.mark.parametrize("fault", ["503", "refused", "answer lost"])
def test_five_minutes_without_the_store_are_ridden_out(
    fault, sweep_without_ray, endpoint, monkeypatch
):
    clock = types.SimpleNamespace(now=0.0)
    send = URLLib3Session.send
    record_writes = itertools.count()
    monkeypatch.setattr(
        "sweeps._storage.backends.s3.time",
        types.SimpleNamespace(
            monotonic=lambda: clock.now,
            sleep=lambda seconds: setattr(clock, "now", clock.now + seconds),
        ),
    )

    def failing(session, request):
        writes_records = request.method == "PUT" and "_records" in request.url
        if writes_records and next(record_writes) > 0 and clock.now < 300:
            if fault == "503":
                return AWSResponse(request.url, 503, {}, mock.Mock(stream=lambda: [b""]))
            if fault == "answer lost":
                send(session, request)
            raise EndpointConnectionError(endpoint_url=request.url)
        return send(session, request)

    monkeypatch.setattr(URLLib3Session, "send", failing)
    out = f"s3://bucket/outage/{fault}"
    outcome = sweep_without_ray(out, **SPEC)
    assert clock.now >= 300
    assert any("not answering" in note for note in outcome.notes)
    assert len(stored_runs(out)) == 4
    client = boto3.client("s3", endpoint_url=endpoint)
    assert "Uploads" not in client.list_multipart_uploads(Bucket="bucket")


@pytest.mark.parametrize(
    "out", ["abfs://box/a", "gs://box/a", "s3a://box/a", "git+ssh://box/a", "s3:/box/a"]
)
def test_other_stores_are_refused(out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(mmlp.InputError, match="s3://bucket/prefix"):
        sweeps.run(out=out, **SPEC)
    assert not list(tmp_path.iterdir())


def test_the_lease_of_a_dead_process_on_this_machine_is_free_at_once():
    with started("-c", "pass") as dead:
        dead.wait()
    folder = ResultFolder("s3://bucket/dead")
    folder.write({f"_locks/{lock._machine_id()}-{dead.pid}-0": b"lease"})
    with lock.lock_folder(folder, pytest.fail):
        assert len(folder.list_files("_locks")) == 1


def test_a_missing_bucket_is_a_clear_error_that_shows_no_keys():
    with pytest.raises(sweeps.StorageError) as caught:
        sweeps.run(out="s3://name:secret@missing/prefix", **SPEC)
    assert "s3://missing/prefix" in str(caught.value)
    assert "secret" not in str(caught.value)
