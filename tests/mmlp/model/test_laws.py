"""Laws agree with scipy and with brute force, in their formulas and in their draws."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, stats

import mmlp
from tests.brute_force import all_sets, costs, laws_of, random_network, seeds

LAWS_AND_SCIPY_EQUIVALENTS = [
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
    """Return 10,000 of an environment's draws from a law."""
    environment = mmlp.Environment(one_edge(law), seed)
    return np.ravel([environment.step([(0,)] * 100) for _ in range(100)])


@pytest.mark.parametrize(("law", "reference"), LAWS_AND_SCIPY_EQUIVALENTS)
def test_continuous_laws_agree_with_scipy(law, reference):
    assert law.mean() == pytest.approx(reference.mean())
    assert law.quantile(0.9) == pytest.approx(reference.ppf(0.9))
    assert stats.kstest(draws(law), reference.cdf).pvalue > 0.001
    # The largest of three uniform levels has the density 3 u^2.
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
    together = mmlp.Environment(network, seed=4)
    apart = mmlp.Environment(network, seed=4)
    first, second = together.step([(0,), (0,)])
    assert first != second
    assert apart.step([(1,), (0,)])[1] == first
    assert apart.step([(0,)])[0] == second


@given(seeds, st.integers(1, 3))
def test_expected_longest_against_brute_force(seed, k):
    network = random_network(seed, (0, 0.25, 2.5, 10, 1000))
    sets = all_sets(network, k)[:5]
    assume(sets)
    for paths, cost in zip(sets, costs(laws_of(network), sets), strict=True):
        assert mmlp.expected_longest(network, paths) == pytest.approx(cost, rel=1e-11)
        assert mmlp.finishing_time(network, paths).mean() == pytest.approx(cost, rel=1e-11)
