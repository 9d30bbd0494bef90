"""Small networks are proven before the relaxed search starts, so it is run by itself here."""

import dataclasses
import math
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.path_set import read_paths
from mmlp._graphs.problem import prepare_problem
from mmlp._scoring.set_cost import Accuracy
from mmlp._solving.bounds.spread import certify
from mmlp._solving.lattice_state import LatticeProblem
from mmlp._solving.search import relaxed_search as relaxed
from mmlp._solving.search.lagrangian_search import BranchAndBound
from mmlp._solving.state import Standing
from tests.brute_force import (
    all_sets,
    assert_feasible,
    costs,
    laws_of,
    mixed_network,
    random_network,
    seeds,
)


def searched(network, k, search, ceiling=math.inf):
    """The cost on the lattice of what ``search`` proves, starting from least total mean."""
    problem = LatticeProblem(Standing(prepare_problem(network, k, k), Accuracy()), 1e6)
    list(certify(problem))
    problem.bound, problem.cost[0] = 0.0, min(problem.cost[0], ceiling / problem.lattice.step)
    list(search(problem).search())
    assert problem.is_solved()
    paths = network.check_paths(read_paths(problem.best), k)
    return problem.cost[0] * problem.lattice.step, paths


def risky_grid(size, seed, capacity):
    """Means say little here: some edges are sure, and others a gamble."""
    luck, grid = random.Random(seed), mmlp.grid(size, seed, capacity)
    laws = (mmlp.Discrete(luck.choices(range(7), k=luck.choice([1, 2]))) for _ in grid.edges)
    edges = [dataclasses.replace(e, law=law) for e, law in zip(grid.edges, laws, strict=True)]
    return mmlp.Network(edges, grid.source, grid.sink)


@settings(max_examples=200)
@given(seeds, st.integers(1, 4), st.sampled_from(["cycles", "no cycles", "grid"]))
def test_against_brute_force(seed, k, shape):
    if shape == "grid":
        network = risky_grid(3 + (k < 3), seed, (1, 3))
    else:
        network = random_network(seed, acyclic=shape == "no cycles")
    sets = all_sets(network, k)
    assume(sets)
    cost, paths = searched(network, k, relaxed.RelaxedSearch)
    assert_feasible(network, paths, k)
    assert cost == pytest.approx(min(costs(laws_of(network), sets)), rel=1e-10)
    assert [cost] == pytest.approx(costs(laws_of(network), [paths]), rel=1e-10)


def assert_both_searches_agree(network, k):
    try:
        ordinary, _ = searched(network, k, BranchAndBound)
    except mmlp.InfeasibleError:
        assume(False)
    assert searched(network, k, relaxed.RelaxedSearch)[0] == pytest.approx(ordinary, rel=1e-10)


@settings(max_examples=40)
@given(seeds, st.integers(2, 4), st.sampled_from([2**8, 2**24]))
def test_larger_grids_also_when_the_table_of_prefixes_overflows(seed, k, cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(relaxed, "_FRONT_CELLS", cells)
        assert_both_searches_agree(risky_grid(6, seed, (1, 3)), k)
        assert_both_searches_agree(mmlp.grid(8, seed, (1, 3)), k)


def gamblers_ladder(seed, k):
    """Stages of parallel links. The scarce ones have the lower means, and often too much risk."""
    luck, edges = random.Random(seed), []
    for stage in range(3):
        edges.append(mmlp.Edge(stage, stage + 1, mmlp.Discrete([luck.randint(9, 10)]), k))
        for _ in range(2):
            mean, risk = luck.randint(7, 9), luck.randint(0, 5)
            edges.append(mmlp.Edge(stage, stage + 1, mmlp.Discrete([mean - risk, mean + risk]), 1))
    return mmlp.Network(edges, 0, 3)


@settings(max_examples=100)
@given(seeds, st.integers(2, 3))
def test_no_bound_cuts_off_the_optimum_when_it_is_only_just_wanted(seed, k):
    network = gamblers_ladder(seed, k)
    optimum = min(costs(laws_of(network), all_sets(network, k)))
    cost, _ = searched(network, k, relaxed.RelaxedSearch, ceiling=optimum * (1 + 1e-6))
    assert cost == pytest.approx(optimum, rel=1e-10)


@settings(max_examples=40)
@given(seeds, st.integers(2, 3))
def test_mixed_scales(seed, k):
    assert_both_searches_agree(mixed_network(seed, nodes=6, extra_edges=14), k)


def test_a_best_path_that_is_far_longer_than_the_first_sets():
    chain = [mmlp.Edge(node, node + 1, mmlp.Discrete([1]), 2) for node in range(11)]
    gamble = mmlp.Edge(0, 11, mmlp.Discrete([0, 20]), 2)
    cost, paths = searched(mmlp.Network([*chain, gamble], 0, 11), 2, relaxed.RelaxedSearch)
    assert (cost, paths) == (pytest.approx(11), (tuple(range(11)),) * 2)


def test_fixed_times_with_many_equal_totals_are_proven():
    luck, grid = np.random.default_rng(0), mmlp.grid(20, capacity=(2, 3))
    times = luck.integers(1, 100, len(grid.edges))
    edges = [
        dataclasses.replace(edge, law=mmlp.Discrete([time]))
        for edge, time in zip(grid.edges, times, strict=True)
    ]
    assert mmlp.solve(mmlp.Network(edges, grid.source, grid.sink), 4).optimal
