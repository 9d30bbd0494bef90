"""Starting Ray, with a stand-in that lacks the private parts which we patch."""

import os
import re
import sys
import types
from pathlib import Path
from unittest import mock

import pytest

import sweeps
from sweeps._running.connection.session import connect


@pytest.fixture
def ray(monkeypatch):
    """A module that passes for an untested version of Ray, and starts nothing."""
    for name in [name for name in sys.modules if name.startswith("ray.")]:
        monkeypatch.delitem(sys.modules, name)
    stand_in = types.ModuleType("ray")
    vars(stand_in).update(
        __version__="2.99.0", init=mock.Mock(), shutdown=mock.Mock(), is_initialized=bool
    )
    monkeypatch.setitem(sys.modules, "ray", stand_in)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    return stand_in


def test_each_missing_part_is_named_once_and_ray_starts(ray):
    ray.init.side_effect = [ValueError("unknown setting"), None]
    notes = []
    with connect(None, 1, notes.append):
        assert "_system_config" not in ray.init.call_args.kwargs
    assert "tried again" in notes.pop(2)
    for note, loss in zip(notes, ("loopback", "metadata", "telemetry"), strict=True):
        assert "2.99.0" in note
        assert loss in note


def test_a_ray_that_cannot_start_at_all_is_an_error(ray):
    ray.init.side_effect = ValueError("no sockets")
    with (
        pytest.raises(sweeps.ClusterError, match="no sockets") as caught,
        connect(None, 1, print),
    ):
        pass
    assert ray.init.call_count == 2
    Path(re.search(r"kept in (.*)\)", str(caught.value))[1]).rmdir()


def test_a_head_that_drops_the_connection_is_tried_three_times(ray):
    ray.init.side_effect = [ConnectionAbortedError("its server died"), None]
    with connect("auto", None, print):
        assert ray.init.call_count == 2
    ray.init.side_effect = ConnectionAbortedError("its server died")
    with pytest.raises(sweeps.ClusterError, match="server died"), connect("auto", None, print):
        pass
    assert ray.init.call_count == 2 + 3


def test_the_default_is_the_cpus_that_we_may_use(ray, monkeypatch, tmp_path):
    monkeypatch.setattr("sweeps._running.connection.machine._CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 2, 4})
    for quota, cpus in (("max", 3), ("250000", 2), ("50000", 1)):
        (tmp_path / "cpu.max").write_text(f"{quota} 100000\n")
        with connect(None, None, print):
            assert ray.init.call_args.kwargs["num_cpus"] == cpus


@pytest.mark.parametrize(
    ("variables", "workers", "cpus"),
    [
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "6"}, None, 3),
        ({"SLURM_CPUS_ON_NODE": "6"}, None, 6),
        ({"SLURM_JOB_CPUS_PER_NODE": "12(x2),4"}, None, 12),
        ({"SLURM_CPUS_ON_NODE": "64"}, None, 16),
        ({"SLURM_CPUS_PER_TASK": "", "SLURM_CPUS_ON_NODE": "0"}, None, 16),
        ({"SLURM_CPUS_PER_TASK": "3"}, 2, 2),
        ({"SLURM_CPUS_PER_TASK": "3"}, 8, 3),
    ],
)
def test_slurms_grant_is_kept_to(variables, workers, cpus, ray, monkeypatch, tmp_path):
    monkeypatch.setattr("sweeps._running.connection.machine._CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)))
    notes = []
    with mock.patch.dict(os.environ, variables), connect(None, workers, notes.append):
        assert ray.init.call_args.kwargs["num_cpus"] == cpus
    assert any("Slurm" in note for note in notes) == (workers == 8)


def test_a_home_that_cannot_be_written_and_an_unused_address(ray, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file"))
    monkeypatch.setenv("RAY_ADDRESS", "127.0.0.1:1")
    monkeypatch.delenv("RAY_AUTH_TOKEN")
    notes = []
    with connect(None, 1, notes.append):
        assert len(os.environ["RAY_AUTH_TOKEN"]) == 32
    assert "RAY_AUTH_TOKEN" not in os.environ
    assert "give --address" in notes[0]
