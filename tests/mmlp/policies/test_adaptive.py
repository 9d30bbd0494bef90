"""``adaptive`` follows a network that changes."""

import math

import numpy as np
import pytest

import mmlp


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
