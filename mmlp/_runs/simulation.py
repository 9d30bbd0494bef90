"""A policy playing against a seeded environment."""

import copy
import math
import time
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mmlp._graphs.path_set import PathSet, new_path_set, write_paths
from mmlp._graphs.problem import prepare_problem
from mmlp._model.arrays import Floats, float_zeros, int_zeros
from mmlp._model.errors import InputError
from mmlp._model.locking import locked, new_lock
from mmlp._model.losses import has_losses
from mmlp._model.network import Network, Paths
from mmlp._model.state import State, checked_arrays
from mmlp._model.validation import real_number, whole_number
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._policies.factory import build_policy
from mmlp._policies.learner import Learner
from mmlp._policies.specs import PolicySpec
from mmlp._runs.compiled_loop import play_pipelined_rounds, play_rounds
from mmlp._runs.environment import Environment, replayed_mean
from mmlp._runs.optimum import optimum_of
from mmlp._runs.pipeline import (
    check_saved_jobs,
    enqueue,
    is_immediate,
    new_pipeline,
    pipeline_arrays,
    read_job,
)
from mmlp._runs.regret import RegretMeter
from mmlp._runs.revisions import DECISIONS, revision_of
from mmlp._runs.run import Run
from mmlp._runs.schedule import MAX_ROUNDS, schedule

# Compiled code cannot see Ctrl-C or the clock, so it plays in batches of about this many seconds.
# A batch grows fourfold while it is quicker, and halves when it is slower. No result depends on it.
_BATCH_SECONDS = 0.05
_FIRST_BATCH_ROUNDS = 16
_MAX_BATCH_ROUNDS = 2**30
_THREAD_SWITCH_SECONDS = 1e-4  # Any sleep lets a waiting thread take the lock.
_MAX_TRAVERSALS = 2**60  # A restored count above this could overflow.
_POLICY_PREFIX = "policy."  # It sets the policy's arrays apart in a simulation's state.


class Simulation:
    """A run that can be paused, saved and continued with identical results.

    ``simulate`` is the short way to play a run in one go.

    Parameters
    ----------
    network : Network
        Every edge must have a law. The policy is not shown the laws.
    k : int
        The number of paths per round, at most 64.
    policy : str, class or PolicySpec, default "sdcb"
        The policy to build, as in ``make_policy``.
    seed : int, default 0
        Decides the environment's draws and the policy's random choices.
    spare : int, default 0
        A job ends when all but this many of its parts have arrived.
    deadline : float, optional
        If given, the policy aims to end by this time, and regret counts late jobs.
    in_flight : int, default 1
        A job's times reach the policy once ``in_flight - 1`` more jobs have started. A round is
        then the start of a job. A built-in policy plays as it does in a ``Router``.
    feedback : {"hops", "routes"}, default "hops"
        With ``"routes"``, the policy's ``update`` gets each path's total in place of its list.
    **parameters
        The policy's parameters.

    Attributes
    ----------
    policy : Policy
        The policy that plays, with all that it has learned so far.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If an edge has no law, or an argument is not valid.

    Examples
    --------
    >>> import mmlp
    >>> first = mmlp.Simulation(mmlp.grid(3), k=2).advance(100)
    >>> second = mmlp.Simulation(mmlp.grid(3), k=2)
    >>> second.restore(first.state())
    >>> second.advance(500).result().regret == mmlp.simulate(mmlp.grid(3), k=2, rounds=500).regret
    True
    """

    def __init__(
        self,
        network: Network,
        k: int,
        policy: str | Callable[..., Any] | PolicySpec = "sdcb",
        seed: int = 0,
        *,
        spare: int = 0,
        deadline: float | None = None,
        in_flight: int = 1,
        feedback: str = "hops",
        **parameters: Any,
    ) -> None:
        self._environment = Environment(network, seed)
        spec = PolicySpec.parse(policy, **parameters)
        problem = prepare_problem(network, k, MAX_LEARNING_K, spare, deadline)
        self._pipeline = new_pipeline(problem, in_flight, feedback)
        self._can_lose = deadline is not None and any(map(has_losses, network.laws()))
        self.policy = build_policy(spec, problem, seed)
        self._problem = problem
        self._revision = revision_of(network, spec, problem.k, problem.objective)
        self._best = optimum_of(problem)
        self._meter = RegretMeter(problem, self._best)
        self._played = new_path_set(problem.k, problem.graph.max_hops)
        self._curve = float_zeros(len(schedule()))
        self._batch_rounds = _FIRST_BATCH_ROUNDS
        self._lock = new_lock()
        self._arguments = {"network": network, "k": k, "policy": spec, "seed": seed}
        self._arguments |= problem.objective._asdict()
        self._arguments |= {"in_flight": in_flight, "feedback": feedback}

    @locked
    def __getstate__(self) -> dict[str, Any]:
        totals = {name: array.copy() for name, array in self._state_arrays(self.rounds).items()}
        return {"built": self._arguments, "totals": totals, "policy": copy.deepcopy(self.policy)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Simulation.__init__(self, **saved["built"])
        self.policy = saved["policy"]
        for name, array in self._state_arrays(int(saved["totals"]["rounds"][0])).items():
            array[...] = saved["totals"][name]

    @property
    def rounds(self) -> int:
        """The number of rounds played."""
        return int(self._environment._sampler.rounds[0])

    def advance(self, rounds: int, *, seconds: float | None = None) -> "Simulation":
        """Play on, until a number of rounds is reached or the time is up.

        Parameters
        ----------
        rounds : int
            The number of rounds to reach, counted from the start of the run.
        seconds : float, optional
            Pause after about this long, though not before one more round is played.

        Returns
        -------
        Simulation
            This simulation, so that calls can be chained.

        Raises
        ------
        InputError
            If more than ``rounds`` are played already, or the policy selects invalid paths.
        """
        rounds = whole_number("rounds", rounds, max(self.rounds, 1), MAX_ROUNDS)
        stop_at = math.inf
        if seconds is not None:
            stop_at = time.monotonic() + real_number("seconds", seconds, -math.inf, math.inf)
        switch_at = time.monotonic() + _BATCH_SECONDS
        while self._play_some(rounds):
            now = time.monotonic()
            if now >= stop_at:
                break
            if now > switch_at:  # Locks are not fair, and another thread may be waiting for ours.
                time.sleep(_THREAD_SWITCH_SECONDS)
                switch_at = now + _BATCH_SECONDS
        return self

    @locked
    def _play_some(self, rounds: int) -> bool:
        """Play one round or one batch, and return whether ``rounds`` are still not reached."""
        policy = self.policy
        if self.rounds >= rounds:
            return False
        if not self._can_play_compiled(policy):
            self._play_round(policy)
            return self.rounds < rounds
        with policy._lock:
            if self._can_lose:
                policy._allow_for_losses()
            if covering_set := policy._next_covering_set():
                self._play_covering_round(policy, covering_set)
            else:
                self._play_batch(policy, rounds)
        return self.rounds < rounds

    def _can_play_compiled(self, policy: Any) -> bool:
        """Tell whether ``policy`` is built in, and was built for this graph, k and spare.

        Users can assign to ``self.policy``, and compiled code trusts the indices that it is given.
        """
        if type(policy) is not Learner:
            return False
        theirs, ours = policy._problem, self._problem
        if theirs.k != ours.k or theirs.objective.spare != ours.objective.spare:
            return False
        if theirs.edge_list is ours.edge_list:
            return True
        if len(theirs.network.edges) != len(ours.network.edges):
            return False
        fields: Any = zip(theirs.edge_list, ours.edge_list, strict=True)
        return all(np.array_equal(*pair) for pair in fields)

    def _play_round(self, policy: Any) -> None:
        """Play one round from Python, through the methods that every policy has."""
        selected = policy.select()
        try:
            paths = self._problem.network.check_paths(selected, self._problem.k)
        except InputError as error:
            raise InputError(f"the policy's choice in round {self.rounds + 1}: {error}") from None
        if answered := self._start_job(paths):
            paths, rows = answered
            policy.update(
                paths, [row[0] for row in rows] if self._pipeline.reports_totals else rows
            )

    def _play_covering_round(self, learner: Learner, paths: Paths) -> None:
        """Play one round of a built-in policy on these paths, as the compiled loops would."""
        # Under a deadline, a late time may have to widen the policy's range, which Python does.
        # Otherwise the loop can play the round, and the kernels for reports need no compiling.
        if is_immediate(self._pipeline) and learner.deadline is None:
            write_paths(paths, learner._compiled.played)
            learner._compiled.tried[[edge for path in paths for edge in path]] = True
            self._play_compiled(learner, self.rounds + 1, is_given=True)
            return
        learner._choose(closed=())
        job = learner._send()
        if answered := self._start_job(paths):
            learner._learn(*answered, job=job - len(self._pipeline.hops) + 1)

    def _start_job(self, paths: Paths) -> tuple[Paths, list[list[float]]] | None:
        """Draw a job's times and count its regret. Return the job that now reports, if any does."""
        played = write_paths(paths, self._played)
        drawn = np.zeros(played.edges.shape)
        for row, hop_times in zip(drawn, self._environment._draw(paths), strict=True):
            row[: len(hop_times)] = hop_times
        enqueue(self._pipeline, self.rounds - 1, played, drawn)
        # cumsum adds in the order that compiled code does, and sum does not.
        path_totals = np.sort(np.abs(drawn).cumsum(axis=1)[:, -1])
        self._meter.totals.realised[0] += path_totals[-1 - self._problem.objective.spare]
        self._add_gap(played)
        oldest = self.rounds - len(self._pipeline.hops)
        return read_job(self._pipeline, oldest) if oldest >= 0 else None

    def _play_batch(self, learner: Learner, rounds: int) -> None:
        """Play some rounds in compiled code, to ``rounds`` at most, and size the next batch."""
        started = time.monotonic()
        until_pause = learner._next_pause() - learner.rounds
        last_round = int(min(rounds, self.rounds + self._batch_rounds, self.rounds + until_pause))
        self._play_compiled(learner, last_round, is_given=False)

        if time.monotonic() - started < _BATCH_SECONDS:
            self._batch_rounds = min(4 * self._batch_rounds, _MAX_BATCH_ROUNDS)
        else:
            self._batch_rounds = self._batch_rounds // 2 + 1

    def _play_compiled(self, learner: Learner, last_round: int, is_given: bool) -> None:
        """Play up to ``last_round`` at most. ``is_given`` is as in ``play_rounds``."""
        first, last = np.searchsorted(schedule(), [self.rounds + 1, last_round])
        stops = np.minimum(schedule()[first : last + 1], last_round)
        times = np.empty((self._problem.k, self._problem.graph.max_hops + 1))
        sampler = self._environment._sampler
        curve = self._curve[first:]
        arguments = (learner._compiled, sampler, self._meter.totals, times, stops, curve)
        if is_immediate(self._pipeline):
            if not play_rounds(*arguments, is_given):
                self._add_gap(learner._compiled.played)
        elif not play_pipelined_rounds(*arguments, self._pipeline, self._played):
            self._add_gap(self._played)
        learner._refit_step_if_due()

    def _add_gap(self, played: PathSet) -> None:
        self._meter.add_gap(played)
        self._curve[np.searchsorted(schedule(), self.rounds)] = self._meter.totals.regret[0]

    def _curve_until(self, rounds: int) -> Floats:
        """Return a view of the regret at the scheduled rounds.

        Its last entry belongs to the first scheduled round that is not before ``rounds``, and holds
        the latest regret until that round is reached.
        """
        entries = np.searchsorted(schedule(), rounds) + 1 if rounds else 0
        return self._curve[:entries]

    @locked
    def result(self) -> Run:
        """Return the outcome of the rounds played so far.

        Returns
        -------
        Run
            A snapshot, which later rounds do not change.
        """
        totals = self._meter.totals
        regret = self._curve_until(self.rounds).copy()
        problem = self._problem
        return Run(
            rounds=self.rounds,
            regret=float(totals.regret[0]),
            realised=float(totals.realised[0]) / max(self.rounds, 1),
            best=self._best,
            oracle=_oracle_name(self.policy),
            clipped=self.policy.clipped if isinstance(self.policy, Learner) else 0,
            lattice_error=float(totals.error[0]) / max(self.rounds, 1),
            traversals=self._environment.traversals,
            recorded_rounds=np.minimum(schedule()[: len(regret)], self.rounds),
            recorded_regret=regret,
            realised_fixed=replayed_mean(
                problem.network, self._best.paths, problem.objective.spare, self.rounds
            ),
        )

    def _state_arrays(self, rounds: int) -> State:
        """Return the live arrays that a state of so many rounds stores, by their stored names."""
        sampler = self._environment._sampler
        totals = self._meter.totals
        return {
            "rounds": sampler.rounds,
            "traversals": sampler.traversals,
            "regret": totals.regret,
            "doubt": totals.error,
            "realised": totals.realised,
            "curve": self._curve_until(rounds),
            **pipeline_arrays(self._pipeline),
        }

    @locked
    def state(self) -> State | None:
        """Return all that ``restore`` needs to go on from this round.

        Returns
        -------
        dict of str to numpy.ndarray, or None
            Plain arrays, which ``numpy.savez`` can store. None if the policy keeps no state.

        Raises
        ------
        InputError
            If the policy's state holds Python objects.
        """
        learned = self.policy.state() if hasattr(self.policy, "state") else None
        if learned is None:
            return None
        state = {name: array.copy() for name, array in self._state_arrays(self.rounds).items()}
        state |= {_POLICY_PREFIX + name: np.array(array) for name, array in learned.items()}
        for name, array in state.items():
            if array.dtype.hasobject:
                raise InputError(f"a state must hold plain arrays, but {name} holds objects")
        return {**state, "decisions": np.array([self._revision])}

    @locked
    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from the state of a simulation that was built with the same arguments.

        Parameters
        ----------
        state : mapping of str to numpy.ndarray
            What ``state`` returned. It may come from an earlier release, and its regret so far
            then stays as that release counted it.

        Raises
        ------
        InputError
            If the state does not fit this simulation, is damaged, or comes from a newer release.
        """
        header = checked_arrays({"decisions": int_zeros(1), "rounds": int_zeros(1)}, state)
        if header["decisions"][0] > DECISIONS:
            raise InputError(
                "the state comes from a newer mmlp, which decides differently; upgrade mmlp"
            )
        rounds = whole_number("the state's rounds", int(header["rounds"][0]), 0, MAX_ROUNDS)
        if "doubt" not in state:
            # 0.1.0 did not store the error. On an inexact lattice it could be all of the regret.
            error = np.zeros(1) if self._meter.totals.exact else state.get("regret")
            state = {**state, "doubt": np.asarray(error)}
        arrays = self._state_arrays(rounds)
        saved = checked_arrays(arrays, state)
        whole_number("the state's traversals", int(saved["traversals"].max()), 0, _MAX_TRAVERSALS)
        check_saved_jobs(saved, self._problem, rounds)

        learned = {
            name.removeprefix(_POLICY_PREFIX): np.array(state[name])
            for name in state
            if name.startswith(_POLICY_PREFIX)
        }
        self.policy.restore(learned)
        for name, array in arrays.items():
            array[...] = saved[name]


def _oracle_name(policy: Any) -> str:
    """Return ``Run.oracle``. A policy's ``oracle`` attribute may be a name or an ``Oracle``."""
    oracle = getattr(policy, "oracle", None)
    name = getattr(oracle, "method", oracle)
    return name if isinstance(name, str) else "own"


def simulate(
    network: Network,
    k: int,
    policy: str | Callable[..., Any] | PolicySpec = "sdcb",
    rounds: int = 10_000,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    in_flight: int = 1,
    feedback: str = "hops",
    **parameters: Any,
) -> Run:
    """Let a new policy play against ``Environment(network, seed)``, and measure its regret.

    Built-in policies run as compiled code, and decide exactly as their ``select`` and ``update``
    would.

    Parameters
    ----------
    network : Network
        Every edge must have a law. The policy is not shown the laws.
    k : int
        The number of paths per round, at most 64.
    policy : str, class or PolicySpec, default "sdcb"
        The policy to build, as in ``make_policy``.
    rounds : int, default 10,000
        The number of rounds to play.
    seed : int, default 0
        Decides the environment's draws and the policy's random choices.
    spare : int, default 0
        A job ends when all but this many of its parts have arrived.
    deadline : float, optional
        If given, the policy aims to end by this time, and regret counts late jobs.
    in_flight : int, default 1
        A job's times reach the policy once ``in_flight - 1`` more jobs have started. A round is
        then the start of a job. A built-in policy plays as it does in a ``Router``.
    feedback : {"hops", "routes"}, default "hops"
        With ``"routes"``, the policy's ``update`` gets each path's total in place of its list.
    **parameters
        The policy's parameters.

    Returns
    -------
    Run
        The regret, its curve, the best set, and how often each edge was used.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If an edge has no law, an argument is not valid, or the policy selects invalid paths.

    Warns
    -----
    UserWarning
        If the regret could be more than 1% off.

    Examples
    --------
    In the paper's counterexample, each use of the risky edge 2 costs half a unit of time.

    >>> import mmlp
    >>> run = mmlp.simulate(mmlp.counterexample(), k=2, policy="sdcb", rounds=5_000)
    >>> bool(run.regret == 0.5 * run.traversals[2])
    True
    """
    whole_number("rounds", rounds, 1, MAX_ROUNDS)
    simulation = Simulation(
        network,
        k,
        policy,
        seed,
        spare=spare,
        deadline=deadline,
        in_flight=in_flight,
        feedback=feedback,
        **parameters,
    )
    run = simulation.advance(rounds).result()
    if run.regret_in_doubt:
        error = run.lattice_error * run.rounds
        warnings.warn(f"the regret of {run.regret:.3g} could be off by {error:.2g}", stacklevel=2)
    return run
