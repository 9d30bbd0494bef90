"""A policy inside a service: threads, copies, lost parts and changing edges."""

import copy
import dataclasses
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_sets, assert_feasible, random_network, seeds
from tests.mmlp.policies.support import play
from tests.releases.networks import mixed_scales

NAMES = ["sdcb-kl", "thompson:oracle=approx", "clcb", "adaptive"]


def parallel(count, **options):
    """Return a network of ``count`` parallel edges without laws."""
    return mmlp.Network([mmlp.Edge("a", "b")] * count, "a", "b", **{"max_time": 200, **options})


def in_threads(*jobs):
    with ThreadPoolExecutor(len(jobs)) as pool:
        return [future.result() for future in [pool.submit(job) for job in jobs]]


def through_a_store(value):
    """Copy a value as Ray's object store does, so that its arrays come back read-only."""
    buffers = []
    data = pickle.dumps(value, 5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])


@pytest.mark.parametrize("name", NAMES[:3])
def test_threads_lose_no_update_and_save_whole_rounds(name, tmp_path):
    network = mmlp.grid(5)
    policy = mmlp.make_policy(name, network, 2)
    environment = mmlp.Environment(network)

    def save():
        for _ in range(15):
            policy.save(tmp_path / "policy.npz")
            state = mmlp.load_policy(tmp_path / "policy.npz").state()
            assert state["seen"].sum() == 16 * state["rounds"][0]

    in_threads(save, *[lambda: play(policy, environment, 400)] * 4)
    assert policy.rounds == 1600
    assert policy.edge_summary()["seen"].tolist() == environment.traversals.tolist()
    wanted = policy.select()
    assert in_threads(*[lambda: {policy.select() for _ in range(300)}] * 4) == [{wanted}] * 4


def test_threads_share_an_oracle_and_a_simulation():
    network = mmlp.grid(4)
    random = np.random.default_rng(0)
    cdfs = random.dirichlet(np.ones(6), (100, 24)).cumsum(axis=2)
    oracle = mmlp.Oracle(network, 2, 6)
    simulation = mmlp.Simulation(network, 2)
    wanted = list(map(oracle.best, cdfs))
    assert in_threads(*[lambda: list(map(oracle.best, cdfs))] * 3) == [wanted] * 3
    in_threads(*[lambda: simulation.advance(30_000)] * 3, simulation.state)
    assert simulation.result().regret == mmlp.simulate(network, 2, rounds=30_000).regret


@pytest.mark.parametrize("copied", [copy.deepcopy, through_a_store])
@pytest.mark.parametrize("name", NAMES)
def test_copies_go_on_as_the_original(name, copied):
    network = mixed_scales()
    policy = mmlp.make_policy(name, network, 2)
    environment = mmlp.Environment(network)
    play(policy, environment, 300)
    assert play(*copied((policy, environment)), 300) == play(policy, environment, 300)
    simulation = mmlp.Simulation(network, 2, name).advance(200)
    of_copy = copied(simulation).advance(600).result()
    of_original = simulation.advance(600).result()
    assert (of_copy.regret, of_copy.realised) == (of_original.regret, of_original.realised)


def test_a_copied_oracle_answers():
    oracle = through_a_store(mmlp.Oracle(mmlp.counterexample(), 1, 2))
    assert oracle.best([[1, 1], [0, 1], [1, 1], [1, 1], [0.5, 1]]) == ((0, 2, 3),)


def test_a_simulation_refuses_a_policy_for_another_network():
    simulation = mmlp.Simulation(mmlp.grid(3), 2)
    simulation.policy = mmlp.Simulation(mmlp.grid(5), 2).advance(100).policy
    with pytest.raises(mmlp.InputError, match="the policy's choice"):
        simulation.advance(10)


@settings(max_examples=120)
@given(st.sampled_from(NAMES), st.booleans(), st.data())
def test_an_edited_state_is_refused_or_harmless(name, keeps_histogram, data):
    network = mmlp.grid(3) if keeps_histogram else mixed_scales()
    policy = mmlp.make_policy(name, network, 2)
    environment = mmlp.Environment(network)
    play(policy, environment, 20)
    state = policy.state()
    array = state[data.draw(st.sampled_from(sorted(state)))].reshape(-1)
    values = (
        [0, 1, 15, 1e308, 1e15, 5e-324, math.nan] if array.dtype == float else [0, 1, -1, 2**60]
    )
    array[data.draw(st.sampled_from([slice(None), 0, -1]))] = data.draw(st.sampled_from(values))
    before = policy.select()
    try:
        policy.restore(state)
    except mmlp.InputError:
        assert policy.select() == before
    for paths in play(policy, environment, 5):
        assert_feasible(network, paths, 2)


def test_time_outs_gaps_and_masked_values():
    policy = mmlp.make_policy("sdcb", dataclasses.replace(mmlp.counterexample(), max_time=9), 2)
    policy.update([(0, 1, 3), (4,)], [[np.float32(2), math.inf, None], [np.ma.masked]])
    policy.update([(0, 1, 3), (4,)], [np.ma.masked_equal([4, 0, 0], 0), [None]])
    policy.observe({2: np.ma.masked_equal([5.0, 0], 0), 4: [None, math.inf]})
    summary = policy.edge_summary().fillna(0)
    assert summary[["seen", "clipped", "mean"]].to_numpy().tolist() == [
        [2, 0, 3],
        [1, 1, 9],
        [1, 0, 5],
        [0, 0, 0],
        [1, 1, 9],
    ]
    assert mmlp.Discrete(np.ma.masked_equal([5.0, 0], 0)) == mmlp.Discrete([5])
    with pytest.raises(mmlp.InputError, match="masked"):
        mmlp.Discrete([1, 2], np.ma.masked_equal([1.0, 0], 0))
    with pytest.raises(mmlp.InputError, match="None for a hop"):
        policy.update([(0, 1, 3), (4,)], [[1, 1, math.nan], [1]])


def test_numpy_scalars_are_as_pythons():
    one, other = (
        mmlp.Network(
            [mmlp.Edge(whole(0), (whole(1),), mmlp.Discrete([1]), whole(1))],
            whole(0),
            (whole(1),),
            max_time=real(2),
        )
        for whole, real in ((int, float), (np.uint8, np.float32))
    )
    assert one.fingerprint() == other.fingerprint()


@pytest.mark.parametrize("name", ["sdcb-kl", "thompson", "adaptive"])
def test_a_hop_behind_a_dead_edge_does_not_hold_up_learning(name):
    edges = [mmlp.Edge(*ends) for ends in ("sm", "mt", "st")]
    policy = mmlp.make_policy(name, mmlp.Network(edges, "s", "t", max_time=2000), 1)
    lost = 0
    for _ in range(500):
        paths = policy.select()
        if paths == ((0, 1),):
            lost += 1
            policy.update(paths, [[math.inf, None]])
        else:
            policy.update(paths, [[60]])
    assert lost < 25


@pytest.mark.parametrize("name", NAMES)
def test_jobs_in_flight_report_in_any_order(name):
    policy = mmlp.make_policy(name, parallel(4), 2)
    random = np.random.default_rng(0)
    in_flight = []
    for _ in range(1500):
        in_flight.append(policy.select())
        if len(in_flight) > 20:
            paths = in_flight.pop(random.integers(len(in_flight)))
            policy.update(paths, [[(10, 150, 20, 180)[edge]] for (edge,) in paths])
    assert (policy.rounds, policy.best().paths) == (1480, ((0,), (2,)))
    assert sum(sorted(paths) == [(0,), (2,)] for paths in in_flight) > 15


@settings(max_examples=60)
@given(
    seeds, st.sampled_from(NAMES), st.sets(st.integers(0, 5), max_size=3), st.sampled_from([0, 40])
)
def test_avoid_against_brute_force(seed, name, avoid, rounds):
    network = random_network(seed)
    sets = all_sets(network, 2)
    avoid = {edge % len(network.edges) for edge in avoid}
    if not sets:
        return
    policy = mmlp.make_policy(name, network, 2, seed)
    play(policy, mmlp.Environment(network, seed), rounds)
    before = policy.select()
    if any(avoid.isdisjoint(sum(map(tuple, paths), ())) for paths in sets):
        paths = policy.select(avoid=np.array(sorted(avoid), int))
        assert_feasible(network, paths, 2)
        assert avoid.isdisjoint(sum(paths, ()))
    else:
        with pytest.raises(mmlp.InfeasibleError):
            policy.select(avoid=avoid)
    assert policy.select() == before


def test_avoid_takes_the_best_of_the_rest():
    policy = mmlp.make_policy("greedy", parallel(4), 2)
    policy.observe({edge: [time] for edge, time in enumerate([10, 40, 20, 30])})
    assert sorted(policy.select(avoid=[0])) == [(2,), (3,)]
    with pytest.raises(mmlp.InputError, match="edge index"):
        policy.select(avoid=[4])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("step", [None, 10])
@pytest.mark.parametrize(
    ("change", "means"),
    [
        ({"max_time": 2000}, [15, 90]),
        ({"max_time": 50}, [15, 50]),
        ({"time_step": 25}, [15, 90]),
        (
            {
                "edges": [
                    mmlp.Edge("b", "a"),
                    mmlp.Edge("a", "b", None, 0),
                    mmlp.Edge("a", "b"),
                ]
            },
            [0, 15, 90],
        ),
        ({"edges": [mmlp.Edge("c", "a"), *[mmlp.Edge("a", "b")] * 2], "source": "c"}, [0, 15, 90]),
    ],
)
def test_with_network_keeps_what_was_learned(name, step, change, means):
    network = parallel(2, time_step=step)
    old = mmlp.make_policy(name, network, 1)
    for edge, time in [(1, 90), (0, 10), (0, 20)] * 4:
        old.update([(edge,)], [[time]])
    changed = dataclasses.replace(network, **change)
    new = copy.deepcopy(old.with_network(changed))
    assert new.edge_summary()["mean"].fillna(0).tolist() == pytest.approx(means)
    assert (new.rounds, old.edge_summary()["mean"].tolist()) == (12, [15, 90])
    assert_feasible(changed, new.select(), 1)
