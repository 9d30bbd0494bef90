"""Cancelled parts, routes' totals, and losses under a deadline."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from benchmarks.live import excess_with_cancelling, parallel_links


def chain(hops, max_time=1000, time_step=None):
    edges = [mmlp.Edge(node, node + 1) for node in range(hops)]
    return mmlp.Network(edges, 0, hops, max_time=max_time, time_step=time_step)


@pytest.mark.parametrize("time", [-1, math.nan, "3", None, True])
def test_a_lower_bound_must_be_a_time(time):
    with pytest.raises(mmlp.InputError):
        mmlp.AtLeast(time)


@pytest.mark.parametrize("time_step", [None, 1])
def test_cancelled_times_leave_the_law_about_right(time_step):
    """Leaving them out would give a mean of 7, and counting them as measured one of 7.6."""
    policy = mmlp.make_policy("thompson", chain(1, 100, time_step), 1)
    random = np.random.default_rng(0)
    for time, patience in zip(
        random.integers(1, 20, 4000), random.uniform(0, 30, 4000), strict=True
    ):
        policy.update([[0]], [int(time) if time <= patience else mmlp.AtLeast(patience)])
    assert policy.edge_summary()["mean"][0] == pytest.approx(10, abs=0.6)


@pytest.mark.parametrize("seed", range(3))
def test_a_dead_link_is_dropped_though_it_is_always_cancelled(seed):
    router = mmlp.Router(parallel_links(4), 2, seed, spare=1)
    history = np.random.default_rng(seed).exponential((10, 20, 22, 90), (200, 4))
    router.observe(dict(enumerate(history.T)))
    assert excess_with_cancelling((1e9, 20, 22, 90), 2000, seed, router) < 0.1
    assert router.best().paths == ((1,), (2,))


def test_totals_give_a_route_its_mean_and_its_variance():
    policy = mmlp.make_policy("thompson", chain(4), 1)
    for total in np.random.default_rng(0).normal(100, 10, 2000).tolist():
        policy.update([range(4)], [total])
    law = mmlp.finishing_time(policy.learned_network(), [range(4)])
    assert law.mean() == pytest.approx(100, abs=1)
    assert law.quantile(0.841) - law.quantile(0.159) == pytest.approx(20, rel=0.15)


def test_totals_find_a_route_that_is_best_by_one_hop():
    ends = [("s", "a"), ("s", "a"), ("a", "b"), ("b", "t"), ("b", "t")]
    means = (30, 20, 50, 10, 25)
    edges = [
        mmlp.Edge(*pair, mmlp.Uniform(m - 5, m + 5)) for pair, m in zip(ends, means, strict=True)
    ]
    for seed in range(5):
        run = mmlp.simulate(
            mmlp.Network(edges, "s", "t"), 1, "adaptive", 2000, seed, feedback="routes"
        )
        assert run.traversals[[1, 3]].min() > 1800


def test_a_lost_route_blames_the_hop_that_is_not_known_to_be_sound():
    policy = mmlp.make_policy("thompson", chain(2), 1)
    policy.observe({0: [10] * 1000})
    for _ in range(5):
        policy.update([[0, 1]], [math.inf])
    assert policy.edge_summary()["clipped"].tolist() == [0, 5]


@pytest.mark.parametrize("deadline", [99, 100, 250])
@pytest.mark.parametrize("time_step", [None, 10])
def test_a_lost_part_is_late_for_any_deadline(deadline, time_step, tmp_path):
    """The quick link loses one part in five, and the slow one is always on time."""
    network = mmlp.Network([mmlp.Edge("s", "t")] * 2, "s", "t", max_time=100, time_step=time_step)
    policy = mmlp.make_policy("greedy", network, 1, deadline=deadline)
    for time in [10, 10, math.inf, 10, 10] * 4:
        policy.update([[0]], [time])
        policy.update([[1]], [80])
    policy.save(tmp_path / "policy.npz")
    observer = mmlp.make_policy("greedy", network, 1, deadline=deadline)
    observer.observe({0: [10, 10, math.inf], 1: [80]})
    for each in (
        policy,
        observer,
        mmlp.load_policy(tmp_path / "policy.npz"),
        policy.with_network(network),
    ):
        assert each.select() == each.best().paths == ((1,),)
    assert (policy.clipped, policy.network.max_time) == (4, 100)


TIME = st.one_of(
    st.floats(0, 2000),
    st.sampled_from([math.inf, None, 0, 1000]),
    st.builds(mmlp.AtLeast, st.floats(0, 2000)),
)


@settings(max_examples=40)
@given(
    st.sampled_from(["adaptive", "moving-average", "thompson"]),
    st.sampled_from([None, 100]),
    st.sampled_from([None, 1500]),
    st.lists(st.one_of(TIME, st.lists(TIME, min_size=3, max_size=3)), max_size=40),
)
def test_any_reports_leave_a_state_that_can_be_restored(name, time_step, deadline, reports):
    network = chain(3, time_step=time_step)
    policy, restored = (mmlp.make_policy(name, network, 1, deadline=deadline) for _ in range(2))
    for report in reports:
        policy.update(policy.select(), [report])
    restored.restore(policy.state())
    np.testing.assert_equal(restored.state(), policy.state())
