"""One set's cost, error interval and percentiles, against brute force and closed forms.

The ``without_enumeration`` fixture makes small laws take the inexact method too.
"""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import mmlp
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.one_set.accuracy import PRECISIONS, Accuracy
from mmlp._scoring.one_set.set_cost import true_cost
from tests.brute_force import (
    all_sets,
    costs,
    finishing_laws,
    laws_of,
    mixed_network,
    quantile,
    seeds,
)

LEVELS = (0.5, 0.95, 0.99)


def chain(laws, capacity=1):
    """Return a network whose only path has these laws."""
    edges = [mmlp.Edge(node, node + 1, law, capacity) for node, law in enumerate(laws)]
    return mmlp.Network(edges, 0, len(laws))


@settings(max_examples=120)
@given(seeds, st.integers(1, 3), st.sampled_from([1e-6, 1, 1e3]), st.booleans())
def test_mixed_scales_against_brute_force(without_enumeration, seed, k, unit, may_enumerate):
    network = mixed_network(seed, unit)
    sets = all_sets(network, k)[:2]
    assume(sets)
    tolerance = 1e-11 if may_enumerate else 1e-3
    with contextlib.nullcontext() if may_enumerate else without_enumeration():
        for paths, true_law in zip(sets, finishing_laws(laws_of(network), sets), strict=True):
            true_mean = sum(time * prob for time, prob in true_law.items())
            mean = mmlp.expected_longest(network, paths)
            assert mean == pytest.approx(true_mean, rel=tolerance, abs=0)
            law = mmlp.finishing_time(network, paths)
            assert law.mean() == pytest.approx(true_mean, rel=1e-3, abs=0)
            for level in LEVELS:
                true_quantile = quantile(true_law, level)
                assert law.quantile(level) == pytest.approx(true_quantile, rel=0.01, abs=0)


@settings(max_examples=100)
@given(seeds, st.integers(2, 3), st.sampled_from([1e-3, *PRECISIONS[:2]]))
def test_the_stated_bounds_hold_at_every_precision(without_enumeration, seed, k, precision):
    network = mixed_network(seed)
    sets = all_sets(network, k)[-2:]
    assume(sets)
    with without_enumeration():
        for paths, true_mean in zip(sets, costs(laws_of(network), sets), strict=True):
            time = true_cost(network.laws(), paths, EXPECTED_LONGEST, Accuracy(precision)).time
            assert time.low * (1 - 1e-12) <= true_mean <= time.high * (1 + 1e-12)


@pytest.mark.parametrize("shape", [1.05, 1.3, 2.5])
@pytest.mark.parametrize("k", [2, 8])
def test_very_heavy_tails(shape, k):
    """The largest of k Pareto times has a mean and a median in closed form."""
    true_mean = math.gamma(k + 1) * math.gamma(1 - 1 / shape) / math.gamma(k + 1 - 1 / shape)
    true_median = (1 - 0.5 ** (1 / k)) ** (-1 / shape)
    network = chain([mmlp.Pareto(shape, 1)], capacity=k)
    best = mmlp.solve(network, k)
    assert abs(best.expected_longest - true_mean) <= best.lattice_error <= 1e-3 * true_mean
    median = mmlp.finishing_time(network, best.paths).quantile(0.5)
    assert median == pytest.approx(true_median, rel=0.01)


def test_a_long_chain_of_continuous_laws():
    network = chain([mmlp.Exponential(2)] * 300, capacity=2)
    total = stats.gamma(300, scale=2)
    true_mean = 300 + integrate.quad(lambda time: 1 - total.cdf(time) ** 2, 300, 1200)[0]
    best = mmlp.solve(network, 2)
    assert abs(best.expected_longest - true_mean) <= best.lattice_error <= 1e-3 * true_mean


def test_one_outlier_among_many_samples_leaves_the_percentiles_alone():
    rng = np.random.default_rng(0)
    with_outlier = np.r_[10_000, 0.8 + rng.exponential(0.1, 9999)]
    without_outlier = 0.1 + rng.exponential(0.1, 500)
    network = chain([mmlp.Discrete(with_outlier), mmlp.Discrete(without_outlier)])
    law = mmlp.finishing_time(network, [(0, 1)])
    totals = np.add.outer(with_outlier, without_outlier)
    for level in LEVELS:
        assert law.quantile(level) == pytest.approx(np.quantile(totals, level), rel=1e-3)


def test_ping_times_with_three_decimals_stay_exact():
    rng = np.random.default_rng(0)
    edges = []
    pmfs = []
    for tail, head in ["sa", "at", "sb", "bt"]:
        microseconds = np.minimum(rng.exponential(2000, 10_000), 15_000).astype(int) + 5000
        edges.append(mmlp.Edge(tail, head, mmlp.Discrete(microseconds / 1000)))
        pmfs.append(np.bincount(microseconds, minlength=20_001) / len(microseconds))
    cdf_via_a = np.convolve(*pmfs[:2]).cumsum()
    cdf_via_b = np.convolve(*pmfs[2:]).cumsum()
    true_mean = (1 - cdf_via_a * cdf_via_b).sum() / 1000
    best = mmlp.solve(mmlp.Network(edges, "s", "t"), 2)
    assert best.expected_longest == pytest.approx(true_mean, rel=1e-10)
    assert best.optimal
    assert best.lattice_error == 0


@settings(max_examples=30)
@given(seeds)
def test_rounding_errors_never_make_the_finishing_law_invalid(seed):
    """``Discrete`` would refuse the negative probabilities of a survival function that rises."""
    rng = np.random.default_rng(seed)
    hops = int(rng.integers(3, 12))
    edges = [
        mmlp.Edge(node, node + 1, mmlp.Discrete(np.round(10 + rng.exponential(3, 1000))))
        for node in range(hops)
    ]
    direct = mmlp.Discrete(np.r_[1000, np.round(10 * hops + rng.exponential(3, 999))])
    network = mmlp.Network([*edges, mmlp.Edge(0, hops, direct)], 0, hops)
    paths = [range(hops), [hops]]
    law = mmlp.finishing_time(network, paths)
    assert law.mean() == pytest.approx(mmlp.expected_longest(network, paths))
