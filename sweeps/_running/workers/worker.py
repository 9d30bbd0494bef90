"""The worker: it plays tasks one after another, and pauses when its time is up."""

import contextlib
import pickle
import sys
import time
import traceback

import mmlp
from sweeps._planning.plugins.local_modules import LocalModule, LocalModuleImporter
from sweeps._planning.runs import RunInputs, Setting
from sweeps._running.workers.active_run import ActiveRun
from sweeps._running.workers.failures import describe_error
from sweeps._running.workers.messages import Reply, Task
from sweeps._running.workers.records import record_without_results
from sweeps._storage.format.schema import Record

# A task gets at least this share of a call's time, even if starting it has used the time up. So a
# short run still ends in that call. With a larger share, a call can overrun by more.
_MIN_SHARE_OF_CALL = 0.25


class Worker:
    """Plays one run at a time, and keeps a paused one from one call of ``work`` to the next.

    The parameters are those of a ``WorkerSetup``. A worker needs no supervisor, so it can also be
    used within one process. For one that has a supervisor, a subclass fills in the two hooks.
    """

    def __init__(
        self, modules: dict[str, LocalModule], pickled_inputs: bytes, checkpoint_seconds: float
    ) -> None:
        sys.meta_path.insert(0, LocalModuleImporter(modules))
        self._inputs: RunInputs = pickle.loads(pickled_inputs)  # They are from our own driver.
        self._checkpoint_seconds = checkpoint_seconds
        self._active: ActiveRun | None = None
        self._notes: list[str] = []  # For the next reply.
        self._warmed_up: set[tuple[str, str, int, str]] = set()  # What the tiny runs have played.

    def announce_task(self, index: int) -> None:
        """Hook: say that the task with this index in the batch is next."""

    def timeout_suspended(self) -> contextlib.AbstractContextManager[None]:
        """Hook: return a context for work of ours that is sure to end, and so is not a stall."""
        return contextlib.nullcontext()

    def work(self, tasks: list[Task], seconds: float) -> Reply:
        """Do the tasks in order, for about this long. An error in one becomes its record.

        If the last call has left a task paused, that must be the first. With ``seconds`` of 0, a
        task that is paused always gets a checkpoint, which is how the driver stops a sweep.
        """
        deadline = time.monotonic() + seconds
        records: list[Record] = []
        for index, task in enumerate(tasks):
            self.announce_task(index)
            try:
                if self._active is None:
                    self._active = self._start(task)
                allowed = max(deadline - time.monotonic(), seconds * _MIN_SHARE_OF_CALL)
                if not self._active.advance(allowed):
                    return self._pause(self._active, records, force_checkpoint=seconds == 0)
                records.append(self._active.record())
            except mmlp.InfeasibleError as error:
                records.append(record_without_results(task, "infeasible", str(error)))
            except (Exception, SystemExit) as error:
                traceback.print_exc()  # For the sweep's log.
                records.append(record_without_results(task, "failed", describe_error(error)))
            self._active = None
            if time.monotonic() >= deadline:
                break
        return Reply(records=records, paused_at=None, checkpoint=None, notes=self._take_notes())

    def _pause(self, active: ActiveRun, records: list[Record], force_checkpoint: bool) -> Reply:
        is_due = time.monotonic() - active.saved_at >= self._checkpoint_seconds
        checkpoint = active.checkpoint() if is_due or force_checkpoint else None
        return Reply(
            records=records,
            paused_at=active.simulation.rounds,
            checkpoint=checkpoint,
            notes=self._take_notes(),
        )

    def _take_notes(self) -> list[str]:
        notes = list(self._notes)
        self._notes.clear()
        return notes

    def _start(self, task: Task) -> ActiveRun:
        """Set a task up. Of the time that this takes, only a plug-in's own code can time out."""
        setting = task.run.setting
        policy = self._inputs.policies[task.run.identity.code_id]
        with self.timeout_suspended():
            network = self._inputs.network_of(setting, task.run.seed)
            if policy.factory is None:
                active = ActiveRun(task, network, policy, self._notes.append)
                self._warm_up(policy.name, active.simulation.policy.oracle, setting)
                return active
            # A simulation first searches for the optimum, which can take long. mmlp remembers it,
            # so one with the cheapest built-in policy takes that search out of the plug-in's time.
            cheapest = "greedy:oracle=approx,lattice_size=1"
            mmlp.Simulation(network, setting.k, cheapest, **setting.objective_keywords)
        return ActiveRun(task, network, policy, self._notes.append)

    def _warm_up(self, policy_name: str, oracle: str, setting: Setting) -> None:
        """Play a tiny run once, so that loading compiled code adds to no real run's seconds."""
        in_flight = min(setting.in_flight, 2)  # Any more use the same code.
        kind = policy_name, oracle, in_flight, setting.feedback
        if kind not in self._warmed_up:
            mmlp.simulate(
                mmlp.counterexample(),
                2,
                policy_name,
                rounds=10,
                in_flight=in_flight,
                feedback=setting.feedback,
                oracle=oracle,
            )
            self._warmed_up.add(kind)
