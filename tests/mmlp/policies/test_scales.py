"""Learning where the largest time is far above the typical one."""

import dataclasses

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_sets, costs, laws_of, mixed_network, seeds
from tests.mmlp.policies.support import history, optimistic_law, play

# The first three explore by optimism, and the others are greedy.
CDF_POLICIES = ["sdcb", "sdcb-kl", "thompson", "greedy", "epsilon-greedy"]
FAST_LAWS = [
    mmlp.Discrete([1.9, 2.1]),
    mmlp.Discrete([2.0, 2.2]),
    mmlp.Discrete([1.0, 4.5], [0.75, 0.25]),
]


def parallel(laws, max_time=None):
    return mmlp.Network([mmlp.Edge(0, 1, law) for law in laws], 0, 1, max_time=max_time)


@pytest.mark.parametrize("name", CDF_POLICIES)
@pytest.mark.parametrize("oracle", ["exact", "approx"])
def test_max_time_is_only_where_times_are_cut_off(name, oracle):
    laws = [mmlp.Uniform(19, 21), mmlp.Uniform(20, 22), mmlp.Discrete([10.1, 55], [0.8, 0.2])]
    tight, generous = (
        mmlp.simulate(parallel(laws, max_time), 2, name, 3000, oracle=oracle)
        for max_time in (60, 6e6)
    )
    assert generous.traversals.tolist() == tight.traversals.tolist()


@pytest.mark.parametrize("name", CDF_POLICIES[:3])
def test_a_useless_slow_edge_costs_only_the_few_visits_that_expose_it(name):
    slow_law = mmlp.Discrete([295.0, 300.0])
    without_slow = mmlp.simulate(parallel(FAST_LAWS), 2, name, 50_000)
    with_slow = mmlp.simulate(parallel([*FAST_LAWS, slow_law]), 2, name, 50_000)
    assert with_slow.traversals[3] <= (20 if name == "sdcb" else 4)
    assert with_slow.regret - 295.375 * with_slow.traversals[3] <= 2 * without_slow.regret


@settings(max_examples=30)
@given(seeds, st.integers(1, 3), st.sampled_from(["sdcb", "sdcb-kl", "greedy"]))
def test_the_played_set_is_near_the_best_under_the_optimistic_laws(seed, k, name):
    network = mixed_network(seed, extra_edges=5)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 40)
    for n, paths, draws in history(name, network, k, seed, 40):
        cost, *others = costs([optimistic_law(name, n, times) for times in draws], [paths, *sets])
        typical = max(sum(max(draws[edge], default=0) for edge in path) for path in paths)
        assert cost <= min(others) * 1.02 + 0.01 * typical


@settings(max_examples=40)
@given(
    seeds,
    st.integers(1, 3),
    st.sampled_from(["sdcb", "thompson:oracle=approx", "clcb"]),
    st.sampled_from([1e-3, 1]),
)
def test_regret_against_enumeration(seed, k, name, unit):
    network = mixed_network(seed, unit, extra_edges=5)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 60)
    policy = mmlp.make_policy(name, network, k, seed)
    environment = mmlp.Environment(network, seed)
    played = play(policy, environment, 150)
    cost = dict(zip(set(played), costs(laws_of(network), list(set(played))), strict=True))
    optimum = min(costs(laws_of(network), sets))
    run = mmlp.simulate(network, k, name, 150, seed)
    regret = sum(cost[paths] - optimum for paths in played)
    assert run.traversals.tolist() == environment.traversals.tolist()
    assert run.regret == pytest.approx(regret, rel=0.005, abs=1e-8 * optimum)
    assert abs(run.regret - regret) <= 150 * run.lattice_error + 1e-7 * (optimum + regret)
    assert not run.regret_in_doubt


@pytest.mark.parametrize("name", ["sdcb", "thompson", "sdcb-kl:oracle=approx", "clcb"])
def test_a_run_on_continuous_laws_continues_exactly(name):
    grid = mmlp.grid(3, capacity=2)
    edges = [
        dataclasses.replace(e, law=mmlp.LogNormal(i / 20, 0.7)) for i, e in enumerate(grid.edges)
    ]
    resumed, paused, whole = (mmlp.Simulation(mmlp.Network(edges, 0, 8), 2, name) for _ in range(3))
    resumed.restore(paused.advance(1501).state())
    np.testing.assert_equal(resumed.advance(2500).state(), whole.advance(2500).state())


@pytest.mark.parametrize("name", ["sdcb", "clcb"])
def test_what_is_learned_matches_what_was_seen(name):
    random = np.random.default_rng(0)
    size = 50_000
    seen = [
        random.lognormal(0, 2, size),
        random.normal(100, 0.1, size),
        np.where(random.random(size) < 0.02, 1e6, random.gamma(2, 1, size)),
    ]
    policy = mmlp.make_policy(name, parallel([None] * 3, max_time=1e6), 2)
    policy.observe(dict(enumerate(seen)))
    summary = policy.edge_summary()
    assert summary["mean"].tolist() == pytest.approx(np.mean(seen, axis=1), rel=1e-9)
    for column, level in (("median", 0.5), ("p95", 0.95)):
        assert summary[column].tolist() == pytest.approx(np.quantile(seen, level, axis=1), rel=0.02)
    best = policy.best()
    truth = mmlp.solve(parallel(map(mmlp.Discrete, seen)), 2)
    assert best.paths == truth.paths
    assert best.expected_longest == pytest.approx(truth.expected_longest, rel=1e-3)


@pytest.mark.parametrize("name", CDF_POLICIES[:3])
def test_the_unit_changes_no_decision_where_times_share_no_step(name):
    runs = [
        mmlp.simulate(mmlp.with_capacities(mixed_network(3, unit), 2), 2, name, 1000)
        for unit in (1, 1e-3)
    ]
    assert runs[0].traversals.tolist() == runs[1].traversals.tolist()


def test_regret_that_cannot_be_vouched_for_comes_with_a_warning(monkeypatch):
    monkeypatch.setattr("mmlp._runs.regret.PRECISIONS", (1e-4, None))
    with pytest.warns(UserWarning, match="could be off"):
        run = mmlp.simulate(
            parallel([mmlp.Exponential(1 + i / 1000) for i in range(3)]), 2, rounds=50
        )
    assert run.regret_in_doubt
