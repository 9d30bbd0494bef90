"""The true cost and the finishing time of one set: exactly if that is affordable, or on a lattice.

An inexact lattice resolves best the times near one *scale*. The expected finishing time needs a
scale near itself, which is first guessed from the paths' means. The chance of missing a deadline
is read from the finishing time if that is exact and counts no loss as on time. Otherwise it comes
from ``miss_chance``.
"""

import math
from collections.abc import Sequence

from mmlp._lattice.builders import SetLaws, lattice_for_one_set
from mmlp._model.laws import Law
from mmlp._model.losses import law_under_deadline
from mmlp._model.network import Paths
from mmlp._model.objective import Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.exact_methods import exact_finishing_time
from mmlp._scoring.one_set.miss_chance import miss_chance
from mmlp._scoring.one_set.results import Cost, FinishingTime, Interval
from mmlp._scoring.one_set.transform import finishing_time_by_transform

# One rescaling divides the scale by at most this. A step can be a 2,000th of the scale, so a far
# smaller result may be no more than the lattice's own error.
_MAX_SHRINKAGE = 1000

# The most rescalings in a row, which cover twelve orders of magnitude.
MAX_RESCALINGS = 4


def true_cost(laws: Sequence[Law], paths: Paths, objective: Objective, accuracy: Accuracy) -> Cost:
    """Return a set's cost under the given laws.

    Parameters
    ----------
    laws : sequence of Law
        The law of every edge.
    paths : Paths
        One or more paths, as indices of ``laws``. None may be empty or repeat an edge, which is
        not checked.
    objective : Objective
        The spare and the deadline.
    accuracy : Accuracy
        The effort to spend. More of it narrows the intervals.
    """
    finishing = None
    if len(paths) > 1:
        finishing = find_finishing_time(laws, paths, objective.spare, accuracy)
        cost = finishing.cost
    else:  # A single path is expected to take the sum of its edges' means.
        cost = Cost(Interval.exactly(math.fsum(laws[edge].mean() for edge in paths[0])))
        if objective.deadline is not None:
            finishing = exact_finishing_time(SetLaws(laws, paths), objective.spare, accuracy)
        if finishing is not None:
            cost = cost._replace(work=finishing.cost.work)
    if objective.deadline is None:
        return cost

    set_laws = [laws[edge] for path in paths for edge in path]
    losses_matter = any(law_under_deadline(law, objective.deadline) is not law for law in set_laws)
    if finishing is not None and finishing.is_exact and not losses_matter:
        return cost._replace(miss=Interval.exactly(finishing.chance_beyond(objective.deadline)))
    miss, work = miss_chance(laws, paths, objective, accuracy.precision)
    return Cost(cost.time, miss, cost.work + work)


def find_finishing_time(
    laws: Sequence[Law], paths: Paths, spare: int, accuracy: Accuracy, scale: float | None = None
) -> FinishingTime:
    """Return the law of a set's finishing time, with its mean.

    If the law is inexact, times near ``scale`` are resolved best. By default that is the expected
    finishing time. The other arguments are those of ``true_cost``.
    """
    set_laws = SetLaws(laws, paths)
    if exact := exact_finishing_time(set_laws, spare, accuracy):
        return exact
    if scale:
        return _at_scale(set_laws, spare, accuracy, scale)
    return _at_scale_of_mean(set_laws, spare, accuracy)


def finer_scale(scale: float, time: float) -> float | None:
    """Return the scale to try next for a time that was found at ``scale``, or None if it suits."""
    if time >= scale / 2:
        return None
    return max(time, scale / _MAX_SHRINKAGE)


def _at_scale_of_mean(set_laws: SetLaws, spare: int, accuracy: Accuracy) -> FinishingTime:
    """Return the finishing time on a lattice that suits its mean.

    The first guess is the largest but ``spare`` of the paths' means. With a spare that can be far
    too high, since rare outliers raise every path's mean but seldom delay the job.
    """
    means = set_laws.path_means
    scale = sorted(means)[-1 - spare] or max(means)
    finishing = _at_scale(set_laws, spare, accuracy, scale)
    for _ in range(MAX_RESCALINGS):
        next_scale = finer_scale(scale, finishing.cost.time.value)
        if next_scale is None:
            break
        scale = next_scale
        finishing = _at_scale(set_laws, spare, accuracy, scale)
    return finishing


def _at_scale(set_laws: SetLaws, spare: int, accuracy: Accuracy, scale: float) -> FinishingTime:
    lattice = lattice_for_one_set(
        set_laws,
        scale=scale,
        precision=accuracy.precision,
        min_steps=accuracy.min_steps,
        has_spare=spare > 0,
    )
    return finishing_time_by_transform(lattice, set_laws, spare)
