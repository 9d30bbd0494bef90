"""A cluster of several nodes on loopback, and the file that describes one on AWS."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

import pytest
import yaml

import sweeps
from sweeps._running.connection.local_ray import TESTED_RAY
from tests.sweeps.support import (
    ROOT,
    assert_same,
    command,
    free_port,
    on_loopback,
    read_until,
    rounds_played,
    started,
    tables,
    wait_for,
)


def test_a_sweep_follows_nodes_that_join_and_leave_and_a_job_runs_one(
    sweep_without_ray, tmp_path, monkeypatch
):
    # The driver's files are deleted once it has read them, so workers cannot rely on a shared disk.
    home = tmp_path / "driver"
    home.mkdir()
    files = {
        home / "net.csv": "from,to,time\na,b,1\na,b,5\na,c,1\nc,b,1\n",
        home / "shipped.py": "from shipped_base import Slow\nclass Policy(Slow): pass\n",
        home / "shipped_base.py": (ROOT / "tests/sweeps/policies.py").read_text(),
    }
    for file, text in files.items():
        file.write_text(text)
    spec = {
        "network": "net.csv",
        "source": "a",
        "sink": "b",
        "k": 1,
        "policies": "shipped:Policy",
        "seeds": 2,
        "rounds": 1500,
    }
    monkeypatch.chdir(home)
    monkeypatch.syspath_prepend(home)
    clean = sweep_without_ray(tmp_path / "clean", **spec).out
    port = free_port()
    log = tmp_path / "log"
    environment = on_loopback(ROUND_LOG=str(log), ROUND_SECONDS="0.01")
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as temp,
        started(
            ROOT / "tests/sweeps/running/head_node.py",
            port,
            stdin=subprocess.PIPE,
            stderr=None,
            env={**environment, "RAY_TMPDIR": temp},
            cwd=tmp_path,
        ) as head,
    ):

        def tell(line):
            print(line, file=head.stdin, flush=True)
            assert head.stdout.readline() == "done\n"

        flags = command(
            tmp_path / "out", address=head.stdout.readline().strip(), checkpoint_seconds=0, **spec
        )
        with started(*flags, env=on_loopback(), cwd=home) as driver:
            read_until(driver.stderr, "Waiting for a CPU")
            for file in files:
                file.unlink()
            tell("add")
            tell("add")
            wait_for(lambda: len(list(tmp_path.glob("out/_checkpoints/*.npz"))) == 2)
            tell("remove")
            errors = driver.communicate()[1]
        assert driver.returncode == 0, errors
        assert "An actor was lost" in errors
        assert len(rounds_played(log)) < 3000 + 300  # Few rounds were played twice.
        assert_same(tmp_path / "out", clean)

        # The jobs API wants a token, and a job that has one runs a sweep without an address.
        with pytest.raises(urllib.error.HTTPError, match="401"):
            urllib.request.urlopen(f"http://127.0.0.1:{port}/api/jobs/")
        submit = [
            Path(sys.executable).with_name("ray"),
            "job",
            "submit",
            f"--address=http://127.0.0.1:{port}",
        ]
        job = [sys.executable, *map(str, command(tmp_path / "job", sizes=3, seeds=1, rounds=100))]
        subprocess.run([*submit, "--", *job], env=on_loopback(), check=True, timeout=200)
        assert tables(tmp_path / "job")["runs"]["status"].tolist() == ["ok", "ok"]


def test_in_a_job_a_relative_folder_is_refused(monkeypatch, sweep_without_ray):
    monkeypatch.setitem(os.environ, "RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")
    with pytest.raises(ValueError, match="absolute path or a URI"):
        sweep_without_ray("results", sizes=3)


VALIDATE = """
import sys, yaml
from ray.autoscaler._private.util import prepare_config, validate_config
validate_config(prepare_config(yaml.safe_load(open(sys.argv[1]))))
"""


def test_the_aws_cluster_file_is_valid_cheap_and_closed_to_the_world():
    subprocess.run(
        [sys.executable, "-c", VALIDATE, "cluster.yaml"], cwd=ROOT, env=on_loopback(), check=True
    )
    text = (ROOT / "cluster.yaml").read_text()
    config = yaml.safe_load(text)
    head, worker = (config["available_node_types"][name] for name in ("head", "spot"))
    assert "InstanceMarketOptions" not in head["node_config"]
    assert (worker["min_workers"], worker["node_config"]["InstanceMarketOptions"]) == (
        0,
        {"MarketType": "spot"},
    )
    assert all("IamInstanceProfile" in node["node_config"] for node in (head, worker))
    assert config["provider"]["cache_stopped_nodes"] is False
    assert "0.0.0.0" not in text
    assert all("SecurityGroupIds" in node["node_config"] for node in (head, worker))
    (tested,) = re.findall(r"^ray==(.*)", (ROOT / "constraints.txt").read_text(), re.M)
    assert worker["resources"]["CPU"] <= 5
    assert tested.startswith(f"{TESTED_RAY}.")
    assert all((ROOT / source).exists() for source in config["file_mounts"].values())


def test_both_cluster_files_set_nodes_up_alike():
    aws, lab = (
        yaml.safe_load((ROOT / name).read_text()) for name in ("cluster.yaml", "cluster-lab.yaml")
    )
    for key in (
        "file_mounts",
        "rsync_exclude",
        "setup_commands",
        "head_setup_commands",
        "worker_setup_commands",
    ):
        assert aws[key] == lab[key]
    for key in ("head_start_ray_commands", "worker_start_ray_commands"):
        assert aws[key] == ["ray stop", *lab[key]]


def test_joining_from_a_machine_that_is_no_node_points_the_way(tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_TMPDIR", str(tmp_path))
    with (
        socket.create_server(("127.0.0.1", 0)) as head,
        pytest.raises(sweeps.ClusterError, match=r"ray://127\.0\.0\.1:10001"),
    ):
        sweeps.run(sizes=2, out=tmp_path, address=f"127.0.0.1:{head.getsockname()[1]}", quiet=True)
