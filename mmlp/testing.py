"""The contract that every policy must keep, as tests.

The built-in policies pass them, except that the baseline ``moving-average`` never explores.
"""

from typing import Any, ClassVar

import numpy as np

from mmlp._model.generators import counterexample, grid
from mmlp._model.laws import Discrete
from mmlp._model.laws_continuous import Exponential
from mmlp._model.network import Edge, Network, Paths
from mmlp._policies.factory import make_policy
from mmlp._runs.environment import Environment
from mmlp._runs.simulation import Simulation

__all__ = ["PolicyContract"]


def _awkward_network() -> Network:
    """Return a network with the features that policies tend to overlook.

    It has cycles, parallel edges, a self-loop, a dead end, times of 0 and an unbounded law.
    """
    zero = Discrete([0])
    coin = Discrete([1, 4])
    edges = [
        Edge("s", "a", coin, capacity=2),
        Edge("s", "b", Exponential(1.0)),
        Edge("a", "b", zero),
        Edge("b", "a", zero),
        Edge("a", "a", zero),
        Edge("a", "t", coin),
        Edge("a", "t", Discrete([3])),
        Edge("b", "t", Discrete([0, 5]), capacity=2),
        Edge("b", "dead end", coin),
        Edge("t", "s", coin),
    ]
    return Network(edges, "s", "t")


class PolicyContract:
    """Tests that any policy should pass, on a few small networks.

    Subclass it in a test file under a name that starts with ``Test``, set ``policy``, and run
    pytest. Each test raises AssertionError if the policy fails it, or InputError if the policy
    selects paths that are not feasible.

    Attributes
    ----------
    policy : str or type
        The policy to test, in any form that ``make_policy`` takes.
    rounds : int, default 60
        How many rounds a test plays. Raise it for a policy that is slow to learn.

    Examples
    --------
    >>> import mmlp.testing
    >>> class TestMine(mmlp.testing.PolicyContract):
    ...     policy = "sdcb:scale=0.5"  # Or "my_module:MyPolicy".
    >>> TestMine().test_prefers_an_edge_that_is_always_faster()
    """

    policy: ClassVar[Any]
    rounds: ClassVar[int] = 60

    def _cases(self) -> list[tuple[Network, int]]:
        """Return the networks to play on, each with its k."""
        return [
            (grid(3, capacity=2), 1),
            (grid(3, capacity=2), 3),
            (counterexample(), 2),
            (_awkward_network(), 2),
        ]

    def _play(self, network: Network, k: int, seed: int) -> list[Paths]:
        """Let a new policy play, and return each round's paths after checking them."""
        policy = make_policy(self.policy, network, k, seed)
        environment = Environment(network, seed)
        history = []
        for _ in range(self.rounds):
            paths = network.check_paths(policy.select(), k)
            policy.update(paths, environment.step(paths))
            history.append(paths)
        return history

    def test_selects_k_simple_paths_that_fit(self) -> None:
        """Check that every choice is k simple source-sink paths within the capacities."""
        for network, k in self._cases():
            assert all(len(paths) == k for paths in self._play(network, k, seed=0))

    def test_the_seed_fixes_every_decision(self) -> None:
        """Check that two policies with one seed, which see the same times, choose the same."""
        for network, k in self._cases():
            assert self._play(network, k, seed=1) == self._play(network, k, seed=1)

    def test_prefers_an_edge_that_is_always_faster(self) -> None:
        """Check that the faster of two edges gets over two thirds of ``20 * rounds`` rounds."""
        network = Network([Edge("s", "t", Discrete([9])), Edge("s", "t", Discrete([1]))], "s", "t")
        run = Simulation(network, 1, self.policy).advance(20 * self.rounds).result()
        slow, fast = run.traversals
        assert fast > 2 * slow

    def test_a_restored_state_decides_as_the_original(self) -> None:
        """Check that a run which is saved and restored ends as an uninterrupted one does.

        A policy that keeps no state passes, since its runs start again instead.
        """
        for network, k in self._cases():
            paused = Simulation(network, k, self.policy, seed=2)
            state = paused.advance(self.rounds // 3).state()
            resumed = Simulation(network, k, self.policy, seed=2)
            if state is not None:
                resumed.restore(state)
            uninterrupted = Simulation(network, k, self.policy, seed=2)

            actual = resumed.advance(self.rounds).result()
            expected = uninterrupted.advance(self.rounds).result()
            assert np.array_equal(actual.recorded_regret, expected.recorded_regret)
            assert np.array_equal(actual.traversals, expected.traversals)
