"""Platforms without Ray: what is installed there, what works, and what a sweep says."""

import tomllib
import types

import pytest
from packaging.requirements import Requirement

import sweeps
from tests.sweeps.support import ROOT, started

WITHOUT_RAY_OR_UNIX = """
import os, signal, sys
import psutil  # On Windows it has other needs than here.

sys.modules.update(dict.fromkeys(["ray", "grpc", "fcntl", "resource", "termios", "pty"]))
on_windows = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN".split()
for name in dir(signal):
    if name.startswith(("SIG", "pthread_", "sigwait", "alarm")) and name not in on_windows:
        delattr(signal, name)
for name in ("killpg", "setsid", "getsid", "sched_getaffinity"):
    delattr(os, name)

import mmlp, sweeps.analysis, sweeps.grid, sweeps.report

results, new_folder = sys.argv[1:]
assert mmlp.solve(mmlp.counterexample(), k=2).optimal
assert len(sweeps.analysis.final_regret(results)) == 1
assert sweeps.report.main([results]) == 0
sys.exit(sweeps.grid.main(["--sizes", "2", "--out", new_folder]))
"""


def test_all_but_a_sweep_works_without_ray_or_unix(sweep_without_ray, tmp_path):
    results = sweep_without_ray(tmp_path / "out", sizes=2, policies="sdcb", seeds=2, rounds=20).out
    with started("-c", WITHOUT_RAY_OR_UNIX, results, tmp_path / "new") as process:
        errors = process.communicate()[1]
    assert process.returncode == 2, errors
    assert "error: a sweep needs Ray" in errors
    assert (tmp_path / "out/report.html").exists()
    assert not (tmp_path / "new").exists()


def test_on_windows_a_sweep_points_to_wsl_and_touches_nothing(tmp_path, monkeypatch):
    windows = types.SimpleNamespace(platform="win32")
    monkeypatch.setattr("sweeps._running.connection.machine.sys", windows)
    with pytest.raises(sweeps.ClusterError, match="WSL"):
        sweeps.run(sizes=2, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("system", "machine", "python", "by_default", "with_cluster_extra"),
    [
        ("linux", "x86_64", "3.11", True, True),
        ("linux", "aarch64", "3.14", True, True),
        ("darwin", "arm64", "3.12", True, True),
        ("win32", "AMD64", "3.13", False, True),
        ("win32", "ARM64", "3.13", False, False),
        ("darwin", "x86_64", "3.12", False, False),
        ("linux", "ppc64le", "3.12", False, False),
        ("freebsd14", "amd64", "3.11", False, False),
        ("linux", "x86_64", "3.15", False, False),
    ],
)
def test_ray_is_required_only_where_it_has_a_wheel(
    system, machine, python, by_default, with_cluster_extra
):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}

    def needs_ray(requirements):
        (ray,) = (each for each in map(Requirement, requirements) if each.name == "ray")
        return ray.marker.evaluate(platform)

    assert needs_ray(project["dependencies"]) == by_default
    assert needs_ray(project["optional-dependencies"]["cluster"]) == with_cluster_extra
