"""``adaptive`` follows a network that changes."""

import math

import numpy as np
import pytest

import mmlp
from benchmarks.live import all_links_down, best_link_down, parallel_links, serve


class Service:
    """An adaptive policy on three parallel edges, whose times vary over a range of ``noise``."""

    def __init__(self, noise, step=None):
        network = mmlp.Network([mmlp.Edge("a", "b")] * 3, "a", "b", max_time=2000, time_step=step)
        self.policy = mmlp.make_policy("adaptive", network, 1)
        self.noise = noise
        self.random = np.random.default_rng(0)

    def uses_of_first(self, rounds, times, loss=0.0):
        """Play, and return for each round whether it took edge 0.

        ``times`` are the edges' mean times, and ``loss`` is the chance that edge 0 times out.
        """
        taken = []
        for noise_draw, loss_draw in self.random.random((rounds, 2)).tolist():
            ((edge,),) = paths = self.policy.select()
            lost = edge == 0 and loss_draw < loss
            time = math.inf if lost else times[edge] + self.noise * (noise_draw - 0.5)
            self.policy.update(paths, [[time]])
            taken.append(edge == 0)
        return np.array(taken)


@pytest.mark.parametrize("noise", [0, 6])
def test_it_leaves_a_dead_edge_and_comes_back(noise):
    service = Service(noise)
    assert service.uses_of_first(20_000, (16, 30, 45)).mean() >= 0.98
    lost = service.uses_of_first(10_000, (16, 30, 45), loss=1)
    assert lost[:1000].sum() <= 25
    assert lost.sum() <= 100
    assert service.uses_of_first(4000, (16, 30, 45))[2000:].mean() >= 0.9


@pytest.mark.parametrize(("calm", "outage"), [(100, 300), (500, 50), (1000, 20), (3000, 100)])
def test_it_comes_back_after_a_short_outage_on_a_short_history(calm, outage):
    service = Service(6)
    service.uses_of_first(calm, (16, 30, 45))
    service.uses_of_first(outage, (16, 30, 45), loss=1)
    assert service.uses_of_first(1500, (16, 30, 45))[1000:].mean() >= 0.9


def test_it_follows_an_edge_that_slows_by_half_or_loses_more():
    service = Service(6)
    service.uses_of_first(8000, (16, 20, 45))
    assert service.uses_of_first(1000, (24, 20, 45)).sum() < 50
    assert service.uses_of_first(8000, (16, 20, 45))[2000:].mean() > 0.9
    assert service.uses_of_first(3000, (16, 20, 45), loss=0.05)[1000:].mean() < 0.2


def test_it_does_not_flee_rare_steady_losses():
    assert Service(6).uses_of_first(15_000, (16, 30, 45), loss=0.002).mean() > 0.9


def test_it_beats_any_fixed_route_when_delays_persist():
    log = np.random.default_rng(0).choice([20, 25, 200], (4, 150)).repeat(20, axis=1)
    edges = [mmlp.Edge("s", "t", mmlp.Discrete(times)) for times in log]
    run = mmlp.simulate(mmlp.with_replay(mmlp.Network(edges, "s", "t")), 1, "adaptive", 3000)
    assert run.realised < 0.6 * log.mean(axis=1).min()


@pytest.mark.parametrize("in_flight", [1, 40, 4000])
def test_a_dead_link_gets_few_jobs_however_many_are_in_flight(in_flight):
    links = serve(best_link_down(500, 12_000), 14_000, in_flight)
    assert np.mean(links[1500 + in_flight : 12_000] == 0) <= 0.005
    assert np.mean(links[12_500:] == 0) >= 0.95


@pytest.mark.parametrize("seed", range(3))
def test_it_comes_back_to_a_link_that_was_down_at_first_or_with_all_others(seed):
    assert np.mean(serve(best_link_down(0, 200), 2000, seed=seed)[700:] == 0) >= 0.95
    assert np.mean(serve(all_links_down(500, 2000), 3000, seed=seed)[2100:] == 0) >= 0.95


def test_time_outs_that_report_after_the_outage_do_not_close_the_link():
    assert np.mean(serve(best_link_down(1000, 1200), 8000, in_flight=4000)[5700:] == 0) >= 0.95


@pytest.mark.parametrize("batch", [1, 2, 8, 100])
def test_select_and_update_do_not_depend_on_the_size_of_a_batch(batch):
    """The best link dies for good, and later an idle one becomes the best."""
    policy = mmlp.make_policy("adaptive", parallel_links(3), 1)
    links = []
    while len(links) < 12_000:
        times = (10 if len(links) < 500 else math.inf, 50, 200 if len(links) < 2000 else 20)
        for paths in [policy.select() for _ in range(batch)]:
            links.append(paths[0][0])
            policy.update(paths, [[times[links[-1]]]])
    assert np.mean(np.array(links[2000:]) == 0) <= 0.005
    assert np.mean(np.array(links[8000:]) == 2) >= 0.95


def test_with_one_job_at_a_time_a_second_select_gives_the_same_paths():
    policy = mmlp.make_policy("adaptive", parallel_links(3), 1)
    for number in range(1500):
        paths = policy.select()
        assert policy.select() == paths
        policy.update(paths, [best_link_down(100, math.inf)(number)[paths[0][0]]])


def test_it_learns_a_steady_grid_about_as_well_as_thompson_pooled():
    adaptive, pooled = (
        sum(mmlp.simulate(mmlp.grid(5, seed), 2, name, 20_000, seed).regret for seed in range(6))
        for name in ("adaptive", "thompson-pooled")
    )
    assert adaptive <= 1.5 * pooled
