"""The link between the actors and the store."""

from sweeps._planning.runs import PlannedRun
from sweeps._running.progress import ProgressDisplay
from sweeps._running.workers.messages import Task
from sweeps._storage.format.schema import Record
from sweeps._storage.format.states import Checkpoint
from sweeps._storage.writing.run_store import RunStore


class RunTracker:
    """Makes tasks from what the store holds, passes their results to it, and counts them.

    Parameters
    ----------
    store : RunStore
        The result folder, which is open.
    display : ProgressDisplay
        Where notes and progress go.
    total : int
        The number of runs to do.

    Attributes
    ----------
    finished_count : int
        The number of runs that have a record, whatever its status.
    failures : list of str
        One line for each run that failed.
    """

    def __init__(self, store: RunStore, display: ProgressDisplay, total: int) -> None:
        self.finished_count = 0
        self.failures: list[str] = []
        self._store = store
        self._display = display
        self._total = total
        self._shares_done: dict[str, float] = {}  # Of the runs that are under way, by run id.

    def task_for(self, run: PlannedRun) -> Task:
        """Return a task that starts from the run's furthest stored state."""
        start = self._store.resume_point(run.run_id, run.rounds)
        return Task(run=run, rounds=run.rounds, start=start)

    def add_record(self, task: Task, record: Record) -> None:
        """Store the record of a task that has ended, whether it succeeded or not."""
        self._store.add(record)
        self._shares_done.pop(task.run.run_id, None)
        self.finished_count += 1
        if record["status"] == "failed":
            self.failures.append(f"{task.run}: {record['message']}")

    def paused(self, task: Task, rounds_played: int, checkpoint: Checkpoint | None) -> None:
        """Count the progress of a task that is under way, and store its checkpoint, if any."""
        self._shares_done[task.run.run_id] = rounds_played / task.rounds
        if checkpoint is not None:
            self._store.checkpoints.add(task.run.run_id, checkpoint)

    def printed(self, run: PlannedRun | None, text: str, *, failed: bool) -> None:
        """Log what a run printed, or with None what a starting worker did.

        The log is capped, but keeps room for the output of what has ``failed``.
        """
        heading = "while a worker started" if run is None else str(run)
        self._store.log.add(heading, text, run_failed=failed)

    def note(self, text: str) -> None:
        self._display.note(text)

    def show_progress(self) -> None:
        self._display.update(self.finished_count, sum(self._shares_done.values()), self._total)
