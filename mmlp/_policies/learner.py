"""The built-in policies: one class, set apart by a rule and an oracle."""

import contextlib
import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.arrays import int_zeros
from mmlp._model.errors import InputError, whole_number
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._model.seeds import Stream, random_keys, random_state
from mmlp._model.state import State, checked_arrays
from mmlp._oracles.dispatch import MAX_LEARNING_K, Workspace, method_of, new_workspace
from mmlp._policies.compiled_round import CompiledLearner, end_round, propose
from mmlp._policies.cover import next_cover
from mmlp._policies.detours import Detours
from mmlp._policies.interface import Policy
from mmlp._policies.memory import Memory, next_refocus
from mmlp._policies.observations import observe_all
from mmlp._policies.pooled import EXTRA_ROWS, Pool
from mmlp._policies.recency import carry_over, check_stored, stored_arrays
from mmlp._policies.reports import edge_indices, matching_edges, times_along, times_by_edge
from mmlp._policies.rules import LOWERED_MEAN, POOLED_CDF, RECENT_CDF, new_rule
from mmlp._policies.saving import Saved, write_policy
from mmlp._policies.specs import BUILT_IN, PolicySpec, defaults_of
from mmlp._policies.summaries import edge_table, with_seen_laws
from mmlp._solving.solve import Solution, solve_reproducibly

if TYPE_CHECKING:
    import pandas as pd


class Learner(Policy):
    """A built-in policy. Get one from ``make_policy`` or ``load_policy``.

    A time above the network's ``max_time`` counts as ``max_time``; see ``clipped``. Threads may
    share a policy, and it can be pickled and copied.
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
        self._set_up(spec, prepare_problem(network, k, MAX_LEARNING_K, spare, deadline), seed)

    @classmethod
    def _on(cls, problem: Problem, spec: PolicySpec, seed: int) -> "Learner":
        """A new policy on a network that is prepared already."""
        learner = cls.__new__(cls)
        learner._set_up(spec, problem, seed)
        return learner

    def _set_up(self, spec: PolicySpec, problem: Problem, seed: int) -> None:
        spec.check_goal(*problem.objective)
        self.spec, self.network = spec, problem.network.without_laws()
        self.k, self.seed = problem.k, whole_number("seed", seed)
        self.spare, self.deadline = problem.objective
        self._problem = problem._replace(network=self.network)

        kind, goal, _ = BUILT_IN[spec.name]
        given, graph = {**defaults_of(spec.name), **spec.parameters}, problem.graph
        self._pools = kind in (POOLED_CDF, RECENT_CDF)
        self._memory = memory = Memory(
            self._problem, given["lattice_size"], EXTRA_ROWS * self._pools
        )
        self._refocuses = not memory.even and kind != LOWERED_MEAN

        def workspace_on(graph: Graph) -> Workspace:
            rows = memory.estimates.cdf_table
            return new_workspace(graph, problem.k, rows, memory.steps, goal, given["oracle"])

        self._arrays = CompiledLearner(
            new_rule(kind, given, problem.edge_list, memory.estimates.cdf_table.cdf.size),
            memory.observations,
            memory.estimates,
            workspace_on(graph),
            played=new_path_set(self.k, graph.max_hops),
            tried=np.zeros(len(self.network.edges), bool),
            rounds=int_zeros(1),
            key=int(random_keys(self.seed, Stream.POLICY, 1)[0]),
        )
        self._detours = Detours(self._problem, self._arrays, workspace_on)
        self._chosen = new_path_set(self.k, graph.max_hops)
        self._covered, self._lock = int_zeros(1) + self._pools, new_lock()
        self._selected: Paths = ()

    @locked
    def __getstate__(self) -> dict[str, Any]:
        """Plain values. A store may hand arrays back read-only, so a copy builds its own."""
        built = {"spec": self.spec, "network": self.network, "k": self.k, "seed": self.seed}
        return {**built, **self._problem.objective._asdict(), "state": self.state()}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Learner.__init__(self, **{name: each for name, each in saved.items() if name != "state"})
        self.restore(saved["state"])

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
    @locked
    def clipped(self) -> int:
        """How many times lay above ``max_time``. If many did, declare a wider range."""
        return int(self._arrays.observations.clipped.sum())

    def _cover_on(self, graph: Graph) -> Paths | None:
        tried = self._arrays.tried
        unseen = ~tried & (self._arrays.observations.seen[: len(tried)] == 0)
        random = random_state(self.seed, Stream.COVER, self.rounds)
        return next_cover(graph, self._problem.k, unseen, random)

    def _next_cover(self) -> Paths | None:
        if self._covered[0]:
            return None
        paths = self._cover_on(self._problem.graph)
        self._covered[0] = paths is None
        if paths is None:
            self._memory.refocus()
        return paths

    def _select_around(self, closed: frozenset[int]) -> Paths:
        graph, arrays = self._detours.around(closed)
        if not self._covered[0] and (paths := self._cover_on(graph)):
            return paths
        last = read_paths(self._arrays.played)
        is_open = closed.isdisjoint(itertools.chain(*last))
        write_paths(last if is_open else ((),) * len(last), arrays.played)
        propose(arrays, self._chosen)
        return read_paths(self._chosen)

    def select(self, avoid: Iterable[int] | None = None) -> Paths:
        """The k paths to use next. Until ``update`` is called, it gives the same ones again.

        They use none of the edges in ``avoid``. Raises InfeasibleError if k paths then do not fit.
        """
        closed = () if avoid is None else edge_indices(avoid, self._problem.network)
        with self._lock:
            if not (paths := self._next_cover()):
                propose(self._arrays, self._chosen)
                paths = read_paths(self._chosen)
            if closed and not frozenset(closed).isdisjoint(itertools.chain(*paths)):
                paths = self._select_around(frozenset(closed))
            self._selected = paths
            return paths

    def update(
        self, paths: Iterable[Iterable[int]], times: Sequence[Sequence[float | None]]
    ) -> None:
        """End the round: ``times[j][h]`` was measured on the h-th edge of ``paths[j]``.

        A time is ``inf`` for a time-out, and None for a hop that was not measured. The paths need
        not be the last selected ones, so jobs may report in any order. On InputError nothing has
        changed.
        """
        played = self._selected
        if paths is not played or not played:  # Checking takes as long as all the rest.
            played = self._problem.network.check_paths(paths, self._problem.k)
        report = [*map(len, played), *itertools.chain(*played), *times_along(played, times)]
        with self._lock:
            end_round(self._arrays, np.array(report, float))
            self._end_rounds()

    def _next_pause(self) -> float:
        """After this round, compiled code must stop for ``_end_rounds``."""
        return next_refocus(self.rounds) if self._refocuses else math.inf

    def _end_rounds(self) -> None:
        if self._refocuses and next_refocus(self.rounds - 1) == self.rounds:
            self._memory.refocus()

    def observe(self, log: "Network | Mapping[int, ArrayLike]") -> None:
        """Learn from past measurements without playing a round. On InputError nothing has changed.

        ``log`` maps edge indices to lists of times as in ``update``, or is a network read from a
        table of measurements, whose links are matched to this one's by their ends.
        """
        checked = times_by_edge(log, self._problem.network)
        with self._lock:
            for edge, times in checked:
                observe_all(self._arrays.observations, edge, times)
            self._memory.refocus()

    @locked
    def with_network(self, network: Network) -> "Learner":
        """A new policy for a changed network, which keeps what this one learned of its links.

        Links, capacities, the source, the sink and ``max_time`` may all differ. A link is known by
        its ends, and parallel ones by their order: to remove one of those, give it capacity 0.
        """
        new = Learner(self.spec, network, self.k, self.seed, **self._problem.objective._asdict())
        edges = matching_edges(self._problem.network, new.network)
        new._memory.take_over(self._memory, edges)
        old_places, places = list(edges), list(edges.values())
        new._arrays.tried[places] = self._arrays.tried[old_places]
        new._arrays.rounds[0] = self.rounds
        if isinstance(self._arrays.rule, Pool) and isinstance(new._arrays.rule, Pool):
            max_time = new._memory.observations.max_time
            carry_over(self._arrays.rule.recency, new._arrays.rule.recency, edges, max_time)
        with contextlib.suppress(KeyError, InputError):  # The last set may no longer fit.
            last = [[edges[edge] for edge in path] for path in read_paths(self._arrays.played)]
            write_paths(new.network.check_paths(last), new._arrays.played)
        return new

    def _recent(self) -> State:
        rule = self._arrays.rule
        return stored_arrays(rule.recency) if isinstance(rule, Pool) and rule.adapts else {}

    @locked
    def learned_network(self) -> Network:
        """The network with the laws seen so far. An unseen edge takes ``max_time``."""
        return with_seen_laws(self.network, self._memory)

    def best(self) -> Solution:
        """The best routes under ``learned_network``, with no exploration."""
        return solve_reproducibly(self._problem._replace(network=self.learned_network()))

    @locked
    def edge_summary(self) -> "pd.DataFrame":
        """One row per edge: its ends, how many times were seen and clipped, and their law."""
        return edge_table(self.network, self._memory)

    @locked
    def state(self) -> State:
        played = self._arrays.played
        flat = np.array([edge for path in read_paths(played) for edge in path], np.int64)
        own = {"rounds": self._arrays.rounds, "covered": self._covered, "hops": played.hops}
        own |= {"tried": self._arrays.tried, **self._recent()}
        return {**self._memory.state(), "played": flat, **{n: a.copy() for n, a in own.items()}}

    @locked
    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Raises InputError if the state does not fit this policy, and then nothing has changed."""
        network, k, tried = self._problem.network, self._problem.k, self._arrays.tried
        shapes = {
            "rounds": int_zeros(1),
            "covered": int_zeros(1),
            "hops": int_zeros(k),
            **self._recent(),
        }
        saved = checked_arrays(shapes, state)
        saved |= checked_arrays({"tried": tried}, {"tried": np.zeros_like(tried), **state})
        rounds = whole_number("the state's rounds", int(saved["rounds"][0]), 0, 2**60)
        played: Paths = ((),) * k
        if saved["hops"].any():
            pieces = np.split(np.ravel(state.get("played", ())), np.cumsum(saved["hops"])[:-1])
            played = network.check_paths(pieces, k)
        if self._recent():
            check_stored(saved, rounds, self._memory.observations.max_time)
        self._memory.restore(state)
        for name, array in {"tried": tried, **self._recent()}.items():
            array[...] = saved[name]
        self._arrays.rounds[0], self._covered[0] = rounds, saved["covered"].any() or self._pools
        write_paths(played, self._arrays.played)

    @locked
    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the policy to ``file``, whole or not at all. ``load_policy`` reads it."""
        objective, state = self._problem.objective, self.state()
        write_policy(file, Saved(str(self.spec), self.network, self.k, self.seed, objective, state))
