"""What the driver and a worker send each other.

The driver first sends a ``WorkerSetup``, and the worker replies with its versions. After that, each
request is a list of ``Task`` with the seconds to work on them, and gets a ``Reply``. All of these
travel as pickles, which the supervisor passes on unread. It wraps each reply in a ``WorkerStatus``.
"""

from typing import NamedTuple

from sweeps._planning.plugins.local_modules import LocalModule
from sweeps._planning.runs import PlannedRun
from sweeps._storage.format.schema import Record
from sweeps._storage.format.states import Checkpoint


class WorkerSetup(NamedTuple):
    """All that a worker needs besides its tasks.

    Attributes
    ----------
    libraries : set of str
        The packages that plug-ins import, whose versions the worker is to report.
    modules : dict of str to LocalModule
        The user's own modules, by name.
    pickled_inputs : bytes
        The plan's ``RunInputs``. They are pickled apart, since the plug-ins' classes in them can be
        loaded only once ``modules`` are importable.
    checkpoint_seconds : float
        The time between the checkpoints of a run.
    """

    libraries: set[str]
    modules: dict[str, LocalModule]
    pickled_inputs: bytes
    checkpoint_seconds: float


class Task(NamedTuple):
    """A run to play until it has ``rounds`` rounds in all, from ``start`` if there is one."""

    run: PlannedRun
    rounds: int
    start: Checkpoint | None


class Reply(NamedTuple):
    """What a worker did with a batch of tasks. Any that this does not cover were not begun.

    Attributes
    ----------
    records : list of Record
        One for each of the first tasks, which have ended.
    paused_at : int or None
        If the next task is under way, the number of rounds that it has reached.
    checkpoint : Checkpoint or None
        The state of that task, if a checkpoint was due and the policy can save its state.
    notes : list of str
        Messages for the user.
    """

    records: list[Record]
    paused_at: int | None
    checkpoint: Checkpoint | None
    notes: list[str]


class WorkerStatus(NamedTuple):
    """What a supervisor says of its worker. With neither of the first two, it is still at work.

    The supervisor cannot import this class, and returns a plain tuple in this order.

    Attributes
    ----------
    reply : bytes or None
        The worker's pickled reply.
    exit_status : int or None
        The status with which its process has ended. It is minus the signal's number if it was
        killed.
    task_index : int
        The index in the batch of the task that it is at, or was at last.
    silent_seconds : float
        The time since it last showed progress.
    output : dict of int to str
        What it has printed since the last status, by the index of the task.
    """

    reply: bytes | None
    exit_status: int | None
    task_index: int
    silent_seconds: float
    output: dict[int, str]
