"""``Learner``, the one class of all built-in policies."""

import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._model.seeds import Stream, random_state
from mmlp._model.state import State, check_mapping
from mmlp._model.validation import whole_number
from mmlp._oracles.workspace import MAX_LEARNING_K, method_of
from mmlp._policies.built_in import BUILT_IN
from mmlp._policies.closed_edges import RestrictedLearners
from mmlp._policies.compiled_round import (
    end_round,
    new_compiled_learner,
    pack_report,
    propose,
    send,
)
from mmlp._policies.covering import covering_set
from mmlp._policies.feedback import Times, check_job_times
from mmlp._policies.input_checks import check_edge_indices, check_log
from mmlp._policies.interface import Policy
from mmlp._policies.losses import may_be_late, range_with_losses
from mmlp._policies.matching import match_edges
from mmlp._policies.observations.counts import observe_all
from mmlp._policies.observations.empirical import summary_table, with_empirical_laws
from mmlp._policies.observations.resolution import fit_step, next_fit_round
from mmlp._policies.overlap import OverlapDetector
from mmlp._policies.persistence.learner_state import learner_state, restore_learner
from mmlp._policies.persistence.policy_file import SavedPolicy, write_policy
from mmlp._policies.persistence.transfer import transfer
from mmlp._policies.specs import PolicySpec
from mmlp._solving.solution import Solution
from mmlp._solving.solve import solve_reproducibly

if TYPE_CHECKING:
    import pandas as pd


class Learner(Policy):
    """A built-in policy. Get one from ``make_policy`` or ``load_policy``.

    Threads may share a policy, and it can be pickled and copied. Neither its memory nor the time
    that a round takes grows with the rounds played.

    Parameters
    ----------
    spec : PolicySpec
        A built-in policy and its parameters.
    network, k, seed, spare, deadline
        As for ``make_policy``, which also lists the errors.

    Attributes
    ----------
    spec : PolicySpec
        The policy's name and parameters.
    network : Network
        The network without its laws. A time above its ``max_time`` counts as ``max_time``.
    k : int
        The number of paths in each round.
    seed : int
        The seed of all random choices.
    spare : int
        How many of the k parts need not arrive.
    deadline : float or None
        The time by which a job should end, if there is one.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.Network([mmlp.Edge("a", "b"), mmlp.Edge("a", "b")], "a", "b", max_time=100)
    >>> policy = mmlp.make_policy("thompson", network, k=1)
    >>> delays = [30.0, 20.0]
    >>> for _ in range(50):
    ...     paths = policy.select()
    ...     policy.update(paths, [[delays[edge] for edge in path] for path in paths])
    >>> policy.best().paths
    ((1,),)
    >>> policy.select(avoid=[1])
    ((0,),)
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
    def _from_problem(cls, spec: PolicySpec, problem: Problem, seed: int) -> "Learner":
        """Return a new policy, without checking the network a second time."""
        learner = cls.__new__(cls)
        learner._set_up(spec, problem, seed)
        return learner

    def _set_up(self, spec: PolicySpec, problem: Problem, seed: int) -> None:
        spec.check_goal(*problem.objective)
        self.spec = spec
        self.network = problem.network.without_laws()
        self.k = problem.k
        self.seed = whole_number("seed", seed)
        self.spare, self.deadline = problem.objective

        self._built_in = BUILT_IN[spec.name]
        self._problem = problem._replace(network=self.network)
        self._allocate(self._problem)
        self._is_covering = self._built_in.covers_edges
        self._range_with_losses = range_with_losses(self.network, self.deadline, self._built_in)
        self._overlap = OverlapDetector()
        self._proposal = new_path_set(self.k, problem.graph.max_hops)  # Where the oracle writes.
        self._last_selected: Paths = ()
        self._lock = new_lock()

    def _allocate(self, problem: Problem) -> None:
        """Give the policy empty arrays for ``problem``, which differs at most in ``max_time``."""
        self._compiled = new_compiled_learner(self.spec, problem, self.seed)
        self._problem = problem
        self._restricted = RestrictedLearners(self.spec, problem, self._compiled)
        # Lengths do not depend on the oracle's step, and a histogram's step is fixed.
        self._refits_step = self._built_in.uses_cdfs and not self.resolves_times

    @locked
    def __getstate__(self) -> dict[str, Any]:
        """Return plain values. A store may hand arrays back read-only, so a copy builds its own."""
        return {
            "spec": self.spec,
            "network": self.network,
            "k": self.k,
            "seed": self.seed,
            **self._problem.objective._asdict(),
            "state": self.state(),
        }

    def __setstate__(self, saved: dict[str, Any]) -> None:
        arguments = dict(saved)
        state = arguments.pop("state")
        Learner.__init__(self, **arguments)
        self.restore(state)

    def __repr__(self) -> str:
        return f"<Learner {self.spec}: k={self.k}, seed={self.seed}, {self.rounds} rounds played>"

    @property
    def rounds(self) -> int:
        """The number of rounds played."""
        return int(self._compiled.rounds[0])

    @property
    def oracle(self) -> str:
        """The kind of oracle in use, which is ``"exact"`` or ``"approx"``."""
        return method_of(self._compiled.workspace)

    @property
    def resolves_times(self) -> bool:
        """Whether the policy counts times on the network's own steps, as SDCB's proof needs."""
        return self._compiled.observations.cdf_table.is_histogram

    @property
    @locked
    def clipped(self) -> int:
        """How many times lay above ``max_time``. If many did, declare a wider range."""
        return int(self._compiled.observations.clipped.sum())

    def select(self, avoid: Iterable[int] | None = None) -> Paths:
        """Choose the paths for the next job.

        The same call gives the same paths until the policy learns something, with one exception.
        Once ``adaptive`` has seen that several jobs are in flight, it gives each exploration to
        one call alone. A ``Router`` is the better way to run many jobs at once.

        Parameters
        ----------
        avoid : iterable of int, optional
            Edges that the paths must not use, such as those known to be down. A new set of edges
            can take as long as making a new policy.

        Returns
        -------
        tuple of tuple of int
            k paths, as edge indices, that together fit the capacities.

        Raises
        ------
        InputError
            If ``avoid`` holds anything but edge indices.
        InfeasibleError
            If k paths do not fit without those edges.
        """
        closed = () if avoid is None else check_edge_indices(avoid, self._problem.network)
        with self._lock:
            paths = self._choose(closed)
            if self._overlap.after_select():
                send(self._compiled, self._proposal, False)
            self._last_selected = paths
            return paths

    def update(self, paths: Iterable[Iterable[int]], times: Times) -> None:
        """Learn from a job, and end the round.

        Parameters
        ----------
        paths : iterable of iterable of int
            Any k feasible paths. They need not be the last that were selected, so jobs may report
            in any order.
        times : sequence
            One entry for each path: a list with a time for each of its hops, or one time for the
            whole route. A time is a number in the network's unit, ``inf`` for a part that was lost,
            ``AtLeast(t)`` for one that was cancelled after t, or None if nothing is known. A lost
            part counts as ``max_time``, and is late for any deadline.

        Raises
        ------
        InputError
            If the paths are not feasible, the times do not match them, or a time is negative or
            NaN. The policy is then as it was.
        """
        # Checking the paths takes as long as all the rest, so those from ``select`` are trusted.
        played = self._last_selected
        if paths is not played or not played:
            played = self._problem.network.check_paths(paths, self._problem.k)
        rows = check_job_times(played, times)
        with self._lock:
            self._overlap.after_update()
            self._learn(played, rows, job=0)

    def observe(self, log: "Network | Mapping[int, ArrayLike]") -> None:
        """Learn from past measurements, without playing a round.

        Parameters
        ----------
        log : Network or mapping of int to array-like
            A network that was read from a table of measurements, whose edges are matched to the
            policy's as in ``with_network``. Or else lists of times by edge index, in which a time
            is a number, ``inf`` or None.

        Raises
        ------
        InputError
            If an edge is unknown or has no measurements, a time is not valid, or the networks'
            units differ. The policy is then as it was.

        Examples
        --------
        >>> import mmlp
        >>> network = mmlp.Network([mmlp.Edge("a", "b")], "a", "b", max_time=100)
        >>> policy = mmlp.make_policy("sdcb", network, k=1)
        >>> policy.observe({0: [21, 25, 26]})
        >>> policy.edge_summary()[["seen", "mean"]]  # doctest: +NORMALIZE_WHITESPACE
              seen  mean
        edge
        0        3  24.0
        """
        times_by_edge = check_log(log, self._problem.network, self.deadline is not None)
        with self._lock:
            self._allow_for_late_times([times.max(initial=0)] for _, times in times_by_edge)
            observations = self._compiled.observations
            for edge, times in times_by_edge:
                if len(times):
                    capped = np.minimum(times, observations.max_time)
                    self._compiled.estimator.take_in_log(edge, capped, observations)
                observe_all(observations, edge, times)
            fit_step(observations, self._problem)

    @locked
    def with_network(self, network: Network) -> "Learner":
        """Return a policy for a changed network, which keeps what this one learned of its edges.

        Parameters
        ----------
        network : Network
            Its edges, capacities, source, sink and ``max_time`` may all differ. An edge is known
            by its ends and its ``name``. Parallel ones without names are known by their order, as
            long as their number stays. Times that were clipped do not grow with ``max_time``.

        Returns
        -------
        Learner
            A new policy with the same parameters and number of rounds. This one is not changed.

        Raises
        ------
        InputError
            If the networks' units differ, or the new one has neither laws nor ``max_time``.
        InfeasibleError
            If k paths do not fit.

        Warns
        -----
        UserWarning
            If parallel edges without names differ in number. They then start afresh.
        """
        new = self._new_on(network)
        new._take_over(self, match_edges(self.network, new.network).new_index)
        return new

    @locked
    def learned_network(self) -> Network:
        """Return the network with the laws seen so far.

        Returns
        -------
        Network
            Each edge has the empirical law of its times. An unseen edge takes ``max_time``.
        """
        return with_empirical_laws(self.network, self._compiled.observations)

    def best(self) -> Solution:
        """Find the best paths under the laws seen so far, with no exploration.

        Returns
        -------
        Solution
            The solution of ``learned_network()``, for the policy's k and objective.
        """
        return solve_reproducibly(self._learned_problem())

    @locked
    def edge_summary(self) -> "pd.DataFrame":
        """Summarise what has been seen of each edge.

        Returns
        -------
        pandas.DataFrame
            One row for each edge, by its index. ``source`` and ``target`` are its ends, ``seen``
            is its number of times, and ``clipped`` is how many lay above ``max_time``. ``mean``,
            ``median`` and ``p95`` describe the times, and are NaN for an unseen edge. For
            ``adaptive``, all but ``clipped`` count from the edge's last change.
        """
        return summary_table(self.network, self._compiled.observations)

    @locked
    def state(self) -> State:
        """Return all that the policy has learned.

        Returns
        -------
        dict of str to numpy.ndarray
            Copies of plain arrays, for ``restore``.
        """
        state = learner_state(self._compiled, covered=not self._is_covering)
        if self._overlap.has_overlapped:
            state["overlapped"] = np.ones(1, bool)
        return state

    @locked
    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Replace all that the policy has learned by a state.

        Parameters
        ----------
        state : mapping of str to numpy.ndarray
            What ``state`` returned, for a policy that was made with the same arguments. It may
            come from an earlier release.

        Raises
        ------
        InputError
            If the state does not fit this policy, or is damaged. The policy is then as it was.
        """
        problem = self._problem._replace(network=self.network)
        wider = self._range_with_losses
        saved_range = np.ravel(check_mapping(state).get("max_time", ())).tolist()
        if wider and saved_range == [wider.max_time]:
            problem = problem._replace(network=wider)
        if problem.network.max_time == self._compiled.observations.max_time:
            covered = restore_learner(self._compiled, problem, state)
        else:
            restore_learner(new_compiled_learner(self.spec, problem, self.seed), problem, state)
            self._allocate(problem)  # The state has passed its checks.
            covered = restore_learner(self._compiled, problem, state)
        self._is_covering = self._built_in.covers_edges and not covered
        self._overlap = OverlapDetector(has_overlapped="overlapped" in state)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write the policy to a file for ``load_policy``. Unlike a pickle, it is meant for keeping.

        Parameters
        ----------
        file : str or path-like
            It is replaced whole or not at all, by an ``.npz`` archive of plain arrays. Nodes that
            are not text, numbers or tuples are saved by their text.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_policy(file, self._saved())

    @locked
    def _saved(self) -> SavedPolicy:
        return SavedPolicy(
            spec=str(self.spec),
            network=self.network,
            k=self.k,
            seed=self.seed,
            objective=self._problem.objective,
            state=self.state(),
        )

    def _learned_problem(self) -> Problem:
        return self._problem._replace(network=self.learned_network())

    # A router calls the next few methods too. The caller must keep other threads out.

    def _choose(self, closed: Sequence[int]) -> Paths:
        """Return the next job's paths, which avoid ``closed``, and leave them in ``_proposal``."""
        paths = self._next_covering_set()
        if paths is None:
            propose(self._compiled, self._proposal)
            paths = read_paths(self._proposal)
        else:
            write_paths(paths, self._proposal)
        if closed and _uses_any(paths, closed):
            paths = self._select_without(frozenset(closed))
            write_paths(paths, self._proposal)
        return paths

    def _send(self) -> int:
        """Note that a job is under way on the paths just chosen, and return its number."""
        return send(self._compiled, self._proposal, True)

    def _give_up_on(self, edges: list[int]) -> None:
        """Note that a job which was sent over these edges will never report."""
        self._compiled.estimator.give_up_on(edges)

    def _learn(
        self, paths: Paths, rows: list[list[float]], job: int, is_feasible: bool = True
    ) -> None:
        """End a round with a checked report. The last two arguments are as in ``end_round``."""
        self._allow_for_late_times(rows)
        end_round(self._compiled, pack_report(paths, rows), job, is_feasible)
        self._refit_step_if_due()

    def _new_on(self, network: Network) -> "Learner":
        """Return a policy like this one on another network, which has learned nothing yet."""
        return Learner(self.spec, network, self.k, self.seed, **self._problem.objective._asdict())

    def _take_over(self, old: "Learner", new_index: Mapping[int, int]) -> None:
        """Take over what ``old`` learned of the edges in ``new_index``, which maps them to ours."""
        if old._compiled.observations.max_time > self._compiled.observations.max_time:
            self._allow_for_losses()
        transfer(old._compiled, self._compiled, self._problem, new_index)
        self._overlap = OverlapDetector(old._overlap.has_overlapped)

    def _allow_for_late_times(self, rows: Iterable[Iterable[float]]) -> None:
        if self._range_with_losses is None or self.deadline is None:
            return
        if may_be_late(rows, self._compiled.observations.max_time, self.deadline):
            self._allow_for_losses()

    def _allow_for_losses(self) -> None:
        """Widen the range of times, if a lost part would otherwise meet the deadline."""
        wider = self._range_with_losses
        if wider is None or wider.max_time == self._compiled.observations.max_time:
            return
        narrow = self._compiled
        self._allocate(self._problem._replace(network=wider))
        same_index = {edge: edge for edge in range(len(wider.edges))}
        transfer(narrow, self._compiled, self._problem, same_index)

    def _select_without(self, closed: frozenset[int]) -> Paths:
        """Choose paths on the graph without the closed edges."""
        problem, arrays = self._restricted.without(closed)
        if self._is_covering:
            paths = self._covering_set(problem)
            if paths is not None:
                return paths
        start = read_paths(self._compiled.played)
        if _uses_any(start, closed):
            start = ((),) * len(start)
        write_paths(start, arrays.played)
        propose(arrays, self._proposal)
        return read_paths(self._proposal)

    def _covering_set(self, problem: Problem) -> Paths | None:
        # A tried edge counts as seen, or one that is never measured would stall the phase.
        tried = self._compiled.tried
        unseen = ~tried & (self._compiled.observations.seen[: len(tried)] == 0)
        random = random_state(self.seed, Stream.COVER, int(self._compiled.jobs[0]))
        return covering_set(problem, unseen, random)

    # A simulation plays many rounds on ``_compiled`` in compiled code, and calls the three methods
    # below for the parts of a round that need Python. The caller must hold ``_lock``.

    def _next_covering_set(self) -> Paths | None:
        """Return the covering phase's next paths, or None once that phase is over."""
        if not self._is_covering:
            return None
        paths = self._covering_set(self._problem)
        if paths is None:
            self._is_covering = False
            fit_step(self._compiled.observations, self._problem)
        return paths

    def _next_pause(self) -> float:
        """Return the round after which ``_refit_step_if_due`` must be called, or infinity."""
        return next_fit_round(self.rounds) if self._refits_step else math.inf

    def _refit_step_if_due(self) -> None:
        """Fit the oracle's step again, if that is due after the round just played."""
        if self._refits_step and next_fit_round(self.rounds - 1) == self.rounds:
            fit_step(self._compiled.observations, self._problem)


def _uses_any(paths: Paths, edges: Iterable[int]) -> bool:
    return not frozenset(edges).isdisjoint(itertools.chain(*paths))
