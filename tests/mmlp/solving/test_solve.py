"""`solve` for the expected longest time: known optima, brute force, limits and bad arguments."""

import csv
import dataclasses
import math

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._solving import stages
from tests.brute_force import (
    CASES,
    all_sets,
    assert_feasible,
    costs,
    laws_of,
    random_network,
    seeds,
)

ROWS = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['file']}-{row['k']}")
def test_known_optima(row):
    network, k = mmlp.read_network(CASES / row["file"]), int(row["k"])
    if row["expected_longest"] == "infeasible":
        with pytest.raises(mmlp.InfeasibleError):
            mmlp.solve(network, k)
        return
    best = mmlp.solve(network, k)
    assert_feasible(network, best.paths, k)
    assert best.optimal
    assert best.expected_longest == pytest.approx(float(row["expected_longest"]), rel=1e-10)


def solve_and_check(network, k, method, **options):
    """Return the solution, after checking its cost, its bound and its claim by brute force."""
    sets = all_sets(network, k)
    assume(sets)
    laws = laws_of(network)
    optimum = min(costs(laws, sets))
    best = mmlp.solve(network, k, method=method, **options)
    assert_feasible(network, best.paths, k)
    (cost,) = costs(laws, [best.paths])
    assert abs(best.expected_longest - cost) <= best.lattice_error + 1e-9
    assert best.lower_bound <= optimum + 1e-9
    assert cost <= (1 if best.optimal else k) * optimum + 1e-9
    return best


@settings(max_examples=300)
@given(seeds, st.integers(1, 4), st.sampled_from(["auto", "exact", "approx"]), st.booleans())
def test_every_method_against_brute_force(seed, k, method, acyclic):
    best = solve_and_check(random_network(seed, acyclic=acyclic), k, method)
    assert best.optimal or method == "approx"


@settings(max_examples=25)
@given(seeds, st.integers(2, 4))
def test_grids_against_brute_force(seed, k):
    size = 4 if k == 2 else 3
    assert solve_and_check(mmlp.grid(size, seed, theta_sd=0.3), k, "exact").optimal


@settings(max_examples=150)
@given(seeds, st.integers(1, 3), st.sampled_from([2, 16, None]))
def test_bounds_and_proofs_hold_where_times_share_no_step(seed, k, size):
    times = (0, 1, math.sqrt(2), math.pi, 10 * math.e)
    solve_and_check(random_network(seed, times), k, "auto", lattice_size=size)


@given(seeds, st.integers(1, 9))
def test_infeasible_says_how_many_fit_and_names_a_cut(seed, k):
    network = random_network(seed, extra_edges=3)
    assume(not all_sets(network, k))
    with pytest.raises(mmlp.InfeasibleError) as caught:
        mmlp.solve(network, k)
    max_paths, cut = caught.value.max_paths, caught.value.edges
    assert all_sets(network, max_paths)
    assert not all_sets(network, max_paths + 1)
    assert sum(network.edges[edge].capacity for edge in cut) == max_paths
    assert all(set(cut) & set(path) for (path,) in all_sets(network, 1))
    assert all(f"edge {edge} " in str(caught.value) for edge in cut[:8])


@given(seeds, st.sampled_from([1e-9, 0.1, 1 / 3, 1e12]))
def test_the_unit_of_time_changes_only_the_unit(seed, factor):
    network = random_network(seed)
    assume(all_sets(network, 2))
    scaled = random_network(seed, [factor * time for time in (0, 1, 2, 3, 5)])
    best, other = mmlp.solve(network, 2), mmlp.solve(scaled, 2)
    assert other.optimal
    assert other.expected_longest / factor == pytest.approx(best.expected_longest)


def test_figure_1_least_total_is_not_least_longest():
    network = mmlp.read_network(CASES / "figure1.json")
    assert mmlp.expected_longest(network, mmlp.least_total_paths(network, 2)) == 13
    assert mmlp.solve(network, 2).expected_longest == 10


def test_a_large_grid_is_proven_without_listing_its_paths():
    network = mmlp.grid(20, seed=0)
    exact, approximate = mmlp.solve(network, 2), mmlp.solve(network, 2, method="approx")
    assert exact.optimal
    assert approximate.lower_bound <= exact.expected_longest <= approximate.expected_longest + 1e-9
    assert approximate.gap < 0.015


def test_a_grid_of_nothing_but_ties_is_proven():
    assert mmlp.solve(mmlp.grid(20, capacity=2, theta_sd=0), 3).optimal


def test_a_zero_time_limit_gives_a_feasible_set_and_no_proof():
    network = mmlp.grid(15, seed=0, capacity=2)
    hurried, best = mmlp.solve(network, 3, time_limit=0), mmlp.solve(network, 3)
    network.check_paths(hurried.paths, 3)
    assert not hurried.optimal
    assert hurried.lower_bound <= best.expected_longest <= hurried.expected_longest + 1e-9


def test_ctrl_c_gives_the_best_set_so_far(monkeypatch):
    def interrupt(lattice_state):
        raise KeyboardInterrupt

    monkeypatch.setattr(stages, "apply_lower_bounds", interrupt)
    best = mmlp.solve(mmlp.grid(6, capacity=2), 3, method="approx")
    assert (best.interrupted, best.optimal, len(best.paths)) == (True, False, 3)


def test_many_paths_on_few_edges():
    coin, fixed = mmlp.Discrete([0, 10]), mmlp.Discrete([7])
    network = mmlp.Network([mmlp.Edge(0, 1, coin, 500), mmlp.Edge(0, 1, fixed, 199)], 0, 1)
    best = mmlp.solve(network, 200)
    assert (best.expected_longest, best.optimal) == (pytest.approx(8.5), True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 0}, "at least 1"),
        ({"k": 1.5}, "whole number"),
        ({"k": 2000}, "limited to 1,024"),
        ({"k": 2, "method": "exakt"}, "did you mean 'exact'"),
        ({"k": 2, "time_limit": math.nan}, "time_limit"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mmlp.InputError, match=message):
        mmlp.solve(mmlp.grid(2, capacity=5000), **arguments)


def test_unknown_laws_cannot_be_solved():
    with pytest.raises(mmlp.InputError, match="has no time law"):
        mmlp.solve(dataclasses.replace(mmlp.grid(2).without_laws()), 1)
