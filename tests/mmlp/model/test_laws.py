import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats

import mmlp
from tests.brute_force import all_sets, costs, laws_of, random_network, seeds

FAMILIES = [
    (mmlp.Uniform(1, 3), stats.uniform(1, 2)),
    (mmlp.Normal(20, 2), stats.norm(20, 2)),
    (mmlp.LogNormal(0.5, 0.8), stats.lognorm(0.8, scale=math.exp(0.5))),
    (mmlp.Exponential(2, shift=1), stats.expon(1, 2)),
    (mmlp.Gamma(0.5, 3), stats.gamma(0.5, scale=3)),
    (mmlp.Gamma(7, 3), stats.gamma(7, scale=3)),
    (mmlp.Weibull(0.7, 2), stats.weibull_min(0.7, scale=2)),
    (mmlp.Pareto(2.5, 4), stats.pareto(2.5, scale=4)),
]


def one_edge(law, capacity=100):
    return mmlp.Network([mmlp.Edge(0, 1, law, capacity)], 0, 1)


def draws(law, seed=0):
    environment = mmlp.Environment(one_edge(law), seed)
    return np.ravel([environment.step([(0,)] * 100) for _ in range(100)])


@pytest.mark.parametrize(("law", "reference"), FAMILIES)
def test_continuous_laws_agree_with_scipy(law, reference):
    assert (law.mean(), law.quantile(0.9)) == pytest.approx((reference.mean(), reference.ppf(0.9)))
    assert stats.kstest(draws(law), reference.cdf).pvalue > 0.001
    longest = integrate.quad(lambda u: reference.ppf(u) * 3 * u * u, 0, 1)[0]
    best = mmlp.solve(one_edge(law), 3)
    assert abs(best.expected_longest - longest) <= best.lattice_error < 0.05 * longest


@pytest.mark.parametrize("size", [2, 8, 9, 50])
def test_discrete_draws_have_their_probabilities(size):
    probs = np.arange(1, size + 1) / (size * (size + 1) / 2)
    counts = np.bincount(draws(mmlp.Discrete(range(size), probs)).astype(int), minlength=size)
    assert stats.chisquare(counts, probs * counts.sum()).pvalue > 0.001


def test_a_traversal_draws_the_same_whatever_else_is_played():
    network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Uniform(0, 1), 2)] * 2, 0, 1)
    together, apart = mmlp.Environment(network, 4), mmlp.Environment(network, 4)
    first, second = together.step([(0,), (0,)])
    assert first != second
    assert [apart.step([(1,), (0,)])[1], apart.step([(0,)])[0]] == [first, second]


@given(seeds, st.integers(1, 3))
def test_expected_longest_against_brute_force(seed, k):
    network = random_network(seed, (0, 0.25, 2.5, 10, 1000))
    sets = all_sets(network, k)[:5]
    assume(sets)
    for paths, cost in zip(sets, costs(laws_of(network), sets), strict=True):
        assert mmlp.expected_longest(network, paths) == pytest.approx(cost, rel=1e-11)
        assert mmlp.finishing_time(network, paths).mean() == pytest.approx(cost, rel=1e-11)


def test_a_grids_laws_depend_on_size_and_seed_alone():
    laws = mmlp.grid(4, 1, capacity=1).laws()
    assert laws == mmlp.grid(4, 1, capacity=(2, 9)).laws() != mmlp.grid(4, 2).laws()
    assert {edge.capacity for edge in mmlp.grid(10).edges} == {1, 2, 3, 4}
    centred = mmlp.grid(2, theta_sd=0).edges[0].law
    density = stats.norm(0.5, 0.15).pdf(centred.values)
    assert centred.probs == pytest.approx(density / density.sum())


def test_jitter_spreads_fixed_times_differently_per_link():
    network = mmlp.with_jitter(mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([10]))] * 20, 0, 1), 0.3)
    spreads = [law.values.std() for law in network.laws()]
    assert 1.5 <= min(spreads) < max(spreads) <= 4.5
    assert min(law.values[0] for law in network.laws()) > 10
    assert "modelled, not measured" in network.notes[0]


@pytest.mark.parametrize(
    "build",
    [
        lambda: mmlp.Discrete([]),
        lambda: mmlp.Discrete([-1]),
        lambda: mmlp.Discrete([math.nan]),
        lambda: mmlp.Discrete([1, 2], [0.5, 0.6]),
        lambda: mmlp.Pareto(1, 1),
        lambda: mmlp.Edge(0, 1, capacity=1.5),
        lambda: mmlp.Network([mmlp.Edge(0, 1)], 0, 0),
        lambda: mmlp.grid(100_000),
        lambda: mmlp.expected_longest(mmlp.counterexample(), [(4,), (4,)]),
    ],
)
def test_bad_values_are_refused(build):
    with pytest.raises(mmlp.InputError):
        build()
