"""A pool of actors that follows the cluster, and hands jobs out until all are done."""

import dataclasses
import math
import pickle
import re
import time
from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import ray
from ray import cloudpickle

from mmlp import InputError
from sweeps._planning.plan import Plan, PlannedRun
from sweeps._running import supervisor
from sweeps._running.blame import describe_death, last_line
from sweeps._running.cluster import ClusterError
from sweeps._running.job_board import JobBoard
from sweeps._running.versions import compare_versions, versions
from sweeps._running.worker import Job, Reply, bare_record

MOST_DEATHS = 3  # Of the actors that run one job, with no checkpoint in between.
_CALL_SECONDS = 1.0
_LISTEN_SECONDS = 2.0
_STOPPING_SECONDS = 2.0  # A Ray job is killed three seconds after it is told to stop.
_PATIENCE_SECONDS = 10.0
_STALL_SECONDS = 15.0
_LARGEST_BATCH = 500
_MOST_ACTORS = 700  # What one driver can feed.
_FAILED_STARTS = 5


class Answer(NamedTuple):
    """From a supervisor. With neither a reply nor a status, its worker is still at it."""

    reply: bytes | None
    status: int | None  # With which the worker ended.
    job: int  # The place, in its batch, of the job that the worker was at.
    silence: float  # Seconds without progress.
    output: dict[int, str]  # By job.


@dataclasses.dataclass(eq=False)
class _Actor:
    handle: Any
    is_ready: bool = False
    is_stopping: bool = False
    timed_out: bool = False
    jobs: list[Job] = dataclasses.field(default_factory=list)
    batch: int = 1


class ActorPool:
    """Actors that wait for a CPU are what tells Ray's autoscaler to add nodes."""

    def __init__(
        self, plan: Plan, cells: list[PlannedRun], board: JobBoard, can_grow: bool
    ) -> None:
        self._spec, self._board, self._can_grow = plan.spec, board, can_grow
        self._waiting = deque(cells)
        cloudpickle.register_pickle_by_value(supervisor)
        self._class = ray.remote(num_cpus=1)(supervisor.Supervisor)
        plugins = plan.plugins
        try:  # As bytes, so that a worker can install the modules before it loads their classes.
            materials = cloudpickle.dumps(plan.inputs)
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(f"a policy cannot be sent to the workers: {error}") from error
        greeting = plugins.libraries, plugins.modules, materials, plan.spec.checkpoint_seconds
        self._greeting = ray.put(pickle.dumps(greeting))
        self._versions = versions(plugins.libraries)
        self._calls: dict[Any, _Actor] = {}
        self._suspects: set[str] = set()
        self._deaths: Counter[str] = Counter()
        self._failed_starts = 0
        self._cpus, self._counted_at, self._served_at = 0, -1.0, time.monotonic()

    def run(self, should_stop: Callable[[], bool], between: Callable[[], None]) -> None:
        """Work until done or told to stop. ``between`` is called several times a second."""
        while (self._waiting or self._busy()) and not should_stop():
            self._resize()
            self._collect(_CALL_SECONDS)
            between()
        deadline = time.monotonic() + _STOPPING_SECONDS
        while self._busy() and time.monotonic() < deadline:
            self._collect(0.0)

    def close(self) -> None:
        for actor in self._calls.values():
            ray.kill(actor.handle)

    def _busy(self) -> int:
        return sum(actor.is_ready for actor in self._calls.values())

    def _resize(self) -> None:
        now, busy = time.monotonic(), self._busy()
        if now - self._counted_at > 2:
            self._cpus, self._counted_at = int(ray.cluster_resources().get("CPU", 0)), now
        most = self._spec.workers or max(self._cpus, self._can_grow * _MOST_ACTORS)
        wanted = min(most, busy + len(self._waiting))
        for _ in range(min(wanted - len(self._calls), 64)):
            handle = self._class.remote()
            self._calls[handle.ask.remote(self._greeting, _LISTEN_SECONDS)] = _Actor(handle)
        if len(self._calls) > wanted:
            starting = [call for call, actor in self._calls.items() if not actor.is_ready]
            for call in starting[max(wanted - busy, 0) :]:
                ray.kill(self._calls.pop(call).handle)
        if busy:
            self._served_at = now
        elif now - self._served_at > _PATIENCE_SECONDS and self._can_grow:
            self._board.note(
                f"Waiting for a CPU: the cluster has {self._cpus}, and none has come free. The "
                "sweep starts when one does. If no node comes, check your cloud's vCPU quota, and "
                "the autoscaler's log: /tmp/ray/session_latest/logs/monitor.log on the head."
            )

    def _collect(self, seconds: float) -> None:
        """Take the answers that are in. With no ``seconds``, ask only for a last checkpoint."""
        calls = list(self._calls)
        if not ray.wait(calls, timeout=0.25)[0]:
            return
        for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
            actor = self._calls[call]
            try:
                answer = Answer(*ray.get(call))
            except ray.exceptions.RayError as error:
                del self._calls[call]
                self._lose(actor, _cause_of(error), culprit=0 if len(actor.jobs) == 1 else None)
            else:
                following = self._respond(actor, answer, seconds)
                del self._calls[call]
                if following is None:
                    ray.kill(actor.handle)
                else:
                    self._calls[following] = actor

    def _respond(self, actor: _Actor, answer: Answer, seconds: float) -> Any | None:
        """The actor's next call, or None if it is to end."""
        reply = None if answer.reply is None else pickle.loads(answer.reply)
        self._log(actor, answer, reply)
        if answer.status is not None:
            self._bury(actor, answer, answer.status)
            return None
        if reply is None:
            return self._watch(actor, answer)
        if actor.is_ready:
            self._take(actor, reply)
        else:
            compare_versions(self._versions, reply, self._board.note)
            actor.is_ready, self._failed_starts = True, 0
        if seconds and not actor.jobs:
            actor.jobs = self._next_batch(actor.batch)
        if not actor.jobs or actor.is_stopping:
            return None
        actor.is_stopping = not seconds
        return actor.handle.ask.remote(pickle.dumps((actor.jobs, seconds)), _LISTEN_SECONDS)

    def _log(self, actor: _Actor, answer: Answer, reply: Any) -> None:
        failed = {answer.job} if answer.status is not None else set()
        if isinstance(reply, Reply):
            failed = {i for i, record in enumerate(reply.records) if record["status"] == "failed"}
        for place, text in answer.output.items():
            self._board.printed(
                actor.jobs[place].cell if actor.jobs else None, text, place in failed
            )

    def _watch(self, actor: _Actor, answer: Answer) -> Any:
        if not actor.jobs:
            self._served_at = time.monotonic()  # It has a CPU, and is starting.
        elif answer.silence >= (self._spec.run_timeout or math.inf):
            actor.timed_out = True
            return actor.handle.abort.remote()
        elif answer.silence >= _STALL_SECONDS:
            hint = (
                "" if self._spec.run_timeout else " --run-timeout would turn it into a failed row."
            )
            self._board.note(
                f"No progress for {_STALL_SECONDS:.0f} s in {actor.jobs[answer.job].cell}.{hint}"
            )
        return actor.handle.listen.remote(_LISTEN_SECONDS)

    def _bury(self, actor: _Actor, answer: Answer, status: int) -> None:
        output = answer.output.get(answer.job, "")
        if actor.timed_out:
            message = f"timed out: no progress for {self._spec.run_timeout:g} s{last_line(output)}"
            job = actor.jobs.pop(answer.job)
            self._board.finished(job, bare_record(job, "failed", message))
            self._waiting.extendleft(job.cell for job in reversed(actor.jobs))
        elif actor.is_ready:
            self._lose(actor, describe_death(status, output), answer.job)
        else:
            self._lose(
                actor, output.strip().rpartition("\n")[2] or describe_death(status, ""), None
            )

    def _take(self, actor: _Actor, reply: Reply) -> None:
        """Pass on the finished jobs, and leave the actor the one that is under way."""
        count, under_way = len(reply.records), reply.paused_at is not None
        for job, record in zip(actor.jobs, reply.records, strict=False):
            self._board.finished(job, record)
        rest = actor.jobs[count:]
        actor.jobs = [job._replace(start=None) for job in rest[:under_way]]
        actor.batch = min(max(2 * count, 1), _LARGEST_BATCH)
        self._waiting.extendleft(job.cell for job in reversed(rest[under_way:]))
        for note in reply.notes:
            self._board.note(note)
        if reply.paused_at is not None:
            self._board.paused(rest[0], reply.paused_at, reply.checkpoint)
        if reply.checkpoint is not None:
            del self._deaths[rest[0].cell.run_id]

    def _next_batch(self, size: int) -> list[Job]:
        """Short runs share a call. A job that may have killed an actor goes alone."""
        size = min(size, 1 + len(self._waiting) // (2 * self._busy() + 2))
        cells: list[PlannedRun] = []
        while self._waiting and len(cells) < size:
            if cells and self._suspects.intersection((cells[0].run_id, self._waiting[0].run_id)):
                break
            cells.append(self._waiting.popleft())
        return [self._board.job_for(cell) for cell in cells]

    def _lose(self, actor: _Actor, cause: str, culprit: int | None) -> None:
        """``culprit`` is the place of the job that the actor was at, if that is known."""
        ray.kill(actor.handle)
        if not actor.is_ready:
            self._failed_starts += 1
            if self._failed_starts > _FAILED_STARTS + self._cpus and not self._busy():
                raise ClusterError(f"workers cannot start; is mmlp installed on them? {cause}")
        for place, job in reversed(list(enumerate(actor.jobs))):
            run_id = job.cell.run_id
            self._suspects.update([run_id] if culprit in (place, None) else [])
            self._deaths[run_id] += place == culprit
            if self._deaths[run_id] < MOST_DEATHS:
                self._waiting.appendleft(job.cell)
            else:
                message = f"its actor died {MOST_DEATHS} times: {cause}"
                self._board.finished(job, bare_record(job, "failed", message))
        if actor.jobs:
            self._board.note(
                f"An actor was lost: {cause}. Its work goes on from the last checkpoint."
            )


def _cause_of(error: Exception) -> str:
    text = str(error).strip()
    if re.search(r"low on memory|OutOfMemory|memory pressure", f"{type(error).__name__} {text}"):
        return "Ray ended it, as its machine ran out of memory"
    if isinstance(error, ray.exceptions.RayActorError):
        return "its process or its node is gone"
    return text.rpartition("\n")[2]
