"""The true cost and the finishing time of one set: exactly if that is affordable, or on a lattice.

An inexact lattice resolves best the times near one *scale*. The expected finishing time needs a
scale near itself, which is first guessed from the paths' means. The chance of missing a deadline
needs a scale near the deadline, so it gets a lattice of its own.
"""

import math
from collections.abc import Sequence

from mmlp._lattice.builders import SetLaws, lattice_for_one_set
from mmlp._model.laws import Law
from mmlp._model.network import Paths
from mmlp._model.objective import Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.exact_methods import exact_finishing_time
from mmlp._scoring.one_set.results import Cost, FinishingTime, Interval
from mmlp._scoring.one_set.transform import finishing_time_by_transform

# One rescaling divides the scale by at most this. A step can be a 2,000th of the scale, so a far
# smaller result may be no more than the lattice's own error.
_MAX_SHRINKAGE = 1000

# The most rescalings in a row, which cover twelve orders of magnitude.
MAX_RESCALINGS = 4

# A deadline of 0 has no scale of its own, and gets this share of the finishing time's. Any tiny
# share would do.
_ZERO_DEADLINE_SCALE = 1e-9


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
    if len(paths) > 1:
        return find_finishing_time(laws, paths, objective, accuracy).cost
    # A single path is expected to take the sum of its edges' means.
    mean = Interval.exactly(math.fsum(laws[edge].mean() for edge in paths[0]))
    if objective.is_expected_longest:
        return Cost(mean)
    return find_finishing_time(laws, paths, objective, accuracy).cost._replace(time=mean)


def find_finishing_time(
    laws: Sequence[Law],
    paths: Paths,
    objective: Objective,
    accuracy: Accuracy,
    scale: float | None = None,
) -> FinishingTime:
    """Return the law of a set's finishing time, with its cost.

    If the law is inexact, times near ``scale`` are resolved best. By default that is the expected
    finishing time. The other arguments are those of ``true_cost``.
    """
    set_laws = SetLaws(laws, paths)
    exact = exact_finishing_time(set_laws, objective.spare, accuracy)
    if exact is None:
        return _approximate_finishing_time(set_laws, objective, accuracy, scale)
    if objective.deadline is None:
        return exact
    miss = Interval.exactly(exact.chance_beyond(objective.deadline))
    return exact._replace(cost=exact.cost._replace(miss=miss))


def finer_scale(scale: float, time: float) -> float | None:
    """Return the scale to try next for a time that was found at ``scale``, or None if it suits."""
    if time >= scale / 2:
        return None
    return max(time, scale / _MAX_SHRINKAGE)


def _approximate_finishing_time(
    set_laws: SetLaws, objective: Objective, accuracy: Accuracy, scale: float | None
) -> FinishingTime:
    spare, deadline = objective
    if scale:
        finishing = _at_scale(set_laws, Objective(spare), accuracy, scale)
    else:
        finishing, scale = _at_scale_of_mean(set_laws, spare, accuracy)
    if deadline is None:
        return finishing
    # The knee lies at several times the scale, so this one leaves it well beyond the deadline.
    deadline_scale = deadline / 2 or scale * _ZERO_DEADLINE_SCALE
    at_deadline = _at_scale(set_laws, objective, accuracy, deadline_scale).cost
    work = finishing.cost.work + at_deadline.work
    return finishing._replace(cost=Cost(finishing.cost.time, at_deadline.miss, work))


def _at_scale_of_mean(
    set_laws: SetLaws, spare: int, accuracy: Accuracy
) -> tuple[FinishingTime, float]:
    """Return the finishing time on a lattice that suits its mean, and that lattice's scale.

    The first guess is the largest but ``spare`` of the paths' means. With a spare that can be far
    too high, since rare outliers raise every path's mean but seldom delay the job.
    """
    means = set_laws.path_means
    scale = sorted(means)[-1 - spare] or max(means)
    finishing = _at_scale(set_laws, Objective(spare), accuracy, scale)
    for _ in range(MAX_RESCALINGS):
        next_scale = finer_scale(scale, finishing.cost.time.value)
        if next_scale is None:
            break
        scale = next_scale
        finishing = _at_scale(set_laws, Objective(spare), accuracy, scale)
    return finishing, scale


def _at_scale(
    set_laws: SetLaws, objective: Objective, accuracy: Accuracy, scale: float
) -> FinishingTime:
    lattice = lattice_for_one_set(
        set_laws, scale=scale, precision=accuracy.precision, min_steps=accuracy.min_steps
    )
    return finishing_time_by_transform(lattice, set_laws, objective)
