"""Sweeps that start their own Ray, as users run them."""

import collections
import contextlib
import ipaddress
import os
import pty
import re
import signal

import psutil
import pytest

import sweeps
from tests.sweeps.support import (
    ROOT,
    assert_same,
    command,
    is_running,
    on_loopback,
    read_until,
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


def send_to_all(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


# These run the command as a terminal's foreground job, and as `nohup ... 2>&-` does.
ON_A_TERMINAL = "import os; os.login_tty(int(os.environ['TERMINAL']))"
DETACHED = "import os, signal; signal.signal(signal.SIGHUP, signal.SIG_IGN); os.close(2)"
THEN_EXEC = "; import sys; os.execv(sys.executable, [sys.executable, *sys.argv[1:]])"


class StoppedSweep:
    """One sweep, which is started and stopped again and again."""

    def __init__(self, folder):
        self.spec = {
            "sizes": 3,
            "policies": "tests.sweeps.policies:Spawns",
            "seeds": 2,
            "rounds": 4000,
        }
        self.out = folder / "out"
        self._log = folder / "log"
        self._child_log = folder / "children"

    def rounds(self):
        return rounds_played(self._log)

    def checkpointed_rounds(self):
        return sorted(int(file.stem.split("-")[1]) for file in self.out.glob("_checkpoints/*.npz"))

    @contextlib.contextmanager
    def running(self, preamble=None, *, terminal=None, checkpoint_seconds=1000):
        """Yield the driver and its descendants once both runs are under way."""
        words = command(self.out, workers=2, checkpoint_seconds=checkpoint_seconds, **self.spec)
        if preamble:
            words = ["-c", preamble + THEN_EXEC, *words]
        environment = os.environ | {
            "ROUND_LOG": str(self._log),
            "CHILD_LOG": str(self._child_log),
            "ROUND_SECONDS": "0.01",
            "TERMINAL": str(terminal),
        }
        played = len(self.rounds())
        descriptors = [] if terminal is None else [terminal]
        with started(*words, env=environment, pass_fds=descriptors) as driver:
            wait_for(lambda: len({row[1] for row in self.rounds()[played:]}) == 2)
            family = driver.children(recursive=True)
            assert_on_loopback(family)
            yield driver, family

    def assert_no_children_are_left(self):
        pids = list(map(int, self._child_log.read_text().split()))
        assert len(pids) >= 4
        for pid in pids:
            with contextlib.suppress(psutil.NoSuchProcess):
                child = psutil.Process(pid)
                wait_for(lambda: not is_running(child), 10)
        self._child_log.unlink()

    def assert_stopped_cleanly(self, driver, family):
        """Assert that it ends, leaves no process, and has checkpointed every round it played."""
        errors = driver.communicate()[1]
        assert driver.returncode == 130, errors
        assert "Traceback" not in errors
        wait_for(lambda: not any(map(is_running, family)), 20)
        self.assert_no_children_are_left()
        played = collections.Counter(seed for _, seed, _ in self.rounds())
        assert self.checkpointed_rounds() == sorted(played.values())


def test_one_sweep_survives_a_killed_worker_and_every_signal(sweep_without_ray, tmp_path):
    sweep = StoppedSweep(tmp_path)

    with sweep.running() as (driver, family):
        with pytest.raises(sweeps.StorageError, match="another sweep"):
            sweeps.run(out=sweep.out, **sweep.spec)
        os.killpg(driver.pid, signal.SIGINT)  # A terminal sends Ctrl-C to the whole group.
        sweep.assert_stopped_cleanly(driver, family)

    window, terminal = pty.openpty()
    with sweep.running(ON_A_TERMINAL, terminal=terminal) as (driver, family):
        os.close(terminal)
        os.close(window)
        os.killpg(driver.pid, signal.SIGHUP)  # A shell passes the hangup on to its jobs.
        sweep.assert_stopped_cleanly(driver, family)

    with sweep.running(DETACHED) as (driver, family):
        send_to_all([driver, *family], signal.SIGHUP)
        send_to_all(family, signal.SIGUSR1)
        send_to_all(family, signal.SIGUSR2)
        played = len(sweep.rounds())
        wait_for(lambda: len(sweep.rounds()) > played + 500, 60)  # More than a stop would play.
        send_to_all([*family, driver], signal.SIGTERM)  # As Slurm does.
        sweep.assert_stopped_cleanly(driver, family)

    before = sweep.checkpointed_rounds()
    with sweep.running(checkpoint_seconds=0) as (driver, family):
        wait_for(lambda: sweep.checkpointed_rounds() != before)
        workers = {row[0] for row in sweep.rounds()}
        os.kill(sweep.rounds()[-1][0], signal.SIGKILL)
        new = wait_for(lambda: [row for row in sweep.rounds() if row[0] not in workers])
        assert new[0][2] >= before[0]  # The new worker went on from a checkpoint.
        family = driver.children(recursive=True)
        # Without a shutdown, Ray's idle agents spend a minute on reporting that it is gone.
        agents = {child for child in family if is_running(child) and "Agent" in child.cmdline()[0]}
        driver.kill()
        assert "Traceback" not in driver.communicate()[1]
        wait_for(lambda: not any(map(is_running, set(family) - agents)), 30)
        send_to_all(agents, signal.SIGKILL)
        sweep.assert_no_children_are_left()

    sweep_without_ray(sweep.out, **sweep.spec)
    assert_same(sweep.out, sweep_without_ray(tmp_path / "clean", **sweep.spec).out)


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
        read_until(driver.stderr, "No progress .* seed=1. --run-timeout")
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
