"""The flags for several ends, disjoint routes and a late spare."""

import json

import numpy as np
import pandas as pd
import pytest

import mmlp
from mmlp._cli.answer import warnings_of
from mmlp._cli.solve import main

SLICES = 200


@pytest.fixture
def times():
    """Each of three mirrors is slow in about a tenth of the slices."""
    rng = np.random.default_rng(1)
    floors = {"eu": 10, "us": 12, "asia": 20}
    return {site: floor + 100 * (rng.random(SLICES) < 0.08) for site, floor in floors.items()}


@pytest.fixture
def log(times, tmp_path):
    rows = [(n, site, "me", time) for site in times for n, time in enumerate(times[site])]
    file = tmp_path / "log.csv"
    pd.DataFrame(rows, columns=["slice", "from", "to", "rtt_ms"]).to_csv(file, index=False)
    return str(file)


def answer_to(capsys, *arguments):
    assert main(["solve", *arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_a_late_spare_is_checked_on_the_log_and_on_its_second_half(log, times, tmp_path, capsys):
    flags = [log, "--sources", "eu", "us", "--sources", "asia", "--sink", "me", "--k", "3"]
    flags += ["--hedge", "0.12", "--backtest"]
    hedge = answer_to(capsys, *flags, "--plot", str(tmp_path / "plan.png"))["hedge"]
    assert (hedge["routes"], hedge["delay"]) == ([["eu", "me"], ["us", "me"], ["asia", "me"]], 12)

    is_sent = np.maximum(times["eu"], times["us"]) > 12
    spare = np.where(is_sent, 12 + times["asia"], np.inf)
    ends = np.sort([times["eu"], times["us"], spare], axis=0)[1]
    for figures, part in [(hedge["on_log"], 0), (hedge["backtest"]["scored"], SLICES // 2)]:
        assert figures["mean"] == pytest.approx(ends[part:].mean())
        assert figures["extra"] == pytest.approx(is_sent[part:].mean() / 2)

    means = [row["expected_longest"] for row in hedge["budgets"]]
    assert means == sorted(means, reverse=True)
    assert all(row["extra"] <= row["budget"] for row in hedge["budgets"])
    assert (tmp_path / "plan.png").stat().st_size

    assert main(["solve", *flags]) == 0
    text = capsys.readouterr().out
    for part in [
        "any of eu, us, asia to me",
        "after 12 ms, send too",
        "12% *",
        "proven optimal for",
    ]:
        assert part in text


def test_a_source_may_send_several_parts(log, capsys):
    flags = [log, "--sources", "eu=2", "asia", "--sink", "me", "--capacities", "2"]
    assert answer_to(capsys, *flags)["routes"] == [["eu", "me"], ["eu", "me"]]
    apart = answer_to(capsys, *flags, "--disjoint", "links")["routes"]
    assert apart == [["eu", "me"], ["asia", "me"]]


@pytest.mark.parametrize(
    ("names", "warning"),
    [("x,x", "edge 2 (a -> b) and its reverse"), ("x,y", "go both ways between two nodes")],
)
def test_the_warning_of_a_shared_link_covers_its_reverse(names, warning, tmp_path, capsys):
    """The two paths that cross between a and b are better balanced than those that do not."""
    forwards, backwards = names.split(",")
    rows = ["s,a,1,p", "s,b,5,p", f"a,b,1,{forwards}", f"b,a,1,{backwards}", "b,t,5,p", "a,t,1,p"]
    file = tmp_path / "net.csv"
    file.write_text("\n".join(["from,to,time,link", *rows, "s,t,1,p"]))
    answer = answer_to(capsys, str(file), "--source", "s", "--sink", "t", "--k", "3")
    network = mmlp.read_network(file, "s", "t")
    (text,) = warnings_of(network, answer["paths"], spare=1, is_on_log=False)
    assert warning in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sources eu eu --sink me", "'eu' is listed twice"),
        ("--sources eu mars --sink me", "unknown source node 'mars'"),
        ("--sources eu me --sink me", "'me' is both a source and a sink"),
        ("--source eu --sources us --sink me", "either --source or --sources"),
        ("--sources eu=0 --sink me", "at least 1"),
        ("--source eu --sink me --disjoint link", "must be 'links' or 'nodes'"),
        ("--source eu --sink me --hedge 10", "such as 0.1 for 10%"),
        ("--source eu --sink me --hedge -0.1", "at least 0"),
        (
            "--source eu --sink me --hedge 0.1 --spare 0",
            "late spare must be a whole number of at least 1",
        ),
        ("--source eu --sink me --hedge 0.1 --deadline 9", "cannot go with --deadline"),
    ],
)
def test_bad_flags_get_one_clear_line(flags, message, log, capsys):
    assert main(["solve", log, *flags.split()]) == 2
    assert message in capsys.readouterr().err
