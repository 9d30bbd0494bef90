"""``moving-average`` plays as a few lines of plain Python would."""

import dataclasses

import numpy as np
import pytest

import mmlp


@pytest.mark.parametrize("seed", range(3))
def test_it_takes_the_paths_with_the_least_sum_of_averages(seed):
    network = mmlp.with_jitter(
        mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York"), 0.9
    )
    policy = mmlp.make_policy("moving-average", network, 2)
    environment = mmlp.Environment(network, seed)
    averages = {}
    for _ in range(60):
        guess = np.mean(list(averages.values())) if averages else 1.0
        edges = [
            dataclasses.replace(edge, law=mmlp.Discrete([averages.get(index, guess)]))
            for index, edge in enumerate(network.edges)
        ]
        expected = mmlp.least_total_paths(dataclasses.replace(network, edges=edges), 2)
        paths = policy.select()
        assert sorted(paths) == sorted(expected)
        times = environment.step(paths)
        policy.update(paths, times)
        for edge, time in zip(sum(paths, ()), sum(times, []), strict=True):  # noqa: RUF017
            time = min(time, policy.network.max_time)
            averages[edge] = 0.7 * averages.get(edge, time) + 0.3 * time


def test_a_log_counts_as_the_same_times_one_by_one():
    network = mmlp.Network([mmlp.Edge("s", "t")], "s", "t", max_time=100)
    at_once, one_by_one = (mmlp.make_policy("moving-average", network, 1) for _ in range(2))
    times = [10.0, 500.0, 30.0, 20.0]
    at_once.observe({0: times})
    for time in times:
        one_by_one.update([[0]], [time])
    assert at_once.state()["averages"] == pytest.approx(one_by_one.state()["averages"])
