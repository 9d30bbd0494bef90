"""Deciding when an edge that is not in use gets another job, and what that job shows.

A recheck is a *hope*: for one job, the oracle is told that the edge takes a good time. The edge is
tried only if that makes it part of the best set, so a hope for a useless edge costs nothing.

- An edge is in a *slump* while its latest times are all far above its former mean. It is rechecked
  with exponential backoff, in the hope of that mean. If the slump ends and was an *outage*, and not
  just bad luck, a new regime begins.
- Any other idle edge may have improved in silence. All those share one schedule, whose wait grows
  with the time since the network last changed. So on a steady network they cost of the order of
  ln n jobs. A surprisingly good time earns one more job at once, and a second begins a new regime.

The waits start again when a job is *sent* over the edge, and not only when it reports. So a hope
goes to one job, however many others start before that one answers.
"""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros

# A wait is this share of the time for which things have stood as they are. So a recovery is noticed
# at most half as late again as it came.
_BACKOFF = 0.5
# A slump's wait lies between these numbers of rounds. With a shorter first wait, links that lose
# parts all the time were rechecked too often. The longest gives a dead link 1 job in 300. It also
# holds for a slump of one time, which is weak evidence, and is the shortest wait of an idle edge.
_SHORTEST_WAIT = 50.0
_LONG_WAIT = 300.0
# A time is *rare* if it lies in this share of its edge's law, at either end.
_RARE_SHARE = 0.05
# A slump begins at a rare time that is above this multiple of the mean. A time is surprisingly
# good if it is rare, or below the mean by this factor.
_SLUMP_FACTOR = 2.0
_SURPRISE_FACTOR = 3.0
# A slump was an outage if it has two times, and this share of its regime's total time. A smaller
# slump does little harm if it stays in the law.
_OUTAGE_SHARE = 0.25


class Rechecks(Struct):
    """When each edge was last used, and the slumps. A round or a job of 0 means none.

    Attributes
    ----------
    used : (columns,) floats
        The last round in which a job was sent over the edge, or reported on it. For an edge in a
        slump, 0 makes its recheck due at once.
    awaited : (columns,) floats
        1 if that was a job being sent, and 0 if it was a report.
    promising : (columns,) floats
        The round of the edge's last time, if it had been idle and that time was surprisingly good.
    slump_start : (columns,) floats
        The round in which the edge's slump began.
    former_mean : (columns,) floats
        The edge's mean before its slump, or 0 if it had no times then.
    slump_mean, slump_times : (columns,) floats
        The mean and the number of the slump's times.
    last_good_job : (columns,) floats
        The latest job whose time on the edge was no part of a slump. Lost parts report late, so a
        bad time from an earlier job does not show that the edge is bad now.
    revived_job : (columns,) floats
        The job whose recheck began the edge's regime, unless the network has changed since.
    last_change, last_revisit : (1,) floats
        The last round in which a change was declared, and in which a long-idle edge was used.
    """

    used: Floats
    awaited: Floats
    promising: Floats
    slump_start: Floats
    former_mean: Floats
    slump_mean: Floats
    slump_times: Floats
    last_good_job: Floats
    revived_job: Floats
    last_change: Floats
    last_revisit: Floats


def new_rechecks(columns: int) -> Rechecks:
    return Rechecks(
        used=float_zeros(columns),
        awaited=float_zeros(columns),
        promising=float_zeros(columns),
        slump_start=float_zeros(columns),
        former_mean=float_zeros(columns),
        slump_mean=float_zeros(columns),
        slump_times=float_zeros(columns),
        last_good_job=float_zeros(columns),
        revived_job=float_zeros(columns),
        last_change=float_zeros(1),
        last_revisit=float_zeros(1),
    )


# When a recheck is due


@inlined
def _idle_wait(rechecks: Rechecks, round_number: int) -> float:
    """Return how long an edge must be idle, and no such edge be used, before it gets a hope."""
    calm = round_number - rechecks.last_change[0]
    return max(calm * (_BACKOFF / (1 + _BACKOFF)), _LONG_WAIT)  # The calm includes the wait.


@inlined
def _slump_wait(rechecks: Rechecks, edge: int) -> float:
    if rechecks.slump_times[edge] < 2:
        return _LONG_WAIT
    wait = _BACKOFF * (rechecks.used[edge] - rechecks.slump_start[edge])
    return min(max(wait, _SHORTEST_WAIT), _LONG_WAIT)


@inlined
def record_use(rechecks: Rechecks, round_number: int, edge: int, is_report: bool) -> None:
    """Note that a job was sent over an edge, or has reported on it."""
    idle = round_number - rechecks.used[edge]
    if idle >= _idle_wait(rechecks, round_number) and not rechecks.slump_start[edge]:
        rechecks.last_revisit[0] = round_number
    rechecks.used[edge] = round_number
    rechecks.awaited[edge] = 0.0 if is_report else 1.0


@inlined
def is_awaited(rechecks: Rechecks, round_number: int, edge: int) -> bool:
    """Tell whether a job on this edge has yet to report. One that is overdue is given up."""
    return rechecks.awaited[edge] > 0 and round_number - rechecks.used[edge] < _LONG_WAIT


@inlined
def hope_for(rechecks: Rechecks, round_number: int, edge: int, prior: float) -> float:
    """Return the time to suppose for an edge if its recheck is due, and otherwise -1.

    ``prior`` is the time that is supposed for an unseen edge.
    """
    used = rechecks.used[edge]
    idle = round_number - used
    if rechecks.promising[edge] == used > 0 and not rechecks.awaited[edge]:
        return 0.0
    if rechecks.slump_start[edge]:
        is_due = idle >= _slump_wait(rechecks, edge) or not used
        return rechecks.former_mean[edge] if is_due else -1.0
    wait = _idle_wait(rechecks, round_number)
    if idle < wait or round_number - rechecks.last_revisit[0] < wait:
        return -1.0
    # The longer idle, the better, so that each edge and each long detour has its turn in the end.
    return prior * max(used, _LONG_WAIT) / round_number


# What a new time shows


@inlined
def start_slump(
    rechecks: Rechecks, round_number: int, edge: int, former_mean: float, time: float, times: int
) -> None:
    """Start a slump that already has some ``times``, of which the last was ``time``."""
    rechecks.slump_start[edge] = round_number
    rechecks.former_mean[edge] = former_mean
    rechecks.slump_mean[edge] = time
    rechecks.slump_times[edge] = times


@inlined
def _extends_slump(rechecks: Rechecks, edge: int, time: float) -> bool:
    """Tell whether a time is nearer to the slump's mean than to the former one.

    An edge without a former mean was lost from the first, so any other time is good.
    """
    slump_mean = rechecks.slump_mean[edge]
    former_mean = rechecks.former_mean[edge] or slump_mean
    return 2 * time >= former_mean + slump_mean


@inlined
def _recheck_fellow_slumps(rechecks: Rechecks, round_number: int, start: float) -> None:
    """Edges that failed together tend to recover together, so end the waits of those edges."""
    margin = _BACKOFF * (round_number - start)
    for edge, other_start in enumerate(rechecks.slump_start):
        if other_start and abs(other_start - start) <= margin:
            rechecks.used[edge] = 0.0


@inlined
def ends_outage(
    rechecks: Rechecks,
    round_number: int,
    job: int,
    edge: int,
    time: float,
    seen: float,
    mean: float,
    below: float,
) -> bool:
    """Start, extend or end an edge's slump with a new time, and tell whether an outage has ended.

    The edge's regime has ``seen`` earlier times with this ``mean``. ``below`` of them are less.
    """
    start = rechecks.slump_start[edge]
    if start and _extends_slump(rechecks, edge, time):
        rechecks.slump_times[edge] += 1
        rechecks.slump_mean[edge] += (time - rechecks.slump_mean[edge]) / rechecks.slump_times[edge]
        return False
    if job < rechecks.last_good_job[edge]:
        return False
    if not start and below >= (1 - _RARE_SHARE) * seen and time > _SLUMP_FACTOR * mean:
        start_slump(rechecks, round_number, edge, mean, time, 1)
        return False

    rechecks.last_good_job[edge] = job
    if not start:
        return False
    rechecks.slump_start[edge] = 0.0
    times = rechecks.slump_times[edge]
    if times < min(seen, 2) or times * rechecks.slump_mean[edge] < _OUTAGE_SHARE * seen * mean:
        return False
    _recheck_fellow_slumps(rechecks, round_number, start)
    return True


@inlined
def confirms_improvement(
    rechecks: Rechecks,
    round_number: int,
    edge: int,
    idle: float,
    time: float,
    seen: float,
    mean: float,
    above: float,
) -> bool:
    """Tell whether this is the second surprisingly good time of an edge that had been idle.

    ``idle`` is the number of rounds since its last time. ``above`` of its times are greater.
    """
    is_surprising = above >= (1 - _RARE_SHARE) * seen or _SURPRISE_FACTOR * time < mean
    is_confirmed = is_surprising and rechecks.promising[edge] > 0
    is_promising = is_surprising and not is_confirmed and idle >= _LONG_WAIT
    rechecks.promising[edge] = float(round_number) if is_promising else 0.0
    return is_confirmed


@inlined
def record_change(
    rechecks: Rechecks, round_number: int, job: int, edge: int, time: float, mean: float, times: int
) -> int:
    """Note that the last ``times`` have shown a change, in an edge whose mean was ``mean``.

    Return how many of them belong to the new regime. A slump dates the change more sharply.
    """
    # A change for the worse has no slump yet if it was mild, or if its times reported late. The
    # latter may be a past outage or a lasting loss rate, and the edge gets one trial to show which.
    deserves_recheck = job == rechecks.last_good_job[edge] or not rechecks.revived_job[edge]
    if time > mean and deserves_recheck and not rechecks.slump_start[edge]:
        start_slump(rechecks, round_number, edge, mean, time, times)
    # If a revived edge turns out to be as bad as before, the network has not changed.
    if not rechecks.revived_job[edge]:
        rechecks.last_change[0] = round_number
        for other in range(len(rechecks.revived_job)):
            rechecks.revived_job[other] = 0.0
    if rechecks.slump_start[edge]:
        return min(times, int(rechecks.slump_times[edge]))
    return times
