"""``thompson-pooled`` never gets stuck, and ``adaptive`` follows a network that changes."""

import math

import numpy as np
import pytest

import mmlp


def share_on_best(network, k, name, seed):
    """Over rounds 2,000 to 3,000."""
    simulation = mmlp.Simulation(network, k, name, seed)
    before = simulation.advance(2000).result().traversals
    run = simulation.advance(3000).result()
    return min((run.traversals - before)[edge] for path in run.best.paths for edge in path) / 1000


def hidden_gem():
    laws = [mmlp.Discrete([100 + edge, 101 + edge]) for edge in range(30)]
    return mmlp.Network([mmlp.Edge("s", "t", law) for law in [*laws, mmlp.Discrete([1])]], "s", "t")


def hidden_shortcut():
    """Judged by the direct link, the three others together would take 150."""
    times = {"st": 50, "sa": 2, "ab": 2, "bt": 2}
    return mmlp.Network(
        [mmlp.Edge(*ends, mmlp.Discrete([t])) for ends, t in times.items()], "s", "t"
    )


def rare_delays():
    laws = mmlp.Discrete([2, 200], [0.97, 0.03]), mmlp.Discrete([3, 4])
    return mmlp.Network([mmlp.Edge("s", "t", law) for law in laws], "s", "t")


@pytest.mark.parametrize("name", ["thompson-pooled", "thompson-pooled:oracle=approx", "adaptive"])
@pytest.mark.parametrize(
    ("make", "k"),
    [(mmlp.counterexample, 2), (hidden_gem, 1), (hidden_shortcut, 1), (rare_delays, 1)],
)
def test_no_seed_gets_stuck(name, make, k):
    least = 0.5 if name == "adaptive" else 0.8  # It gives a risky link another chance.
    assert min(share_on_best(make(), k, name, seed) for seed in range(10)) > least


def test_there_is_no_covering_phase():
    luck = np.random.default_rng(0)
    pairs = [(u, v) for u in range(10) for v in range(10) if u != v]
    edges = [
        mmlp.Edge(u, v, mmlp.Discrete(luck.integers(50, 150) + np.arange(9))) for u, v in pairs
    ]
    pooled, covering = (
        mmlp.simulate(mmlp.Network(edges, 0, 1), 2, name, 300)
        for name in ("thompson-pooled", "thompson")
    )
    assert np.count_nonzero(pooled.traversals) < 0.7 * np.count_nonzero(covering.traversals)
    assert pooled.regret < covering.regret / 2


class Service:
    def __init__(self, noise, step=None):
        network = mmlp.Network([mmlp.Edge("a", "b")] * 3, "a", "b", max_time=2000, time_step=step)
        self.policy, self.noise = mmlp.make_policy("adaptive", network, 1), noise
        self.luck = np.random.default_rng(0)

    def on_first(self, rounds, times, loss=0.0):
        """Per round, whether the job took the first route."""
        taken = []
        for noise, luck in self.luck.random((rounds, 2)).tolist():
            ((edge,),) = paths = self.policy.select()
            lost = edge == 0 and luck < loss
            self.policy.update(
                paths, [[math.inf if lost else times[edge] + self.noise * (noise - 0.5)]]
            )
            taken.append(edge == 0)
        return np.array(taken)


@pytest.mark.parametrize("noise", [0, 6])
def test_it_leaves_a_dead_link_and_comes_back(noise):
    service = Service(noise)
    assert service.on_first(20_000, (16, 30, 45)).mean() >= 0.98
    lost = service.on_first(10_000, (16, 30, 45), loss=1)
    assert lost[:1000].sum() <= 25
    assert lost.sum() <= 100
    assert service.on_first(4000, (16, 30, 45))[2000:].mean() >= 0.9


@pytest.mark.parametrize(("calm", "outage"), [(100, 300), (500, 50), (1000, 20), (3000, 100)])
def test_it_comes_back_after_a_short_outage_on_a_short_history(calm, outage):
    service = Service(6)
    service.on_first(calm, (16, 30, 45))
    service.on_first(outage, (16, 30, 45), loss=1)
    assert service.on_first(1500, (16, 30, 45))[1000:].mean() >= 0.9


def test_it_follows_a_link_that_slows_by_half_or_loses_more():
    service = Service(6)
    service.on_first(8000, (16, 20, 45))
    assert service.on_first(1000, (24, 20, 45)).sum() < 50
    assert service.on_first(8000, (16, 20, 45))[2000:].mean() > 0.9
    assert service.on_first(3000, (16, 20, 45), loss=0.05)[1000:].mean() < 0.2


def test_it_does_not_flee_rare_steady_losses():
    assert Service(6).on_first(15_000, (16, 30, 45), loss=0.002).mean() > 0.9


def test_it_rides_out_spells_better_than_any_fixed_route():
    spells = np.random.default_rng(0).choice([20, 25, 200], (4, 150)).repeat(20, axis=1)
    edges = [mmlp.Edge("s", "t", mmlp.Discrete(times)) for times in spells]
    run = mmlp.simulate(mmlp.with_replay(mmlp.Network(edges, "s", "t")), 1, "adaptive", 3000)
    assert run.realised < 0.6 * spells.mean(axis=1).min()
