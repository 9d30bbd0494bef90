"""The run that a worker is playing: starting it, advancing it, and saving it."""

import contextlib
import time
from collections.abc import Callable

import numpy as np

import mmlp
from sweeps._running.workers.failures import describe_error
from sweeps._running.workers.messages import Task
from sweeps._running.workers.records import record_without_results, result_columns
from sweeps._storage.format.schema import Record
from sweeps._storage.format.states import Checkpoint, decode_state, encode_state


class ActiveRun:
    """A task's simulation. It starts from the task's state, or afresh if that is refused.

    Attributes
    ----------
    simulation : mmlp.Simulation
        The policy, its seeded environment, and the rounds so far.
    saved_at : float
        The ``time.monotonic()`` of the last checkpoint, or else of the start.
    """

    def __init__(
        self,
        task: Task,
        network: mmlp.Network,
        policy: mmlp.PolicySpec,
        note: Callable[[str], None],
    ) -> None:
        self._task = task
        self._network = network
        self._policy = policy
        self._note = note
        self._seconds_played = 0.0  # Also in earlier sweeps.
        self.saved_at = time.monotonic()
        self.simulation = self._new_simulation()
        if task.start is not None:
            self._restore(task.start)

    def _new_simulation(self) -> mmlp.Simulation:
        run = self._task.run
        keywords = run.setting.objective_keywords | run.setting.condition_keywords
        return mmlp.Simulation(self._network, run.setting.k, self._policy, run.seed, **keywords)

    def _restore(self, checkpoint: Checkpoint) -> None:
        try:
            state, seconds_played = decode_state(checkpoint.data)
            self.simulation.restore(state)
        except Exception as error:  # A plug-in can refuse in any way.
            self._note(
                f"{self._task.run} starts again, as its state was refused: {describe_error(error)}"
            )
            self.simulation = self._new_simulation()  # The first may be half restored.
        else:
            self._seconds_played = seconds_played

    def advance(self, seconds: float) -> bool:
        """Play for about this long at most, and return whether the run has all its rounds."""
        start = time.perf_counter()
        self.simulation.advance(self._task.rounds, seconds=seconds)
        self._seconds_played += time.perf_counter() - start
        return self.simulation.rounds == self._task.rounds

    def checkpoint(self) -> Checkpoint | None:
        """Return the run's state, or None if its policy cannot save one."""
        self.saved_at = time.monotonic()
        state = self.simulation.state()
        if state is None:
            self._note(
                f"{self._task.run.identity.policy} cannot save its state, so a run of it that is "
                "interrupted or extended starts again."
            )
            return None
        return Checkpoint(self.simulation.rounds, encode_state(state, self._seconds_played))

    def record(self) -> Record:
        """Return the finished run's record, with the state from which it can be extended."""
        result = self.simulation.result()
        final = self.checkpoint()
        return {
            **record_without_results(self._task, "ok", ""),
            **result_columns(result, self._network),
            "regret.bound": self._regret_bound(result),
            "seconds": self._seconds_played,
            "state": None if final is None else final.data,
        }

    def _regret_bound(self, result: mmlp.Run) -> np.ndarray | list[None]:
        """Return the paper's gap-free bound at each recorded round, or None where it has none."""
        if self._is_covered_by_theorem(result):
            k = self._task.run.setting.k
            with contextlib.suppress(mmlp.InputError):
                return mmlp.gap_free_bound(self._network, k, result.recorded_rounds)
        return [None] * len(result.recorded_rounds)

    def _is_covered_by_theorem(self, result: mmlp.Run) -> bool:
        """Return whether this is SDCB as the paper analyses it.

        It must have its default parameters and an exact oracle, and minimise the expected longest
        time. Times must be drawn independently from discrete laws, and not be rounded. Each hop's
        time must reach it before the next round.
        """
        return (
            self._policy.name == "sdcb"
            and set(self._policy.parameters) <= {"oracle"}
            and result.oracle == "exact"
            and not self._task.run.setting.objective_keywords
            and not self._task.run.setting.condition_keywords
            and all(type(edge.law) is mmlp.Discrete for edge in self._network.edges)
            and self.simulation.policy.resolves_times
        )
