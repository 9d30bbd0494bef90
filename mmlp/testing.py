"""The contract that every policy must keep, as tests. The built-in policies pass them.

Subclass ``PolicyContract`` in a test file, name the policy, and run pytest::

    class TestMine(mmlp.testing.PolicyContract):
        policy = "mine:MyPolicy"
"""

from typing import Any, ClassVar

import numpy as np

from mmlp._model.generators import counterexample, grid
from mmlp._model.laws import Discrete, Exponential
from mmlp._model.network import Edge, Network, Paths
from mmlp._policies.factory import make_policy
from mmlp._runs.environment import Environment
from mmlp._runs.simulation import Simulation

__all__ = ["PolicyContract"]


def _tangle() -> Network:
    """Cycles, parallel edges, a self-loop, a dead end, zero times and an unbounded law."""
    zero, coin = Discrete([0]), Discrete([1, 4])
    edges = [
        Edge("s", "a", coin, 2),
        Edge("s", "b", Exponential(1.0)),
        Edge("a", "b", zero),
        Edge("b", "a", zero),
        Edge("a", "a", zero),
        Edge("a", "t", coin),
        Edge("a", "t", Discrete([3])),
        Edge("b", "t", Discrete([0, 5]), 2),
        Edge("b", "dead end", coin),
        Edge("t", "s", coin),
    ]
    return Network(edges, "s", "t")


class PolicyContract:
    """``policy`` is a name, ``module:Class`` or a class."""

    policy: ClassVar[Any]
    rounds: ClassVar[int] = 60

    def _cases(self) -> list[tuple[Network, int]]:
        return [
            (grid(3, capacity=2), 1),
            (grid(3, capacity=2), 3),
            (counterexample(), 2),
            (_tangle(), 2),
        ]

    def _play(self, network: Network, k: int, seed: int) -> list[Paths]:
        policy, environment = make_policy(self.policy, network, k, seed), Environment(network, seed)
        history = []
        for _ in range(self.rounds):
            history.append(paths := network.check_paths(policy.select(), k))
            policy.update(paths, environment.step(paths))
        return history

    def test_selects_k_simple_paths_that_fit(self) -> None:
        for network, k in self._cases():
            assert all(len(paths) == k for paths in self._play(network, k, seed=0))

    def test_the_seed_fixes_every_decision(self) -> None:
        for network, k in self._cases():
            assert self._play(network, k, seed=1) == self._play(network, k, seed=1)

    def test_prefers_an_edge_that_is_always_faster(self) -> None:
        network = Network([Edge("s", "t", Discrete([9])), Edge("s", "t", Discrete([1]))], "s", "t")
        slow, fast = (
            Simulation(network, 1, self.policy).advance(20 * self.rounds).result().traversals
        )
        assert fast > 2 * slow

    def test_a_restored_state_decides_as_the_original(self) -> None:
        """A policy that keeps no state passes: its runs start again instead."""
        for network, k in self._cases():
            first, second, unbroken = (
                Simulation(network, k, self.policy, seed=2) for _ in range(3)
            )
            if (state := first.advance(self.rounds // 3).state()) is not None:
                second.restore(state)
            resumed, whole = (each.advance(self.rounds).result() for each in (second, unbroken))
            assert np.array_equal(resumed.recorded_regret, whole.recorded_regret)
            assert np.array_equal(resumed.traversals, whole.traversals)
