"""The bounds of the branch and bound against brute force: they prune, but lose no wanted set."""

import itertools
import math

import numpy as np
import pytest

from mmlp._graphs.flow import shortest_distances
from mmlp._graphs.path_set import read_paths
from mmlp._solving.bounds.registry import apply_lower_bounds
from mmlp._solving.search.envelope_search import EnvelopeSearch
from mmlp._solving.search.lagrangian_search import LagrangianSearch, capacity_prices
from mmlp._solving.search.pruning.envelope_bound import new_envelope_path_bounds
from mmlp._solving.search.relaxed_search import RelaxedSearch
from mmlp._solving.search.stacks import paths_of
from tests.brute_force import all_paths, chances_and_costs, costs, finishing_laws, laws_of
from tests.mmlp.solving.support import (
    at_most,
    exact_cases,
    is_tight,
    is_within,
    lattice_state_of,
    state_of,
)

pytestmark = pytest.mark.kernels

OBJECTIVES = [(1, False), (0, True), (1, True)]  # The spare, and whether there is a deadline.


def listed_scores(search):
    """Return a dict from each listed path to its score."""
    paths = read_paths(paths_of(search._listed))
    return dict(zip(paths, search._listed.score[: len(paths)].tolist(), strict=True))


def list_without_thresholds(search):
    search._lagrangian.mean_threshold[0] = math.inf
    list(search._list_paths(math.inf))
    return listed_scores(search)


def just_above_the_median(values):
    """Return a threshold that one value only just beats, so that any excess in a bound shows."""
    return sorted(values)[len(values) // 2] + 1e-7


def recorder(visited):
    """Return a visitor that declines sets of stand-ins, and appends the real ones to a list."""

    def visit(paths, fits):
        yield from ()
        if fits:
            visited.append(paths)
        return fits

    return visit


def classes_of(state, sets):
    """Return the sets' equivalence classes, but for the incumbent's, which is never visited."""
    return {state.set_class(paths) for paths in sets} - {state.set_class(state.incumbent)}


def sets_in_graph(case, graph):
    """Return a dict from each of the case's sets in the graph to its cost."""
    pairs = zip(case.sets, case.costs, strict=True)
    return {paths: cost for paths, cost in pairs if is_within(graph, paths)}


def test_the_prices_are_optimal_for_the_means():
    """Under them, k copies of the cheapest path cost the least total of a feasible set."""
    priced = 0
    for case in exact_cases():
        state = state_of(case.network, case.k)
        graph, means = state.problem.graph, state.edge_means
        prices = capacity_prices(graph, means, case.k, min_price=0.0)
        cheapest = shortest_distances(graph, means + prices)[graph.sink]
        least_total = min(means[list(itertools.chain(*paths))].sum() for paths in case.sets)
        assert case.k * cheapest - prices @ graph.capacity == pytest.approx(least_total), case
        priced += prices.any()
    assert priced


def test_the_lagrangian_bound_on_each_set():
    tight = 0
    raised_by_prices = 0
    for case in exact_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        step = lattice_state.lattice.step
        search = LagrangianSearch(lattice_state)
        scores = list_without_thresholds(search)
        prices = search._lagrangian.edge_prices
        of_copies = costs(laws_of(case.network), [(path,) * case.k for path in scores])
        for (path, score), longest in zip(scores.items(), of_copies, strict=True):
            assert (score - prices[list(path)].sum()) * step == pytest.approx(longest), case

        for paths, cost in sets_in_graph(case, lattice_state.graph).items():
            bound = (sum(scores[path] for path in paths) - search._capacity_price) / case.k * step
            assert at_most(bound, cost), case
            if search._capacity_price > 0 and is_tight(bound, cost):
                tight += 1
        floor = min(scores.values())
        bound = search._cost_bound(floor, floor) * step
        assert at_most(bound, case.optimum), case
        if bound > 1.01 * min(of_copies):
            raised_by_prices += 1
    assert tight
    assert raised_by_prices


@pytest.mark.parametrize("with_spread", [False, True])
def test_the_lagrangian_search_visits_just_the_sets_under_its_threshold(with_spread):
    pruned_paths = 0
    visits = 0
    for case in exact_cases():
        lattice_state = lattice_state_of(case.network, case.k)
        state = lattice_state.solver_state
        list(apply_lower_bounds(lattice_state))
        min_spread = lattice_state.min_spread if with_spread else -math.inf
        search = LagrangianSearch(lattice_state, min_spread)
        set_costs = sets_in_graph(case, lattice_state.graph)
        threshold = just_above_the_median(set_costs.values())
        in_steps = threshold / lattice_state.lattice.step

        visited = []
        list(search.list_close_paths(in_steps))
        list(search.visit_close_sets(in_steps, recorder(visited)))
        wanted = [paths for paths, cost in set_costs.items() if cost < threshold]
        assert classes_of(state, visited) == classes_of(state, wanted), case
        pruned_paths += len(set(itertools.chain(*set_costs)) - set(listed_scores(search)))
        visits += len(visited)
    assert pruned_paths
    assert visits


def envelope_searches(spare, with_deadline):
    """Yield cases, each with a search that is ready to list, and its sets' costs in its unit."""
    for case in exact_cases()[::2]:
        if case.k == 1:
            continue
        deadline = case.optimum if with_deadline else None
        state = state_of(case.network, case.k, spare, deadline)
        search = EnvelopeSearch(state, state.problem.graph)
        list(search.bound_at_root())
        search._envelope_path_bounds = new_envelope_path_bounds(
            search._envelopes, search._weights, search._lattice.pmfs.axis, search._work
        )
        outcomes = chances_and_costs(laws_of(case.network), case.sets, spare, deadline)
        if with_deadline:
            set_costs = [1 - chance for chance, _ in outcomes]
        else:
            set_costs = [time / search._lattice.step for _, time in outcomes]
        yield case, search, dict(zip(case.sets, set_costs, strict=True))


@pytest.mark.parametrize(("spare", "with_deadline"), OBJECTIVES)
def test_an_envelope_score_bounds_every_set_with_its_path(spare, with_deadline):
    tight = 0
    for case, search, set_costs in envelope_searches(spare, with_deadline):
        list(search._list_paths(math.inf))
        scores = listed_scores(search)
        for paths, cost in set_costs.items():
            bound = max(scores[path] for path in paths)
            assert at_most(bound, cost), case
            if is_tight(bound, cost) and bound > 1.01 * min(scores.values()):
                tight += 1
    assert tight


@pytest.mark.parametrize(("spare", "with_deadline"), OBJECTIVES)
def test_the_envelope_search_visits_all_sets_under_its_threshold(spare, with_deadline):
    """It may visit more, as its lattice rounds times down."""
    pruned_sets = 0
    visits = 0
    for case, search, set_costs in envelope_searches(spare, with_deadline):
        state = search._state
        threshold = just_above_the_median(set_costs.values())
        visited = []
        list(search._list_paths(threshold))
        list(search._visit_sets(np.array([threshold]), recorder(visited)))
        wanted = [paths for paths, cost in set_costs.items() if cost < threshold]
        assert classes_of(state, visited) >= classes_of(state, wanted), case
        pruned_sets += len(classes_of(state, case.sets) - classes_of(state, visited))
        visits += len(visited)
    assert pruned_sets
    assert visits


def stop_loss(law, time):
    return sum(chance * max(total - time, 0) for total, chance in law.items())


def dominates(law, other):
    return all(stop_loss(law, time) <= stop_loss(other, time) + 1e-9 for time in (*law, *other))


def test_dominance_drops_a_path_only_if_a_listed_one_can_replace_it():
    dropped = 0
    for case in exact_cases()[::2]:
        lattice_state = lattice_state_of(case.network, case.k)
        search = RelaxedSearch(lattice_state)
        listed = list_without_thresholds(search)
        enforced = set(np.flatnonzero(search._enforced).tolist())
        paths = [path for path in all_paths(case.network) if is_within(lattice_state.graph, [path])]
        totals = finishing_laws(laws_of(case.network), [(path,) for path in paths])
        laws = dict(zip(paths, totals, strict=True))
        for path in set(paths) - set(listed):
            replacements = [other for other in listed if enforced & set(other) <= set(path)]
            assert any(dominates(laws[other], laws[path]) for other in replacements), case
            dropped += 1
    assert dropped
