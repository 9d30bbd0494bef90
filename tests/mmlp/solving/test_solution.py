"""`Solution.routes`, and that the field changes nothing else about a solution."""

import dataclasses
import pickle

import pytest

import mmlp
from mmlp._graphs.problem import prepare_problem
from mmlp._solving.solve import solve_reproducibly

NETWORK = mmlp.Network(
    [
        mmlp.Edge("home", "work", mmlp.Discrete([3])),
        mmlp.Edge("home", "bridge", mmlp.Discrete([1])),
        mmlp.Edge("bridge", "work", mmlp.Discrete([1, 2])),
    ],
    "home",
    "work",
)
PATHS = ((0,), (1, 2))
ROUTES = (("home", "work"), ("home", "bridge", "work"))


@pytest.mark.parametrize(
    "options", [{}, {"method": "approx"}, {"time_limit": 0}, {"spare": 1}, {"deadline": 3}]
)
def test_solve_gives_the_paths_as_node_names(options):
    best = mmlp.solve(NETWORK, 2, **options)
    assert (best.paths, best.routes) == (PATHS, ROUTES)


def test_a_reproducible_solve_gives_them_too():
    assert solve_reproducibly(prepare_problem(NETWORK, 2, 2)).routes == ROUTES


def test_routes_are_neither_compared_nor_shown():
    best = mmlp.solve(NETWORK, 2)
    without_routes = dataclasses.replace(best, routes=())
    assert best == without_routes
    assert hash(best) == hash(without_routes)
    assert repr(best) == repr(without_routes)


def test_the_other_fields_keep_their_positions():
    solution = mmlp.Solution(PATHS, 3.0, 2.5, False, 0.0, False, 0.5, 0.75)
    assert (solution.on_time_bound, solution.routes) == (0.75, ())


def test_a_pickle_keeps_its_routes_and_one_without_them_loads():
    best = mmlp.solve(NETWORK, 2)
    assert pickle.loads(pickle.dumps(best)).routes == ROUTES
    del vars(best)["routes"]  # As in the pickles of earlier releases.
    old = pickle.loads(pickle.dumps(best))
    assert (old.paths, old.routes) == (PATHS, ())
