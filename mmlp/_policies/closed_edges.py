"""Oracles for a policy's network with some edges closed, as ``select(avoid=...)`` needs them.

An oracle is built for one graph, so each set of closed edges needs its own. That costs about as
much as a new policy, so the last few are kept.
"""

import dataclasses
from typing import NamedTuple

from mmlp._graphs.path_set import new_path_set
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._policies.compiled_round import CompiledLearner, new_oracle
from mmlp._policies.specs import PolicySpec

# How many sets of closed edges keep their oracle. It trades memory for time, and changes no result.
_CACHE_SIZE = 8


class RestrictedLearner(NamedTuple):
    """A policy that is confined to the open edges.

    Attributes
    ----------
    problem : Problem
        Its closed edges have no capacity. All edges keep their indices.
    arrays : CompiledLearner
        It has an oracle and a ``played`` of its own, and shares all else with the policy.
    """

    problem: Problem
    arrays: CompiledLearner


class RestrictedLearners:
    """One policy's restricted learners, by their closed edges. The oldest is dropped first."""

    def __init__(self, spec: PolicySpec, problem: Problem, arrays: CompiledLearner) -> None:
        self._spec = spec
        self._problem = problem
        self._compiled = arrays
        self._cache: dict[frozenset[int], RestrictedLearner] = {}

    def without(self, closed: frozenset[int]) -> RestrictedLearner:
        """Return the learner that avoids these edges. Raise InfeasibleError if it cannot."""
        if closed not in self._cache:
            self._cache[closed] = self._build(closed)
            if len(self._cache) > _CACHE_SIZE:
                oldest = next(iter(self._cache))
                del self._cache[oldest]
        return self._cache[closed]

    def _build(self, closed: frozenset[int]) -> RestrictedLearner:
        network, k = self._problem.network, self._problem.k
        edges = list(network.edges)
        for index in closed:
            edges[index] = dataclasses.replace(edges[index], capacity=0)
        problem = prepare_problem(dataclasses.replace(network, edges=edges), k, MAX_LEARNING_K)
        shared = self._compiled
        arrays = dataclasses.replace(
            shared,
            workspace=new_oracle(self._spec, problem, shared.observations, shared.estimates),
            played=new_path_set(k, self._problem.graph.max_hops),
        )
        return RestrictedLearner(problem=problem, arrays=arrays)
