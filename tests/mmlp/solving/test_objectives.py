"""A spare part and a deadline, checked against brute force."""

import contextlib

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import mmlp
from tests.brute_force import (
    all_sets,
    assert_feasible,
    best_of,
    chances_and_costs,
    laws_of,
    mixed_network,
    random_network,
    seeds,
)

K_AND_SPARE = st.sampled_from([(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2), (4, 1), (4, 2)])


def solve_and_check(network, k, spare, deadline, method="auto", exact=True):
    """Return the solution, after checking its figures, its bounds and its claim by brute force."""
    sets = all_sets(network, k)
    assume(0 < len(sets) < 120 and (spare or deadline is not None))
    outcomes = chances_and_costs(laws_of(network), sets, spare, deadline)
    best = mmlp.solve(network, k, spare=spare, deadline=deadline, method=method)
    assert_feasible(network, best.paths, k)
    ((chance, cost),) = chances_and_costs(laws_of(network), [best.paths], spare, deadline)
    best_chance, optimum = best_of(outcomes)
    assert abs(best.expected_longest - cost) <= best.lattice_error + 1e-10 * cost + 1e-12
    assert best.lower_bound <= min(time for _, time in outcomes) * (1 + 1e-10) + 1e-12
    if deadline is None:
        assert (best.on_time, best.on_time_bound) == (None, None)
    else:
        assert best.on_time == pytest.approx(chance, abs=1e-11) or not exact
        assert best.on_time_bound >= best_chance - 1e-11
    if best.optimal:
        assert chance >= best_chance - 1e-11
        assert cost <= optimum * (1 + 1e-7) + 1e-12
    return best


@settings(max_examples=250)
@given(
    seeds,
    K_AND_SPARE,
    st.sampled_from([None, None, 0, 2, 3.5, 5, 8, 50]),
    st.sampled_from(["auto", "auto", "approx"]),
)
def test_multigraphs_with_cycles_and_ties(seed, k_and_spare, deadline, method):
    best = solve_and_check(random_network(seed), *k_and_spare, deadline, method)
    assert best.optimal or method == "approx"


@settings(max_examples=80)
@given(
    seeds,
    K_AND_SPARE.filter(lambda pair: pair[0] < 4),
    st.sampled_from([None, 2.5, 6, 400, 5003]),
    st.booleans(),
)
def test_mixed_scales(without_enumeration, seed, k_and_spare, deadline, listing):
    with contextlib.nullcontext() if listing else without_enumeration():
        best = solve_and_check(
            mixed_network(seed, extra_edges=4), *k_and_spare, deadline, exact=listing
        )
    assert best.optimal or not listing


def test_continuous_laws_against_their_formulas():
    network = mmlp.Network(
        [mmlp.Edge(0, 1, mmlp.Exponential(scale)) for scale in (2, 1, 9, 1, 1)], 0, 1
    )
    best = mmlp.solve(network, 3, spare=1, deadline=0.7)
    part_on_time = stats.expon.cdf(0.7)
    assert (best.paths, best.optimal) == (((1,), (3,), (4,)), True)
    assert best.expected_longest == pytest.approx(1 / 3 + 1 / 2, abs=best.lattice_error)
    assert best.on_time == pytest.approx(stats.binom.sf(1, 3, part_on_time), abs=1e-6)
    assert mmlp.finishing_time(network, best.paths, spare=1).cdf(0.7) == pytest.approx(
        best.on_time, abs=1e-3
    )
    assert mmlp.expected_longest(network, best.paths, spare=2) == pytest.approx(1 / 3, rel=1e-4)


def test_a_total_that_meets_the_deadline_up_to_rounding_is_on_time():
    network = mmlp.Network(
        [mmlp.Edge(0, 1, mmlp.Discrete([0.1])), mmlp.Edge(1, 2, mmlp.Discrete([0.2]))], 0, 2
    )
    assert mmlp.solve(network, 1, deadline=0.3).on_time == 1


def test_a_large_grid_gets_a_good_set_and_a_bound():
    network = mmlp.grid(12, capacity=2)
    best = mmlp.solve(network, 4, spare=1, method="approx")
    usual = mmlp.expected_longest(network, mmlp.least_total_paths(network, 4), spare=1)
    assert 0.9 * usual < best.lower_bound <= best.expected_longest <= usual + 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda net: mmlp.solve(net, 2, spare=2), "less than k"),
        (lambda net: mmlp.solve(net, 2, deadline=-1), "at least 0"),
        (lambda net: mmlp.simulate(net, 2, "clcb", spare=1), "only means.*sdcb"),
        (
            lambda net: mmlp.make_policy("tests.sweeps.policies:Slow", net, 2, deadline=1),
            "deadline",
        ),
        (lambda net: mmlp.gap_free_bound(net, 2, 10, deadline=1), "do not cover"),
    ],
)
def test_what_does_not_apply_is_refused(call, message):
    with pytest.raises(mmlp.InputError, match=message):
        call(mmlp.grid(2))
