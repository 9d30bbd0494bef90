"""From the laws of the paths' totals to the finishing time of the job.

The job is late at a time t if more than ``spare`` paths have totals beyond t. That chance is a step
function of t, so its integral, the expected finishing time, is a finite sum. Times here are in the
unit of the totals.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mmlp._model.arrays import Floats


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

    >>> chance_job_is_late([0.5, 0.5], spare=0), chance_job_is_late([0.5, 0.5], spare=1)
    (0.75, 0.25)
    """
    late_counts: list[Any] = [1.0] + [0.0] * spare  # Entry c: exactly c paths so far are late.
    job_late: Any = 0.0
    for path_late in path_chances:
        carried: Any = 0.0  # The chance that moves up from the count below.
        for count, chance in enumerate(late_counts):
            late_counts[count] = chance * (1 - path_late) + carried
            carried = chance * path_late
        job_late = job_late + carried
    return job_late


def finishing_window(totals: list[Total], spare: int) -> Floats:
    """Return the first and the last time at which the job can end."""
    return np.sort([total.times[[0, -1]] for total in totals], axis=0)[-1 - spare]


def survival_and_mean(totals: list[Total], spare: int, times: Floats) -> tuple[Floats, float]:
    """Return the chance that the job ends after each of ``times``, and its expected end.

    ``times`` must ascend, and hold every time of the totals within their ``finishing_window``.
    """
    survival = chance_job_is_late((total.chance_beyond(times) for total in totals), spare)
    return survival, float(times[0] + (survival[:-1] * np.diff(times)).sum())
