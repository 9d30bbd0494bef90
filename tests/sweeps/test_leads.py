"""Intervals and clear leads, on skewed regret whose truth is known."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sweeps._statistics.intervals import interval_of_sample
from sweeps._statistics.leads import lead_is_clear, sign_flip_chance


def sometimes_stuck(shape, share):
    """Return regrets with a mean of 5 + 1000 * share."""
    luck = np.random.default_rng(0)
    return luck.exponential(5, shape) + (luck.random(shape) < share) * luck.gamma(2, 500, shape)


@pytest.mark.parametrize("share", [0, 0.2, 0.4, 1])
@pytest.mark.parametrize("sign", [1, -1])
def test_twenty_seeds_cover_a_skewed_mean(share, sign):
    low, high = interval_of_sample(sign * sometimes_stuck((20, 4000), share), 0.95)
    truth = sign * (5 + 1000 * share)
    assert 0.93 <= np.mean((low <= truth) & (truth <= high)) < 0.995


def test_equal_values_give_a_point():
    assert interval_of_sample(np.full(5, 2.0), 0.95) == (2, 2)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=9))
def test_the_sign_flip_chance_is_that_of_all_signs(values):
    """Rounding the sizes up may break a tie either way, but can do no more."""
    sums = np.array(list(itertools.product([-1, 1], repeat=len(values)))) @ values
    chance = sign_flip_chance(np.array(values, float))
    assert np.mean(sums < sum(values)) < chance <= np.mean(sums <= sum(values))


@pytest.mark.parametrize("seeds", [5, 8, 14, 20])
def test_a_policy_that_is_worse_for_being_stuck_is_seldom_clearly_ahead(seeds):
    differences = sometimes_stuck((500, seeds), 0.25) - 200
    assert np.mean([lead_is_clear(row, 0.95, 1) for row in differences]) <= 0.05


def test_a_lead_from_a_rival_being_stuck_is_clear_though_most_seeds_are_lost():
    differences = 20 - sometimes_stuck(100, 0.3)
    assert np.mean(differences < 0) < 0.5
    assert lead_is_clear(differences, 0.95, 1)


def test_winning_every_seed_is_not_enough_for_very_many_comparisons():
    assert lead_is_clear(np.full(14, -1.0), 0.95, 400)
    assert not lead_is_clear(np.full(14, -1.0), 0.95, 500)
