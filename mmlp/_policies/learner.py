"""The built-in policies: one class, set apart by a rule and an oracle."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._compiled.decorators import inlined, kernel
from .._compiled.random import derive
from .._compiled.structs import Struct
from .._model.arrays import Ints, ints
from .._model.errors import InputError, whole_number
from .._model.laws import Discrete, non_negative_numbers, readings_of
from .._model.network import Network, Paths
from .._model.seeds import Stream, generator, keys
from .._model.state import State, checked_arrays
from .._oracles.online import (
    MAX_LEARNING_K,
    Estimates,
    Workspace,
    choose,
    method_of,
    new_workspace,
)
from .._routing.feasibility import Prepared, prepare
from .._scoring.graph import PathSet, has_cycle, new_path_set, read_paths, write_paths
from .._solving.solve import Solution, solve_reproducibly
from .cover import next_cover
from .interface import Policy
from .memory import Memory, next_refocus
from .observations import Observations, observe_all
from .rules import LOWERED_MEAN, Rule, estimate
from .saving import write_policy
from .specs import BUILT_IN, PolicySpec, defaults_of

if TYPE_CHECKING:
    import pandas as pd


class LearnerArrays(Struct):
    """All that compiled code needs to play for a policy."""

    rule: Rule
    observations: Observations
    estimates: Estimates
    workspace: Workspace
    played: PathSet  # In the last round; empty before the first.
    rounds: Ints  # (1,)
    key: int


@inlined
def decide(learner: LearnerArrays, chosen: PathSet) -> None:
    """Turn ``chosen`` from the set played last into the one to play now."""
    n = learner.rounds[0] + 1
    estimate(learner.rule, learner.observations, n, derive(learner.key, 2 * n), learner.estimates)
    choose(learner.workspace, learner.estimates, derive(learner.key, 2 * n + 1), chosen)


@kernel
def _decide(learner: LearnerArrays, chosen: PathSet) -> None:
    decide(learner, chosen)


class Learner(Policy):
    """A built-in policy. Get one from ``make_policy`` or ``load_policy``.

    A time above the network's ``max_time`` counts as ``max_time``; see ``clipped``.
    """

    def __init__(
        self,
        spec: PolicySpec,
        network: Network,
        k: int,
        seed: int,
        *,
        spare: int = 0,
        deadline: float | None = None,
    ) -> None:
        self._set_up(spec, prepare(network, k, MAX_LEARNING_K, spare, deadline), seed)

    @classmethod
    def _on(cls, prepared: Prepared, spec: PolicySpec, seed: int) -> "Learner":
        """A new policy on a network that is prepared already."""
        learner = cls.__new__(cls)
        learner._set_up(spec, prepared, seed)
        return learner

    def _set_up(self, spec: PolicySpec, prepared: Prepared, seed: int) -> None:
        spec.check_goal(*prepared.objective)
        self.spare, self.deadline = prepared.objective
        network = prepared.network.without_laws()
        self._prepared, self._graph = prepared._replace(network=network), prepared.graph
        self.spec, self.network = spec, network
        self.k, self.seed = prepared.k, whole_number("seed", seed)
        recipe, given = BUILT_IN[spec.name], {**defaults_of(spec.name), **spec.parameters}
        memory = self._memory = Memory(self._prepared, given["lattice_size"])
        self._refocuses = not memory.even and recipe.rule != LOWERED_MEAN
        self._arrays = LearnerArrays(
            Rule(
                recipe.rule,
                scale=given.get("scale", given.get("prior", 0.0)),
                epsilon=given.get("epsilon", 0.0),
                decay=given.get("decay", 0.0),
                least_length=0.0 if has_cycle(prepared.links) else -math.inf,
            ),
            memory.observations,
            memory.estimates,
            new_workspace(
                self._graph,
                self.k,
                memory.estimates.rows,
                memory.steps,
                recipe.goal,
                given["oracle"],
            ),
            played=new_path_set(self.k, self._graph.max_hops),
            rounds=ints(1),
            key=int(keys(self.seed, Stream.POLICY, 1)[0]),
        )
        self._covered = ints(1)

    def __repr__(self) -> str:
        return f"<Learner {self.spec}: k={self.k}, seed={self.seed}, {self.rounds} rounds played>"

    @property
    def rounds(self) -> int:
        """The number of rounds played."""
        return int(self._arrays.rounds[0])

    @property
    def oracle(self) -> str:
        """``"exact"`` or ``"approx"``."""
        return method_of(self._arrays.workspace)

    @property
    def resolves_times(self) -> bool:
        """Whether the policy counts times on the network's own steps, as SDCB's proof needs."""
        return self._memory.even

    @property
    def clipped(self) -> int:
        """How many times lay above ``max_time``. If many did, declare a wider range."""
        return int(self._arrays.observations.clipped.sum())

    def _next_cover(self) -> Paths | None:
        if self._covered[0]:
            return None
        unseen = self._arrays.observations.seen[: len(self.network.edges)] == 0
        random = generator(self.seed, Stream.COVER, self.rounds)
        paths = next_cover(self._graph, self.k, unseen, random)
        self._covered[0] = paths is None
        if paths is None:
            self._memory.refocus()
        return paths

    def select(self) -> Paths:
        """The k paths to use next. Until ``update`` is called, it gives the same ones again."""
        if paths := self._next_cover():
            return paths
        chosen = PathSet(self._arrays.played.edges.copy(), self._arrays.played.hops.copy())
        _decide(self._arrays, chosen)
        return read_paths(chosen)

    def update(self, paths: Iterable[Iterable[int]], times: Sequence[Sequence[float]]) -> None:
        """End the round: ``times[j][h]`` was measured on the h-th edge of ``paths[j]``.

        The paths need not be the selected ones. On InputError nothing has changed.
        """
        played = self.network.check_paths(paths, self.k)
        try:
            rows = [non_negative_numbers("each path's times", row) for row in times]
        except TypeError:
            raise InputError(f"times must hold one list per path, got {times!r:.80}") from None
        needed, given = [len(path) for path in played], [len(row) for row in rows]
        if needed != given:
            raise InputError(f"the paths have {needed} edges, but times has lengths {given}")
        observe_all(self._arrays.observations, np.concatenate(played), np.concatenate(rows))
        write_paths(played, self._arrays.played)
        self._arrays.rounds[0] += 1
        self._end_rounds()

    def _next_pause(self) -> float:
        """After this round, compiled code must stop for ``_end_rounds``."""
        return next_refocus(self.rounds) if self._refocuses else math.inf

    def _end_rounds(self) -> None:
        if self._refocuses and next_refocus(self.rounds - 1) == self.rounds:
            self._memory.refocus()

    def observe(self, log: "Network | Mapping[int, ArrayLike]") -> None:
        """Learn from past measurements without playing a round. On InputError nothing has changed.

        ``log`` maps edge indices to lists of times, or is a network read from a table of
        measurements, whose links are matched to this one's by their ends.
        """
        if isinstance(log, Network):
            log = _samples_by_edge(log, self.network)
        if not isinstance(log, Mapping):
            raise InputError(f"log must be a Network or map edge indices to times, got {log!r:.80}")
        last = len(self.network.edges) - 1
        checked = [
            (whole_number("an edge index", edge, 0, last), non_negative_numbers("times", times))
            for edge, times in log.items()
        ]
        for edge, times in checked:
            observe_all(self._arrays.observations, np.full(len(times), edge), times)
        self._memory.refocus()

    def learned_network(self) -> Network:
        """The network with the laws seen so far. An unseen edge takes ``max_time``."""
        unseen = Discrete([self._arrays.observations.max_time], [1.0])
        laws = [
            Discrete(times, counts / counts.sum()) if len(times) else unseen
            for times, counts in map(self._memory.seen_of, range(len(self.network.edges)))
        ]
        edges = zip(self.network.edges, laws, strict=True)
        return dataclasses.replace(
            self.network, edges=[dataclasses.replace(edge, law=law) for edge, law in edges]
        )

    def best(self) -> Solution:
        """The best routes under ``learned_network``, with no exploration."""
        return solve_reproducibly(self._prepared._replace(network=self.learned_network()))

    def edge_summary(self) -> "pd.DataFrame":
        """One row per edge: its ends, how many times were seen and clipped, and their law."""
        import pandas as pd

        learned, observations = self.learned_network(), self._arrays.observations
        rows = [
            (edge.source, edge.target, law.mean(), law.quantile(0.5), law.quantile(0.95))
            for edge, law in zip(learned.edges, learned.laws(), strict=True)
        ]
        table = pd.DataFrame(rows, columns=["source", "target", "mean", "median", "p95"])
        table.insert(2, "seen", observations.seen[: len(table)].astype(np.int64))
        table.insert(3, "clipped", observations.clipped[: len(table)])
        table.loc[table["seen"] == 0, ["mean", "median", "p95"]] = np.nan
        return table.rename_axis("edge")

    def state(self) -> State:
        played = self._arrays.played
        flat = np.array([edge for path in read_paths(played) for edge in path], np.int64)
        own = {"rounds": self._arrays.rounds, "covered": self._covered, "hops": played.hops}
        return {**self._memory.state(), "played": flat, **{n: a.copy() for n, a in own.items()}}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        saved = checked_arrays({"rounds": ints(1), "covered": ints(1), "hops": ints(self.k)}, state)
        rounds = whole_number("the state's rounds", int(saved["rounds"][0]), 0, 2**60)
        played: Paths = ((),) * self.k
        if saved["hops"].any():
            pieces = np.split(np.ravel(state.get("played", ())), np.cumsum(saved["hops"])[:-1])
            played = self.network.check_paths(pieces, self.k)
        self._memory.restore(state)
        self._arrays.rounds[0], self._covered[0] = rounds, saved["covered"].any()
        write_paths(played, self._arrays.played)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the policy to ``file``, whole or not at all. ``load_policy`` reads it."""
        write_policy(
            file,
            str(self.spec),
            self.network,
            self.k,
            self.seed,
            self._prepared.objective,
            self.state(),
        )


def _samples_by_edge(log: Network, network: Network) -> dict[int, np.ndarray]:
    """Parallel links are matched in their order."""
    free: dict[tuple[str, str], list[int]] = {}
    for index, edge in reversed(list(enumerate(network.edges))):
        free.setdefault((str(edge.source), str(edge.target)), []).append(index)
    samples = {}
    for index, edge in enumerate(log.edges):
        if (
            readings_of(edge.law)
            and getattr(edge.law, "samples", None) is None
            and not edge.capacity
        ):
            continue  # It has nothing but losses.
        if not isinstance(edge.law, Discrete) or edge.law.samples is None:
            raise InputError(f"the log's {log.describe_edge(index)} has no measurements")
        if not free.get(ends := (str(edge.source), str(edge.target))):
            raise InputError(f"the log's {log.describe_edge(index)} is not in the policy's network")
        samples[free[ends].pop()] = edge.law.samples
    if log.unit and network.unit and log.unit != network.unit:
        raise InputError(f"the log is in {log.unit}, but the policy's network in {network.unit}")
    return samples
