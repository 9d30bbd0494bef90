import functools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_paths, all_sets, assert_feasible, costs, random_network, seeds


@settings(max_examples=60)
@given(
    seeds, st.integers(1, 3), st.sampled_from([2, 4, 6, 11]), st.sampled_from(["exact", "approx"])
)
def test_drifting_and_jumping_cdfs_against_brute_force(seed, k, points, method):
    network = random_network(seed, extra_edges=12)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 400)
    luck, oracle = np.random.default_rng(seed), mmlp.Oracle(network, k, points, method)
    weights = luck.integers(0, 2, (len(network.edges), points)) + np.eye(points)[0]
    for turn in range(8):
        weights = weights + luck.random(weights.shape) * luck.choice([0, 0.02, 0.02, 3])
        pmfs = weights / weights.sum(axis=1, keepdims=True)
        chosen = oracle.best(pmfs.cumsum(axis=1), seed=turn)
        assert_feasible(network, chosen, k)
        cost, *others = costs([dict(enumerate(pmf)) for pmf in pmfs], [chosen, *sets])
        assert cost <= (1 if method == "exact" else k) * min(others) + 1e-8
        assert chosen == mmlp.Oracle(network, k, points, method).best(
            pmfs.cumsum(axis=1), seed=turn
        )


@settings(max_examples=12)
@given(seeds, st.sampled_from([4, 6, 9]))
def test_hundreds_of_paths_against_every_pair(seed, points):
    network, luck = mmlp.grid(6, seed, (1, 2)), np.random.default_rng(seed)
    paths, oracle = all_paths(network), mmlp.Oracle(network, 2, points, "exact")
    uses = np.array([np.isin(range(len(network.edges)), path) for path in paths], int)
    narrow = np.array([edge.capacity == 1 for edge in network.edges])
    clash = (uses * narrow) @ uses.T > 0
    weights = luck.random((len(network.edges), points)) ** 4
    for turn in range(6):
        weights = weights + luck.random(weights.shape) * luck.choice([0.003, 0.03, 1])
        pmfs = weights / weights.sum(axis=1, keepdims=True)
        cdfs = np.cumsum([functools.reduce(np.convolve, pmfs[list(p)]) for p in paths], axis=1)
        cost = np.where(clash, np.inf, cdfs.shape[1] - cdfs @ cdfs.T)
        first, second = map(paths.index, oracle.best(pmfs.cumsum(axis=1), seed=turn))
        assert cost[first, second] <= cost.min() + 1e-9


def test_the_approximate_oracle_does_no_worse_than_its_start():
    network = mmlp.grid(9, capacity=2)
    best, cdfs = mmlp.solve(network, 4), [edge.law.probs.cumsum() for edge in network.edges]
    chosen = mmlp.Oracle(network, 4, 6, "approx").best(cdfs, start=best.paths)
    assert mmlp.expected_longest(network, chosen) == pytest.approx(best.expected_longest)


def test_auto_follows_the_size_of_the_graph_and_exact_refuses_a_large_one():
    assert [mmlp.Oracle(mmlp.grid(n), 2, 6).method for n in (7, 30)] == ["exact", "approx"]
    with pytest.raises(mmlp.LimitError, match="oracle=approx"):
        mmlp.Oracle(mmlp.grid(30), 2, 6, "exact")


@pytest.mark.parametrize("row", [[0.5, 0.2, 1], [0, 0.5, 0.9], [np.nan, 1, 1], [1, 1], "abc"])
def test_what_is_no_cdf_is_refused(row):
    with pytest.raises(mmlp.InputError):
        mmlp.Oracle(mmlp.grid(2), 1, 3).best([row] * 4)
