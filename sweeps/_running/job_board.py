"""Where the actors' jobs come from, and where their results go."""

from sweeps._planning.plan import PlannedRun
from sweeps._running.progress import Reporter
from sweeps._running.worker import Job
from sweeps._storage.schema import Record
from sweeps._storage.states import Checkpoint
from sweeps._storage.store import Store


class JobBoard:
    """Passes jobs from the store to the pool, and results back. It counts what is done."""

    def __init__(self, store: Store, reporter: Reporter, rounds: int, total: int) -> None:
        self._store, self._reporter, self._rounds, self._total = store, reporter, rounds, total
        self.note, self.done, self.failures = reporter.note, 0, list[str]()
        self._under_way: dict[str, float] = {}

    def job_for(self, cell: PlannedRun) -> Job:
        return Job(cell, self._rounds, self._store.start_for(cell.run_id, self._rounds))

    def finished(self, job: Job, record: Record) -> None:
        self._store.add(record)
        self._under_way.pop(job.cell.run_id, None)
        self.done += 1
        if record["status"] == "failed":
            self.failures.append(f"{job.cell}: {record['message']}")

    def paused(self, job: Job, rounds: int, checkpoint: Checkpoint | None) -> None:
        self._under_way[job.cell.run_id] = rounds / job.rounds
        if checkpoint is not None:
            self._store.checkpoints.add(job.cell.run_id, checkpoint)

    def printed(self, cell: PlannedRun | None, text: str, last_words: bool) -> None:
        self._store.log.add(str(cell or "while a worker started"), text, last_words=last_words)

    def tick(self) -> None:
        self._reporter.show(self.done, sum(self._under_way.values()), self._total)
