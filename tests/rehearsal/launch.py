"""The commands of docs/cluster.md: python -m tests.rehearsal.launch FOLDER WHEELS.

They are ``ray up`` and a job, then ``ray up`` again and a sweep over ``ray://``.
"""

import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import psutil
import yaml

from tests.rehearsal.hosts import HEAD, WORKER, Host, make_bridge, make_key, run
from tests.sweeps.support import ROOT, is_running, wait_for

SPEC = """
sizes = [3]
policies = ["sdcb", "explore_first:ExploreFirst"]
seeds = 3
rounds = 300
"""


def cluster_file(folder, key):
    """The lab's file, with its EDITs made. The head gets no CPU, so the worker must be started."""
    config = yaml.safe_load((ROOT / "cluster-lab.yaml").read_text())
    config["provider"] |= {"head_ip": HEAD, "worker_ips": [WORKER]}
    config["auth"] = {"ssh_user": "lab", "ssh_private_key": str(key)}
    config["file_mounts"]["~/quiet_ray.py"] = str(Path(__file__).with_name("quiet_ray.py"))
    for role, cpus in (("head", 0), ("worker", 2)):
        start = f"python ~/quiet_ray.py start --num-cpus={cpus} --object-store-memory=200000000"
        commands = config[f"{role}_start_ray_commands"]
        assert not any("ray stop" in command for command in commands)
        commands[:] = [command.replace("ray start", start) for command in commands]
    (file := folder / "cluster.yaml").write_text(yaml.safe_dump(config))
    return file


def documented_command(containing, out):
    """Return the words of the one command in the docs that holds this text, with another --out."""
    page = (ROOT / "docs/cluster.md").read_text().replace("\\\n", "")
    (line,) = (line for line in page.splitlines() if containing in line and "--out s3:" in line)
    return [str(out) if word.startswith("s3://") else word for word in shlex.split(line)]


def install_as_documented(laptop, wheels):
    """Do what ``pip install .`` does, in a new environment, and return its Python."""
    uv = laptop.parent / "head/home/mmlp/tools/bin/uv"
    python = laptop / "venv/bin/python"
    options = ["--quiet", "--no-config", "--offline", "--cache-dir", laptop.parent / "uv"]
    run(uv, "venv", *options, "--python", sys.executable, laptop / "venv")
    run(uv, "pip", "install", *options, "--python", python, "--find-links", wheels, ROOT)
    return python


def sweep_over_ray_client(python, experiment, out):
    words = documented_command("--address ray://", out)
    words = [word.replace("10.0.0.5", HEAD) for word in words[1:]]
    preset = words.index("--preset")
    words[preset : preset + 2] = ["spec.toml"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    run(python, *words, cwd=experiment, env=environment, timeout=240)


def main(folder, fetched):
    start, laptop = time.monotonic(), folder / "laptop"
    (experiment := laptop / "my-experiment").mkdir(parents=True)
    (experiment / "spec.toml").write_text(SPEC)
    (experiment / "explore_first.py").write_bytes((ROOT / "examples/explore_first.py").read_bytes())
    make_key(key := laptop / "key")
    make_bridge()
    (wheels := folder / "wheels").mkdir()
    # They may lie under /tmp, which the hosts do not share.
    run("mount", "--bind", fetched, wheels)
    head = Host(folder / "head", HEAD, key, wheels)
    worker = Host(folder / "worker", WORKER, key, wheels)
    # Ray notes a cluster's state there.
    os.environ.update(TMPDIR=str(laptop), RAY_TMPDIR=str(laptop))
    os.environ.update(HOME=str(laptop), PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    file = cluster_file(laptop, key)
    ray_up = ["ray", "up", "--yes", "--disable-usage-stats", "--no-config-cache", file]
    run(*ray_up, cwd=ROOT)
    print(f"The head is up after {time.monotonic() - start:.0f} s.", flush=True)
    subprocess.Popen(["ray", "dashboard", file], cwd=ROOT, stdin=subprocess.PIPE)
    wait_for(
        lambda: any(each.laddr.port == 8265 for each in psutil.net_connections() if each.laddr)
    )
    run(*documented_command("ray job submit", head.home / "first"), cwd=laptop, timeout=240)
    print(f"The job is done after {time.monotonic() - start:.0f} s.", flush=True)
    assert (worker.home / "mmlp/venv/bin/mmlp-sweep").exists()

    old_raylets = [*head.raylets(), *worker.raylets()]
    run(*ray_up, cwd=ROOT)
    print(f"The head is up again after {time.monotonic() - start:.0f} s.", flush=True)
    sweep_over_ray_client(install_as_documented(laptop, wheels), experiment, laptop / "second")
    print(f"The second sweep is done after {time.monotonic() - start:.0f} s.", flush=True)
    assert [is_running(raylet) for raylet in old_raylets] == [False, False]
    assert [len(host.raylets()) for host in (head, worker)] == [1, 1]
    assert [host.attempts_to_leave() for host in (head, worker)] == [0, 0]


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
