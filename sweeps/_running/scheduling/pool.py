"""A pool of actors that follows the size of the cluster, and hands tasks out until all are done.

The driver has exactly one call open to each actor, and each call returns a ``WorkerStatus`` within
about two seconds. The status decides the next call::

    The worker ...             So the pool ...
    has started                checks its versions, and sends it a first batch.
    has replied to a batch     stores the results. It sends the paused task again, or else a new
                               batch, or else ends the actor.
    is still at work           listens again, or aborts it once it has been silent too long.
    has died                   puts its runs back into the queue, and ends the actor.

A worker pauses a long run after about a second. So the driver always knows the progress, and can
stop or have a checkpoint made without interrupting anything.

An actor that gets no CPU just never answers. So the pool asks for as many as it could use, and
gives tasks only to those that have answered. The others start as nodes join, and meanwhile are the
demand that makes Ray's autoscaler add nodes.
"""

import dataclasses
import pickle
import re
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import ray
from ray import cloudpickle

from mmlp import InputError
from sweeps._planning.plan import Plan
from sweeps._planning.runs import PlannedRun
from sweeps._running.connection.errors import ClusterError
from sweeps._running.scheduling.run_queue import RunQueue
from sweeps._running.scheduling.tracker import RunTracker
from sweeps._running.workers import supervisor
from sweeps._running.workers.failures import describe_death, location_in_stack_dump
from sweeps._running.workers.messages import Reply, Task, WorkerSetup, WorkerStatus
from sweeps._running.workers.records import record_without_results
from sweeps._running.workers.versions import compare_versions, find_versions

# The times below trade the driver's load against how soon it learns of things. No run's results
# depend on them.

# How long a worker plays before it replies. A call costs about a thousandth of this.
_WORK_SECONDS = 1.0
# How long a supervisor waits for that reply. It is longer, so that one call usually suffices.
_LISTEN_SECONDS = 2.0
# How long the driver waits for any actor before it looks for signals and updates the bar.
_POLL_SECONDS = 0.25
# How long last checkpoints are waited for. They take about a second, unless the machine is busy or
# a round is slow. Each is written as it comes, as a Ray job is killed 3 s after it is stopped.
_STOPPING_SECONDS = 5.0
# How often the cluster's CPUs are counted, which takes a request to its head.
_RECOUNT_SECONDS = 2.0
# When the user is told that no actor has a CPU, and that a run is silent. The sweep waits on.
_NO_CPU_NOTE_SECONDS = 10.0
_STALL_NOTE_SECONDS = 15.0

# This bounds the size of one message, and the finished runs that are lost with an actor.
_MAX_BATCH_SIZE = 500
# An estimate of what one driver can feed, at a call a second to each and about 1 ms for a call.
_MAX_ACTORS = 700
# So that asking for hundreds of actors does not hold up the answers of the first.
_MAX_NEW_ACTORS_PER_POLL = 64
# A run fails once this many actors have died at it with no checkpoint in between. With fewer, the
# loss of a node or two would fail a sound run. With more, a run that crashes wastes more time.
_MAX_DEATHS = 3
# While no actor is at work, the sweep bears this many failed starts in a row. It bears one more
# for each CPU, since a lost node takes all its starting actors with it.
_MAX_FAILED_STARTS = 5

_Call = Any  # Ray's reference to the result of a call to an actor.


@dataclasses.dataclass(eq=False)
class _Actor:
    """What the driver knows about one actor.

    Attributes
    ----------
    handle : ray.actor.ActorHandle
        The handle of its ``Supervisor``.
    is_ready : bool
        Whether its worker has started. From then on it has tasks, for as long as it is in the pool.
    tasks : list of Task
        The batch that it was last sent.
    batch_size : int
        The most tasks for its next batch: twice what it finished in its last call, and at least 1.
    is_stopping : bool
        Whether it has been asked for a last checkpoint.
    timed_out : bool
        Whether it has been told to abort its worker.
    """

    handle: Any
    is_ready: bool = False
    tasks: list[Task] = dataclasses.field(default_factory=list)
    batch_size: int = 1
    is_stopping: bool = False
    timed_out: bool = False


class ActorPool:
    """Has actors do these runs of a plan, and passes all that comes of them to the tracker.

    Ray must be connected. ``can_grow`` says whether nodes may join the cluster.
    """

    def __init__(
        self, plan: Plan, runs: Sequence[PlannedRun], tracker: RunTracker, can_grow: bool
    ) -> None:
        self._spec = plan.spec
        self._queue = RunQueue(runs)
        self._tracker = tracker
        self._can_grow = can_grow
        cloudpickle.register_pickle_by_value(supervisor)
        self._actor_class = ray.remote(num_cpus=1)(supervisor.Supervisor)
        self._setup = ray.put(_pickled_setup(plan))
        self._versions = find_versions(plan.plugins.libraries)

        self._actors: dict[_Call, _Actor] = {}  # By their open call, with the oldest first.
        self._is_stopping = False
        self._deaths: Counter[str] = Counter()  # By run id, since the run's last checkpoint.
        self._failed_starts = 0
        self._cpus = 0
        self._cpus_counted_at = float("-inf")
        self._had_cpu_at = time.monotonic()

    def run(self, should_stop: Callable[[], bool], after_poll: Callable[[], None]) -> None:
        """Work until all is done, or until told to stop and the last checkpoints are in.

        Both functions are called several times a second.
        """
        while (self._queue or self._count_ready()) and not should_stop():
            self._resize()
            self._note_if_without_cpu()
            self._poll(should_stop)
            after_poll()
        self._is_stopping = True
        deadline = time.monotonic() + _STOPPING_SECONDS
        while self._count_ready() and time.monotonic() < deadline:
            self._poll(should_stop)

    def close(self) -> None:
        for actor in self._actors.values():
            ray.kill(actor.handle)

    def _count_ready(self) -> int:
        return sum(1 for actor in self._actors.values() if actor.is_ready)

    def _resize(self) -> None:
        """Start actors, or end some that are not ready, towards one for each run that is left."""
        now = time.monotonic()
        if now - self._cpus_counted_at > _RECOUNT_SECONDS:
            self._cpus = int(ray.cluster_resources().get("CPU", 0))
            self._cpus_counted_at = now
        ready = self._count_ready()
        wanted = min(self._actor_limit(), ready + len(self._queue))

        for _ in range(min(wanted - len(self._actors), _MAX_NEW_ACTORS_PER_POLL)):
            handle = self._actor_class.remote()
            self._actors[handle.ask.remote(self._setup, _LISTEN_SECONDS)] = _Actor(handle)
        if len(self._actors) > wanted:
            starting = [call for call, actor in self._actors.items() if not actor.is_ready]
            still_wanted = max(wanted - ready, 0)
            for call in starting[still_wanted:]:
                ray.kill(self._actors.pop(call).handle)

    def _actor_limit(self) -> int:
        if self._spec.workers is not None:
            return self._spec.workers
        return max(self._cpus, _MAX_ACTORS) if self._can_grow else self._cpus

    def _note_if_without_cpu(self) -> None:
        now = time.monotonic()
        if self._count_ready():
            self._had_cpu_at = now
        elif self._can_grow and now - self._had_cpu_at > _NO_CPU_NOTE_SECONDS:
            self._tracker.note(
                f"Waiting for a CPU: the cluster has {self._cpus}, and none has come free. The "
                "sweep starts when one does. If no node comes, check your cloud's vCPU quota, and "
                "the autoscaler's log: /tmp/ray/session_latest/logs/monitor.log on the head."
            )

    def _poll(self, should_stop: Callable[[], bool]) -> None:
        """Wait briefly for a call to return, and follow up all those that have."""
        calls = list(self._actors)
        returned, _ = ray.wait(calls, timeout=_POLL_SECONDS)
        if not returned:
            return
        returned, _ = ray.wait(calls, num_returns=len(calls), timeout=0)
        if should_stop():
            self._is_stopping = True
        for call in returned:
            actor = self._actors[call]
            try:
                status = WorkerStatus(*ray.get(call))
            except ray.exceptions.RayError as error:
                # The supervisor is gone too, so nobody can say which of several tasks it was at.
                task_index = 0 if len(actor.tasks) == 1 else None
                del self._actors[call]
                ray.kill(actor.handle)
                self._handle_loss(actor, _describe_ray_error(error), task_index)
                continue
            next_call = self._handle_status(actor, status)
            del self._actors[call]  # Only now, so that `close` ends the actor after an error.
            if next_call is None:
                ray.kill(actor.handle)
            else:
                self._actors[next_call] = actor

    def _handle_status(self, actor: _Actor, status: WorkerStatus) -> _Call | None:
        """Act on what a supervisor says. Return the actor's next call, or None if it is to end."""
        reply = None if status.reply is None else pickle.loads(status.reply)
        self._log_output(actor, status, reply)
        if status.exit_status is not None:
            self._handle_exit(actor, status, status.exit_status)
            return None
        if reply is None:
            return self._listen_or_abort(actor, status)
        if actor.is_ready:
            self._handle_reply(actor, reply)
        else:  # A worker's first reply is its versions.
            compare_versions(self._versions, reply, self._tracker.note)
            actor.is_ready = True
            self._failed_starts = 0
        return self._send_tasks(actor)

    def _log_output(self, actor: _Actor, status: WorkerStatus, reply: Any) -> None:
        failed = set()
        if isinstance(reply, Reply):
            failed = {i for i, record in enumerate(reply.records) if record["status"] == "failed"}
        elif status.exit_status is not None:
            failed = {status.task_index}
        for index, text in status.output.items():
            run = actor.tasks[index].run if actor.tasks else None
            self._tracker.printed(run, text, failed=index in failed)

    def _listen_or_abort(self, actor: _Actor, status: WorkerStatus) -> _Call:
        """Return the next call to an actor whose worker has not yet replied."""
        timeout = self._spec.run_timeout
        if not actor.tasks:
            self._had_cpu_at = time.monotonic()  # It has a CPU, and is starting.
        elif timeout is not None and status.silent_seconds >= timeout:
            actor.timed_out = True
            return actor.handle.abort.remote()
        elif status.silent_seconds >= _STALL_NOTE_SECONDS:
            run = actor.tasks[status.task_index].run
            hint = " --run-timeout would turn it into a failed row." if timeout is None else ""
            self._tracker.note(f"No progress for {_STALL_NOTE_SECONDS:.0f} s in {run}.{hint}")
        return actor.handle.listen.remote(_LISTEN_SECONDS)

    def _handle_reply(self, actor: _Actor, reply: Reply) -> None:
        """Pass on the finished tasks, leave the actor its paused one, and put the others back."""
        for task, record in zip(actor.tasks, reply.records, strict=False):
            # The signal that stops us may have ended a policy's own processes, and so its run.
            if not (self._is_stopping and record["status"] == "failed"):
                self._tracker.add_record(task, record)
        for note in reply.notes:
            self._tracker.note(note)
        finished = len(reply.records)
        actor.batch_size = min(max(2 * finished, 1), _MAX_BATCH_SIZE)

        unfinished = actor.tasks[finished:]
        actor.tasks = []
        if reply.paused_at is not None:
            paused = unfinished.pop(0)
            actor.tasks = [paused._replace(start=None)]  # The worker holds the state now.
            self._tracker.paused(paused, reply.paused_at, reply.checkpoint)
            if reply.checkpoint is not None:
                del self._deaths[paused.run.run_id]
        self._queue.put_back([task.run for task in unfinished])

    def _send_tasks(self, actor: _Actor) -> _Call | None:
        """Send the actor its paused task or a new batch. Return None if nothing is left for it."""
        if not actor.tasks and not self._is_stopping:
            runs = self._queue.take_batch(actor.batch_size, self._count_ready())
            actor.tasks = [self._tracker.task_for(run) for run in runs]
        if not actor.tasks or actor.is_stopping:
            return None
        actor.is_stopping = self._is_stopping
        seconds = 0.0 if self._is_stopping else _WORK_SECONDS  # With none, it makes a checkpoint.
        return actor.handle.ask.remote(pickle.dumps((actor.tasks, seconds)), _LISTEN_SECONDS)

    def _handle_exit(self, actor: _Actor, status: WorkerStatus, exit_status: int) -> None:
        """Deal with a worker whose process has ended under a living supervisor."""
        output = status.output.get(status.task_index, "")
        if actor.timed_out:
            where = location_in_stack_dump(output)
            message = f"timed out: no progress for {self._spec.run_timeout:g} s{where}"
            self._fail(actor.tasks.pop(status.task_index), message)
            self._queue.put_back([task.run for task in actor.tasks])
        elif actor.is_ready:
            self._handle_loss(actor, describe_death(exit_status, output), status.task_index)
        else:
            last_line = output.strip().rpartition("\n")[2]  # Of a traceback, that is the error.
            self._handle_loss(actor, last_line or describe_death(exit_status, ""), None)

    def _handle_loss(self, actor: _Actor, cause: str, task_index: int | None) -> None:
        """Put a dead actor's runs back into the queue, but fail one that keeps killing actors.

        ``task_index`` is that of the task that it was at, or None if that is not known.
        """
        if self._is_stopping:  # The signal may be the cause, and the next sweep tries again.
            return
        if not actor.is_ready:
            self._failed_starts += 1
            if self._failed_starts > _MAX_FAILED_STARTS + self._cpus and not self._count_ready():
                raise ClusterError(f"workers cannot start; is mmlp installed on them? {cause}")
            return

        runs = [task.run for task in actor.tasks]
        if task_index is None:
            for run in runs:
                self._queue.isolate(run)
        else:
            task = actor.tasks[task_index]
            self._queue.isolate(task.run)
            self._deaths[task.run.run_id] += 1
            if self._deaths[task.run.run_id] >= _MAX_DEATHS:
                self._fail(task, f"its actor died {_MAX_DEATHS} times: {cause}")
                del runs[task_index]
        self._queue.put_back(runs)
        self._tracker.note(
            f"An actor was lost: {cause}. Its work goes on from the last checkpoint."
        )

    def _fail(self, task: Task, message: str) -> None:
        self._tracker.add_record(task, record_without_results(task, "failed", message))


def _pickled_setup(plan: Plan) -> bytes:
    try:
        inputs = cloudpickle.dumps(plan.inputs)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"a policy cannot be sent to the workers: {error}") from error
    setup = WorkerSetup(
        libraries=plan.plugins.libraries,
        modules=plan.plugins.modules,
        pickled_inputs=inputs,
        checkpoint_seconds=plan.spec.checkpoint_seconds,
    )
    return pickle.dumps(setup)


def _describe_ray_error(error: Exception) -> str:
    """Return in a few words why a call to an actor has failed."""
    text = str(error).strip()
    if re.search(r"low on memory|OutOfMemory|memory pressure", f"{type(error).__name__} {text}"):
        return "Ray ended it, as its machine ran out of memory"
    if isinstance(error, ray.exceptions.RayActorError):
        return "its process or its node is gone"
    return text.rpartition("\n")[2]
