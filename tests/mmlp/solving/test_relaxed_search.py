"""Small networks are proven before the relaxed search starts, so it is run by itself here."""

import dataclasses
import itertools
import math
import types

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.path_set import read_paths
from mmlp._solving import stages
from mmlp._solving.bounds.registry import apply_lower_bounds
from mmlp._solving.search import relaxed_search
from mmlp._solving.search.lagrangian_search import LagrangianSearch
from mmlp._solving.search.relaxed_search import RelaxedSearch
from tests.brute_force import (
    all_sets,
    assert_feasible,
    costs,
    laws_of,
    mixed_network,
    random_network,
    seeds,
)
from tests.mmlp.solving.support import (
    all_cases,
    at_most,
    lattice_state_of,
    risky_grid,
    risky_ladder,
)


def searched(network, k, search_class, ceiling=math.inf):
    """Return the lattice cost and the paths that a search proves, from the least total mean.

    The search is told that the incumbent costs at most ``ceiling``.
    """
    lattice_state = lattice_state_of(network, k, path_work=1e6)
    step = lattice_state.lattice.step
    list(apply_lower_bounds(lattice_state))  # For ``min_spread`` alone.
    lattice_state.lower_bound = 0.0
    lattice_state.cost[0] = min(lattice_state.cost[0], ceiling / step)
    list(search_class(lattice_state).search())
    assert lattice_state.is_solved()
    paths = network.check_paths(read_paths(lattice_state.incumbent), k)
    return lattice_state.cost[0] * step, paths


@settings(max_examples=200)
@given(seeds, st.integers(1, 4), st.sampled_from(["cycles", "no cycles", "grid"]))
def test_against_brute_force(seed, k, shape):
    if shape == "grid":
        network = risky_grid(4 if k < 3 else 3, seed, (1, 3))
    else:
        network = random_network(seed, acyclic=shape == "no cycles")
    sets = all_sets(network, k)
    assume(sets)
    cost, paths = searched(network, k, RelaxedSearch)
    assert_feasible(network, paths, k)
    assert cost == pytest.approx(min(costs(laws_of(network), sets)), rel=1e-10)
    assert [cost] == pytest.approx(costs(laws_of(network), [paths]), rel=1e-10)


class PersistentSearch(LagrangianSearch):
    def _should_give_up(self, reach, floor):
        return False


def test_the_first_search_gives_way_where_one_path_must_be_far_slower():
    network = dataclasses.replace(mmlp.grid(9, 1, (2, 4)), source=mmlp.AnyOf([0, 4, 36]))
    lattice_state = lattice_state_of(network, 3, path_work=1e6)
    list(LagrangianSearch(lattice_state).search())
    assert not lattice_state.is_solved()
    best = mmlp.solve(network, 3)
    assert best.optimal
    lattice_state = lattice_state_of(network, 3, path_work=1e6)
    list(PersistentSearch(lattice_state).search())
    optimum = lattice_state.cost[0] * lattice_state.lattice.step
    assert best.expected_longest == pytest.approx(optimum, rel=1e-10)


def assert_both_searches_agree(network, k):
    try:
        lagrangian, _ = searched(network, k, PersistentSearch)
    except mmlp.InfeasibleError:
        assume(False)
    assert searched(network, k, RelaxedSearch)[0] == pytest.approx(lagrangian, rel=1e-10)


@settings(max_examples=40)
@given(seeds, st.integers(2, 4), st.sampled_from([2**8, 2**24]))
def test_larger_grids_also_when_the_dominance_table_overflows(seed, k, cells):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(relaxed_search, "_TABLE_CELLS", cells)
        assert_both_searches_agree(risky_grid(6, seed, (1, 3)), k)
        assert_both_searches_agree(mmlp.grid(8, seed, (1, 3)), k)


@settings(max_examples=100)
@given(seeds, st.integers(2, 3))
def test_no_bound_cuts_off_the_optimum_when_it_is_only_just_wanted(seed, k):
    """With no slack, any excess in the bounds on unusable capacity or required edges shows."""
    network = risky_ladder(seed, k)
    optimum = min(costs(laws_of(network), all_sets(network, k)))
    cost, _ = searched(network, k, RelaxedSearch, ceiling=optimum * (1 + 1e-6))
    assert cost == pytest.approx(optimum, rel=1e-10)


@settings(max_examples=40)
@given(seeds, st.integers(2, 3))
def test_mixed_scales(seed, k):
    assert_both_searches_agree(mixed_network(seed, nodes=6, extra_edges=14), k)


def test_a_best_path_that_is_far_longer_than_the_first_sets():
    chain = [mmlp.Edge(node, node + 1, mmlp.Discrete([1]), 2) for node in range(11)]
    risky = mmlp.Edge(0, 11, mmlp.Discrete([0, 20]), 2)
    cost, paths = searched(mmlp.Network([*chain, risky], 0, 11), 2, RelaxedSearch)
    assert (cost, paths) == (pytest.approx(11), (tuple(range(11)),) * 2)


def test_fixed_times_with_many_equal_totals_are_proven():
    grid = mmlp.grid(20, capacity=(2, 3))
    times = np.random.default_rng(0).integers(1, 100, len(grid.edges))
    edges = [
        dataclasses.replace(edge, law=mmlp.Discrete([time]))
        for edge, time in zip(grid.edges, times, strict=True)
    ]
    assert mmlp.solve(mmlp.Network(edges, grid.source, grid.sink), 4).optimal


@pytest.mark.parametrize("is_stuck", [False, True], ids=["side by side", "envelopes alone"])
def test_in_turns_with_the_envelope_search(monkeypatch, is_stuck):
    """The earlier stages would solve small networks, so they are left out."""
    monkeypatch.setattr(stages, "LagrangianSearch", lambda _: types.SimpleNamespace(search=list))
    monkeypatch.setattr(stages.LatticeState, "search_locally", lambda *_: iter(()))
    monkeypatch.setattr(stages, "_envelopes_lead", lambda _: True)
    if is_stuck:
        monkeypatch.setattr(RelaxedSearch, "search", lambda _: itertools.repeat(1e9, 10**4))
    improved = 0
    for case in all_cases()[::3]:
        best = mmlp.solve(case.network, case.k, method="exact")
        usual = mmlp.least_total_paths(case.network, case.k)
        cost, first_cost = costs(laws_of(case.network), [best.paths, usual])
        assert best.optimal, case
        assert at_most(cost, case.optimum), case
        assert at_most(best.lower_bound, case.optimum), case
        if cost < first_cost:
            improved += 1
    assert improved
