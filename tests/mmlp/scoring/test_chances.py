"""Chances of meeting a deadline, and heavy tails under a spare, against plain references."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy import stats

import mmlp
from mmlp._model.laws_survival import survival
from mmlp._model.objective import Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.miss_chance import miss_chance
from mmlp._scoring.one_set.set_cost import true_cost
from tests.mmlp.scoring.test_one_set import chain

PROMISE = 0.002


def mostly_least(rng, least, share=0.9, others=2000):
    """Return a law of very many distinct times, with a large share exactly at the least."""
    times = np.r_[least, least + rng.exponential(300, others)]
    return mmlp.Discrete(times, np.r_[share, np.full(others, (1 - share) / others)])


def detour_or_direct(chance):
    """By 17.4, the detour arrives with a chance of 0.81, and the direct edge with ``chance``."""
    rng = np.random.default_rng(1)
    edges = [
        mmlp.Edge("s", "m", mostly_least(rng, 10.3)),
        mmlp.Edge("m", "t", mostly_least(rng, 7.1)),
        mmlp.Edge("s", "t", mmlp.Discrete([1, 20], [chance, 1 - chance])),
    ]
    return mmlp.Network(edges, "s", "t")


def crowded_chain():
    """Return a chain and a deadline, at which a billion totals crowd that no step can resolve."""
    rng = np.random.default_rng(0)
    laws = [mmlp.Discrete(np.r_[0, 5, 1 + 1e-9 * rng.random(1500)]) for _ in range(4)]
    return chain(laws), 4 + 2e-9


@pytest.mark.parametrize(
    ("deadline", "chance"), [(17.4 - 1e-9, 0), (17.4, 0.81), (17.401, 0.81), (17.5, 0.81)]
)
def test_an_atom_at_the_deadline(deadline, chance):
    rng = np.random.default_rng(0)
    network = chain([mostly_least(rng, 10.3), mostly_least(rng, 7.1)])
    best = mmlp.solve(network, 1, deadline=deadline)
    law = mmlp.finishing_time(network, best.paths, deadline=deadline)
    assert [best.on_time, best.on_time_bound, law.cdf(deadline)] == pytest.approx(
        [chance] * 3, abs=2e-4
    )
    assert best.on_time_range is None


def test_the_proof_rests_on_the_true_chance():
    best = mmlp.solve(detour_or_direct(0.8), 1, deadline=17.4)
    assert (best.paths, best.optimal) == (((0, 1),), True)


def test_a_likely_total_in_the_middle_of_many_hops():
    """Each hop takes 1 or 2, plus an irrational offset, or else a time that is far too long."""
    rng = np.random.default_rng(2)
    hops = 40
    offsets = rng.random(hops)
    probs = np.r_[0.4975, 0.4975, np.full(500, 0.005 / 500)]
    laws = [
        mmlp.Discrete(offset + np.r_[1, 2, rng.uniform(25, 99, 500)], probs) for offset in offsets
    ]
    for twos, shortfall in ((20, 0), (19, 1e-7)):
        deadline = math.fsum(offsets) + 60 - shortfall
        chance = 0.995**hops * stats.binom(hops, 0.5).cdf(twos)
        assert mmlp.solve(chain(laws), 1, deadline=deadline).on_time == pytest.approx(chance)


def random_law(rng):
    size = int(rng.integers(1, 30))
    times = rng.exponential(10.0 ** rng.integers(-3, 3, size)) + rng.choice([0, 7.3])
    if rng.random() < 0.4:
        times = times.round(1)
    return mmlp.Discrete(times, rng.dirichlet(np.full(size, 0.2)))


@pytest.mark.parametrize("seed", range(40))
def test_the_interval_holds_the_truth_at_every_precision(seed):
    rng = np.random.default_rng(seed)
    laws = [random_law(rng) for _ in range(6)]
    paths = ((0, 1, 2, 3), (4, 5, 0), (1, 5))
    spare = int(rng.integers(3))
    totals = [functools.reduce(np.add.outer, [laws[e].values for e in path]) for path in paths]
    probs = [functools.reduce(np.multiply.outer, [laws[e].probs for e in path]) for path in paths]
    likeliest = totals[0].flat[probs[0].argmax()]
    for deadline in (likeliest, likeliest * (1 - 1e-9), rng.choice(totals[1].ravel())):
        late = [p[t > deadline * (1 + 1e-12)].sum() for t, p in zip(totals, probs, strict=True)]
        truth = sum(
            math.prod(np.where(outcome, late, 1 - np.array(late)))
            for outcome in itertools.product([False, True], repeat=3)
            if sum(outcome) > spare
        )
        for precision in (1e-4, 1e-3, 1e-2, 1):
            miss, _ = miss_chance(laws, paths, Objective(spare, deadline), precision)
            assert miss.low - 1e-12 <= truth <= miss.high + 1e-12
            assert miss.low <= miss.value <= miss.high
        assert miss.error <= PROMISE


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        (mmlp.Uniform(1, 3, shift=2), stats.uniform(3, 2)),
        (mmlp.Normal(1, 2, shift=2), stats.norm(3, 2)),
        (mmlp.LogNormal(1, 2, shift=2), stats.lognorm(2, 2, math.e)),
        (mmlp.Exponential(3, shift=2), stats.expon(2, 3)),
        (mmlp.Gamma(0.3, 3, shift=2), stats.gamma(0.3, 2, 3)),
        (mmlp.Weibull(0.7, 3, shift=2), stats.weibull_min(0.7, 2, 3)),
        (mmlp.Pareto(1.2, 2, shift=2), stats.pareto(1.2, 2, 2)),
    ],
)
def test_survival_functions(law, reference):
    times = np.array([2, 2.5, 4.5, 30])
    assert survival(law, times) == pytest.approx(reference.sf(times), rel=1e-12, abs=0)
    assert survival(law, 1.9) == 1


@pytest.mark.parametrize(
    ("laws", "deadline", "truth"),
    [
        ([mmlp.Exponential(1)], 21, math.exp(-21)),
        ([mmlp.Exponential(1)] * 2, 25, stats.gamma(2).sf(25)),
        ([mmlp.Exponential(1)] * 30, 30, stats.gamma(30).sf(30)),
        ([mmlp.Gamma(0.05, 1e6)] * 3, 1e-3, stats.gamma(0.15, scale=1e6).sf(1e-3)),
        ([mmlp.Normal(0, 1, shift=0.1), mmlp.Normal(0, 5, shift=0.2)], 0.3, 0.75),
        ([mmlp.Normal(0, 1)] * 2, 0, 0.75),
        ([mmlp.Normal(1e3, 1e-3)] * 4, 4e3 + 2e-3, stats.norm.sf(1)),
        (
            [mmlp.Discrete([1, 1000]), mmlp.Exponential(1e-4), mmlp.Exponential(1e-4)],
            1000.0002,
            stats.gamma(2).sf(2) / 2,
        ),
    ],
)
def test_continuous_laws(laws, deadline, truth):
    paths = (tuple(range(len(laws))),)
    miss = true_cost(laws, paths, Objective(0, deadline), Accuracy()).miss
    assert miss.low * (1 - 1e-9) <= truth <= miss.high * (1 + 1e-9)
    best = mmlp.solve(chain(laws), 1, deadline=deadline)
    assert 1 - best.on_time == pytest.approx(truth, rel=PROMISE)
    assert best.on_time_range is None


def test_the_bound_on_time_allows_for_the_error_of_the_soonest_set():
    """The two exponential edges are soonest, at exactly 1.5. Only the fixed ones are sure."""
    laws = [mmlp.Exponential(1)] * 2 + [mmlp.Discrete([5])] * 2
    network = mmlp.Network([mmlp.Edge("s", "t", law) for law in laws], "s", "t")
    best = mmlp.solve(network, 2, deadline=5)
    assert best.paths == ((2,), (3,))
    assert 1.49 < best.lower_bound <= 1.5


def test_a_chance_that_cannot_be_resolved_is_a_range():
    network, deadline = crowded_chain()
    best = mmlp.solve(network, 1, deadline=deadline)
    low, high = best.on_time_range
    assert low < 0.48  # The truth is near a half.
    assert 0.52 < high <= best.on_time_bound
    with pytest.warns(UserWarning, match="known only as a range"):
        mmlp.finishing_time(network, best.paths, deadline=deadline)


@pytest.mark.parametrize(
    ("shape", "fixed"),
    [(1.05, 1e9), (1.05, 1e4), (1.2, 1e9), (2.5, 1e9), (1.05, 1e12), (1.01, 1e15)],
)
def test_a_spare_cuts_a_heavy_tail_short(shape, fixed):
    laws = [mmlp.Pareto(shape, 1), mmlp.Discrete([fixed])]
    network = mmlp.Network([mmlp.Edge("s", "t", law) for law in laws], "s", "t")
    truth = 1 + (1 - fixed ** (1 - shape)) / (shape - 1)
    best = mmlp.solve(network, 2, spare=1)
    assert abs(best.expected_longest - truth) <= min(best.lattice_error, 1e-3 * truth)
    assert best.lower_bound <= truth


@pytest.mark.filterwarnings("ignore:the regret")
def test_regret_with_a_spare_and_a_heavy_tail():
    """Beside the slow edge, the Pareto edge costs 13.90, though its mean is 21."""
    laws = [mmlp.Pareto(1.05, 1), mmlp.Discrete([17]), mmlp.Discrete([1e9])]
    edges = [mmlp.Edge("s", "m", law) for law in laws[:2]]
    edges += [mmlp.Edge("m", "t", mmlp.Discrete([0])), mmlp.Edge("s", "t", laws[2])]
    run = mmlp.simulate(mmlp.Network(edges, "s", "t"), 2, rounds=50, spare=1)
    gap = 17 - (1 + (1 - 1e9**-0.05) / 0.05)
    assert run.traversals[1] > 0
    assert run.regret == pytest.approx(gap * run.traversals[1], rel=0.01)


def test_regret_counts_an_atom_at_the_deadline():
    run = mmlp.simulate(detour_or_direct(0.6), 1, rounds=200, deadline=17.4)
    assert run.regret == pytest.approx(0.21 * run.traversals[2])
    assert run.regret > 0
