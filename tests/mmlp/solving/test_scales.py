"""Solving where times span many orders of magnitude, checked against brute force."""

import dataclasses

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_sets, assert_feasible, costs, laws_of, mixed_network, seeds


def optimum_of(network, k):
    """Return the least cost. Discard the example if it has no sets, or too many to be quick."""
    sets = all_sets(network, k)
    assume(0 < len(sets) < 150)
    return min(costs(laws_of(network), sets))


@settings(max_examples=150)
@given(
    seeds, st.integers(1, 3), st.sampled_from([1e-3, 1, 1e3]), st.sampled_from(["auto", "approx"])
)
def test_the_optimum_is_found_and_proven(seed, k, unit, method):
    network = mixed_network(seed, unit)
    optimum = optimum_of(network, k)
    best = mmlp.solve(network, k, method=method)
    assert_feasible(network, best.paths, k)
    (cost,) = costs(laws_of(network), [best.paths])
    assert abs(best.expected_longest - cost) <= best.lattice_error + 1e-11 * cost
    assert best.lower_bound <= optimum * (1 + 1e-10)
    assert best.optimal or method == "approx"
    assert cost <= optimum * (1 + 1e-10 if best.optimal else k)


@settings(max_examples=40)
@given(seeds, st.integers(2, 3))
def test_a_proof_is_true_where_every_cost_has_an_error(without_enumeration, seed, k):
    network = mixed_network(seed, extra_edges=5)
    optimum = optimum_of(network, k)
    with without_enumeration():
        best = mmlp.solve(network, k)
    (cost,) = costs(laws_of(network), [best.paths])
    assert best.lower_bound <= optimum * (1 + 1e-10)
    assert cost <= optimum * (1 + 1e-10 if best.optimal else 1.001)


@settings(max_examples=40)
@given(
    seeds,
    st.sampled_from(
        [mmlp.Discrete([3e7]), mmlp.Discrete([0.1, 1e9], [0.9, 0.1]), mmlp.Pareto(1.1, 1e7)]
    ),
)
def test_a_useless_edge_changes_neither_the_answer_nor_its_proof(seed, useless):
    network = mixed_network(seed)
    optimum_of(network, 2)
    wider = dataclasses.replace(
        network, edges=[*network.edges, mmlp.Edge(network.source, network.sink, useless)]
    )
    assert mmlp.solve(wider, 2) == mmlp.solve(network, 2)


def test_three_equal_links_beside_a_worse_one():
    laws = [mmlp.Exponential(1)] * 3 + [mmlp.Exponential(1.0001)]
    best = mmlp.solve(mmlp.Network([mmlp.Edge(0, 1, law) for law in laws], 0, 1), 2, method="exact")
    assert best.optimal
    assert (3,) not in best.paths
    assert best.expected_longest == pytest.approx(1.5, abs=best.lattice_error)


@pytest.mark.parametrize("first", [1.0, 0.9])
def test_a_leaf_spine_fabric_is_proven_without_visiting_its_sets(first):
    """There are 4 billion sets of eight spines. The first spine may be better than the others."""
    laws = [mmlp.LogNormal(first, 0.3), *[mmlp.LogNormal(1.0, 0.3)] * 63]
    edges = [
        mmlp.Edge(*ends, law)
        for spine, law in enumerate(laws)
        for ends in (("a", spine), (spine, "b"))
    ]
    best = mmlp.solve(mmlp.Network(edges, "a", "b"), 8)
    assert best.optimal
    assert first == 1 or (0, 1) in best.paths


def test_a_grid_of_equal_continuous_laws_is_proven():
    grid = mmlp.grid(15, capacity=2)
    edges = [dataclasses.replace(edge, law=mmlp.Gamma(2, 1)) for edge in grid.edges]
    assert mmlp.solve(mmlp.Network(edges, grid.source, grid.sink), 3).optimal


def test_many_close_sets_are_thinned_out_on_a_finer_lattice(monkeypatch):
    monkeypatch.setattr("mmlp._solving.search.close_sets._COMPARISONS_BEFORE_REFINING", 2)
    laws = [mmlp.Normal(10 + 1e-4 * i, 1) for i in (5, 3, 0, 4, 1, 2)]
    best = mmlp.solve(mmlp.Network([mmlp.Edge(0, 1, law) for law in laws], 0, 1), 2)
    assert (best.paths, best.optimal) == (((2,), (4,)), True)


def test_size_alone_does_not_lose_exactness():
    laws = [mmlp.Discrete([1e8, 1e8 + 7, 1e8 + 100]), mmlp.Discrete([1e8 + 1, 1e8 + 50])]
    best = mmlp.solve(mmlp.Network([mmlp.Edge(0, 1, law) for law in laws], 0, 1), 2)
    assert (best.expected_longest - 1e8, best.lattice_error) == (pytest.approx(308 / 6), 0)
