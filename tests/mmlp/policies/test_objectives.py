"""Learning with a spare part or a deadline."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import (
    all_sets,
    assert_feasible,
    best_of,
    chances_and_costs,
    laws_of,
    mixed_network,
    random_network,
    seeds,
)

# Each is k, the spare and the deadline.
OBJECTIVES = st.sampled_from(
    [(1, 0, 3), (2, 0, 4.5), (2, 1, None), (3, 1, None), (3, 1, 2), (3, 2, None), (3, 0, 0)]
)


@settings(max_examples=50)
@given(seeds, OBJECTIVES, st.sampled_from([3, 6, 9]), st.sampled_from(["exact", "exact", "approx"]))
def test_the_oracle_against_brute_force(seed, objective, points, method):
    k, spare, deadline = objective
    network = random_network(seed)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 50)
    random = np.random.default_rng(seed)
    oracle = mmlp.Oracle(network, k, points, method, spare=spare, deadline=deadline)
    weights = random.integers(0, 2, (len(network.edges), points)) + np.eye(points)[0]
    for turn in range(4):
        weights = weights * (1 + random.random(weights.shape) * random.choice([0.02, 0.02, 3]))
        pmfs = weights / weights.sum(axis=1, keepdims=True)
        chosen = oracle.best(pmfs.cumsum(axis=1), seed=turn)
        assert_feasible(network, chosen, k)
        laws = [{time: p for time, p in enumerate(pmf) if p} for pmf in pmfs]
        (chance, cost), *others = chances_and_costs(laws, [chosen, *sets], spare, deadline)
        if method == "exact":
            assert chance >= best_of(others)[0] - 1e-7
            assert cost <= best_of(others)[1] + 1e-4


@settings(max_examples=40)
@given(
    seeds,
    OBJECTIVES,
    st.sampled_from(["sdcb", "thompson", "sdcb-kl:oracle=approx"]),
    st.sampled_from([random_network, mixed_network]),
)
def test_regret_and_saving_against_brute_force(tmp_path_factory, seed, objective, name, make):
    k, spare, deadline = objective
    network = make(seed, extra_edges=5)
    sets = all_sets(network, k)
    options = {"spare": spare, "deadline": deadline}
    assume(0 < len(sets) < 40)
    policy = mmlp.make_policy(name, network, k, seed, **options)
    environment = mmlp.Environment(network, seed)
    played = []
    finishing_times = []
    for turn in range(80):
        if turn == 50:
            file = tmp_path_factory.getbasetemp() / "objective.npz"
            policy.save(file)
            policy = mmlp.load_policy(file)
        paths = policy.select()
        times = environment.step(paths)
        policy.update(paths, times)
        played.append(paths)
        finishing_times.append(sorted(map(sum, times))[-1 - spare])
    laws = laws_of(network)
    best_chance, best_cost = best_of(chances_and_costs(laws, sets, spare, deadline))
    distinct = list(set(played))
    scores = dict(zip(distinct, chances_and_costs(laws, distinct, spare, deadline), strict=True))
    regret = 0
    for paths in played:
        chance, cost = scores[paths]
        regret += cost - best_cost if deadline is None else best_chance - chance
    run = mmlp.simulate(network, k, name, 80, seed, **options)
    assert run.traversals.tolist() == environment.traversals.tolist()
    assert (run.regret, run.realised) == pytest.approx(
        (regret, np.mean(finishing_times)), rel=0.005, abs=1e-7
    )


@pytest.mark.parametrize("objective", [{"spare": 1}, {"deadline": 2.2}])
@pytest.mark.parametrize("continuous", [False, True])
def test_regret_levels_off(objective, continuous):
    network = mmlp.grid(3, seed=1, capacity=2)
    if continuous:
        edges = [
            mmlp.Edge(e.source, e.target, mmlp.Gamma(8, e.law.mean() / 8), 2) for e in network.edges
        ]
        network = mmlp.Network(edges, 0, 8)
    curve = mmlp.simulate(network, 3, "thompson", 20_000, **objective).curve.set_index("round")[
        "regret"
    ]
    assert curve[20_000] < 1.4 * curve[10_000]
