"""Result folders on S3, against a moto server on loopback: leases, outages and other stores."""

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
from sweeps._storage.errors import ConflictError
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
    # The probe's many requests all go to one scratch file, so a single write stands for them.
    monkeypatch.setattr(
        S3Backend, "probe_conditions", lambda self, scratch: bool(self.write({scratch: b""}, {}))
    )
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


@pytest.fixture
def clock(monkeypatch):
    """The back end's clock, on which ``now`` moves only when it sleeps."""
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(
        "sweeps._storage.backends.s3.time",
        types.SimpleNamespace(
            monotonic=lambda: clock.now,
            sleep=lambda seconds: setattr(clock, "now", clock.now + seconds),
        ),
    )
    return clock


@pytest.fixture
def proxy(monkeypatch):
    """A function that puts a habit before the server. That may change a request, or answer it."""
    send = URLLib3Session.send

    def install(habit):
        monkeypatch.setattr(
            URLLib3Session, "send", lambda self, request: habit(request) or send(self, request)
        )

    return install


def answer(request, status, body=""):
    return AWSResponse(request.url, status, {}, mock.Mock(stream=lambda: [body.encode()]))


def error(code):
    return f"<Error><Code>{code}</Code></Error>"


def takes_only_unquoted_tags(request):
    if b'"' in request.headers.get("If-Match", b""):
        return answer(request, 412, error("PreconditionFailed"))


def refusing(status, *headers):
    def habit(request):
        if any(header in request.headers for header in headers):
            return answer(request, status, error("Refused"))

    return habit


def ignoring(header):
    def habit(request):
        request.headers.pop(header, None)

    return habit


@pytest.mark.parametrize(
    ("habit", "is_protected"),
    [
        pytest.param(takes_only_unquoted_tags, True, id="unquoted"),
        pytest.param(refusing(501, "If-Match", "If-None-Match"), False, id="unimplemented"),
        pytest.param(refusing(400, "If-None-Match"), False, id="bad request"),
        pytest.param(refusing(412, "If-Match"), False, id="never matching"),
        pytest.param(ignoring("If-Match"), False, id="ignoring tags"),
        pytest.param(ignoring("If-None-Match"), False, id="ignoring absence"),
    ],
)
def test_other_stores_work_and_warn_if_unprotected(
    habit, is_protected, proxy, sweep_without_ray, tmp_path
):
    proxy(habit)
    out = f"s3://bucket/{tmp_path.name}"
    notes = sweep_without_ray(out, sizes=2, policies="sdcb", seeds=2, rounds=10).notes
    assert any("may overwrite" in note for note in notes) != is_protected
    assert analysis.load_runs(out)["status"].tolist() == ["ok", "ok"]

    # On all of them, a second driver is refused, and so is a change to a file that has changed.
    first, second = ResultFolder(out), ResultFolder(out)
    with lock.lock_folder(first, print):
        with pytest.raises(sweeps.StorageError, match="another"), lock.lock_folder(second, print):
            pass
        first.update({"file": b"1"})
        second.write({"file": b"2", "new": b"2"})
        for name in ("file", "new"):
            with pytest.raises(ConflictError):
                first.update({name: b"3"})
    assert not first.list_files("_locks")


def test_throttling_and_a_proxys_errors_are_ridden_out_but_a_refusal_is_not(proxy, clock):
    folder = ResultFolder("s3://bucket/throttled")
    pending = []
    proxy(lambda request: answer(request, *pending.pop()) if pending else None)
    page = "<html><body>Try again<br></body></html>"
    failures = [(status, page) for status in (408, 429, 509, *range(520, 531))]
    failures += [(400, error("ThrottlingException")), (403, error("RequestLimitExceeded"))]
    for failure in failures:
        pending[:] = [failure] * 2
        folder.write({"file": b"data"})
        assert not pending
    pending[:] = [(200, "<ListBucketResult><Conte")]
    assert len(folder.list_files("")) == 1
    pending[:] = [(403, error("AccessDenied"))]
    with pytest.raises(sweeps.StorageError, match="AccessDenied"):
        folder.read("file")


def test_endless_conflicts_and_an_endless_listing_are_errors(proxy, sweep_without_ray):
    spec = {"sizes": 2, "policies": "sdcb", "seeds": 1, "rounds": 10}
    conflict = refusing(412, "If-Match")
    proxy(lambda request: "_records" in request.url and conflict(request))
    with pytest.raises(sweeps.StorageError, match="10 writes in a row"):
        sweep_without_ray("s3://bucket/conflicts", **spec)
    page = "<IsTruncated>true</IsTruncated><NextContinuationToken>1</NextContinuationToken>"
    proxy(lambda request: answer(request, 200, f"<ListBucketResult>{page}</ListBucketResult>"))
    with pytest.raises(sweeps.StorageError, match="next page"):
        ResultFolder("s3://bucket/conflicts").list_files("")


def test_an_outage_is_waited_for_only_briefly_and_once_after_a_signal(proxy, clock):
    folder = ResultFolder("s3://bucket/interrupted", print)

    def down(request):
        if clock.now > 100:
            folder.shutting_down.set()
        return answer(request, 503)

    with lock.lock_folder(folder, pytest.fail):
        proxy(down)
        with pytest.raises(sweeps.StorageError, match="no answer"):
            folder.write({"file": b""})
    assert 100 < clock.now <= 105


@pytest.mark.parametrize("region", ["us-east-1", "eu-west-1"])
def test_a_bucket_is_created_in_any_region(region, endpoint):
    bucket = f"new-in-{region}"
    folder = ResultFolder(f"s3://{bucket}/a?region={region}&allow_bucket_creation=true")
    assert read_manifest(folder) is None
    location = boto3.client("s3", endpoint_url=endpoint).get_bucket_location(Bucket=bucket)
    assert (location["LocationConstraint"] or "us-east-1") == region


@pytest.mark.parametrize("fault", ["503", "refused", "answer lost"])
def test_five_minutes_without_the_store_are_ridden_out(
    fault, sweep_without_ray, endpoint, clock, monkeypatch
):
    send = URLLib3Session.send
    record_writes = itertools.count()

    def failing(session, request):
        writes_records = request.method == "PUT" and "_records" in request.url
        if writes_records and next(record_writes) > 0 and clock.now < 300:
            if fault == "503":
                return answer(request, 503)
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
