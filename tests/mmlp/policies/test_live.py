"""Live use: saving and loading, bad reports, starting from a log, and the relay example."""

import json
import math
import os

import numpy as np
import pandas as pd
import pytest

import mmlp
from tests.mmlp.policies.support import play

WITHOUT_LAWS = mmlp.Network(
    [mmlp.Edge("s", ("a", 1)), mmlp.Edge(("a", 1), 7), mmlp.Edge("s", 7)], "s", 7, max_time=64
)


@pytest.mark.parametrize("name", [*mmlp.POLICIES, "thompson:oracle=approx"])
@pytest.mark.parametrize("rounds", [0, 2, 300])
def test_a_loaded_policy_decides_as_the_original(name, rounds, tmp_path):
    network = mmlp.grid(4, seed=2)
    policy = mmlp.make_policy(name, network, 2, seed=5)
    play(policy, mmlp.Environment(network), rounds)
    policy.select()
    policy.save(tmp_path / "state")
    loaded = mmlp.load_policy(tmp_path / "state")
    expected = play(policy, mmlp.Environment(network, 1), 50)
    assert play(loaded, mmlp.Environment(network, 1), 50) == expected


@pytest.mark.parametrize(
    ("paths", "times"),
    [
        ([(0, 1)], [[1]]),
        ([(0, 1)], [[1, math.nan]]),
        ([(0, 1)], [[1, -1]]),
        ([(0, 1)], [[1, -math.inf]]),
        ([(0, 1)], [[1, "2"]]),
        ([(0, 1)], [1, 2]),
        ([(0, 1)], None),
        ([(1, 0)], [[1, 1]]),
        ([(9,)], [[1]]),
        ([(2,), (0, 1)], [[1], [1, 1]]),
    ],
)
def test_a_bad_update_changes_nothing(paths, times):
    policy = mmlp.make_policy("sdcb", WITHOUT_LAWS, 1)
    before = policy.state()
    with pytest.raises(mmlp.InputError):
        policy.update(paths, times)
    np.testing.assert_equal(policy.state(), before)


def test_it_starts_from_a_log_and_says_what_it_knows(tmp_path):
    policy = mmlp.make_policy("sdcb", WITHOUT_LAWS, 1)
    policy.observe({0: [1.5, 2.25], 2: [10, 1000]})
    summary = policy.edge_summary()
    assert summary["seen"].tolist() == [2, 0, 2]
    assert summary["mean"].tolist() == pytest.approx([1.875, math.nan, 37], nan_ok=True)
    assert (policy.clipped, policy.best().paths) == (1, ((2,),))
    policy.observe({1: [3]})
    policy.save(tmp_path / "state.npz")
    loaded = mmlp.load_policy(tmp_path / "state.npz")
    assert loaded.network.route(loaded.best().paths[0]) == ("s", ("a", 1), 7)


def test_a_table_serves_as_a_log():
    table = pd.DataFrame({"from": ["s", "s"], "to": [7, 7], "rtt": [4, 6]})
    policy = mmlp.make_policy("sdcb", WITHOUT_LAWS, 1)
    policy.observe(mmlp.read_network(table, "s", 7))
    assert policy.edge_summary().loc[2, ["seen", "mean"]].tolist() == [2, 5]


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    policy = mmlp.make_policy("sdcb", WITHOUT_LAWS, 1)
    policy.save(tmp_path / "state.npz")
    policy.update([(2,)], [[1]])
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(mmlp.MMLPError, match="No space"):
        policy.save(tmp_path / "state.npz")
    assert os.listdir(tmp_path) == ["state.npz"]
    assert mmlp.load_policy(tmp_path / "state.npz").rounds == 0


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({"format": 99}, {}, "upgrade"),
        ({"policy": "os:system"}, {}, "no built-in policy"),
        ({}, {"counts": np.zeros((2, 2))}, "does not fit"),
        ({}, {"counts": np.array([object()])}, "damaged"),
        ({}, {"hops": np.array([1]), "played": np.array([99])}, "edge 99"),
    ],
)
def test_a_foreign_file_is_refused(header, arrays, message, tmp_path):
    file = tmp_path / "state.npz"
    mmlp.make_policy("sdcb", WITHOUT_LAWS, 1).save(file)
    saved = dict(np.load(file))
    text = json.dumps(json.loads(saved["header"].tobytes()) | header)
    np.savez(file, **saved | arrays | {"header": np.frombuffer(text.encode(), np.uint8)})
    with pytest.raises(mmlp.InputError, match=message):
        mmlp.load_policy(file)
