from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs import problem
from tests.brute_force import all_sets, costs, laws_of, random_network, seeds

NAMES = [*mmlp.POLICIES, "sdcb:oracle=approx", "clcb:oracle=approx", "thompson:oracle=approx"]


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=6)
@given(seeds, st.booleans())
def test_simulate_decides_as_select_and_update(name, seed, on_grid):
    network = mmlp.grid(3, seed) if on_grid else random_network(seed)
    sets = all_sets(network, 2)
    assume(sets)
    policy, environment = mmlp.make_policy(name, network, 2, seed), mmlp.Environment(network, seed)
    played, longest = [], []
    for _ in range(250):
        played.append(paths := policy.select())
        policy.update(paths, times := environment.step(paths))
        longest.append(max(map(sum, times)))
    gaps = np.array(costs(laws_of(network), played)) - min(costs(laws_of(network), sets))
    run = mmlp.simulate(network, 2, name, 250, seed)
    assert run.traversals.tolist() == environment.traversals.tolist()
    assert run.curve["regret"].tolist() == pytest.approx(
        gaps.cumsum()[run.curve["round"] - 1], abs=1e-7
    )
    assert run.realised == pytest.approx(np.mean(longest))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("pause", [1, 1001])
def test_a_restored_run_is_identical(name, pause):
    network = mmlp.grid(4, seed=1)
    resumed = mmlp.Simulation(network, 2, name, 3)
    resumed.restore(mmlp.Simulation(network, 2, name, 3).advance(pause).state())
    whole = mmlp.Simulation(network, 2, name, 3).advance(3000)
    np.testing.assert_equal(resumed.advance(3000).state(), whole.state())
    assert resumed.result().curve.equals(whole.result().curve)


def test_a_state_from_a_newer_release_is_refused():
    state = mmlp.Simulation(mmlp.grid(2), 1).advance(5).state()
    with pytest.raises(mmlp.InputError, match="decides differently"):
        mmlp.Simulation(mmlp.grid(2), 1).restore(
            {**state, "decisions": np.array([mmlp.DECISIONS + 1])}
        )


def test_recorded_rounds_follow_one_schedule_plus_the_last():
    short, long = (mmlp.simulate(mmlp.grid(2), 1, rounds=n).curve for n in (7001, 20_000))
    assert short["round"].iloc[-1] == 7001
    assert short[:-1].equals(long[: len(short) - 1])
    assert (np.diff(long["round"]) <= np.maximum(1, 0.1 * long["round"][:-1])).all()


@pytest.mark.parametrize("name", mmlp.POLICIES)
@pytest.mark.parametrize("factor", [1e-6, 1 / 3, 1000])
def test_the_unit_of_time_changes_no_decision(name, factor):
    plain, scaled = (
        mmlp.simulate(
            mmlp.with_capacities(random_network(3, [unit * t for t in (0, 1, 2, 3, 5)]), 2),
            2,
            name,
            2000,
        )
        for unit in (1, factor)
    )
    assert scaled.traversals.tolist() == plain.traversals.tolist()
    assert scaled.regret == pytest.approx(plain.regret * factor)


def test_heavy_tails_are_clipped_and_counted_in_constant_memory():
    laws = [mmlp.Pareto(1.5, 1), mmlp.LogNormal(0, 1), mmlp.Exponential(6)]
    network = mmlp.Network([mmlp.Edge(0, 1, law, 2) for law in laws], 0, 1, max_time=20)
    simulation = mmlp.Simulation(network, 2, "sdcb-kl")
    early, late = (simulation.advance(n).policy.state() for n in (100, 10_000))
    run = simulation.result()
    assert {name: each.shape for name, each in early.items()} == {
        name: each.shape for name, each in late.items()
    }
    assert late["seen"].sum() == run.traversals.sum() == 20_000
    assert run.clipped > 0
    assert run.lattice_error > 0
    assert run.traversals.argmax() == 1


def test_regret_never_falls_when_a_policy_beats_an_unproven_optimum(monkeypatch):
    network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([t])) for t in (1, 2, 4)], 0, 1)
    monkeypatch.setattr(
        "mmlp._runs.simulation.optimum_of", lambda _: mmlp.Solution(((1,),), 2.0, 1.0, False)
    )
    run = mmlp.simulate(network, 1, rounds=1000)
    assert not run.best.optimal
    assert run.regret == 2 * run.traversals[2]
    assert run.curve["regret"].is_monotonic_increasing


def test_a_large_grid_learns_with_the_approximate_oracle():
    run = mmlp.simulate(mmlp.grid(12, capacity=2), 4, "thompson", 2000)
    first_half = run.curve.set_index("round")["regret"][1000]
    assert run.oracle == "approx"
    assert run.regret - first_half < 0.6 * first_half


def test_a_replay_follows_the_recorded_order():
    network = mmlp.with_replay(mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([5, 1, 3]), 2)], 0, 1))
    environment = mmlp.Environment(network, seed=9)
    assert [environment.step([(0,), (0,)]) for _ in range(4)] == [[[t], [t]] for t in (5, 1, 3, 5)]
    assert mmlp.simulate(network, 2, rounds=5).realised == 3


def test_a_run_prepares_its_network_once():
    with mock.patch.object(problem, "translate", wraps=problem.translate) as preparing:
        mmlp.simulate(mmlp.grid(3, seed=987), 2, rounds=5)
    assert preparing.call_count == 1


def test_regret_is_measured_against_the_set_that_solve_proves():
    """Local search misses this optimum by 0.16%, and only the relaxed search proves it."""
    network = mmlp.grid(12, seed=17, capacity=(3, 5))
    best = mmlp.simulate(network, 5, rounds=1).best
    assert best.optimal
    assert best == mmlp.solve(network, 5)
