"""Deciding when an edge that is not in use gets another job.

A recheck is a *hope*: for one job, the oracle is told that the edge takes a good time. The edge is
tried only if that makes it part of the best set, so a hope for a useless edge costs nothing.

- An edge is in a *slump* while its latest times are all far above its former mean. The hope is that
  mean, and it is raised again and again with exponential backoff.
- Any other idle edge may have improved in silence. Those share one schedule, whose gap grows with
  the time since the network last changed. So on a steady network their cost grows as ln n.

Both clocks start again when a job is *sent* over the edge, and not only when it reports. So a hope
goes to one job, however many others start before that one answers.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros

# The wait before a recheck is this share of the time for which nothing has happened: of the slump's
# length, or of the time since the last change. A recovery is thus noticed at most half as late again.
_BACKOFF = 0.5
# A slump's wait is at least this many rounds, which spaces its first few rechecks out.
_SHORTEST_WAIT = 4.0
LONG_WAIT = 300.0
"""The longest wait of a slump, and the shortest of an idle edge. A dead edge gets 1 job in 300."""
# A time above this multiple of the edge's mean starts a slump.
_SLUMP_FACTOR = 2.0
# A slump of this many independent times was an outage. A shorter one may have been bad luck.
_OUTAGE_TIMES = 2.0


class Rechecks(Struct):
    """When each edge was last used, and the slumps. A round of 0 means never, or none.

    Attributes
    ----------
    used : (columns,) floats
        The last round in which a job was sent over the edge, or reported on it.
    awaited : (columns,) floats
        1 if that was a job being sent, and 0 if it was a report.
    slump_start : (columns,) floats
        The round in which the edge's slump began.
    former_mean : (columns,) floats
        The edge's mean before its slump, or 0 if it had no times then.
    slump_mean, slump_times : (columns,) floats
        The mean of the slump's times, and how many independent times they are worth.
    last_good_job : (columns,) floats
        The highest number of a job whose time on the edge was no part of a slump. Lost parts report
        late, so a bad time from an earlier job does not show that the edge is bad now.
    revived_job : (columns,) floats
        The job whose recheck began the edge's regime, unless the network has changed since.
    last_change, last_revisit : (1,) floats
        The last round in which a change was declared, and in which a long-idle edge was used.
    """

    used: Floats
    awaited: Floats
    slump_start: Floats
    former_mean: Floats
    slump_mean: Floats
    slump_times: Floats
    last_good_job: Floats
    revived_job: Floats
    last_change: Floats
    last_revisit: Floats
    tune: Floats


def new_rechecks(columns: int) -> Rechecks:
    return Rechecks(
        used=float_zeros(columns),
        awaited=float_zeros(columns),
        slump_start=float_zeros(columns),
        former_mean=float_zeros(columns),
        slump_mean=float_zeros(columns),
        slump_times=float_zeros(columns),
        last_good_job=float_zeros(columns),
        revived_job=float_zeros(columns),
        last_change=float_zeros(1),
        last_revisit=float_zeros(1),
        tune=TUNE,
    )


import numpy as np

TUNE = np.array(
    [
        1000.0,
        0.5,
        2.0,
        0.1,
        300.0,
        0.05,
        0.33,
        0,
        0,
        8.0,
        2.0,
        0,
        0.4,
        0.4,
        0.5,
        0.0,
        0.05,
        300.0,
        0.0,
        0.0,
        0.5,
        0.0,
    ]
)


@inlined
def _idle_wait(rechecks: Rechecks, round_number: int) -> float:
    """Return how long an edge must be idle, and no such edge be used, before it gets a hope."""
    return max(
        rechecks.tune[1] * (round_number - rechecks.last_change[0]) / (1 + rechecks.tune[1]),
        rechecks.tune[4],
    )


@inlined
def record_use(rechecks: Rechecks, round_number: int, edge: int, is_report: bool) -> None:
    """Note that a job was sent over an edge, or has reported on it."""
    idle = round_number - rechecks.used[edge]
    if idle >= _idle_wait(rechecks, round_number) and not rechecks.slump_start[edge]:
        rechecks.last_revisit[0] = round_number
    rechecks.used[edge] = round_number
    rechecks.awaited[edge] = 0.0 if is_report else 1.0


@inlined
def hope_for(rechecks: Rechecks, round_number: int, edge: int, guess: float) -> float:
    """Return the time to suppose for an edge if its recheck is due, and otherwise -1.

    ``guess`` is a time that a similar edge has taken.
    """
    used = rechecks.used[edge]
    idle = round_number - used
    if rechecks.slump_start[edge]:
        wait = _BACKOFF * (used - rechecks.slump_start[edge])
        if rechecks.slump_times[edge] < 2:
            wait = rechecks.tune[17]
        is_due = idle >= min(max(wait, rechecks.tune[9]), LONG_WAIT)
        return rechecks.former_mean[edge] if is_due else -1.0
    wait = _idle_wait(rechecks, round_number)
    if idle < wait or round_number - rechecks.last_revisit[0] < wait:
        return -1.0
    return (
        guess * max(used, LONG_WAIT) / round_number
    )  # The longer idle, the better, so that each has its turn.


@inlined
def is_awaited(rechecks: Rechecks, round_number: int, edge: int) -> bool:
    """Tell whether a job on this edge has yet to report. One that is overdue is given up."""
    return rechecks.awaited[edge] > 0 and round_number - rechecks.used[edge] < LONG_WAIT


@inlined
def start_slump(
    rechecks: Rechecks, round_number: int, edge: int, mean: float, time: float, count: int
) -> None:
    """Start a slump at ``time``. If it ``is_certain`` to be no bad luck, it counts as an outage."""
    rechecks.slump_start[edge] = round_number
    rechecks.former_mean[edge] = mean
    rechecks.slump_mean[edge] = time
    rechecks.slump_times[edge] = count


@inlined
def _recheck_fellow_slumps(rechecks: Rechecks, round_number: int, start: float) -> None:
    """Edges that failed together tend to recover together, so end the waits of those edges."""
    margin = _BACKOFF * (round_number - start)
    for edge, other_start in enumerate(rechecks.slump_start):
        if other_start and abs(other_start - start) <= margin:
            rechecks.used[edge] = 0.0


@inlined
def follow_slump(
    rechecks: Rechecks,
    round_number: int,
    job: int,
    edge: int,
    seen: float,
    mean: float,
    time: float,
    is_rare: bool,
) -> bool:
    """Start, extend or end an edge's slump with a new time. Return whether an outage has ended.

    ``mean`` is that of the edge's earlier times. A slump ends with a time that is nearer to the
    former mean than to the slump's.
    """
    if job < rechecks.last_good_job[edge]:
        return False
    start = rechecks.slump_start[edge]
    if not start and is_rare and time > rechecks.tune[2] * mean:
        start_slump(rechecks, round_number, edge, mean, time, 1)
        return False
    if start and 2 * time > rechecks.former_mean[edge] + rechecks.slump_mean[edge]:
        rechecks.slump_times[edge] += 1
        weight = 1 / rechecks.slump_times[edge]
        rechecks.slump_mean[edge] += weight * (time - rechecks.slump_mean[edge])
        return False

    rechecks.last_good_job[edge] = job
    rechecks.slump_start[edge] = 0.0
    count = rechecks.slump_times[edge]
    matters = count * rechecks.slump_mean[edge] >= rechecks.tune[3] * seen * mean
    was_outage = start > 0 and count >= min(seen, 2) and matters
    if was_outage:
        _recheck_fellow_slumps(rechecks, round_number, start)
    return was_outage


@inlined
def record_change(
    rechecks: Rechecks, round_number: int, job: int, edge: int, mean: float, time: float, count: int
) -> int:
    """Note that ``time`` has shown a change in an edge whose mean was ``mean``."""
    if time > mean and job == rechecks.last_good_job[edge]:  # It was too mild to start a slump.
        start_slump(rechecks, round_number, edge, mean, time, count)
    # If a revived edge turns out to be as bad as before, the network has not changed.
    if not rechecks.revived_job[edge]:
        rechecks.last_change[0] = round_number
        for other in range(len(rechecks.revived_job)):
            rechecks.revived_job[other] = 0.0
    if rechecks.slump_start[edge]:
        return min(count, int(rechecks.slump_times[edge]))
    return count
