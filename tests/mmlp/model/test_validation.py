"""Constructors and generators refuse bad values with an InputError."""

import math

import pytest

import mmlp


@pytest.mark.parametrize(
    "build",
    [
        lambda: mmlp.Discrete([]),
        lambda: mmlp.Discrete([-1]),
        lambda: mmlp.Discrete([math.nan]),
        lambda: mmlp.Discrete([1, 2], [0.5, 0.6]),
        lambda: mmlp.Pareto(1, 1),
        lambda: mmlp.Edge(0, 1, capacity=1.5),
        lambda: mmlp.Network([mmlp.Edge(0, 1)], 0, 0),
        lambda: mmlp.grid(100_000),
        lambda: mmlp.expected_longest(mmlp.counterexample(), [(4,), (4,)]),
    ],
)
def test_bad_values_are_refused(build):
    with pytest.raises(mmlp.InputError):
        build()
