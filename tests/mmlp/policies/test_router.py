"""A router's jobs: their life, threads and forks, and a network that changes under them."""

import asyncio
import collections
import copy
import enum
import gc
import ipaddress
import math
import os
import pickle
import signal
import threading
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp


def named(*names, max_time=1000):
    edges = [mmlp.Edge("s", "t", name=name) for name in names]
    return mmlp.Network(edges, "s", "t", max_time=max_time)


def means(router):
    return router.edge_summary()["mean"].fillna(-1).round(6).tolist()


def do_job(router):
    with router.start() as job:
        job.finish([[0.4] * len(path) for path in job.paths])


@pytest.mark.parametrize("policy", mmlp.POLICIES)
def test_one_job_at_a_time_is_the_policys_own_run(policy):
    network = mmlp.grid(4, seed=3)
    router = mmlp.Router(network, 2, seed=1, policy=policy)
    environment = mmlp.Environment(network, seed=1)
    for _ in range(700):
        job = router.start()
        job.finish(environment.step(job.paths))
    run = mmlp.simulate(network, 2, policy, 700, seed=1)
    assert environment.traversals.tolist() == run.traversals.tolist()


def test_a_job_is_in_flight_until_it_is_finished_abandoned_or_dropped():
    router = mmlp.Router(named("a", "b"), 1)
    finished, abandoned, dropped = (router.start() for _ in range(3))
    assert (router.in_flight, finished.routes) == (3, (("s", "t"),))
    finished.finish([5])
    abandoned.abandon()
    remains = weakref.ref(dropped)
    del dropped
    gc.collect()
    assert (router.in_flight, remains()) == (0, None)
    with pytest.raises(KeyError), router.start():
        raise KeyError
    assert router.in_flight == 0
    assert router.edge_summary()["seen"].sum() == 1


@pytest.mark.parametrize(
    "times",
    [
        [],
        [1],
        [1, 2, 3],
        [[1, 2], 1],
        [1, -1],
        [1, math.nan],
        [1, "2"],
        [1, np.timedelta64(41, "ms")],
        "12",
        None,
        5,
        {0: 1, 1: 2},
    ],
)
def test_a_wrong_report_changes_nothing_and_can_be_put_right(times):
    router = mmlp.Router(named("a", "b"), 2)
    job = router.start()
    before = pickle.dumps(router)
    with pytest.raises(mmlp.InputError):
        job.finish(times)
    assert (pickle.dumps(router), router.in_flight) == (before, 1)
    job.finish(np.array([1.0, 2.0]))
    assert sorted(means(router)) == [1, 2]


def test_a_job_reports_once():
    router = mmlp.Router(named("a"), 1)
    finished, abandoned = router.start(), router.start()
    finished.finish([5])
    finished.abandon()
    abandoned.abandon()
    for job, status in ((finished, "finished"), (abandoned, "abandoned")):
        with pytest.raises(mmlp.InputError, match=f"already {status}"):
            job.finish([7])
    assert means(router) == [5]


def test_what_cannot_work_is_refused_clearly():
    with pytest.raises(mmlp.InputError, match="built-in"):
        mmlp.Router(named("a"), 1, policy="examples.explore_first:ExploreFirst")
    router = mmlp.Router(named("a", "b"), 1)
    with pytest.raises(mmlp.InfeasibleError):
        router.start(avoid=[0, 1])
    with pytest.raises(mmlp.InputError, match="edge index"):
        router.forget([2])
    with pytest.raises(mmlp.InputError, match="belongs to its router"):
        pickle.dumps(router.start())
    assert router.start(avoid=[0]).paths == ((1,),)


def test_an_exploration_goes_to_one_job():
    router = mmlp.Router(named("known", "new"), 1)
    router.observe({0: [20] * 100})
    jobs = [router.start() for _ in range(200)]
    assert sum(job.paths == ((1,),) for job in jobs) == 1


@settings(max_examples=25)
@given(st.data())
def test_jobs_in_flight_credit_the_right_links_through_any_changes(data):
    """Each link has a time of its own, so any mix-up shows in a mean."""
    times = {"a": 10.0, "b": 20.0, "c": 30.0, "d": 40.0}
    router = mmlp.Router(named(*times), 1, policy="thompson")
    flying = []
    reported = dict.fromkeys(times, 0)
    lives = dict.fromkeys(times, 0)  # A link that is removed or forgotten starts a new life.
    for action in data.draw(st.lists(st.sampled_from("sssfffco"), max_size=25)):
        names = [edge.name for edge in router.network.edges]
        gone = []
        if action == "s":
            job = router.start()
            name = names[job.paths[0][0]]
            flying.append((job, name, lives[name]))
        elif action == "f" and flying:
            job, name, life = flying.pop(data.draw(st.integers(0, len(flying) - 1)))
            job.finish([times[name]])
            reported[name] += int(life == lives[name])
        elif action == "c":
            kept = data.draw(st.lists(st.sampled_from(list(times)), min_size=1, unique=True))
            router.change(named(*kept))
            gone = set(names) - set(kept)
        elif action == "o":
            router.forget([0])
            gone = names[:1]
        for name in gone:
            reported[name] = 0
            lives[name] += 1
    names = [edge.name for edge in router.network.edges]
    assert router.in_flight == len(flying)
    assert router.edge_summary()["seen"].tolist() == [reported[name] for name in names]
    assert means(router) == [times[name] if reported[name] else -1 for name in names]


def test_a_route_that_lost_a_link_keeps_its_other_hops_but_not_its_total():
    edges = [mmlp.Edge("s", "a"), mmlp.Edge("a", "t", name="old")]
    router = mmlp.Router(mmlp.Network(edges, "s", "t", max_time=100), 1)
    by_hops, by_total = router.start(), router.start()
    router.change(mmlp.Network([mmlp.Edge("a", "t", name="new"), edges[0]], "s", "t", max_time=100))
    by_hops.finish([[3, 4]])
    by_total.finish([50])
    assert (means(router), by_hops.routes) == ([-1, 3], (("s", "a", "t"),))
    router.forget()
    assert means(router) == [-1, -1]


def test_a_saved_or_copied_router_goes_on_as_the_original(tmp_path):
    router = mmlp.Router(named("a", ("b", 1), 7), 2, seed=4, spare=1)
    for _ in range(30):
        router.start().finish([3.0, mmlp.AtLeast(3.0)])
        router.start().abandon()
    router.save(tmp_path / "router.npz")
    routers = [mmlp.Router.load(tmp_path / "router.npz"), copy.deepcopy(router), router]
    assert [edge.name for edge in routers[0].network.edges] == ["a", ("b", 1), 7]
    for _ in range(30):
        jobs = [each.start() for each in routers]
        assert len({job.paths for job in jobs}) == 1
        for job in jobs:
            job.finish([mmlp.AtLeast(2.0), 2.0])


def test_threads_and_tasks_lose_no_report():
    router = mmlp.Router(named("a", "b", "c"), 2)

    async def one_job():
        with router.start() as job:
            await asyncio.sleep(0)
            job.finish([1.0, 1.0])

    async def many_jobs():
        await asyncio.gather(*(one_job() for _ in range(300)))

    threads = [threading.Thread(target=lambda: asyncio.run(many_jobs())) for _ in range(4)]
    for thread in threads:
        thread.start()
    for _ in range(5):
        router.change(named("c", "a", "b"))
    for thread in threads:
        thread.join()
    assert (router.edge_summary()["seen"].sum(), router.in_flight) == (2400, 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded")
def test_a_child_that_is_forked_at_any_moment_can_route():
    network = mmlp.grid(9, capacity=2)
    router = mmlp.Router(network, 2)
    do_job(router)
    stop = threading.Event()

    def repeat(action):
        while not stop.is_set():
            action()

    actions = (lambda: do_job(router), lambda: router.change(network))
    threads = [threading.Thread(target=repeat, args=[action]) for action in actions]
    for thread in threads:
        thread.start()
    statuses = []
    try:
        for _ in range(8):
            child = os.fork()
            if not child:
                status = 1
                try:
                    signal.signal(signal.SIGALRM, signal.SIG_DFL)
                    signal.alarm(20)
                    do_job(router)
                    router.forget([0])
                    status = 0
                finally:
                    os._exit(status)
            statuses.append(os.waitpid(child, 0)[1])
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert statuses == [0] * 8


def test_links_with_unusual_labels_are_found_after_saving(tmp_path):
    host = collections.namedtuple("Host", "address port")(ipaddress.ip_address("127.0.0.1"), 80)
    kind = enum.Enum("Kind", {"FIBRE": "fibre"}, type=str).FIBRE
    network = mmlp.Network([mmlp.Edge(host, "t", name=kind)], host, "t", max_time=100)
    router = mmlp.Router(network, 1)
    router.start().finish(pd.DataFrame([[7.0]]))
    router.save(tmp_path / "router.npz")
    router = mmlp.Router.load(tmp_path / "router.npz")
    router.change(network)
    assert means(router) == [7]


def test_an_abandoned_exploration_goes_to_another_job():
    router = mmlp.Router(named("known", "new"), 1)
    router.observe({0: [20] * 100})
    router.start().abandon()
    assert router.start().paths == ((1,),)


def test_a_link_that_is_dead_in_the_log_is_rechecked_like_any_other():
    router = mmlp.Router(named("dead", "slow"), 1)
    router.observe({0: [math.inf] * 50, 1: [20] * 50})
    links = []
    for number in range(5400):
        job = router.start()
        links.append(job.paths[0][0])
        job.finish([(math.inf if number < 5000 else 10, 20)[links[-1]]])
    assert links[:5000].count(0) <= 25
    assert links[5310:].count(0) >= 85


@pytest.mark.parametrize("first_max_time", [250, 1000])
def test_a_late_part_stays_late_when_max_time_lies_before_the_deadline(first_max_time):
    router = mmlp.Router(named("risky", "sure", max_time=first_max_time), 1, deadline=300)
    router.observe({0: [10, 900] * 10, 1: [200] * 20})
    router.change(named("risky", "sure", max_time=250))
    assert router.best().paths == ((1,),)
