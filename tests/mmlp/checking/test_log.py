"""Promises, checked on a log's own time slices."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._cli.solve import main

LINKS = [("s", "a"), ("a", "t"), ("s", "b"), ("b", "t"), ("s", "t")]
ROUTES = [(0, 1), (2, 3), (4,)]


def log_of(times):
    """``times`` has a row per slice. Its gaps are left out, and the rows are not in order."""
    rows = [
        (number, *LINKS[link], time)
        for link in range(len(LINKS))
        for number, time in reversed(list(enumerate(times[:, link])))
        if not np.isnan(time)
    ]
    return pd.DataFrame(rows, columns=["slice", "source", "target", "time_ms"])


def network_of(times):
    return mmlp.read_network(log_of(np.array(times, float)), "s", "t")


@pytest.fixture
def command(tmp_path, capsys):
    def run(times, *flags, drop=()):
        log_of(np.array(times, float)).drop(columns=list(drop)).to_csv(
            tmp_path / "log.csv", index=False
        )
        status = main(["solve", str(tmp_path / "log.csv"), "--source=s", "--sink=t", *flags])
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags else (status, " ".join((out + err).split()))

    return run


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(0, 2), st.integers(20, 60))
def test_figures_are_those_of_the_whole_slices(seed, spare, slices):
    luck = np.random.default_rng(seed)
    times = luck.integers(1, 30, (slices, 5)).astype(float)
    times[luck.integers(0, slices, 3), luck.integers(0, 5, 3)] = np.nan
    whole = [row for row in times.tolist() if not np.isnan(row).any()]
    ends = sorted(sorted([a + b, c + d, e])[2 - spare] for a, b, c, d, e in whole)
    found = mmlp.on_log(network_of(times), ROUTES, spare=spare, deadline=25)
    percentiles = np.quantile(ends, [0.5, 0.95, 0.99], method="inverted_cdf").tolist()
    assert [found.median, found.p95, found.p99, found.slices] == [*percentiles, len(ends)]
    assert (found.mean, found.on_time) == pytest.approx(
        (np.mean(ends), np.mean(np.array(ends) <= 25))
    )


def test_it_says_when_links_are_late_together_and_only_then(command, tmp_path):
    luck = np.random.default_rng(0)
    together = np.repeat(luck.choice([10, 100], (600, 1), p=[0.9, 0.1]), 5, axis=1)
    flags = "--k=3", "--spare=1", "--deadline=50"
    _, text = command(together, *flags, "--plot", str(tmp_path / "both.svg"))
    assert "differs clearly" in text
    assert "95th percentile is 200, not 100" in text
    assert "these routes on the log" in (tmp_path / "both.svg").read_text()
    assert "differs" not in command(luck.permuted(together, axis=0), *flags)[1]
    answer = command(together, *flags, "--json")
    assert answer["on_log"]["on_time"] == pytest.approx((together[:, 0] == 10).mean())
    assert answer["on_time"] == pytest.approx(answer["on_time_bound"])


def risky_then(later, slices=200):
    """Via "a" has the least mean, and misses a deadline of 30 in a fifth of the first half."""
    times = np.tile([5.0, 5, 14, 14, 90], (slices, 1))
    times[: slices // 2 : 5, 0], times[slices // 2 :, 0] = 60, later
    return times


@pytest.mark.parametrize(
    ("later", "gain", "verdict"), [([60, 5, 5, 5] * 25, 0.25, "gain"), (5, 0, "no gain")]
)
def test_a_backtest_chooses_on_the_first_half_and_scores_on_the_second(later, gain, verdict):
    tried = mmlp.backtest(network_of(risky_then(later)), 1, deadline=30)
    assert (tried.paths, tried.least_total_paths) == (((2, 3),), ((0, 1),))
    assert (tried.gain, tried.verdict, tried.scored.slices) == (gain, verdict, 100)


def test_the_second_half_has_no_say_in_the_choice(command):
    answer = command(risky_then(500), "--k=1", "--backtest", "--json")
    assert (answer["paths"], answer["backtest"]["paths"]) == ([[2, 3]], [[0, 1]])
    assert "no gain" in command(risky_then(500), "--k=1", "--backtest")[1].split("Backtest")[1]


def test_too_few_slices_or_no_clock_give_a_message(command):
    with pytest.raises(mmlp.InputError, match="too few time slices"):
        mmlp.backtest(network_of(risky_then(5, 30)), 1)
    with pytest.raises(mmlp.InputError, match="clock"):
        mmlp.on_log(mmlp.counterexample(), [(4,)])
    answer = command(risky_then(5, 30), "--backtest", "--json")
    assert "backtest" not in answer
    assert "too few time slices" in answer["warnings"][0]
    assert "on_log" not in command(risky_then(5), "--json", drop=["slice"])
    status, text = command(risky_then(5), "--backtest", drop=["slice"])
    assert (status, "needs a log with a clock" in text) == (2, True)


def test_a_spare_on_a_shared_link_is_called_poor(command):
    flags = "--k=2", "--spare=1"
    assert (
        "share a link"
        in command(risky_then([60, 5] * 50), *flags, "--capacities=2", "--deadline=10")[1]
    )
    assert "share a link" not in command(risky_then(5), *flags)[1]
