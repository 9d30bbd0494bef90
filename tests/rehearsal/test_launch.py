"""``make test-cluster``: launch cluster-lab.yaml for real, on hosts made of namespaces."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.rehearsal.hosts import SSHD, run
from tests.sweeps.support import LOOPBACK, ROOT, assert_same

ISOLATED = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]


def what_is_missing():
    for program in ("unshare", "ip", "ssh", "rsync", SSHD):
        if not shutil.which(program):
            return f"needs {program}"
    if subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        return "needs the right to make namespaces, as root has"
    if f"--python {platform.python_version()} " not in (ROOT / "cluster-lab.yaml").read_text():
        return "needs the Python version that cluster-lab.yaml names"
    return None


@pytest.mark.timeout(700)
def test_a_launched_cluster_gives_the_results_of_a_local_sweep(sweep_without_ray, monkeypatch):
    if reason := what_is_missing():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    wheels = ROOT / ".venv/wheels"
    fetch = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", wheels]
    fetch += ["--requirement", ROOT / "constraints.txt"]
    if subprocess.run(
        [*fetch, "--no-index", "--find-links", wheels], capture_output=True
    ).returncode:
        run(*fetch)
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "MMLP_"))
    }
    with tempfile.TemporaryDirectory(dir="/var/tmp") as name:  # Each host has a /tmp of its own.
        launch = [sys.executable, "-m", "tests.rehearsal.launch", name, wheels]
        try:
            run(
                *ISOLATED,
                *launch,
                cwd=ROOT,
                env=environment | LOOPBACK,
                stdin=subprocess.DEVNULL,
                timeout=600,
            )
        except subprocess.SubprocessError:
            logs = Path(name, "head/tmp/ray").glob("session_2*/logs/*")
            for log in (log for log in logs if log.name.startswith(("monitor.", "ray_client"))):
                print(log.name, log.read_text(errors="replace")[-6000:])
            raise
        experiment = Path(name, "laptop/my-experiment")
        monkeypatch.syspath_prepend(experiment)
        local = sweep_without_ray(Path(name, "local"), spec=experiment / "spec.toml")
        assert_same(Path(name, "head/home/first"), local.out)
        assert_same(Path(name, "laptop/second"), local.out)
