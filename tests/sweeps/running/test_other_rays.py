"""A later Ray may lack the private parts that we patch. Nothing is started here."""

import sys
import types
from unittest import mock

import pytest

import sweeps
from sweeps._running import cluster


@pytest.fixture
def ray(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("ray.")]:
        monkeypatch.delitem(sys.modules, name)
    stand_in = types.ModuleType("ray")
    vars(stand_in).update(
        __version__="2.99.0", init=mock.Mock(), shutdown=mock.Mock(), is_initialized=bool
    )
    monkeypatch.setitem(sys.modules, "ray", stand_in)
    return stand_in


def test_each_missing_part_is_named_once_and_ray_starts(ray):
    ray.init.side_effect, notes = [ValueError("unknown setting"), None], []
    with cluster.connect(None, 1, notes.append):
        assert "_system_config" not in ray.init.call_args.kwargs
    for note, loss in zip(notes, ("loopback", "metadata", "telemetry"), strict=True):
        assert "2.99.0" in note
        assert loss in note


def test_a_ray_that_cannot_start_at_all_is_an_error(ray):
    ray.init.side_effect = ValueError("no sockets")
    with pytest.raises(sweeps.ClusterError, match="no sockets"), cluster.connect(None, 1, print):
        pass
