"""The backtest's interval and the warning, on logs whose truth is known."""

import dataclasses
import json
import math

import numpy as np
import pytest

import mmlp
from mmlp._checking.batch_means import gain_with_interval
from mmlp._checking.differences import clear_differences
from mmlp._checking.on_log import logged_finishing_times
from mmlp._cli.solve import main
from mmlp._model.objective import check_objective
from tests.mmlp.checking.test_log import ROUTES, log_of, network_of


def spells(luck, slices, share, length):
    """Return whether each slice is in a spell, which it is with the chance ``share``."""
    draws = luck.random(slices // length + 2) < share
    return np.roll(np.repeat(draws, length), luck.integers(length))[:slices]


@pytest.mark.parametrize("memory", [0, 0.9, 0.97])
def test_the_interval_allows_for_neighbours_being_alike(memory):
    noise = np.random.default_rng(0).normal(0, 0.01, (1200, 200))
    for step in range(1, len(noise)):
        noise[step] += memory * noise[step - 1]
    _, low, high = np.transpose(
        [gain_with_interval(row, np.ones(1000), 500) for row in noise[200:].T]
    )
    assert np.mean((low <= 0) & (high >= 0)) >= 0.93
    exact_width = 2 * 1.96 * 0.01 / (1 - memory) / math.sqrt(500)
    assert np.median(high - low) < 2 * exact_width


@pytest.mark.parametrize(("share", "length"), [(0.05, 10), (0.03, 2), (0.2, 40)])
def test_the_interval_allows_for_rare_spells(share, length):
    """As in a backtest, the steady set is chosen only where the first half speaks for it."""
    luck = np.random.default_rng(1)
    truth = 1 - 30 / (29 + 300 * share)
    held = []
    while len(held) < 150:
        base = 29 + 300.0 * spells(luck, 400, share, length)
        if base[:200].mean() > 30:
            _, low, high = gain_with_interval(base - 30, base, 200)
            held.append(low <= truth <= high)
    assert np.mean(held) >= 0.93


def test_the_interval_allows_for_spells_that_both_sets_meet():
    luck = np.random.default_rng(2)
    bases = [30 + 100.0 * spells(luck, 600, 0.1, 10) for _ in range(150)]
    _, low, high = np.transpose([gain_with_interval(np.full(600, 10.0), b, 300) for b in bases])
    assert np.mean((low <= 0.25) & (high >= 0.25)) >= 0.93


def test_a_log_with_one_long_spell_in_each_half_cannot_tell(tmp_path, capsys):
    times = np.tile([5.0, 5, 14, 14, 90], (200, 1))
    times[70:160, 0] = 60
    result = mmlp.backtest(network_of(times), 1, deadline=30)
    assert (result.gain, result.low, result.high) == (0.6, -math.inf, math.inf)
    assert result.verdict == "no gain"

    log_of(times).to_csv(tmp_path / "log.csv", index=False)
    flags = "--source=s --sink=t --k=1 --deadline=30 --backtest".split()
    main(["solve", str(tmp_path / "log.csv"), *flags])
    assert "but the log has too few spells to tell" in " ".join(capsys.readouterr().out.split())
    main(["solve", str(tmp_path / "log.csv"), *flags, "--json"])
    answer = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (answer["backtest"]["low"] < -1e300, answer["backtest"]["high"] > 1e300) == (True, True)
    assert "too few spells" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("late", "told"), [([9], False), ([9, 10, 150], False), ([9, 50, 150], True)]
)
def test_under_a_deadline_it_takes_three_spells(late, told):
    times = np.tile([5.0, 5, 14, 14, 90], (200, 1))
    times[late, 0] = 60
    assert math.isfinite(mmlp.backtest(network_of(times), 1, deadline=30).low) == told


def test_sets_that_were_never_late_are_not_known_to_be_alike(monkeypatch):
    network = network_of(np.tile([5.0, 5, 14, 14, 90], (200, 1)))
    same = mmlp.backtest(network, 1)
    assert (same.low, same.high) == (0, 0)
    also_on_time = dataclasses.replace(mmlp.solve(network, 1), paths=((2, 3),))
    monkeypatch.setattr("mmlp._checking.backtest.solve", lambda *_, **__: also_on_time)
    assert mmlp.backtest(network, 1, deadline=30).high == math.inf


def differences(times, paths):
    network = network_of(times)
    model = mmlp.finishing_time(network, paths)
    logged = logged_finishing_times(network, paths, check_objective(len(paths), 0, 50))
    return clear_differences(network, paths, check_objective(len(paths), 0, 50), model, logged)


def test_spells_that_meet_by_chance_give_no_warning_and_shared_ones_do():
    luck = np.random.default_rng(3)
    logs = [[10 + 90 * spells(luck, 400, 0.15, 10) for _ in range(5)] for _ in range(40)]
    assert sum(bool(differences(np.transpose(links), ROUTES)) for links in logs) <= 2
    for links in logs[:5]:
        assert "mean" in differences(np.transpose([links[0]] * 5), ROUTES)


def test_paths_that_share_a_link_are_late_together():
    times = np.random.default_rng(4).choice([10, 100], (200, 5), p=[0.8, 0.2])
    network = mmlp.with_capacities(network_of(times), 2)
    paths = ((4,), (4,))
    laws = (
        mmlp.finishing_time(network, paths),
        logged_finishing_times(network, paths, check_objective(2, 0, None)),
    )
    assert "mean" in clear_differences(network, paths, check_objective(2, 0, None), *laws)
