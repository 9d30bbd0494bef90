"""One set's cost and percentiles, judged by enumeration on the raw values."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import mmlp
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.set_cost import PRECISIONS, Accuracy, true_cost
from tests.brute_force import (
    all_sets,
    costs,
    finishing_laws,
    laws_of,
    mixed_network,
    quantile,
    seeds,
)


@settings(max_examples=120)
@given(seeds, st.integers(1, 3), st.sampled_from([1e-6, 1, 1e3]), st.booleans())
def test_mixed_scales_against_enumeration(without_listing, seed, k, unit, listing):
    network = mixed_network(seed, unit)
    sets = all_sets(network, k)[:2]
    assume(sets)
    with contextlib.nullcontext() if listing else without_listing():
        for paths, law in zip(sets, finishing_laws(laws_of(network), sets), strict=True):
            mean, found = sum(t * p for t, p in law.items()), mmlp.finishing_time(network, paths)
            assert mmlp.expected_longest(network, paths) == pytest.approx(
                mean, rel=1e-11 if listing else 1e-3, abs=0
            )
            assert found.mean() == pytest.approx(mean, rel=1e-3, abs=0)
            for level in (0.5, 0.95, 0.99):
                assert found.quantile(level) == pytest.approx(quantile(law, level), rel=0.01, abs=0)


@settings(max_examples=100)
@given(seeds, st.integers(2, 3), st.sampled_from([1e-3, *PRECISIONS[:2]]))
def test_the_stated_bounds_hold_at_every_precision(without_listing, seed, k, precision):
    network = mixed_network(seed)
    sets = all_sets(network, k)[-2:]
    assume(sets)
    with without_listing():
        for paths, true in zip(sets, costs(laws_of(network), sets), strict=True):
            cost = true_cost(network.laws(), paths, EXPECTED_LONGEST, Accuracy(precision)).time
            assert cost.low * (1 - 1e-12) <= true <= cost.high * (1 + 1e-12)


def parallel(*laws, capacity=1):
    return mmlp.Network([mmlp.Edge(0, 1, law, capacity) for law in laws], 0, 1)


@pytest.mark.parametrize("shape", [1.05, 1.3, 2.5])
@pytest.mark.parametrize("k", [2, 8])
def test_very_heavy_tails(shape, k):
    exact = math.gamma(k + 1) * math.gamma(1 - 1 / shape) / math.gamma(k + 1 - 1 / shape)
    network = parallel(mmlp.Pareto(shape, 1), capacity=k)
    best = mmlp.solve(network, k)
    assert abs(best.expected_longest - exact) <= best.lattice_error <= 1e-3 * exact
    median = (1 - 0.5 ** (1 / k)) ** (-1 / shape)
    assert mmlp.finishing_time(network, best.paths).quantile(0.5) == pytest.approx(median, rel=0.01)


def test_a_long_chain_of_continuous_laws():
    network = mmlp.Network(
        [mmlp.Edge(i, i + 1, mmlp.Exponential(2), 2) for i in range(300)], 0, 300
    )
    total = stats.gamma(300, scale=2)
    exact = 300 + integrate.quad(lambda x: 1 - total.cdf(x) ** 2, 300, 1200)[0]
    best = mmlp.solve(network, 2)
    assert abs(best.expected_longest - exact) <= best.lattice_error <= 1e-3 * exact


def test_one_outlier_among_many_samples_leaves_the_percentiles_alone():
    luck = np.random.default_rng(0)
    samples = [np.r_[10_000, 0.8 + luck.exponential(0.1, 9999)], 0.1 + luck.exponential(0.1, 500)]
    network = mmlp.Network(
        [mmlp.Edge(i, i + 1, mmlp.Discrete(x)) for i, x in enumerate(samples)], 0, 2
    )
    law, totals = mmlp.finishing_time(network, [(0, 1)]), np.add.outer(*samples)
    for level in (0.5, 0.95, 0.99):
        assert law.quantile(level) == pytest.approx(np.quantile(totals, level), rel=1e-3)


def test_ping_times_with_three_decimals_stay_exact():
    luck = np.random.default_rng(0)
    micros = [
        np.minimum(luck.exponential(2000, 10_000), 15_000).astype(int) + 5000 for _ in range(4)
    ]
    edges = [
        mmlp.Edge(u, v, mmlp.Discrete(x / 1000))
        for (u, v), x in zip(["sa", "at", "sb", "bt"], micros, strict=True)
    ]
    pmfs = [np.bincount(x, minlength=20_001) / len(x) for x in micros]
    cdfs = [np.convolve(*pair).cumsum() for pair in (pmfs[:2], pmfs[2:])]
    best = mmlp.solve(mmlp.Network(edges, "s", "t"), 2)
    assert best.expected_longest == pytest.approx((1 - cdfs[0] * cdfs[1]).sum() / 1000, rel=1e-10)
    assert (best.optimal, best.lattice_error) == (True, 0)


@settings(max_examples=30)
@given(seeds)
def test_rounding_never_refuses_a_log(seed):
    luck = np.random.default_rng(seed)
    hops = int(luck.integers(3, 12))
    edges = [
        mmlp.Edge(i, i + 1, mmlp.Discrete(np.round(10 + luck.exponential(3, 1000))))
        for i in range(hops)
    ]
    direct = mmlp.Discrete(np.r_[1000, np.round(10 * hops + luck.exponential(3, 999))])
    network = mmlp.Network([*edges, mmlp.Edge(0, hops, direct)], 0, hops)
    paths = [range(hops), [hops]]
    assert mmlp.finishing_time(network, paths).mean() == pytest.approx(
        mmlp.expected_longest(network, paths)
    )
