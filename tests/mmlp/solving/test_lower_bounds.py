"""Each polynomial-time lower bound against brute force.

A bound of 0 would be valid too. So each test also demands cases on which its bound is tight, or
otherwise shows its worth.
"""

import random

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.graph import bfs_layers, is_acyclic
from mmlp._graphs.path_set import new_path_set, write_paths
from mmlp._solving.bounds import priced_chance
from mmlp._solving.bounds.ranked_envelopes import root_bound
from mmlp._solving.bounds.registry import LOWER_BOUNDS
from mmlp._solving.bounds.spread import spread_bound
from mmlp._solving.bounds.symmetry import is_optimal_by_symmetry
from mmlp._solving.search.envelope_search import EnvelopeSearch
from tests.brute_force import (
    all_sets,
    best_of,
    chances_and_costs,
    costs,
    finishing_laws,
    laws_of,
    mixed_network,
    random_network,
    seeds,
)
from tests.mmlp.solving.support import (
    all_cases,
    at_most,
    exact_cases,
    is_tight,
    is_within,
    lattice_state_of,
    state_of,
    with_laws,
)

pytestmark = pytest.mark.kernels


def average_mean(network, paths):
    return sum(network.edges[edge].law.mean() for path in paths for edge in path) / len(paths)


def true_bound(lattice_state, bound):
    """Return what a bound on the lattice proves under the true laws, in the network's unit."""
    return lattice_state.error_bound.least_true(bound) * lattice_state.lattice.step


def lattice_cost(lattice_state, paths):
    path_set = write_paths(paths, new_path_set(len(paths), lattice_state.graph.max_hops))
    return lattice_state.cost_of(path_set)


def test_the_mean_bound():
    tight = 0
    for case in all_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        bound = lattice_state.solver_state.lower_bound
        assert at_most(bound, case.optimum), case
        assert bound == pytest.approx(min(average_mean(case.network, paths) for paths in case.sets))
        assert lattice_state.mean_bound * lattice_state.lattice.step == pytest.approx(bound)
        if case.k > 1 and is_tight(bound, case.optimum):
            tight += 1
    assert tight


def test_the_mean_bound_is_not_used_with_a_spare():
    below_the_means = 0
    for case in exact_cases()[::3]:
        if case.k > 1:
            optimum = min(costs(laws_of(case.network), case.sets, spare=1))
            assert at_most(state_of(case.network, case.k, spare=1).lower_bound, optimum), case
            if optimum < state_of(case.network, case.k).lower_bound:
                below_the_means += 1
    assert below_the_means


@pytest.mark.parametrize("lower_bound", LOWER_BOUNDS, ids=lambda bound: bound.__name__)
def test_a_listed_bound(lower_bound):
    tight_and_above_the_mean_bound = 0
    for case in all_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        bound = true_bound(lattice_state, max(lower_bound(lattice_state), default=0.0))
        assert at_most(bound, case.optimum), case
        assert at_most(lattice_state.solver_state.lower_bound, case.optimum), case
        mean_bound = lattice_state.mean_bound * lattice_state.lattice.step
        if is_tight(bound, case.optimum) and bound > 1.01 * mean_bound:
            tight_and_above_the_mean_bound += 1
    assert tight_and_above_the_mean_bound


@settings(max_examples=150)
@given(seeds, st.integers(1, 4), st.booleans())
def test_the_listed_bounds_on_larger_cases(seed, k, on_grid):
    if on_grid:
        network = mmlp.grid(3, seed, theta_sd=0.2)
    else:
        network = random_network(seed, acyclic=seed % 2)
    sets = all_sets(network, k)
    assume(sets)
    lattice_state = lattice_state_of(network, k)
    optimum = min(costs(laws_of(network), sets))
    for lower_bound in LOWER_BOUNDS:
        bound = max(lower_bound(lattice_state), default=0)
        assert bound * lattice_state.lattice.step <= optimum + 1e-9


def test_every_set_has_the_least_spread():
    """The relaxed search relies on this for each set, and not only for the best."""
    tight = 0
    for case in exact_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        list(spread_bound(lattice_state))
        spread = lattice_state.min_spread * lattice_state.lattice.step
        for paths, cost in zip(case.sets, case.costs, strict=True):
            if is_within(lattice_state.graph, paths):
                bound = average_mean(case.network, paths) + spread
                assert at_most(bound, cost), case
                if spread > 0.01 and is_tight(bound, cost):
                    tight += 1
    assert tight


def test_the_edges_that_the_lattice_leaves_out_are_in_no_better_set():
    left_out = 0
    for case in all_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        (first_cost,) = costs(laws_of(case.network), [lattice_state.solver_state.incumbent])
        for paths, cost in zip(case.sets, case.costs, strict=True):
            if not is_within(lattice_state.graph, paths):
                assert at_most(first_cost, cost), case
                left_out += 1
    assert left_out


@pytest.mark.parametrize("with_deadline", [False, True], ids=["no deadline", "deadline"])
@pytest.mark.parametrize("spare", [0, 1, 2])
def test_the_root_bound_of_the_ranked_envelopes(spare, with_deadline):
    tight_times = 0
    tight_chances = 0
    for case in all_cases()[::2]:
        if case.k <= max(spare, 1):
            continue
        deadline = 0.9 * case.optimum if with_deadline else None
        outcomes = chances_and_costs(laws_of(case.network), case.sets, spare, deadline)
        state = state_of(case.network, case.k, spare, deadline)
        state.lower_bound = 0.0
        search = EnvelopeSearch(state, state.problem.graph)
        list(search.bound_at_root())

        soonest = min(time for _, time in outcomes)
        assert at_most(state.lower_bound, soonest), case
        if is_tight(state.lower_bound, soonest):
            tight_times += 1
        if with_deadline:
            least_miss = 1 - best_of(outcomes)[0]
            # The state's figure is capped at the incumbent's, which could hide an excess.
            bound = root_bound(search._envelopes, search._weights, search._lattice.pmfs.axis)
            assert state.miss_bound <= bound <= least_miss + 1e-11, case
            if least_miss < 0.99 and is_tight(state.miss_bound, least_miss):
                tight_chances += 1
    assert tight_times
    assert tight_chances or not with_deadline


@pytest.mark.parametrize("max_labels", [2, 128])
def test_the_bound_on_the_chance_from_prices(monkeypatch, max_labels):
    monkeypatch.setattr(priced_chance, "_MAX_LABELS", max_labels)
    tight_where_envelopes_are_not = 0
    for case in all_cases()[::3]:
        deadline = (0.8, 1.0, 1.2)[case.seed % 5 % 3] * case.optimum
        best_chance, _ = best_of(chances_and_costs(laws_of(case.network), case.sets, 0, deadline))
        state = state_of(case.network, case.k, deadline=deadline)
        search = EnvelopeSearch(state, state.problem.graph)
        list(search.bound_at_root())
        by_envelopes = 1 - state.miss_bound
        list(search.bound_by_prices())
        assert 1 - state.miss_bound >= best_chance - 1e-12, case
        if by_envelopes - 0.02 > best_chance > 1 - state.miss_bound - 1e-6:
            tight_where_envelopes_are_not += 1
    assert tight_where_envelopes_are_not


def test_the_labels_cover_every_path_at_any_prices():
    for case in exact_cases()[::2]:
        state = state_of(case.network, case.k, deadline=case.optimum)
        graph = state.problem.graph
        if not is_acyclic(graph):
            continue
        lattice = EnvelopeSearch(state, graph)._lattice
        prices = np.random.default_rng(case.seed).integers(0, 4, len(graph.tail)).astype(float)
        width = lattice.pmfs.axis.knee
        slices = priced_chance._source_labels(graph, lattice.pmfs, prices, width, max_labels=3)
        with pytest.raises(StopIteration) as end:  # noqa: PT012
            while True:
                next(slices)
        labels = end.value.value
        for path in {path for paths in case.sets for path in paths}:
            (law,) = finishing_laws(laws_of(case.network), [(path,)])
            times = np.arange(width) * lattice.step + 1e-9
            cdf = sum(chance * (time <= times) for time, chance in law.items())
            is_above = (labels.cdfs >= cdf - 1e-12).all(axis=1)
            assert (is_above & (labels.prices <= prices[list(path)].sum())).any(), case


def test_prices_close_the_gap_under_a_deadline_on_a_large_grid():
    """The first prices leave 0.03 here, and the envelopes far more."""
    grid = mmlp.grid(20, seed=4)
    best = mmlp.solve(grid, 4, deadline=17.66, method="approx")
    assert 0.5 < best.on_time <= best.on_time_bound < best.on_time + 0.005


def layered_network(seed, k):
    """Return a random network whose laws depend on an edge's layers, but often for one edge."""
    rng = random.Random(seed)
    network = random_network(seed)
    if not all_sets(network, k):
        return None
    graph = state_of(network, k).problem.graph
    layers = bfs_layers(graph)
    laws_by_layers = {}
    laws = []
    for ends in zip(layers[graph.tail].tolist(), layers[graph.head].tolist(), strict=True):
        law = mmlp.Discrete(rng.choices(range(5), k=2))
        laws.append(laws_by_layers.setdefault(ends, law))
    if seed % 2:
        laws[rng.choice(graph.out_edges.tolist())] = mmlp.Discrete([0, 0, 0, 9])
    return with_laws(network, laws)


@pytest.mark.parametrize(("spare", "deadline"), [(0, None), (1, None), (0, 4)])
def test_the_proof_by_symmetry(spare, deadline):
    proofs_among_worse_sets = 0
    rightly_refused = 0
    for seed in range(120):
        network = layered_network(seed, 2)
        if network is None:
            continue
        state = state_of(network, 2, spare, deadline)
        sets = [state.incumbent, *all_sets(network, 2)]
        outcomes = chances_and_costs(laws_of(network), sets, spare, deadline)
        is_optimal = np.isclose(outcomes, best_of(outcomes)).all(axis=1)
        if is_optimal_by_symmetry(state):
            assert is_optimal[0], seed
            if not is_optimal.all():
                proofs_among_worse_sets += 1
        elif not is_optimal[0]:
            rightly_refused += 1
    assert proofs_among_worse_sets
    assert rightly_refused


def check_lattice_error(network, k, sets, path_work):
    """Check every set's lattice cost. Return the largest share of the error bound that one uses."""
    lattice_state = lattice_state_of(network, k, path_work)
    first_cost = lattice_state.solver_state.cost.time.high
    sets = [paths for paths in sets if is_within(lattice_state.graph, paths)]
    largest_share = 0.0
    for paths, cost in zip(sets, costs(laws_of(network), sets), strict=True):
        in_steps = lattice_cost(lattice_state, paths)
        on_lattice = in_steps * lattice_state.lattice.step
        assert on_lattice >= cost * (1 - 1e-7)
        if cost <= first_cost:
            bound = true_bound(lattice_state, in_steps)
            assert bound <= cost * (1 + 1e-11)
            if on_lattice > cost * (1 + 1e-9):
                largest_share = max(largest_share, (on_lattice - cost) / (on_lattice - bound))
    return largest_share


@settings(max_examples=60)
@given(seeds, st.integers(2, 3), st.sampled_from([1e3, 1e5, 1e7]))
def test_the_lattice_errs_by_no_more_than_its_error_bound(seed, k, path_work):
    network = mixed_network(seed)
    sets = all_sets(network, k)
    assume(0 < len(sets) < 150)
    check_lattice_error(network, k, sets, path_work)


def test_the_lattices_error_bound_is_needed():
    """Two equal fixed times between two points come close to the worst case of sharing."""
    shares = []
    for seed in range(30):
        rng = random.Random(seed)
        law = mmlp.Discrete([rng.uniform(1, 2), rng.uniform(3, 4)], [0.95, 0.05])
        network = mmlp.Network([mmlp.Edge(0, 1, law, 2)], 0, 1)
        shares.append(check_lattice_error(network, 2, all_sets(network, 2), path_work=1e3))
    assert max(shares) > 1 / 4
