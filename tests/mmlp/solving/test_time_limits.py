"""Solves that run out of time, on a made-up clock. Whenever they stop, the answer must be true."""

import itertools
import math
import random

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import mmlp
from mmlp._lattice.clock import OutOfTimeError, check_clock, seconds_left, time_allowed
from mmlp._solving import stages
from tests.brute_force import assert_feasible, best_of, chances_and_costs, laws_of
from tests.mmlp.solving.support import all_cases, at_most


def check_answer(best, case, spare, deadline):
    assert_feasible(case.network, best.paths, case.k)
    (chance, cost), *outcomes = chances_and_costs(
        laws_of(case.network), [best.paths, *case.sets], spare, deadline
    )
    best_chance, best_cost = best_of(outcomes)
    assert abs(best.expected_longest - cost) <= best.lattice_error + 1e-10 * cost, case
    assert at_most(best.lower_bound, min(time for _, time in outcomes)), case
    if best.optimal:
        assert chance >= best_chance - 1e-10, case
        assert cost <= best_cost * (1 + 1e-8), case
    if deadline is not None:
        low, high = best.on_time_range or (best.on_time - 0.002, best.on_time + 0.002)
        assert low - 1e-10 <= chance <= high + 1e-10, case
        assert best.on_time_bound >= best_chance - 1e-10, case


@pytest.mark.parametrize("with_deadline", [False, True], ids=["no deadline", "deadline"])
@pytest.mark.parametrize("spare", [0, 1])
def test_an_answer_is_true_wherever_the_time_runs_out(
    clock, without_enumeration, spare, with_deadline
):
    rng = random.Random(spare + 2 * with_deadline)
    answers = []
    for case in rng.sample([case for case in all_cases() if case.k > 1], 40):
        clock.tick = 10 ** rng.uniform(-2.7, -0.7)
        deadline = 0.9 * case.optimum if with_deadline else None
        with without_enumeration():
            best = mmlp.solve(case.network, case.k, time_limit=1, spare=spare, deadline=deadline)
        check_answer(best, case, spare, deadline)
        answers.append(best)
    assert any(best.optimal for best in answers)
    assert any(best.lattice_error > 0.01 * best.expected_longest for best in answers)


@pytest.mark.parametrize("objective", [{}, {"spare": 1, "deadline": 1}])
def test_the_limit_holds_where_a_law_is_slow_to_compute(clock, monkeypatch, objective):
    stop_loss = mmlp.Gamma._stop_loss

    def slow_stop_loss(law, time):
        clock.now += 1e-5 * np.size(time)
        return stop_loss(law, time)

    pairs = itertools.permutations(range(5), 2)
    edges = [mmlp.Edge(u, v, mmlp.Gamma(0.01, 100 + 7 * u + v), 2) for u, v in pairs]
    monkeypatch.setattr(mmlp.Gamma, "_stop_loss", slow_stop_loss)
    best = mmlp.solve(mmlp.Network(edges, 0, 4), 3, time_limit=1, **objective)
    assert 0.5 < clock.now < 1.3
    assert best.lattice_error < best.expected_longest / 2


def test_a_long_chain_is_costed_well_without_any_time(clock):
    """Each total is nearly normal, and the later of two exceeds the mean by sd / sqrt(pi)."""
    clock.tick = 1.0
    edges = [mmlp.Edge(hop, hop + 1, mmlp.Discrete([1, 3]), 2) for hop in range(2500)]
    best = mmlp.solve(mmlp.Network(edges, 0, 2500), 2, time_limit=0, deadline=5000.5)
    assert abs(best.expected_longest - 5000 - 50 / math.sqrt(math.pi)) < best.lattice_error < 26
    assert best.on_time == pytest.approx(0.25, abs=0.01)
    assert best.on_time_range


def test_a_limit_that_is_not_reached_changes_nothing(clock):
    for case in all_cases()[-8:]:
        unlimited = mmlp.solve(case.network, case.k, method="exact")
        assert mmlp.solve(case.network, case.k, time_limit=100) == unlimited


def test_a_step_that_would_end_too_late_is_not_begun(clock):
    with time_allowed(1):
        check_clock(work=1e6)
        with pytest.raises(OutOfTimeError):
            check_clock(work=1e12)
    check_clock(work=1e12)


@pytest.mark.parametrize(("counts_compiling", "left"), [(False, 1), (True, -4)])
def test_compiling_counts_only_where_it_is_asked_to(clock, monkeypatch, counts_compiling, left):
    monkeypatch.setattr("mmlp._compiled.compile_time.time", clock)
    with time_allowed(1, counts_compiling=counts_compiling):
        with global_compiler_lock, global_compiler_lock:
            clock.now += 5
        assert seconds_left() == pytest.approx(left)


def test_a_budget_around_another_counts_each_slice_once():
    slices = itertools.repeat(1.0)
    assert sum(stages.within(10, stages.within(100, slices))) == 10
