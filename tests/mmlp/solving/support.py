"""Small seeded networks with all their sets costed by brute force, and the solver's states."""

import dataclasses
import functools
import itertools
import random
from typing import NamedTuple

import mmlp
from mmlp._graphs.problem import prepare_problem
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._solving.lattice_state import LatticeState
from mmlp._solving.state import SolverState
from tests.brute_force import all_sets, costs, laws_of, mixed_network, random_network


def state_of(network, k, spare=0, deadline=None):
    return SolverState(prepare_problem(network, k, k, spare, deadline), Accuracy())


def lattice_state_of(network, k, path_work=1e7):
    return LatticeState(state_of(network, k), path_work)


def is_within(graph, paths):
    """Return whether all the paths' edges are in the graph."""
    return set(itertools.chain(*paths)) <= set(graph.out_edges.tolist())


def with_laws(network, laws):
    edges = [
        dataclasses.replace(edge, law=law) for edge, law in zip(network.edges, laws, strict=True)
    ]
    return mmlp.Network(edges, network.source, network.sink)


def risky_grid(size, seed, capacity):
    """Return a grid on which means say little, as some times are fixed and others vary widely."""
    rng = random.Random(seed)
    grid = mmlp.grid(size, seed, capacity)
    laws = [mmlp.Discrete(rng.choices(range(7), k=rng.choice([1, 2]))) for _ in grid.edges]
    return with_laws(grid, laws)


def risky_ladder(seed, k, stages=3):
    """Return stages of parallel edges. The scarce ones have lower means, and often more risk."""
    rng = random.Random(seed)
    edges = []
    for stage in range(stages):
        edges.append(mmlp.Edge(stage, stage + 1, mmlp.Discrete([rng.randint(9, 10)]), k))
        for _ in range(2):
            mean = rng.randint(7, 9)
            risk = rng.randint(0, 5)
            edges.append(mmlp.Edge(stage, stage + 1, mmlp.Discrete([mean - risk, mean + risk]), 1))
    return mmlp.Network(edges, 0, stages)


# Each makes a network from a seed and k. All but the last have exact lattices.
FAMILIES = {
    "cycles": lambda seed, k: random_network(seed),
    "no cycles": lambda seed, k: random_network(seed, acyclic=True),
    "risky grid": lambda seed, k: risky_grid(3, seed, (1, 3)),
    "risky ladder": lambda seed, k: risky_ladder(seed, k, stages=2),
    "paper's grid": lambda seed, k: mmlp.grid(2, seed, theta_sd=0.2),
    "mixed scales": lambda seed, k: mixed_network(seed, extra_edges=4),
}
_SEEDS_PER_FAMILY = 40
_MAX_SETS = 120


class Case(NamedTuple):
    """A network on which k paths fit, its feasible sets, and their expected longest times."""

    family: str
    seed: int
    network: mmlp.Network
    k: int
    sets: list
    costs: list

    @property
    def optimum(self):
        return min(self.costs)

    def __repr__(self):
        return f"<{self.family}, seed {self.seed}, k = {self.k}>"


@functools.cache
def all_cases():
    """Return the cases of all families. The tests share them, as brute force is slow."""
    cases = []
    for (family, make), seed in itertools.product(FAMILIES.items(), range(_SEEDS_PER_FAMILY)):
        k = (1, 2, 2, 3, 3, 4)[seed % 6]
        network = make(seed, k)
        sets = all_sets(network, k)
        if 0 < len(sets) <= _MAX_SETS:
            cases.append(Case(family, seed, network, k, sets, costs(laws_of(network), sets)))
    return cases


def exact_cases():
    return [case for case in all_cases() if case.family != "mixed scales"]


def at_most(bound, cost):
    """Return whether ``bound`` is no higher than ``cost``, up to rounding."""
    return bound <= cost * (1 + 1e-10) + 1e-12


def is_tight(bound, cost):
    """Return whether ``bound`` reaches a cost above 0, so that any excess in it would show."""
    return cost > 1e-6 and bound >= cost * (1 - 1e-9)
