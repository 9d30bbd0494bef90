"""The grid follows the paper's recipe."""

import pytest
from scipy import stats

import mmlp


def test_a_grids_laws_depend_on_its_seed_and_not_on_its_capacities():
    laws = mmlp.grid(4, seed=1, capacity=1).laws()
    assert laws == mmlp.grid(4, seed=1, capacity=(2, 9)).laws()
    assert laws != mmlp.grid(4, seed=2).laws()


def test_a_grids_capacities_include_both_ends_of_their_range():
    assert {edge.capacity for edge in mmlp.grid(10).edges} == {1, 2, 3, 4}


def test_a_grids_probabilities_are_proportional_to_a_normal_density():
    centred = mmlp.grid(2, theta_sd=0).edges[0].law
    density = stats.norm(0.5, 0.15).pdf(centred.values)
    assert centred.probs == pytest.approx(density / density.sum())
