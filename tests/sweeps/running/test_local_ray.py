"""Sweeps that start their own Ray, as users run them."""

import contextlib
import ipaddress
import os
import re
import signal

import psutil
import pytest

import sweeps
from tests.sweeps.support import (
    ROOT,
    SLOW,
    assert_same,
    command,
    is_running,
    on_loopback,
    rounds_played,
    started,
    tables,
    wait_for,
)


def assert_on_loopback(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            for connection in process.net_connections():
                for end in filter(None, (connection.laddr, connection.raddr)):
                    assert ipaddress.ip_address(end.ip.removeprefix("::ffff:")).is_loopback


def test_failures_are_rows_and_the_rest_equals_a_sweep_in_one_process(sweep_without_ray, tmp_path):
    flag = tmp_path / "flag"
    flag.touch()
    raises, crashes = (
        f"tests.sweeps.policies:{name}:flag={flag}" for name in ("Raises", "Crashes")
    )
    spec = {
        "sizes": 3,
        "k": [2, 9],
        "policies": ["sdcb", raises, crashes],
        "seeds": 3,
        "rounds": 200,
    }
    with started(*command(tmp_path / "out", workers=2, **spec)) as driver:
        summary, errors = driver.communicate()
    assert driver.returncode == 1
    assert "mean regret" in summary
    assert "3 infeasible" in summary
    assert "on purpose (policies.py:" in errors
    assert "its actor died 3 times: its process exited with status 1" in errors
    assert not any(noise in errors for noise in ("Traceback", "INFO", "WARNING", "Warning", "pid="))
    assert tables(tmp_path / "out")["runs"]["status"].value_counts().to_dict() == {
        "infeasible": 9,
        "ok": 7,
        "failed": 2,
    }
    flag.unlink()
    assert sweep_without_ray(tmp_path / "out", **spec).computed == 2
    assert_same(tmp_path / "out", sweep_without_ray(tmp_path / "clean", **spec).out)


def test_one_sweep_survives_a_killed_actor_and_every_signal(sweep_without_ray, tmp_path):
    out = tmp_path / "out"
    log = tmp_path / "log"
    spec = {"sizes": 3, "policies": SLOW, "seeds": 2, "rounds": 4000}
    environment = {**os.environ, "ROUND_LOG": str(log), "ROUND_SECONDS": "0.01"}
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        before = set(out.glob("_checkpoints/*.npz"))
        played = len(rounds_played(log))
        with started(
            *command(out, workers=2, checkpoint_seconds=0, **spec), env=environment
        ) as driver:
            wait_for(lambda: len(set(out.glob("_checkpoints/*.npz")) - before) == 2)
            if number == signal.SIGKILL:
                rows = rounds_played(log)  # The gentler signals lost no round.
                assert len(rows) == len({row[1:] for row in rows})
                workers = {row[0] for row in rounds_played(log)}
                os.kill(rounds_played(log)[-1][0], signal.SIGKILL)
                new = wait_for(lambda: [row for row in rounds_played(log) if row[0] not in workers])
                assert new[0][2] > 0  # The new worker went on from a checkpoint.
            with pytest.raises(sweeps.StorageError, match="another sweep"):
                sweeps.run(out=out, **spec)
            family = driver.children(recursive=True)
            assert_on_loopback(family)
            # Without a shutdown, Ray's idle agents spend a minute on reporting that it is gone.
            agents = {
                child for child in family if is_running(child) and "Agent" in child.cmdline()[0]
            }
            lingering = agents if number == signal.SIGKILL else set()
            if number == signal.SIGINT:  # A terminal sends Ctrl-C to the whole process group.
                os.killpg(driver.pid, number)
            else:
                os.kill(driver.pid, number)
            errors = driver.communicate()[1]
            wait_for(
                lambda: not any(map(is_running, set(family) - lingering)), 30 if lingering else 2
            )
            for agent in filter(is_running, lingering):
                agent.kill()
        assert len(rounds_played(log)) > played
        assert number == signal.SIGKILL or driver.returncode == 130
        assert "Traceback" not in errors
    sweep_without_ray(out, **spec)
    assert_same(out, sweep_without_ray(tmp_path / "clean", **spec).out)


def test_a_policy_that_hangs_crashes_or_talks_is_named_and_heard(tmp_path):
    flag = tmp_path / "flag"
    flag.touch()
    (tmp_path / "sweeps.py").write_text("# The user's own, which hides our package.")
    names = ("Segfaults", "Hangs", "RaisesInside", "Talks")
    policies = [f"tests.sweeps.policies:{name}:flag={flag}" for name in names]
    flags = command("out", sizes=2, policies=policies, seeds=6, rounds=40, workers=2, run_timeout=3)
    program = "import sys, sweeps.grid; sys.exit(sweeps.grid.main())"
    with started(
        "-P", "-c", program, *flags[2:], cwd=tmp_path, env={**os.environ, "PYTHONPATH": str(ROOT)}
    ) as driver:
        summary, errors = driver.communicate()
    runs = tables(tmp_path / "out")["runs"]
    failed = runs[runs["status"] != "ok"].sort_values("policy")
    assert (driver.returncode, len(runs), set(failed["seed"])) == (1, 24, {1}), errors
    source = (ROOT / "tests/sweeps/policies.py").read_text().splitlines()
    expected = [
        ("timed out", "time.sleep(1)"),
        ("LinAlgError", "np.linalg.inv"),
        ("SIGSEGV", "string_at"),
    ]
    for message, (cause, code) in zip(failed["message"], expected, strict=True):
        assert cause in message
        assert code in source[int(re.search(r"policies.py:(\d+)", message)[1]) - 1]
    (log,) = tmp_path.glob("out/logs/*.log")
    assert log.name in summary
    assert log.stat().st_size < 50_000
    for words in (
        "about to crash",
        "to stdout",
        "from below Python",
        "a warning",
        "a log line",
        "LinAlgError",
    ):
        assert words in log.read_text()


def test_a_stalled_run_is_named_and_a_dead_ray_tells_how_to_go_on(tmp_path):
    flag = tmp_path / "flag"
    flag.touch()
    flags = command(
        tmp_path / "out",
        sizes=2,
        policies=f"tests.sweeps.policies:Hangs:flag={flag}",
        seeds=2,
        rounds=40,
        workers=1,
    )
    program = "from sweeps import grid; from sweeps._running.scheduling import pool\n"
    program += "pool._STALL_NOTE_SECONDS = 1; exit(grid.main())"
    with started("-c", program, *flags[2:], env=on_loopback()) as driver:
        assert re.search("No progress .* seed=1. --run-timeout", driver.stderr.readline())
        family = driver.children(recursive=True)
        next(child for child in family if child.name() == "gcs_server").kill()
        errors = driver.communicate(timeout=60)[1]
        for child in filter(is_running, family):
            child.kill()
    assert driver.returncode
    assert "the same command goes on" in errors
    assert tables(tmp_path / "out")["runs"]["seed"].tolist() == [0]


NOTEBOOK = """
import sys, psutil, mmlp, sweeps
from sweeps._running.connection.session import connect

class Mine(mmlp.Policy):
    def __init__(self, network, k, seed): pass
    def select(self): return [(4,)]
    def update(self, paths, times): pass

with connect(None, 1, sys.exit):
    import ray
    family = [" ".join(process.cmdline()) for process in psutil.Process().children(True)]
    assert not any("dashboard/dashboard.py" in line for line in family), "it asks the cloud"
    assert ray.util.get_node_ip_address() == "127.0.0.1"
    outcome = sweeps.run(
        network=mmlp.counterexample(), k=1, policies=Mine, seeds=1, rounds=9, out=sys.argv[1]
    )
    assert ray.is_initialized() and not outcome.failures
from ray._private.node import Node
assert Node.start_api_server.__name__ == "start_api_server"
"""


def test_a_callers_connection_and_class_are_used_and_no_api_server_runs(tmp_path):
    with started("-c", NOTEBOOK, tmp_path) as process:
        errors = process.communicate()[1]
    assert process.returncode == 0, errors
    assert tables(tmp_path)["edges"]["traversals"].tolist() == [0, 0, 0, 0, 9]
