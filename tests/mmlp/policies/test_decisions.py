"""Each policy's estimates are rebuilt here from the draws alone, and its choice is judged."""

import functools
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.graph import edge_list_of, has_cycle
from tests.brute_force import all_paths, all_sets, costs, random_network, seeds
from tests.mmlp.policies.support import RAISED_CDF, history, kl_bound, optimistic_law, radius


def kl_upper_bound(p, n, count):
    """Return what sdcb-kl hands its oracle in round n, if a share p of an edge's times were 0."""
    network = mmlp.Network([mmlp.Edge(0, 1)], 0, 1, max_time=1, time_step=1)
    policy = mmlp.make_policy("sdcb-kl", network, 1)
    counts = np.array([[p * count], [count - p * count]])
    seen = np.array([float(count)])
    policy.restore(policy.state() | {"counts": counts, "seen": seen, "rounds": np.array([n - 1])})
    policy.select()
    return policy._compiled.estimates.cdf_table.cdf[0, 0]


@given(st.floats(0, 1), st.integers(2, 10**9), st.integers(1, 10**9))
@settings(max_examples=400)
def test_the_kl_bound_at_every_extreme(p, n, count):
    assume(p == 0 or p > 1e-200)
    assert kl_upper_bound(p, n, count) == pytest.approx(kl_bound(p, n, count), abs=1e-9)


def assert_plays_minimisers(name, network, k, seed, rounds):
    sets = all_sets(network, k)
    for n, paths, draws in history(name, network, k, seed, rounds):
        cost, *others = costs([optimistic_law(name, n, times) for times in draws], [paths, *sets])
        assert cost <= min(others) + 1e-8


@settings(max_examples=40)
@given(seeds, st.integers(1, 3), st.sampled_from(list(RAISED_CDF)), st.sampled_from([1, 3]))
def test_the_played_set_is_optimal_under_the_optimistic_laws(seed, k, name, stretch):
    network = random_network(seed, (0, 1, 2, 3, 5 * stretch))
    assume(0 < len(all_sets(network, k)) < 60)
    assert_plays_minimisers(name, network, k, seed, 60)


def test_sdcb_stays_exact_on_the_papers_grid():
    network = mmlp.grid(5, seed=1)
    paths = all_paths(network)
    sets = all_sets(network, 2)
    pairs = tuple(zip(*(map(paths.index, pair) for pair in sets), strict=True))
    for n, played, draws in history("sdcb", network, 2, seed=1, rounds=4000):
        if n % 10 == 0:
            pmfs = np.zeros((len(draws), 6))
            for edge, times in enumerate(draws):
                for time, chance in optimistic_law("sdcb", n, times).items():
                    pmfs[edge, round(5 * time)] = chance
            cdfs = np.array([functools.reduce(np.convolve, pmfs[list(p)]).cumsum() for p in paths])
            # Each pair's expected longest time in steps: the sum of 1 - F G over all 41 points.
            longest = 41 - cdfs @ cdfs.T
            assert longest[tuple(map(paths.index, played))] <= longest[pairs].min() + 1e-9


@settings(max_examples=30)
@given(seeds, st.integers(1, 4), st.sampled_from(["sdcb", "thompson"]), st.integers(2, 4))
def test_both_searches_stay_exact_where_capacities_bind(seed, k, name, max_capacity):
    """The best paths then seldom fit together, so sets need paths that score far from the best."""
    network = mmlp.grid(4, seed, (1, max_capacity))
    paths = all_paths(network)
    sets = np.array([list(map(paths.index, each)) for each in all_sets(network, k)])
    assume(len(sets))
    simulation = mmlp.Simulation(network, k, name, seed)
    for rounds in range(30, 3000, 99):
        policy = simulation.advance(rounds).policy
        played = list(map(paths.index, policy.select()))
        pmfs = np.diff(policy._compiled.estimates.cdf_table.cdf.T, prepend=0)
        cdfs = np.array([functools.reduce(np.convolve, pmfs[list(p)]).cumsum() for p in paths])
        assert sorted(played) in sets.tolist()
        least_cost = (1 - cdfs[sets].prod(axis=1)).sum(axis=1).min()
        assert (1 - cdfs[played].prod(axis=0)).sum() <= least_cost + 1e-9


@pytest.mark.parametrize(("size", "k"), [(5, 2), (4, 3), (6, 2)])
def test_drift_bounds_never_change_a_decision(size, k):
    """A fresh policy scores every path, and the running one only a few."""
    network = mmlp.grid(size, seed=3, capacity=(1, 3) if k == 2 else 2)
    simulation = mmlp.Simulation(network, k)
    for rounds in range(100, 30_000, 300):
        fresh = mmlp.make_policy("sdcb", network, k)
        fresh.restore(simulation.advance(rounds).policy.state())
        assert fresh.select() == simulation.policy.select()


@settings(max_examples=80)
@given(seeds, st.integers(1, 3), st.sampled_from(["clcb", "clcb-lex", "combucb1"]), st.booleans())
def test_the_played_set_is_optimal_under_the_lowered_means(seed, k, name, acyclic):
    network = random_network(seed, acyclic=acyclic)
    sets = all_sets(network, k)
    max_time = network.without_laws().max_time
    assume(0 < len(sets) < 200)
    floor = 0 if has_cycle(edge_list_of(network)) else -math.inf
    for n, paths, draws in history(name, network, k, seed, 80):
        samples = [times or [0] for times in draws]  # An unseen edge counts as one time of 0.
        lowered = [np.mean(times) - max_time * radius(n, len(times)) for times in samples]
        lengths = [max(length, floor) for length in lowered]

        def objective(paths, lengths=lengths):
            totals = sorted(
                (round(sum(lengths[e] for e in path), 7) for path in paths), reverse=True
            )
            return {"clcb": totals[:1], "clcb-lex": totals, "combucb1": [sum(totals)]}[name]

        assert objective(paths) == pytest.approx(min(map(objective, sets)), abs=1e-6)


@given(seeds, st.integers(1, 3))
def test_without_cycles_each_cover_has_the_most_unseen_edges(seed, k):
    network = random_network(seed, extra_edges=16, acyclic=True)
    sets = all_sets(network, k)
    seen = set()
    assume(sets)
    policy = mmlp.make_policy("sdcb", network, k, seed)
    while most_unseen := max(len(set().union(*paths) - seen) for paths in sets):
        paths = policy.select()
        assert len(set().union(*paths) - seen) == most_unseen
        policy.update(paths, [[1] * len(path) for path in paths])
        seen.update(*paths)


def test_the_counterexample_matches_the_published_spread():
    """An independent implementation has means of 71 and 2,502 over 200 seeds."""

    def mean_uses_of_the_risky_edge(name):
        runs = [mmlp.simulate(mmlp.counterexample(), 2, name, 5000, seed) for seed in range(40)]
        return np.mean([run.traversals[2] for run in runs])

    assert mean_uses_of_the_risky_edge("sdcb") == pytest.approx(71, abs=12)
    assert mean_uses_of_the_risky_edge("clcb") == pytest.approx(2502, abs=25)


def test_thompson_draws_from_the_dirichlet():
    """Edge 0's chance of time 0 is Beta(1 + 1, 3) and edge 1's Beta(1, 1): it wins 2 times in 5."""
    network = mmlp.Network([mmlp.Edge(0, 1)] * 2, 0, 1, max_time=1, time_step=1)
    wins = 0
    for seed in range(600):
        policy = mmlp.make_policy("thompson", network, 1, seed)
        policy.observe({0: [0, 1, 1, 1], 1: [1]})
        if policy.select() == ((0,),):
            wins += 1
    assert wins / 600 == pytest.approx(0.4, abs=0.06)


@pytest.mark.parametrize("oracle", ["exact", "approx"])
def test_epsilon_greedy_explores_at_its_rate(oracle):
    network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([t])) for t in (1, 2)], 0, 1)
    run = mmlp.simulate(network, 1, "epsilon-greedy", 20_000, epsilon=0.2, oracle=oracle)
    assert run.traversals[1] / 20_000 == pytest.approx(0.1, abs=0.01)
