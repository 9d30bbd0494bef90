"""Oracles for a policy's network with some edges closed. The last few are kept."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import new_path_set
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._oracles.dispatch import MAX_LEARNING_K, Workspace
from mmlp._policies.compiled_round import CompiledLearner

_KEPT = 8


class Detour(NamedTuple):
    graph: Graph
    arrays: CompiledLearner  # The policy's own, but for the oracle and its last set.


class Detours:
    def __init__(
        self, problem: Problem, arrays: CompiledLearner, workspace_on: Callable[[Graph], Workspace]
    ) -> None:
        self._problem, self._arrays, self._workspace_on = problem, arrays, workspace_on
        self._known: dict[frozenset[int], Detour] = {}

    def _build(self, closed: frozenset[int]) -> Detour:
        network, k = self._problem.network, self._problem.k
        edges = list(network.edges)
        for index in closed:
            edges[index] = dataclasses.replace(edges[index], capacity=0)
        graph = prepare_problem(dataclasses.replace(network, edges=edges), k, MAX_LEARNING_K).graph
        played = new_path_set(k, self._problem.graph.max_hops)
        return Detour(
            graph,
            dataclasses.replace(self._arrays, workspace=self._workspace_on(graph), played=played),
        )

    def around(self, closed: frozenset[int]) -> Detour:
        """Raises InfeasibleError if k paths then do not fit."""
        if closed not in self._known:
            self._known[closed] = self._build(closed)
            if len(self._known) > _KEPT:
                del self._known[next(iter(self._known))]
        return self._known[closed]
