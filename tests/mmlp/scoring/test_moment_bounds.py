"""The costs from means and variances alone, against brute force and scipy."""

import random

import pytest
from scipy import integrate

import mmlp
from mmlp._lattice.law_table import variance_bounds_of
from mmlp._model.objective import Objective
from mmlp._scoring.one_set.moment_bounds import cost_from_moments
from tests.brute_force import chances_and_costs, laws_of, mixed_law
from tests.mmlp.model.test_laws import LAWS_AND_SCIPY_EQUIVALENTS
from tests.mmlp.scoring.test_one_set import chain


def test_the_intervals_hold_the_true_cost():
    close_ends = set()
    for seed in range(400):
        rng = random.Random(seed)
        plain_laws = [mmlp.Discrete(rng.choices(range(6), k=rng.randint(1, 3))) for _ in range(4)]
        network = chain([mixed_law(rng) for _ in range(4)] if seed % 2 else plain_laws)
        k = rng.randint(2, 4)
        paths = tuple(tuple(rng.sample(range(4), rng.randint(1, 2))) for _ in range(k))
        deadline = rng.randint(1, 8) - rng.choice([0, 0.01])
        objective = Objective(spare=rng.randrange(k), deadline=deadline)
        ((chance, time),) = chances_and_costs(laws_of(network), [paths], *objective)
        cost = cost_from_moments(network.laws(), paths, objective)
        for name, interval, truth in (("time", cost.time, time), ("miss", cost.miss, 1 - chance)):
            assert interval.low - 1e-12 <= min(truth, interval.value), seed
            assert interval.high + 1e-12 >= max(truth, interval.value), seed
            for end in ("low", "high"):
                bound = getattr(interval, end)
                if interval.error > 0.01 and bound != 1 and 0.97 * bound < truth < 1.03 * bound:
                    close_ends.add((name, end))
    assert len(close_ends) == 4


@pytest.mark.parametrize(("law", "reference"), LAWS_AND_SCIPY_EQUIVALENTS)
def test_variances_agree_with_scipy(law, reference):
    assert variance_bounds_of([law]) == pytest.approx([reference.var()])


@pytest.mark.parametrize("spare", [0, 1])
def test_an_infinite_variance_still_gives_finite_bounds(spare):
    late = [lambda t: 2 * t**-1.5 - t**-3, lambda t: t**-3][spare]
    truth = 1 + integrate.quad(late, 1, float("inf"))[0]
    cost = cost_from_moments([mmlp.Pareto(1.5, 1)], ((0,), (0,)), Objective(spare, deadline=4))
    assert cost.time.low <= truth <= cost.time.high < 6.01
    assert cost.miss.low <= late(4) <= cost.miss.high
