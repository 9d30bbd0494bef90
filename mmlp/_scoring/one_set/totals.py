"""From the laws of the paths' totals to the finishing time of the job.

The job is late at a time t if more than ``spare`` paths have totals beyond t. That chance is a step
function of t, so its integral, the expected finishing time, is a finite sum. Times here are in the
unit of the totals.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmlp._lattice.clock import check_clock
from mmlp._model.arrays import Floats

# The work of updating one count of late paths at one time. Only a time limit reads it.
_WORK_PER_COUNT = 20


class Total(NamedTuple):
    """The law of one path's total: ascending ``times``, and their probabilities."""

    times: Floats
    probs: Floats

    def chance_beyond(self, times: Floats) -> Floats:
        """Return the chance that the total exceeds each of ``times``."""
        # Summing from the far end keeps the digits of a rare outlier's chance.
        survival = np.r_[np.cumsum(self.probs[::-1])[::-1], 0.0]
        return np.minimum(survival, 1)[np.searchsorted(self.times, times, side="right")]


def chance_job_is_late(path_chances: Iterable[Any], spare: int) -> Any:
    """Return the chance that more than ``spare`` independent paths are late.

    Each path's chance of being late is a number, or an array with an entry for each time.

    >>> [float(chance_job_is_late([0.5, 0.5], spare)) for spare in (0, 1)]
    [0.75, 0.25]
    """
    late_counts = np.r_[1.0, np.zeros(spare)]  # Row c: exactly c paths so far are late.
    job_late: Any = 0.0
    for path_late in path_chances:
        if late_counts.ndim == np.ndim(path_late):  # The first array gives each time a column.
            late_counts = late_counts[:, None]
        carried = late_counts * path_late  # What moves up from each count to the next.
        late_counts = late_counts * (1 - path_late)
        late_counts[1:] += carried[:-1]
        job_late = job_late + carried[-1]
    return job_late


def finishing_window(totals: list[Total], spare: int) -> Floats:
    """Return the first and the last time at which the job can end."""
    return np.sort([total.times[[0, -1]] for total in totals], axis=0)[-1 - spare]


def survival_and_mean(totals: list[Total], spare: int, times: Floats) -> tuple[Floats, float]:
    """Return the chance that the job ends after each of ``times``, and its expected end.

    ``times`` must ascend, and hold every time of the totals within their ``finishing_window``.
    """

    def path_chances() -> Iterator[Floats]:
        last_total = None
        for total in totals:
            check_clock(len(times), work=len(times) * spare * _WORK_PER_COUNT)
            if total is not last_total:  # The copies of a path share their total.
                last_total, chances = total, total.chance_beyond(times)
            yield chances

    survival = chance_job_is_late(path_chances(), spare)
    return survival, float(times[0] + (survival[:-1] * np.diff(times)).sum())
