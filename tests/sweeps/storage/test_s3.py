import subprocess
import time

import boto3
import pytest

import sweeps
from sweeps import analysis
from sweeps._storage import lock
from sweeps._storage.folder import Folder
from sweeps.report import write_report
from tests.sweeps.support import assert_same, free_port, started, wait_for

SPEC = {"sizes": 3, "seeds": 2, "rounds": 300}


@pytest.fixture(scope="module")
def endpoint():
    port = free_port()
    with started(
        "-m", "moto.server", "-H", "127.0.0.1", "-p", port, stdout=None, stderr=subprocess.DEVNULL
    ) as server:
        wait_for(lambda: server.net_connections())
        url = f"http://127.0.0.1:{port}"
        boto3.client("s3", endpoint_url=url).create_bucket(Bucket="bucket")
        yield url


@pytest.fixture(autouse=True)
def _aim_at_the_local_server(endpoint, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)


def test_a_sweep_on_s3_resumes_grows_and_reports(sweep_without_ray, tmp_path):
    out = "s3://bucket/some/prefix"
    sweep_without_ray(out, **SPEC | {"seeds": 1, "rounds": 71})
    assert [sweep_without_ray(out, **SPEC).computed for _ in range(2)] == [4, 0]
    folder, clean = Folder(out), sweep_without_ray(tmp_path / "clean", **SPEC).out
    names = [
        f"{table}/{entry.base_name}"
        for table in ("runs", "regret", "edges")
        for entry in folder.entries(table)
    ]
    Folder(tmp_path / "fetched").write({name: folder.read(name) for name in names})
    assert_same(tmp_path / "fetched", clean)
    assert analysis.regret_curves(out).equals(analysis.regret_curves(clean))
    assert write_report(out) == f"{out}/report.html"


def test_a_lease_keeps_a_second_driver_out_until_it_is_stale(monkeypatch):
    folder = Folder("s3://bucket/leases")
    with lock.lock(folder) as check:
        with pytest.raises(sweeps.StorageError, match="another sweep"), lock.lock(folder):
            pass
        check()
        monkeypatch.setattr(lock, "LEASE_SECONDS", 0.9)
        time.sleep(1.1)
        with lock.lock(folder), pytest.raises(sweeps.StorageError, match="taken over"):
            check()


def test_the_lease_of_a_dead_process_on_this_machine_is_free_at_once():
    with started("-c", "pass") as dead:
        dead.wait()
    (folder := Folder("s3://bucket/dead")).write(
        {f"_locks/{lock._machine()}-{dead.pid}-0": b"lease"}
    )
    with lock.lock(folder):
        assert len(folder.entries("_locks")) == 1


def test_a_missing_bucket_is_a_clear_error_that_shows_no_keys():
    with pytest.raises(sweeps.StorageError) as caught:
        sweeps.run(out="s3://name:secret@missing/prefix", **SPEC)
    assert "s3://missing/prefix" in str(caught.value)
    assert "secret" not in str(caught.value)
