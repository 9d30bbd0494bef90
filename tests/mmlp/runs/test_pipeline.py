"""Simulations with jobs in flight, and with feedback on whole routes."""

import collections
import pickle

import numpy as np
import pytest

import mmlp

CONDITIONS = [(1, "routes"), (7, "hops"), (30, "routes")]


@pytest.mark.parametrize("policy", ["adaptive", "sdcb", "moving-average"])
@pytest.mark.parametrize(("in_flight", "feedback"), CONDITIONS)
def test_the_compiled_loop_plays_as_a_router_and_resumes_exactly(policy, in_flight, feedback):
    network = mmlp.with_jitter(
        mmlp.read_network("topohub:topozoo/Abilene", "Seattle", "New York"), 0.3
    )
    router = mmlp.Router(network, 2, 1, policy=policy)
    environment = mmlp.Environment(network, 1)
    flying = collections.deque()
    for _ in range(400):
        job = router.start()
        times = environment.step(job.paths)
        flying.append((job, times if feedback == "hops" else [np.cumsum(row)[-1] for row in times]))
        if len(flying) == in_flight:
            oldest, report = flying.popleft()
            oldest.finish(report)

    def new():
        return mmlp.Simulation(network, 2, policy, 1, in_flight=in_flight, feedback=feedback)

    whole = new().advance(400).result()
    assert whole.traversals.tolist() == environment.traversals.tolist()
    resumed = new()
    resumed.restore(new().advance(20).state())
    resumed = pickle.loads(pickle.dumps(resumed.advance(111)))
    assert resumed.advance(400).result().recorded_regret.tolist() == whole.recorded_regret.tolist()


def test_a_users_policy_gets_late_totals():
    class Recorder(mmlp.Policy):
        def __init__(self, network, k, seed):
            self.calls = []

        def select(self):
            self.calls.append("select")
            return [(0, 1, 3), (4,)]

        def update(self, paths, times):
            self.calls.append(times)

    simulation = mmlp.Simulation(mmlp.counterexample(), 2, Recorder, in_flight=3, feedback="routes")
    assert simulation.advance(4).policy.calls == ["select"] * 3 + [[3, 3], "select", [3, 3]]


@pytest.mark.parametrize("options", [{"in_flight": 0}, {"in_flight": 10**6}, {"feedback": "hop"}])
def test_conditions_are_checked(options):
    with pytest.raises(mmlp.InputError):
        mmlp.Simulation(mmlp.grid(3), 2, **options)


def test_a_state_with_an_impossible_job_in_flight_is_refused():
    simulation = mmlp.Simulation(mmlp.grid(3), 2, in_flight=3)
    state = simulation.advance(5).state()
    state["flying_edges"][0, 0, 0] = 999
    with pytest.raises(mmlp.InputError, match="edge 999"):
        simulation.restore(state)
