"""A lost measurement takes the time-out, and is late for any deadline, wherever it is counted."""

import dataclasses
import itertools
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest

import mmlp
from mmlp._cli.answer import describe_answer
from mmlp._cli.solve import main
from mmlp._cli.text_output import answer_lines
from mmlp._model.laws import readings_of, with_readings
from mmlp._model.losses import samples_with_losses
from mmlp._model.objective import Objective
from mmlp._model.readings import Readings
from mmlp.frontend import changes_to
from mmlp.plotting import plot_routes
from tests.brute_force import all_sets
from tests.mmlp.scoring.test_chances import crowded_chain

TIMEOUT = 100
LOST = math.inf
LOSSY = [10] * 7 + [LOST] * 3


def log_of(**links):
    rows = [
        (moment, "s", "t", name, time)
        for name, times in links.items()
        for moment, time in enumerate(times)
    ]
    return pd.DataFrame(rows, columns=["slice", "source", "target", "link", "rtt_ms"])


def read(**links):
    return mmlp.read_network(log_of(**links), "s", "t", timeout=TIMEOUT)


def lossy_law(samples):
    is_lost = np.isinf(samples)
    times = np.where(is_lost, TIMEOUT, samples).astype(float)
    readings = Readings(times, None, int(is_lost.sum()), False, is_lost)
    return with_readings(mmlp.Discrete(times), readings)


@pytest.mark.parametrize("deadline", [60, 100, 150, 1e9, 1e150])
def test_every_figure_counts_a_loss_as_late(deadline):
    network = read(lossy=LOSSY, steady=[60] * 10)
    best = mmlp.solve(network, 1, deadline=deadline)
    assert (best.paths, best.on_time, best.optimal) == (((1,),), 1, True)
    assert best.lower_bound <= 37

    both = mmlp.solve(network, 2, deadline=deadline)
    assert (both.on_time, both.expected_longest) == pytest.approx((0.7, 72))
    law = mmlp.finishing_time(network, [[0]], deadline=deadline)
    assert (law.cdf(deadline), law.mean(), law.quantile(0.95)) == pytest.approx((0.7, 37, 100))
    logged = mmlp.on_log(network, [[0]], deadline=deadline)
    assert (logged.on_time, logged.mean, logged.p95) == pytest.approx((0.7, 37, 100))
    assert mmlp.on_log(network, [[0], [1]], spare=1, deadline=deadline).on_time == 1


def test_a_real_measurement_of_the_time_out_is_no_loss():
    """The three links have the same law."""
    network = read(a=LOSSY, b=[10] * 7 + [100, LOST, 100], c=[10] * 7 + [100] * 3)
    chances = [mmlp.finishing_time(network, [[e]], deadline=100).cdf(100) for e in range(3)]
    assert chances == pytest.approx([0.7, 0.9, 1])
    best = mmlp.solve(network, 2, deadline=100)
    assert (best.paths, best.optimal) == (((1,), (2,)), True)


def brute_force(samples, paths, spare, deadline):
    """Return a set's chance to miss and its expected end, from every joint outcome."""
    by_path = []
    for path in paths:
        outcomes = np.array(list(itertools.product(*(samples[edge] for edge in path))))
        timed = np.where(np.isinf(outcomes), TIMEOUT, outcomes)
        by_path.append(zip(outcomes.sum(axis=1), timed.sum(axis=1), strict=True))
    ends = np.sort(np.array(list(itertools.product(*by_path))), axis=1)[:, -1 - spare]
    return round(np.mean(ends[:, 0] > deadline), 12), ends[:, 1].mean()


@pytest.mark.parametrize("seed", range(40))
def test_solve_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    ends = ["sa", "sa", "sb", "ab", "at", "bt", "bt", "st"]
    samples = [rng.choice([10, 10, 30, 60, 100, 130, LOST, LOST], 3) for _ in ends]
    edges = [mmlp.Edge(*pair, lossy_law(times)) for pair, times in zip(ends, samples, strict=True)]
    network = mmlp.Network(edges, "s", "t")
    k = int(rng.integers(1, 3))
    spare = int(rng.integers(k))
    deadline = rng.choice([100, 120, 200, 5000])
    costs = [brute_force(samples, paths, spare, deadline) for paths in all_sets(network, k)]
    best = mmlp.solve(network, k, spare=spare, deadline=deadline)
    assert (1 - best.on_time, best.expected_longest) == pytest.approx(min(costs))
    assert best.optimal
    assert best.lower_bound <= min(time for _, time in costs) + 1e-9


def test_the_backtest_chooses_and_scores_by_arrivals():
    result = mmlp.backtest(read(lossy=LOSSY * 8, steady=[60] * 80), 1, deadline=100)
    assert (result.paths, result.scored.on_time) == (((1,),), 1)
    baseline = result.least_total_scored
    assert (result.gain, baseline.on_time, baseline.mean) == pytest.approx((0.3, 0.7, 37))


class Recorder:
    """Plays a built-in policy from Python, and keeps the times that it is told."""

    def __init__(self, network, k, seed=0, **objective):
        self.learner = mmlp.make_policy("sdcb", network, k, seed, **objective)
        self.times = []

    def select(self):
        return self.learner.select()

    def update(self, paths, times):
        self.times.append(times[0][0])
        self.learner.update(paths, times)


@pytest.mark.parametrize("transform", [lambda network: network, mmlp.with_replay])
def test_a_policy_is_told_of_a_loss_only_under_a_deadline(transform):
    network = transform(read(lossy=[10] * 5 + [100] * 2 + [LOST] * 3))
    plain = mmlp.Simulation(network, 1, Recorder).advance(1000)
    hurried = mmlp.Simulation(network, 1, Recorder, deadline=100).advance(1000)
    told = np.array(hurried.policy.times)
    assert np.isinf(told).mean() == pytest.approx(0.3, abs=0.04)
    assert np.minimum(told, TIMEOUT).tolist() == plain.policy.times

    compiled = mmlp.simulate(network, 1, rounds=1000, deadline=100)
    assert compiled.clipped == np.isinf(told).sum()
    assert compiled.realised == hurried.result().realised == np.mean(plain.policy.times)
    assert mmlp.simulate(network, 1, rounds=1000).clipped == 0


def test_losses_change_neither_the_fingerprint_nor_the_draws():
    lossy = read(a=[10] * 5 + [100] * 2 + [LOST] * 3, b=[60] * 10)
    slow = read(a=[10] * 5 + [100] * 5, b=[60] * 10)
    assert lossy.fingerprint() == slow.fingerprint()
    environments = [mmlp.Environment(network) for network in (lossy, slow)]
    for _ in range(100):
        assert environments[0].step([[0]]) == environments[1].step([[0]])

    assert mmlp.simulate(slow, 1, rounds=200, deadline=100).regret == 0
    for network in (lossy, mmlp.with_replay(lossy)):
        run = mmlp.simulate(network, 1, rounds=200, deadline=100)
        assert run.best.paths == ((1,),)
        assert run.regret == pytest.approx(0.3 * run.traversals[0])


def test_only_affected_runs_are_revised():
    def is_revised(network, **objective):
        spec = mmlp.PolicySpec.parse("sdcb")
        return changes_to(network, spec, 2, **objective) != changes_to(network, spec, 2)

    lossy = read(a=LOSSY, b=[60] * 10)
    heavy = mmlp.Network([mmlp.Edge("s", "t", mmlp.Pareto(2, 1), 2)], "s", "t")
    assert is_revised(lossy, deadline=100)
    assert is_revised(heavy, deadline=100)
    assert is_revised(heavy, spare=1)
    assert not is_revised(lossy, spare=1)
    assert not is_revised(mmlp.grid(4), spare=1, deadline=3)


def test_readings_that_were_pickled_with_only_a_count_of_losses():
    network = read(lossy=LOSSY)
    law = network.edges[0].law
    old_law = with_readings(mmlp.Discrete(law.samples), Readings(*readings_of(law)[:4]))
    old = dataclasses.replace(network, edges=[mmlp.Edge("s", "t", old_law)])
    loaded = pickle.loads(pickle.dumps(old))
    assert samples_with_losses(loaded.edges[0].law).tolist() == LOSSY


def test_the_command_and_the_legend(tmp_path, capsys):
    file = tmp_path / "pings.csv"
    log_of(lossy=LOSSY, steady=[60] * 10).to_csv(file, index=False)
    flags = "--source s --sink t --k 1 --timeout 100 --deadline 150 --json"
    assert main(["solve", str(file), *flags.split()]) == 0
    answer = json.loads(capsys.readouterr().out)
    usual = answer["least_total"]
    figures = (answer["gain"], usual["on_time"], usual["on_log"]["on_time"], usual["p95"])
    assert figures == pytest.approx((0.3, 0.7, 0.7, 100))
    assert usual["log_differs"] == []

    figure = plot_routes(read(lossy=LOSSY), [[0]], deadline=150)
    legend = [text.get_text() for text in figure.axes[-1].get_legend().get_texts()]
    assert sum(text.endswith("mean 37, 70.0% on time") for text in legend) == 2


def test_the_command_shows_a_range_where_it_has_no_figure():
    network, deadline = crowded_chain()
    best = mmlp.solve(network, 1, deadline=deadline)
    answer = describe_answer(network, best, Objective(0, deadline), None)
    assert answer["on_time_range"] == answer["least_total"]["on_time_range"] == best.on_time_range
    text = "\n".join(answer_lines(network, answer))
    assert text.count("-99.8%") == 2
    assert "no proven gain" in text


def test_the_reader_says_which_rows_are_lost():
    times = [100, 10, LOST, 250]
    network = read(lossy=times)
    assert samples_with_losses(network.edges[0].law).tolist() == times
    assert mmlp.solve(network, 1, deadline=100).on_time == 0.5
