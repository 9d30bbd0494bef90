"""A set's cost from its paths' means and variances alone, for when there is no time for more.

The intervals are proven, but wide unless the totals vary little, as those of long paths do. The
work is one pass over the set's laws, and is never given up.

Let s be the spare, and t any time. The job's end is the latest but s of the totals T, so s + 1 of
them are at least that late, and k - s are at most that late. Hence

    t - sum of max(t - T, 0) / (k - s)  <=  the job's end  <=  t + sum of max(T - t, 0) / (s + 1).

The two sums have the same bound on the mean of a term: with a total's mean m and variance v, the
Cauchy-Schwarz inequality gives E|T - t| <= sqrt(v + (m - t)^2), and max(x, 0) is (|x| + x) / 2.

Cantelli's inequality bounds each path's chance of being late: a total lies d or more to one side of
its mean with a chance of at most v / (v + d^2). The estimate takes the total to be normal.
"""

import math
from collections.abc import Sequence

import numpy as np

from mmlp._lattice.law_table import means_of, variance_bounds_of
from mmlp._model.arrays import Floats
from mmlp._model.laws import Law
from mmlp._model.losses import law_under_deadline
from mmlp._model.network import Paths
from mmlp._model.objective import TIME_TOLERANCE, Objective
from mmlp._scoring.one_set.results import Cost, Interval
from mmlp._scoring.one_set.totals import chance_job_is_late

# The times t that are tried: each of these many deviations from the mean of the deciding path. For
# k equal paths the best is about sqrt(k) / 2. Any would give valid bounds.
_DEVIATIONS = np.sinh(np.linspace(-4, 4, 81))

# The share of a time that is allowed for rounding, which sums over up to 1,024 paths.
_ROUNDING = 1e-12


def cost_from_moments(laws: Sequence[Law], paths: Paths, objective: Objective) -> Cost:
    """Return intervals that hold a set's cost. The arguments are those of ``true_cost``."""
    set_laws = {edge: laws[edge] for path in paths for edge in path}
    means, variances = _path_moments(set_laws, paths)
    time = _time_interval(means, variances, objective.spare)
    if objective.deadline is None:
        return Cost(time)

    late_laws = {
        edge: law_under_deadline(law, objective.deadline) for edge, law in set_laws.items()
    }
    if any(late_laws[edge] is not law for edge, law in set_laws.items()):
        means, variances = _path_moments(late_laws, paths)
    slacks = objective.deadline * (1 + TIME_TOLERANCE) - means
    path_chances = map(_chances_beyond, slacks.tolist(), variances.tolist())
    value, low, high = chance_job_is_late(path_chances, objective.spare).clip(0, 1).tolist()
    return Cost(time, Interval(value=value, low=low, high=high))


def _path_moments(law_of: dict[int, Law], paths: Paths) -> tuple[Floats, Floats]:
    """Return each path's mean, and an upper bound on its variance."""
    laws = list(law_of.values())
    mean_of = dict(zip(law_of, means_of(laws).tolist(), strict=True))
    variance_of = dict(zip(law_of, variance_bounds_of(laws).tolist(), strict=True))
    means = [math.fsum(map(mean_of.__getitem__, path)) for path in paths]
    variances = [sum(map(variance_of.__getitem__, path)) for path in paths]
    return np.array(means), np.array(variances)


def _time_interval(means: Floats, variances: Floats, spare: int) -> Interval:
    """Bound the expected finishing time. The estimate is the middle of the interval."""
    k = len(means)
    deviations = np.sqrt(variances)
    unit = deviations.max(initial=0, where=np.isfinite(deviations))
    times = np.maximum(np.r_[0, np.sort(means)[-1 - spare] + unit * _DEVIATIONS], 0)
    leads = means[:, None] - times
    distances = np.hypot(deviations[:, None], leads)
    # No total is negative, which gives a second bound on each term, even if v is infinite.
    excesses = np.minimum((distances + leads) / 2, means[:, None])
    shortfalls = np.minimum((distances - leads) / 2, times)
    high = float((times + excesses.sum(axis=0) / (spare + 1)).min())
    low = float((times - shortfalls.sum(axis=0) / (k - spare)).max())
    if not spare:
        low = float(means.max())  # By Jensen's inequality. The other bound is never higher.
    return Interval(value=(low + high) / 2, low=low * (1 - _ROUNDING), high=high * (1 + _ROUNDING))


def _chances_beyond(slack: float, variance: float) -> Floats:
    """Return the value, low and high of a total's chance to pass its mean by over ``slack``."""
    if not variance:
        return np.full(3, float(slack < 0))
    score = slack / math.sqrt(variance)
    one_side = 1 / (1 + score * score)
    value = math.erfc(score / math.sqrt(2)) / 2
    return np.array([value, 0.0, one_side] if slack >= 0 else [value, 1 - one_side, 1.0])
