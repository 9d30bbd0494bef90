"""The public ``Oracle`` against brute force, under CDFs that drift or jump between calls."""

import functools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_paths, all_sets, assert_feasible, costs, random_network, seeds


@settings(max_examples=60)
@given(
    seed=seeds,
    k=st.integers(1, 3),
    points=st.sampled_from([2, 4, 6, 11]),
    method=st.sampled_from(["exact", "approx"]),
)
def test_drifting_and_jumping_cdfs_against_brute_force(seed, k, points, method):
    network = random_network(seed, extra_edges=12)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 400)
    rng = np.random.default_rng(seed)
    oracle = mmlp.Oracle(network, k, points, method)
    guaranteed_factor = 1 if method == "exact" else k
    # Whole counts make ties likely. One more at time 0 leaves no edge without a law.
    counts = rng.integers(0, 2, (len(network.edges), points)) + np.eye(points)[0]
    for call in range(8):
        counts = counts + rng.random(counts.shape) * rng.choice([0, 0.02, 0.02, 3])
        pmfs = counts / counts.sum(axis=1, keepdims=True)
        cdfs = pmfs.cumsum(axis=1)
        chosen = oracle.best(cdfs, seed=call)
        assert_feasible(network, chosen, k)
        laws = [dict(enumerate(pmf)) for pmf in pmfs]
        cost, *all_costs = costs(laws, [chosen, *sets])
        assert cost <= guaranteed_factor * min(all_costs) + 1e-8
        oracle_without_history = mmlp.Oracle(network, k, points, method)
        assert chosen == oracle_without_history.best(cdfs, seed=call)


@settings(max_examples=12)
@given(seed=seeds, points=st.sampled_from([4, 6, 9]))
def test_hundreds_of_paths_against_every_pair(seed, points):
    """There are far more sets than the watch list holds, and more paths than one mask has bits."""
    network = mmlp.grid(6, seed, (1, 2))
    rng = np.random.default_rng(seed)
    paths = all_paths(network)
    oracle = mmlp.Oracle(network, 2, points, "exact")
    uses_edge = np.array([np.isin(range(len(network.edges)), path) for path in paths], int)
    is_unit_edge = np.array([edge.capacity == 1 for edge in network.edges])
    pair_conflicts = (uses_edge * is_unit_edge) @ uses_edge.T > 0
    counts = rng.random((len(network.edges), points)) ** 4
    for call in range(6):
        counts = counts + rng.random(counts.shape) * rng.choice([0.003, 0.03, 1])
        pmfs = counts / counts.sum(axis=1, keepdims=True)
        path_pmfs = [functools.reduce(np.convolve, pmfs[list(path)]) for path in paths]
        path_cdfs = np.cumsum(path_pmfs, axis=1)
        pair_costs = path_cdfs.shape[1] - path_cdfs @ path_cdfs.T
        pair_costs[pair_conflicts] = np.inf
        first, second = map(paths.index, oracle.best(pmfs.cumsum(axis=1), seed=call))
        assert pair_costs[first, second] <= pair_costs.min() + 1e-9


def test_the_approximate_oracle_does_no_worse_than_its_start():
    network = mmlp.grid(9, capacity=2)
    optimum = mmlp.solve(network, 4)
    cdfs = [edge.law.probs.cumsum() for edge in network.edges]
    chosen = mmlp.Oracle(network, 4, 6, "approx").best(cdfs, start=optimum.paths)
    assert mmlp.expected_longest(network, chosen) == pytest.approx(optimum.expected_longest)


def test_auto_follows_the_size_of_the_graph_and_exact_refuses_a_large_one():
    assert mmlp.Oracle(mmlp.grid(7), 2, 6).method == "exact"
    assert mmlp.Oracle(mmlp.grid(30), 2, 6).method == "approx"
    with pytest.raises(mmlp.LimitError, match="oracle=approx"):
        mmlp.Oracle(mmlp.grid(30), 2, 6, "exact")


@pytest.mark.parametrize("row", [[0.5, 0.2, 1], [0, 0.5, 0.9], [np.nan, 1, 1], [1, 1], "abc"])
def test_a_row_that_is_no_cdf_is_refused(row):
    with pytest.raises(mmlp.InputError):
        mmlp.Oracle(mmlp.grid(2), 1, 3).best([row] * 4)
