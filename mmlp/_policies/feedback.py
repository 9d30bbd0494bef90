"""What a caller reports of a job: checking it, and packing it for compiled code.

Each path is reported in one of two ways: as a list with a time for each hop, or as one time for the
whole route. A time is one of these:

=================  ========================================================
a number           It was measured.
``inf``            The part was lost, or timed out.
``AtLeast(t)``     The part was cancelled after t, so it would have taken longer.
None, or masked    Nothing is known.
=================  ========================================================

A caller's NaN is refused, as it usually comes from a mistake. Once checked, a time is a float: NaN
if nothing is known, and ``-t`` for ``AtLeast(t)``.
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from mmlp._model.errors import InputError
from mmlp._model.network import Paths
from mmlp._model.validation import as_python

# Larger numbers are cut to this, as a huge int cannot be made a float. It is beyond any max_time.
_MAX_TIME = 1e300
NUMERIC_KINDS = "iuf"  # numpy's signed integers, unsigned integers and floats.


@dataclasses.dataclass(frozen=True)
class AtLeast:
    """The time of a hop or a route that was cancelled before it ended.

    Report it for a spare part that lost the race. Reporting None instead would hide that the part
    was slow, and a dead link would never be noticed.

    Parameters
    ----------
    time : float
        How long it had been under way when it was cancelled, in the network's unit.

    Raises
    ------
    InputError
        If ``time`` is not a number of at least 0.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.Network([mmlp.Edge("a", "b")] * 3, "a", "b", max_time=1000)
    >>> with mmlp.Router(network, k=2, spare=1).start() as job:
    ...     job.finish([41.0, mmlp.AtLeast(41.0)])
    """

    time: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", _check_number(self.time))


Time = float | AtLeast | None
Times = Sequence[Sequence[Time] | Time]
"""What is reported of a job: for each path, a time for each of its hops or one for all of them."""


def check_job_times(paths: Paths, times: Any) -> list[list[float]]:
    """Check a job's times. Return a list for each path, of its hops' times or of its total."""
    if not _is_list(times):
        raise InputError(f"times must hold one list or one time per path, got {times!r:.80}")
    entries = list(times.to_numpy() if hasattr(times, "columns") else times)  # Rows of a DataFrame.
    if len(entries) != len(paths):
        raise InputError(f"the job has {len(paths)} paths, but times has {len(entries)} entries")
    rows = []
    for number, entry in enumerate(entries):
        if not _is_list(entry):
            rows.append([_check_time(entry)])
            continue
        rows.append(check_times(entry))
        if len(rows[number]) != len(paths[number]):
            raise InputError(
                f"path {number} has {len(paths[number])} edges, but {len(rows[number])} times; "
                "give one for each edge, or the route's total without a list around it"
            )
    return rows


def check_times(times: Any) -> list[float]:
    """Check a list of times, or raise InputError."""
    if type(times) is not list:
        if not _is_list(times):
            raise InputError(f"times must be a list of numbers, got {times!r:.80}")
        if isinstance(times, np.ndarray) and times.dtype.kind in NUMERIC_KINDS:
            times = times.tolist()
    # This runs for every hop of every round, so a valid float skips the call.
    return [time if type(time) is float and time >= 0 else _check_time(time) for time in times]


def _is_list(given: Any) -> bool:
    """Tell whether something holds several entries in order, as opposed to being one time."""
    if type(given) is list:
        return True
    if type(given) is float or isinstance(given, str | bytes | Mapping | Set):
        return False
    return hasattr(given, "__iter__") and getattr(given, "ndim", 1) > 0


def _check_time(given: Any) -> float:
    if given is None or given is np.ma.masked:
        return math.nan
    if not isinstance(given, AtLeast):
        return _check_number(given)
    if given.time == math.inf:
        return math.inf
    return -given.time if given.time else math.nan  # Every time is at least 0.


def _check_number(given: Any) -> float:
    if type(given) is float and given >= 0:
        return given
    is_scalar_array = isinstance(given, np.ndarray) and given.ndim == 0
    time = as_python(given[()] if is_scalar_array else given)
    if (
        isinstance(given, np.timedelta64)
        or isinstance(time, bool)
        or not isinstance(time, numbers.Real)
    ):
        raise InputError(f"times must be numbers, got {given!r:.80}")
    number: Any = time  # Type checkers cannot compare a numbers.Real.
    if not number >= 0:  # This refuses NaN too.
        raise InputError(
            f"times must be numbers that are not negative, got {given!r}; "
            "use inf for a time-out, and None for a hop that was not measured"
        )
    return math.inf if number == math.inf else float(min(number, _MAX_TIME))
