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
from mmlp._model.errors import InputError, real_number, whole_number
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._model.state import State, checked_arrays
from mmlp._oracles.dispatch import MAX_LEARNING_K
from mmlp._policies.factory import build_policy
from mmlp._policies.learner import Learner
from mmlp._policies.specs import PolicySpec
from mmlp._runs.environment import Environment, replayed_mean
from mmlp._runs.optimum import optimum_of
from mmlp._runs.regret import Scorekeeper
from mmlp._runs.revisions import DECISIONS, revision_of
from mmlp._runs.rounds import play_rounds
from mmlp._runs.run import Run
from mmlp._runs.schedule import MAX_ROUNDS, schedule

_SLICE_SECONDS = 0.05  # Compiled code hears no Ctrl-C, so it returns this often.
_POLICY_PREFIX = "policy."


class Simulation:
    """A run that can be paused, saved and continued with identical results.

    >>> import mmlp
    >>> first = Simulation(mmlp.grid(3), k=2).advance(100)
    >>> second = Simulation(mmlp.grid(3), k=2)
    >>> second.restore(first.state())
    >>> second.advance(500).result().regret == simulate(mmlp.grid(3), k=2, rounds=500).regret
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
        **parameters: Any,
    ) -> None:
        self._environment = Environment(network, seed)
        spec = PolicySpec.parse(policy, **parameters)
        problem = prepare_problem(network, k, MAX_LEARNING_K, spare, deadline)
        self.policy, graph = build_policy(spec, problem, seed), problem.graph
        self._spare = problem.objective.spare
        self._revision, self._edge_list = revision_of(network, spec, problem.k), problem.edge_list
        self._best = optimum_of(problem)
        self._keeper = Scorekeeper(problem, self._best)
        self._tally = self._keeper.tally
        self._played = new_path_set(int(k), graph.max_hops)
        self._curve = float_zeros(len(schedule()))
        self._slice, self._lock = 16, new_lock()
        self._built = {"network": network, "k": k, "policy": spec, "seed": seed}
        self._built |= problem.objective._asdict()

    @locked
    def __getstate__(self) -> dict[str, Any]:
        totals = {name: array.copy() for name, array in self._arrays(self.rounds).items()}
        return {"built": self._built, "totals": totals, "policy": copy.deepcopy(self.policy)}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Simulation.__init__(self, **saved["built"])
        self.policy = saved["policy"]
        for name, array in self._arrays(int(saved["totals"]["rounds"][0])).items():
            array[...] = saved["totals"][name]

    @property
    def rounds(self) -> int:
        """The number of rounds played."""
        return int(self._environment._draws.rounds[0])

    def advance(self, rounds: int, *, seconds: float | None = None) -> "Simulation":
        """Play until ``rounds`` are played in all, or pause after about ``seconds``."""
        rounds = whole_number("rounds", rounds, max(self.rounds, 1), MAX_ROUNDS)
        allowed = (
            math.inf if seconds is None else real_number("seconds", seconds, -math.inf, math.inf)
        )
        stop_at, yield_at = time.monotonic() + allowed, time.monotonic() + _SLICE_SECONDS
        while self._play_some(rounds) and (now := time.monotonic()) < stop_at:
            if now > yield_at:
                time.sleep(1e-4)  # Locks are not fair, and another thread may be waiting.
                yield_at = now + _SLICE_SECONDS
        return self

    def _can_compile(self, policy: Any) -> bool:
        """``policy`` may have been replaced, and compiled code trusts it to fit this network."""
        if type(policy) is not Learner:
            return False
        own = policy._problem
        pairs: Any = zip(own.edge_list, self._edge_list, strict=True)
        same_goal = (own.k, own.objective.spare) == (len(self._played.hops), self._spare)
        return same_goal and (
            own.edge_list is self._edge_list or all(np.array_equal(*pair) for pair in pairs)
        )

    @locked
    def _play_some(self, rounds: int) -> bool:
        """Play a round, or a slice of them. Returns whether more are left."""
        policy, start = self.policy, time.monotonic()
        if self.rounds >= rounds:
            return False
        if not self._can_compile(policy):
            self._play_round(policy.select())
            return self.rounds < rounds
        with policy._lock:
            if paths := policy._next_cover():
                self._play_round(paths)
            else:
                self._play_compiled(policy, min(rounds, self.rounds + self._slice))
                quick = time.monotonic() - start < _SLICE_SECONDS
                self._slice = min(4 * self._slice, 2**30) if quick else self._slice // 2 + 1
        return self.rounds < rounds

    def _play_round(self, selected: Paths) -> None:
        try:
            paths = self._environment._network.check_paths(selected, len(self._played.hops))
        except InputError as error:
            raise InputError(f"the policy's choice in round {self.rounds + 1}: {error}") from None
        times = self._environment.step(paths)
        # Python's own sum compensates for rounding in some versions, and compiled code does not.
        ended = sorted(np.cumsum(row)[-1] for row in times)[-1 - self._spare]
        self.policy.update(paths, times)
        self._tally.realised[0] += ended
        self._charge(write_paths(paths, self._played))

    def _charge(self, played: PathSet) -> None:
        self._keeper.charge(played)
        self._curve[np.searchsorted(schedule(), self.rounds)] = self._tally.regret[0]

    def _play_compiled(self, learner: Learner, stop: int) -> None:
        stop = int(min(stop, self.rounds + learner._next_pause() - learner.rounds))
        first, last = np.searchsorted(schedule(), [self.rounds + 1, stop])
        stops = np.minimum(schedule()[first : last + 1], stop)
        (k, hops), draws = self._played.edges.shape, self._environment._draws
        times = np.empty((k, hops + 1))
        if not play_rounds(learner._arrays, draws, self._tally, times, stops, self._curve[first:]):
            self._charge(learner._arrays.played)
        learner._end_rounds()

    def _recorded(self, rounds: int) -> Floats:
        """The regret at scheduled rounds. The last entry follows the run until it is due."""
        return self._curve[: np.searchsorted(schedule(), rounds) + 1 if rounds else 0]

    @locked
    def result(self) -> Run:
        """The outcome of the rounds played so far."""
        regret, oracle = self._recorded(self.rounds).copy(), getattr(self.policy, "oracle", "own")
        oracle = getattr(oracle, "method", oracle)
        return Run(
            rounds=self.rounds,
            regret=float(self._tally.regret[0]),
            realised=float(self._tally.realised[0]) / max(self.rounds, 1),
            best=self._best,
            oracle=oracle if isinstance(oracle, str) else "own",
            clipped=self.policy.clipped if isinstance(self.policy, Learner) else 0,
            lattice_error=float(self._tally.doubt[0]) / max(self.rounds, 1),
            traversals=self._environment.traversals,
            recorded_rounds=np.minimum(schedule()[: len(regret)], self.rounds),
            recorded_regret=regret,
            realised_fixed=replayed_mean(
                self._environment._network, self._best.paths, self._spare, self.rounds
            ),
        )

    def _arrays(self, rounds: int) -> State:
        draws = self._environment._draws
        return {
            "rounds": draws.rounds,
            "traversals": draws.traversals,
            "regret": self._tally.regret,
            "doubt": self._tally.doubt,
            "realised": self._tally.realised,
            "curve": self._recorded(rounds),
        }

    @locked
    def state(self) -> State | None:
        """Plain arrays from which ``restore`` continues, or None if the policy keeps no state."""
        learned = self.policy.state() if hasattr(self.policy, "state") else None
        if learned is None:
            return None
        state = {name: array.copy() for name, array in self._arrays(self.rounds).items()}
        state |= {_POLICY_PREFIX + name: np.array(array) for name, array in learned.items()}
        if objects := [name for name, array in state.items() if array.dtype.hasobject]:
            raise InputError(f"a state must hold plain arrays, but {objects[0]} holds objects")
        return {**state, "decisions": np.array([self._revision])}

    @locked
    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """Go on from the ``state`` of a simulation that was built with the same arguments.

        It may come from an earlier release. Its regret so far stays as that release counted it.
        """
        head = checked_arrays({"decisions": int_zeros(1), "rounds": int_zeros(1)}, state)
        if head["decisions"][0] > DECISIONS:
            raise InputError(
                "the state comes from a newer mmlp, which decides differently; upgrade mmlp"
            )
        own = self._arrays(
            whole_number("the state's rounds", int(head["rounds"][0]), 0, MAX_ROUNDS)
        )
        if "doubt" not in state:
            # 0.1.0 did not keep it, and could be far off on an inexact lattice.
            state = {
                **state,
                "doubt": np.asarray(state.get("regret", 0.0)) * (not self._tally.exact),
            }
        saved = checked_arrays(own, state)
        whole_number("the state's traversals", int(saved["traversals"].max()), 0, 2**60)
        learned = [name for name in state if name.startswith(_POLICY_PREFIX)]
        self.policy.restore({n.removeprefix(_POLICY_PREFIX): np.array(state[n]) for n in learned})
        for name, array in own.items():
            array[...] = saved[name]


def simulate(
    network: Network,
    k: int,
    policy: str | Callable[..., Any] | PolicySpec = "sdcb",
    rounds: int = 10_000,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    **parameters: Any,
) -> Run:
    """Let a new policy play ``rounds`` rounds against ``Environment(network, seed)``.

    The other arguments are as in ``make_policy``. Built-in policies run as compiled code, and
    decide exactly as their ``select`` and ``update`` would.

    >>> import mmlp
    >>> run = simulate(mmlp.counterexample(), k=2, policy="sdcb", rounds=5_000)
    >>> bool(run.regret == 0.5 * run.traversals[2])
    True
    """
    whole_number("rounds", rounds, 1, MAX_ROUNDS)
    simulation = Simulation(network, k, policy, seed, spare=spare, deadline=deadline, **parameters)
    run = simulation.advance(rounds).result()
    if run.regret_in_doubt:
        error = run.lattice_error * run.rounds
        warnings.warn(f"the regret of {run.regret:.3g} could be off by {error:.2g}", stacklevel=2)
    return run
