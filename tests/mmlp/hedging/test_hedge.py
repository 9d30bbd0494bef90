"""A late spare, against a brute force over all paths and delays, and against sampling."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import assume, given, settings

import mmlp
from mmlp import Discrete, Edge, Network
from tests.brute_force import (
    all_paths,
    all_sets,
    assert_feasible,
    costs,
    finishing_laws,
    laws_of,
    mixed_network,
    random_network,
    routed_network,
    seeds,
)

RISKY_TIMES = (1, 1, 2, 2, 3, 4, 20)
FAMILIES = [
    lambda seed: random_network(seed, RISKY_TIMES, extra_edges=5),
    lambda seed: routed_network(seed, RISKY_TIMES),
    lambda seed: mixed_network(seed, extra_edges=4),
]


def play(arrivals_first, arrivals_later, delay):
    """Return when one job ends, and how many parts it sends later, by the rule as it is stated."""
    if max(arrivals_first) <= delay:
        return max(arrivals_first), 0
    arrivals = sorted([*arrivals_first, *(delay + time for time in arrivals_later)])
    return arrivals[len(arrivals_first) - 1], len(arrivals_later)


def outcome_of(totals, first, later, delay):
    """Return a plan's expected finishing time and extra traffic, from all of its outcomes."""
    expected = sent = 0.0
    for outcome in itertools.product(*(totals[path].items() for path in (*first, *later))):
        times, chances = zip(*outcome, strict=True)
        end, parts = play(times[: len(first)], times[len(first) :], delay * (1 + 1e-13))
        expected += math.prod(chances) * end
        sent += math.prod(chances) * parts
    return expected, sent / len(first)


def best_plan_cost(network, totals, k, spare, extra):
    """Try every split of every set, at every delay at which the traffic changes, and no spare."""
    best = min(costs(laws_of(network), all_sets(network, k - spare)))
    for paths in all_sets(network, k):
        for held in set(itertools.combinations(range(k), spare)):
            first = [path for j, path in enumerate(paths) if j not in held]
            later = [paths[j] for j in held]
            for delay in {0}.union(*(totals[path] for path in first)):
                cost, traffic = outcome_of(totals, first, later, delay)
                if traffic <= extra * (1 + 1e-12):
                    best = min(best, cost)
    return best


def small_case(seed):
    """Return arguments for ``hedge`` that brute force can manage, and the law of each path."""
    rng = random.Random(seed)
    network = rng.choice(FAMILIES)(seed)
    k, spare = rng.choice([(2, 1), (2, 1), (3, 1), (3, 2)])
    extra = rng.choice([0, 0.02, 0.1, 0.25, 0.4, 0.5, 1])
    paths = all_paths(network)
    assume(len(paths) <= 14 and 0 < len(all_sets(network, k)) <= 20)
    totals = dict(zip(paths, finishing_laws(laws_of(network), [[p] for p in paths]), strict=True))
    assume(max(map(len, totals.values())) ** k <= 1000)
    return network, k, spare, extra, totals


@given(seeds)
@settings(max_examples=80)
def test_the_plan_is_the_best_of_all_paths_and_delays(seed):
    network, k, spare, extra, totals = small_case(seed)
    plan = mmlp.hedge(network, k, spare, extra)
    assert_feasible(network, plan.first + plan.later, k if plan.later else k - spare)
    assert len(plan.first) == k - spare
    cost, traffic = outcome_of(totals, plan.first, plan.later, plan.delay)
    assert plan.expected_longest == pytest.approx(cost)
    assert plan.finishing_time.mean() == pytest.approx(cost)
    assert plan.extra == pytest.approx(traffic, abs=1e-12)
    assert plan.extra <= extra
    assert cost == pytest.approx(best_plan_cost(network, totals, k, spare, extra))
    assert plan.optimal
    assert plan.lower_bound == pytest.approx(cost)


def test_a_plan_is_true_wherever_the_time_runs_out(clock):
    proofs = set()

    @given(seeds)
    @settings(max_examples=40)
    def check(seed):
        network, k, spare, extra, totals = small_case(seed)
        clock.tick = 10 ** random.Random(-seed - 1).uniform(-3, -1)
        plan = mmlp.hedge(network, k, spare, extra, time_limit=1)
        cost, traffic = outcome_of(totals, plan.first, plan.later, plan.delay)
        best = best_plan_cost(network, totals, k, spare, extra)
        assert plan.expected_longest == pytest.approx(cost)
        assert traffic <= extra + 1e-12
        assert plan.lower_bound <= best + 1e-9
        assert not plan.optimal or cost == pytest.approx(best)
        proofs.add(plan.optimal)

    check()
    assert proofs == {False, True}


def draws_of(law, rng, count):
    if isinstance(law, Discrete):
        return rng.choice(law.values, count, p=law.probs)
    return rng.lognormal(law.mu, law.sigma, count)


@pytest.mark.parametrize("kind", ["continuous", "many values"])
def test_the_figures_are_within_one_percent_of_sampling(kind):
    rng = np.random.default_rng(0)
    grid = mmlp.grid(3, 0, 2)
    laws = [mmlp.LogNormal(rng.uniform(0, 0.5), 1.0) for _ in grid.edges]
    if kind == "many values":
        laws = [Discrete(draws_of(law, rng, 300)) for law in laws]
    edges = [Edge(e.source, e.target, law, 2) for e, law in zip(grid.edges, laws, strict=True)]
    network = Network(edges, grid.source, grid.sink)
    plan = mmlp.hedge(network, 3, 1, 0.1, time_limit=None)

    jobs = 1_000_000
    first, later = (
        np.array([sum(draws_of(laws[edge], rng, jobs) for edge in path) for path in paths])
        for paths in (plan.first, plan.later)
    )
    is_sent = first.max(axis=0) > plan.delay
    ends = np.sort(np.r_[first, np.where(is_sent, plan.delay + later, np.inf)], axis=0)[1]
    assert plan.extra == pytest.approx(is_sent.mean() / 2, rel=0.01)
    assert 0.099 < plan.extra <= 0.1
    assert plan.expected_longest == pytest.approx(ends.mean(), rel=0.002)
    assert plan.finishing_time.quantile(0.99) == pytest.approx(np.quantile(ends, 0.99), rel=0.01)
    assert plan.lower_bound <= plan.expected_longest < mmlp.solve(network, 2).expected_longest


@pytest.mark.parametrize("extra", [1e-6, 0.1])
def test_exponential_times_give_the_known_delay_and_mean(extra):
    """A first part outlasts -ln(extra), and a race of two then takes half as long as it alone."""
    plan = mmlp.hedge(Network([Edge("a", "b", mmlp.Exponential(1))] * 2, "a", "b"), 2, 1, extra)
    assert plan.delay == pytest.approx(-math.log(extra), rel=1e-3)
    assert plan.expected_longest == pytest.approx(1 - extra / 2, rel=1e-3)
    assert 1 - extra / 2 - 2e-3 < plan.lower_bound <= 1 - extra / 2


def test_no_spare_is_sent_if_making_room_for_it_costs_more():
    """The quickest path blocks both of the others."""
    ends = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "b", 9), ("a", "t", 9)]
    network = Network([Edge(u, v, Discrete([time])) for u, v, time in ends], "s", "t")
    plan = mmlp.hedge(network, 2, 1, 0.5)
    assert (plan.first_routes, plan.later, plan.delay) == ((("s", "a", "b", "t"),), (), math.inf)
    assert (plan.expected_longest, plan.extra, plan.optimal) == (3, 0, True)


def test_a_search_that_is_cut_short_claims_no_proof_and_keeps_its_promise():
    network = mmlp.grid(8, 0, 2, sigma=0.4)
    plan = mmlp.hedge(network, 3, 1, 0.3, time_limit=0)
    assert not plan.optimal
    assert plan.lower_bound < plan.expected_longest
    assert plan.expected_longest <= mmlp.solve(network, 2, time_limit=0).expected_longest


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 1, -0.1), "budget of extra traffic must be at least 0"),
        ((2, 1, math.nan), "budget of extra traffic must be at least 0"),
        ((2, 1, 1e-18), "0 or at least 1e-06"),
        ((2, 1, "0.1"), "must be a number"),
        ((2, 1, 10), "at most 1, got 10; it is a share"),
        ((2, 0, 0.1), "late spare must be a whole number of at least 1"),
        ((2, 2, 0.1), "less than k"),
    ],
)
def test_arguments_out_of_range_are_refused(arguments, message):
    with pytest.raises(mmlp.InputError, match=message):
        mmlp.hedge(mmlp.counterexample(), *arguments)
