"""The lower bound on regret, against known constants and a plain method that shares no code."""

import dataclasses
import itertools
import math
from collections import Counter
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import mmlp
from mmlp import regret_lower_bound
from mmlp._regret_bounds.certificate import Alternative, certified_value
from mmlp._regret_bounds.instance import build_instance
from mmlp._regret_bounds.lower_bound import solve_programme
from tests.brute_force import all_sets, costs, laws_of, random_network, seeds


def coin(chance):
    """Return the law that takes 1 with this chance, and otherwise 0."""
    return mmlp.Discrete([0, 1], [1 - chance, chance])


def parallel(*laws, capacity=1, **keywords):
    return mmlp.Network([mmlp.Edge(0, 1, law, capacity) for law in laws], 0, 1, **keywords)


def kl(p, q):
    return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q)


def assert_just_under(bound, constant, share=1e-3):
    assert constant * (1 - share) <= bound <= constant


@settings(max_examples=20)
@given(st.lists(st.integers(1, 100), min_size=2, max_size=12), st.sampled_from([1e-2, 1e-7]))
def test_lai_and_robbins(counts, scale):
    chances = [count * scale for count in counts]
    best = min(chances)
    constant = sum((p - best) / kl(p, best) for p in chances if p > best)
    assert_just_under(regret_lower_bound(parallel(*map(coin, chances)), 1), constant)


def test_gaps_of_very_different_sizes():
    """A tiny gap d at the chance 1/2 has a divergence of 2 d^2."""
    network = parallel(coin(0.5), coin(0.5 + 1e-6), coin(0.9))
    assert_just_under(regret_lower_bound(network, 1), 1 / 2e-6 + 0.4 / kl(0.9, 0.5), share=2e-3)


def test_a_best_link_that_is_almost_never_slow():
    assert_just_under(regret_lower_bound(parallel(coin(1e-12), coin(1)), 1), 1 / math.log(1e12))


@settings(max_examples=20)
@given(seeds)
def test_burnetas_and_katehakis(seed):
    """The least divergence to a law with a lower mean comes from its dual, in one variable."""
    rng = np.random.default_rng(seed)
    laws = [mmlp.Discrete(rng.integers(0, 30, rng.integers(1, 8)) + seed % 2) for _ in range(5)]
    best = min(law.mean() for law in laws)
    assume(best > 0)

    def least_divergence(law):
        return -optimize.minimize_scalar(
            lambda t: -law.probs @ np.log1p(t * (law.values / best - 1)),
            bounds=(0, 1),
            options={"xatol": 1e-10},
        ).fun

    worse = [law for law in laws if law.mean() > best + 1e-9]
    constant = sum((law.mean() - best) / least_divergence(law) for law in worse)
    assert_just_under(regret_lower_bound(parallel(*laws), 1), constant)


def test_a_rival_that_uses_an_edge_twice():
    """The worse link is learnt by the set with the least gap for each draw of it."""
    network = parallel(coin(0.2), coin(0.5), capacity=2)
    gap_per_draw = min(0.8**2 - 0.8 * 0.5, (0.8**2 - 0.5**2) / 2)
    assert_just_under(regret_lower_bound(network, 2), gap_per_draw / kl(0.5, 0.2))


def test_edges_in_a_row_are_learnt_together():
    """Two edges of 0.4 must both fall to 0.25, and one play shows both."""
    edges = [mmlp.Edge(0, 2, coin(0.5)), mmlp.Edge(0, 1, coin(0.4)), mmlp.Edge(1, 2, coin(0.4))]
    assert_just_under(regret_lower_bound(mmlp.Network(edges, 0, 2), 1), 0.3 / (2 * kl(0.4, 0.25)))


def test_fixed_times_where_neither_path_gains_alone():
    """The rival ends early only if both of its paths do, each with the chance sqrt(1/2)."""
    edges = [mmlp.Edge(0, 1, mmlp.Discrete([time]), 2) for time in (1, 2)]
    assert_just_under(
        regret_lower_bound(mmlp.Network(edges, 0, 1), 2), 0.5 / -math.log(1 - 0.5**0.5)
    )


def test_all_optimal_sets_are_known_for_nothing():
    constant = 0.3 / kl(0.5, 0.2)
    tied = parallel(coin(0.2), coin(0.5), coin(0.2), mmlp.Discrete([0, 2], [0.9, 0.1]))
    assert_just_under(regret_lower_bound(tied, 1), constant)
    rounded = [(0, 1, 0.1), (1, 2, 0.2), (0, 2, 0.3)]
    edges = [mmlp.Edge(u, v, mmlp.Discrete([time])) for u, v, time in rounded]
    assert regret_lower_bound(mmlp.Network(edges, 0, 2), 1) == 0


@pytest.mark.parametrize(
    ("network", "k"),
    [
        (parallel(coin(0.5)), 1),
        (parallel(coin(0.2), coin(0.5)), 2),
        (parallel(coin(0.3), coin(0.3)), 1),
        (parallel(coin(0), coin(0.5)), 1),
        (parallel(coin(0), coin(0)), 1),
        (mmlp.counterexample(), 2),  # Every set waits for the direct edge, so none beats 3.
    ],
)
def test_without_a_rival_it_is_zero(network, k):
    bound = regret_lower_bound(network, k)
    assert bound == 0
    assert type(bound) is float


def plain_bound(network, k, rays=1500):
    """Solve the programme on confusing networks that are found along random rays from the truth.

    Every law must be positive on all of 0, 1, ..., its largest time.
    """
    sets = all_sets(network, k)
    true_costs = np.array(costs(laws_of(network), sets))
    gaps = true_costs - true_costs.min()
    loads = [Counter(itertools.chain(*paths)) for paths in sets]
    known = {edge for load, gap in zip(loads, gaps, strict=True) if gap < 1e-9 for edge in load}
    true = [edge.law.probs for edge in network.edges]
    rng = np.random.default_rng(0)

    def cost(pmfs, paths):
        cdfs = []
        for path in paths:
            total = np.eye(1, 8).repeat(rays, axis=0)
            for edge in path:
                total = sum(p[:, None] * np.roll(total, x, 1) for x, p in enumerate(pmfs[edge].T))
            cdfs.append(total.cumsum(axis=1))
        return (1 - np.prod(cdfs, axis=0)).sum(axis=1)

    def tilted(directions, length):
        weights = [p * np.exp(-length[:, None] * d) for p, d in zip(true, directions, strict=True)]
        return [w / w.sum(axis=1, keepdims=True) for w in weights]

    rows = []
    for paths, load in zip(sets, loads, strict=True):
        directions = [np.zeros((rays, len(p))) for p in true]
        for edge in load.keys() - known:
            directions[edge][:, 1:] = rng.exponential(size=(rays, len(true[edge]) - 1)).cumsum(1)
        near, far = np.zeros(rays), np.full(rays, 40.0)
        for _ in range(20):
            middle = (near + far) / 2
            wins = cost(tilted(directions, middle), paths) < true_costs.min() - 1e-9
            near, far = np.where(wins, near, middle), np.where(wins, middle, far)
        pmfs = tilted(directions, far)
        divergence = [special.rel_entr(p, q).sum(axis=1) for p, q in zip(true, pmfs, strict=True)]
        information = [sum(n * divergence[edge] for edge, n in each.items()) for each in loads]
        rows.extend(np.transpose(information)[far < 40])
    return optimize.linprog(gaps, A_ub=-np.array(rows), b_ub=-np.ones(len(rows))).fun


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("ends", "k", "capacity", "points"),
    [
        ("02 02 02 02", 2, 1, 3),
        ("02 02 02", 3, 2, 3),
        ("01 01 12 12", 1, 1, 3),
        ("01 01 12 12", 2, 2, 2),
        ("01 03 12 21 23 02", 2, 1, 2),
        ("01 02 12 13 23", 2, 2, 2),
    ],
)
def test_against_the_plain_method(ends, k, capacity, points, seed):
    rng = np.random.default_rng(seed)
    edges = [
        mmlp.Edge(u, v, mmlp.Discrete(range(points), rng.dirichlet([3] * points)), capacity)
        for u, v in ends.split()
    ]
    network = mmlp.Network(edges, "0", max(ends))
    plain = plain_bound(network, k)
    assert plain * 0.998 <= regret_lower_bound(network, k) <= plain * 1.02


@settings(max_examples=25)
@given(seeds, st.integers(1, 3))
def test_the_certificate_holds_by_brute_force(seed, k):
    network = random_network(seed, times=(0, 1, 2, 3), extra_edges=6)
    sets = all_sets(network, k)
    assume(sets)
    instance = build_instance(network, k)
    assume(instance.sets and instance.step == 1)
    programme = solve_programme(instance)
    assume(programme.alternatives)
    true = laws_of(network)
    true_costs = costs(true, sets)
    optimal = [s for s, cost in zip(sets, true_costs, strict=True) if cost < min(true_costs) + 1e-9]
    prices = Counter()
    for alternative, weight in zip(programme.alternatives, programme.weights, strict=True):
        if weight > 0:
            changed = {edge: dict(enumerate(pmf)) for edge, pmf in alternative.pmfs.items()}
            laws = [changed.get(edge, law) for edge, law in enumerate(true)]
            assert costs(laws, [alternative.rival])[0] < min(costs(laws, optimal))
            for edge, law in changed.items():
                assert sum(law.values()) == pytest.approx(1, abs=1e-13)
                prices[edge] += weight * sum(
                    p * math.log(p / law[x]) for x, p in true[edge].items()
                )
    bound = certified_value(instance, programme.alternatives, programme.weights)
    assert bound == pytest.approx(programme.weights.sum(), rel=1e-4)
    for paths, cost in zip(sets, true_costs, strict=True):
        price = sum(prices[edge] for edge in itertools.chain(*paths))
        assert price * bound / programme.weights.sum() <= cost - min(true_costs)


@pytest.mark.parametrize(
    "pmfs",
    [
        {1: [0.7, 0.3]},  # The rival is still worse.
        {1: [0.8, 0.2]},  # It only ties.
        {1: [0.2, 0.1]},  # It wins only by losing probability.
        {1: [1.1, -0.1]},
        {1: [1.0, 0.0]},  # One slow draw rules it out.
        {1: [0.9, 0.1], 0: [0.7, 0.3]},  # The best link has changed.
    ],
)
def test_a_network_that_is_not_confusing_proves_nothing(pmfs):
    instance = build_instance(parallel(coin(0.2), coin(0.5)), 1)
    false = Alternative(((1,),), {edge: np.array(pmf) for edge, pmf in pmfs.items()})
    sound = Alternative(((1,),), {1: np.array([0.9, 0.1])})
    assert certified_value(instance, [false], np.ones(1)) == 0
    assert_just_under(certified_value(instance, [false, sound], np.ones(2)), 0.3 / kl(0.5, 0.1))


def test_a_solver_that_overstates_cannot_raise_the_bound():
    linprog = optimize.linprog

    def overstating(*arguments, **keywords):
        result = linprog(*arguments, **keywords)
        result.x *= np.linspace(2, 3, len(result.x))
        return result

    with mock.patch.object(optimize, "linprog", overstating):
        bound = regret_lower_bound(parallel(coin(0.2), coin(0.5), coin(0.6)), 1)
    assert 0 < bound <= 0.3 / kl(0.5, 0.2) + 0.4 / kl(0.6, 0.2)


@pytest.mark.parametrize("unit", [1e-9, 0.3, 7e12])
def test_it_follows_the_unit(unit):
    grid = mmlp.grid(3, seed=1)
    edges = [
        dataclasses.replace(edge, law=mmlp.Discrete(edge.law.values * unit, edge.law.probs))
        for edge in grid.edges
    ]
    scaled = mmlp.Network(edges, grid.source, grid.sink)
    assert regret_lower_bound(scaled, 2) / unit == pytest.approx(regret_lower_bound(grid, 2))


@pytest.mark.parametrize("declared", [{"time_step": 0.01}, {"time_step": 0.7}, {"max_time": 1e9}])
def test_the_declared_range_and_step_do_not_matter(declared):
    """The cheapest confusing laws use only the true times and 0."""
    network = parallel(coin(0.2), coin(0.5), **declared)
    assert_just_under(regret_lower_bound(network, 1), 0.3 / kl(0.5, 0.2))


@pytest.mark.parametrize(
    ("network", "keywords", "message"),
    [
        (parallel(coin(0.2), mmlp.Uniform(0, 1)), {}, r"discrete laws, and edge 1 \(0 -> 1\)"),
        (parallel(coin(0.2), None), {}, "has no time law"),
        (parallel(coin(0.2), mmlp.Discrete([math.pi])), {}, "multiples of one step"),
        (parallel(coin(0.2), coin(0.5), max_time=0.5), {}, "can take longer"),
        (mmlp.with_replay(parallel(*[mmlp.Discrete([0, 1])] * 2)), {}, "replays a log"),
        (mmlp.counterexample(), {"spare": 1}, "do not cover a spare"),
        (mmlp.counterexample(), {"deadline": 3}, "do not cover a deadline"),
        ("grid.csv", {}, "expected an mmlp.Network"),
    ],
)
def test_what_it_does_not_cover_is_refused(network, keywords, message):
    with pytest.raises(mmlp.InputError, match=message):
        regret_lower_bound(network, 2, **keywords)


def test_paths_that_do_not_fit_are_refused():
    with pytest.raises(mmlp.InfeasibleError):
        regret_lower_bound(mmlp.counterexample(), 3)


@pytest.mark.parametrize(
    ("size", "k", "levels", "message"),
    [
        (30, 1, 6, "1,000 edges"),
        (12, 1, 6, "20,000 paths"),
        (8, 2, 6, "500,000 ways"),
        (5, 2, 1001, "277 feasible sets"),
    ],
)
def test_a_large_network_is_refused_before_any_set_is_costed(size, k, levels, message):
    with (
        mock.patch("mmlp._regret_bounds.instance.exact_costs", side_effect=AssertionError),
        pytest.raises(mmlp.LimitError, match=message),
    ):
        regret_lower_bound(mmlp.grid(size, capacity=2, levels=levels), k)
