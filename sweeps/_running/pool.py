"""A pool of actors that follows the cluster, and hands jobs out until all are done."""

import dataclasses
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any

import ray
from ray import cloudpickle

from .._planning.plan import Cell, Plan
from .._storage.schema import Record
from .cluster import ClusterError
from .job_board import JobBoard
from .worker import Job, Reply, Worker, bare_record

MOST_DEATHS = 3  # Of the actors that run one job, with no checkpoint in between.
_CALL_SECONDS = 1.0
_PATIENCE_SECONDS = 10.0
_LARGEST_BATCH = 500
_FAILED_STARTS = 5


@dataclasses.dataclass(eq=False)
class _Actor:
    handle: Any
    has_answered: bool = False
    is_stopping: bool = False
    jobs: list[Job] = dataclasses.field(default_factory=list)
    batch: int = 1


class ActorPool:
    """Actors that wait for a CPU are what tells Ray's autoscaler to add nodes."""

    def __init__(self, plan: Plan, cells: list[Cell], board: JobBoard, can_grow: bool) -> None:
        self._spec, self._board, self._can_grow = plan.spec, board, can_grow
        self._waiting = deque(cells)
        self._class = ray.remote(num_cpus=1)(Worker)
        # As bytes, so that a worker can install the modules before it loads their classes.
        self._arguments = ray.put(plan.modules), ray.put(cloudpickle.dumps(plan.materials))
        self._calls: dict[Any, _Actor] = {}
        self._suspects: set[str] = set()
        self._deaths: Counter[str] = Counter()
        self._failed_starts = 0
        self._cpus, self._counted_at, self._served_at = 0, -1.0, time.monotonic()

    def run(self, should_stop: Callable[[], bool], between: Callable[[], None]) -> None:
        """Work until done or told to stop. ``between`` is called several times a second."""
        try:
            while (self._waiting or self._busy()) and not should_stop():
                self._resize()
                self._collect(_CALL_SECONDS)
                between()
            deadline = time.monotonic() + 5 * _CALL_SECONDS
            while self._busy() and time.monotonic() < deadline:
                self._collect(0.0)
        finally:
            for actor in self._calls.values():
                ray.kill(actor.handle)

    def _busy(self) -> int:
        return sum(actor.has_answered for actor in self._calls.values())

    def _resize(self) -> None:
        now, busy = time.monotonic(), self._busy()
        if now - self._counted_at > 2:
            self._cpus, self._counted_at = int(ray.cluster_resources().get("CPU", 0)), now
        most = self._spec.workers or self._cpus + self._can_grow * max(4, self._cpus // 2)
        wanted = min(most, busy + len(self._waiting))
        for _ in range(min(wanted - len(self._calls), 64)):
            handle = self._class.remote(*self._arguments, self._spec.checkpoint_seconds)
            self._calls[handle.ready.remote()] = _Actor(handle)
        if len(self._calls) > wanted:
            starting = [call for call, actor in self._calls.items() if not actor.has_answered]
            for call in starting[max(wanted - busy, 0) :]:
                ray.kill(self._calls.pop(call).handle)
        if busy:
            self._served_at = now
        elif now - self._served_at > _PATIENCE_SECONDS and self._can_grow:
            self._board.note(
                f"Waiting for a CPU: the cluster has {self._cpus}, and none has come free. "
                "The sweep starts when one does."
            )

    def _collect(self, seconds: float) -> None:
        """Take the answers that are in. With no ``seconds``, ask only for a last checkpoint."""
        calls = list(self._calls)
        if not ray.wait(calls, timeout=0.25)[0]:
            return
        for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
            actor = self._calls.pop(call)
            try:
                answer = ray.get(call)
            except ray.exceptions.RayError as error:
                self._lose(actor, error)
                continue
            done = []
            if not actor.has_answered:
                self._greet(actor, answer)
            else:
                done = self._take(actor, answer)
            if seconds and not actor.jobs:
                actor.jobs = self._next_batch(actor.batch)
            if actor.jobs and not actor.is_stopping:
                actor.is_stopping = not seconds
                self._calls[actor.handle.work.remote(actor.jobs, seconds)] = actor
            else:
                ray.kill(actor.handle)
            for job, record in done:
                self._board.finished(job, record)

    def _greet(self, actor: _Actor, version: str) -> None:
        if version != Worker.ready():
            ray.kill(actor.handle)
            raise ClusterError(f"a worker has mmlp {version}, but the driver has {Worker.ready()}")
        actor.has_answered, self._failed_starts = True, 0

    def _take(self, actor: _Actor, reply: Reply) -> list[tuple[Job, Record]]:
        """Returns the finished jobs, and leaves the actor the one that is under way."""
        count, under_way = len(reply.records), reply.paused_at is not None
        done, rest = list(zip(actor.jobs, reply.records, strict=False)), actor.jobs[count:]
        actor.jobs = [job._replace(start=None) for job in rest[:under_way]]
        actor.batch = min(max(2 * count, 1), _LARGEST_BATCH)
        self._waiting.extendleft(job.cell for job in reversed(rest[under_way:]))
        for note in reply.notes:
            self._board.note(note)
        if reply.paused_at is not None:
            self._board.paused(rest[0], reply.paused_at, reply.checkpoint)
        if reply.checkpoint is not None:
            del self._deaths[rest[0].cell.run_id]
        return done

    def _next_batch(self, size: int) -> list[Job]:
        """Short runs share a call. A job that may have killed an actor goes alone."""
        size = min(size, 1 + len(self._waiting) // (2 * len(self._calls) + 2))
        cells: list[Cell] = []
        while self._waiting and len(cells) < size:
            if cells and self._suspects.intersection((cells[0].run_id, self._waiting[0].run_id)):
                break
            cells.append(self._waiting.popleft())
        return [self._board.job_for(cell) for cell in cells]

    def _lose(self, actor: _Actor, error: Exception) -> None:
        ray.kill(actor.handle)
        cause = str(error).strip().splitlines()[-1]
        if not actor.has_answered:
            self._failed_starts += 1
            if self._failed_starts > _FAILED_STARTS + len(self._calls) and not self._busy():
                raise ClusterError(f"workers cannot start; is mmlp installed on them? {cause}")
        for job in reversed(actor.jobs):
            self._suspects.add(run_id := job.cell.run_id)
            self._deaths[run_id] += len(actor.jobs) == 1
            if self._deaths[run_id] < MOST_DEATHS:
                self._waiting.appendleft(job.cell)
            else:
                message = f"its actor died {MOST_DEATHS} times"
                self._board.finished(job, bare_record(job, "failed", message))
        if actor.jobs:
            self._board.note("An actor was lost. Its work goes on from the last checkpoint.")
