"""The methods that find a set's finishing time without error, each within its own budget.

1. The compiled scorer convolves on the laws' common step. It suits few steps, or few atoms.
2. Enumeration lists every total of each path. It needs no common step, and suits few times.
3. Fourier transforms convolve on the common step. They suit dense laws over many steps.

The budgets are for a precision of 1, and grow in proportion to it. They trade time against getting
an exact answer, and no measurement of them is on record.
"""

from collections.abc import Sequence

import numpy as np

from mmlp._graphs.path_set import new_path_set, write_paths
from mmlp._lattice.builders import (
    SetLaws,
    exact_lattice_for_convolution,
    exact_lattice_for_transform,
)
from mmlp._lattice.clock import check_clock
from mmlp._model.laws import Discrete, Law
from mmlp._scoring.many_sets.objective_weights import new_objective_weights
from mmlp._scoring.many_sets.scorer import score_set, scorer_on
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.results import Cost, FinishingTime, Interval, costing_work
from mmlp._scoring.one_set.totals import Total, finishing_window, survival_and_mean
from mmlp._scoring.one_set.transform import finishing_time_by_transform

# The work of convolving all of the set's paths.
_MAX_CONVOLUTION_WORK = 1e8

# The sums that enumeration may form when it adds one edge to a path.
_MAX_SUMS = 2**16

# The spreads of all of the set's laws together, in common steps, for Fourier transforms.
_MAX_TRANSFORM_POINTS = 2**20


def exact_finishing_time(set_laws: SetLaws, spare: int, accuracy: Accuracy) -> FinishingTime | None:
    """Return the exact finishing time, or None if no method is affordable. It has no ``miss``."""
    return (
        _by_convolution(set_laws, spare, accuracy)
        or _by_enumeration(set_laws, spare, accuracy)
        or _by_exact_transform(set_laws, spare, accuracy)
    )


def _by_convolution(set_laws: SetLaws, spare: int, accuracy: Accuracy) -> FinishingTime | None:
    max_work = _MAX_CONVOLUTION_WORK * accuracy.precision
    lattice = exact_lattice_for_convolution(set_laws, max_work=max_work)
    if lattice is None:
        return None
    k = len(set_laws.paths)
    scorer = scorer_on(lattice, new_objective_weights(spare), k, set_laws.max_hops)
    paths = write_paths(set_laws.paths, new_path_set(k, set_laws.max_hops))
    mean = score_set(scorer, paths) * lattice.step
    low, stop = scorer.window
    work = scorer.work[0] + costing_work(points=0, passes=1)
    return FinishingTime(
        times=np.arange(low, stop) * lattice.step,
        survival=1 - scorer.scratch[0, : stop - low],
        cost=Cost(Interval.exactly(mean), work=work),
    )


def _by_enumeration(set_laws: SetLaws, spare: int, accuracy: Accuracy) -> FinishingTime | None:
    max_sums = _MAX_SUMS * accuracy.precision
    total_of = {}
    for path in dict.fromkeys(set_laws.paths):  # A set may hold a path more than once.
        total = enumerate_total([set_laws.laws[edge] for edge in path], max_sums)
        if total is None:
            return None
        total_of[path] = total
    totals = [total_of[path] for path in set_laws.paths]

    first, last = finishing_window(totals, spare)
    times = np.unique(np.concatenate([total.times for total in total_of.values()]))
    times = times[(first <= times) & (times <= last)]
    survival, mean = survival_and_mean(totals, spare, times)
    work = costing_work(points=len(times) * len(totals), passes=len(totals))
    return FinishingTime(times, survival, Cost(Interval.exactly(mean), work=work))


def enumerate_total(laws: Sequence[Law], max_sums: float) -> Total | None:
    """Return the law of the sum of ``laws``, by listing all that it can be.

    Return None if a law is continuous, or if adding one would form more than ``max_sums`` sums.
    Adding a fixed time is always allowed, since that only shifts the other law.
    """
    discrete_laws = [law for law in laws if isinstance(law, Discrete)]
    if len(discrete_laws) < len(laws):
        return None
    times = np.zeros(1)
    probs = np.ones(1)
    for law in discrete_laws:
        is_shift = min(len(times), len(law.values)) == 1
        if not is_shift and len(times) * len(law.values) > max_sums:
            return None
        check_clock(len(times) * len(law.values))
        times = np.add.outer(times, law.values).ravel()
        probs = np.outer(probs, law.probs).ravel()
        if not is_shift:
            times, groups = np.unique(times, return_inverse=True)
            probs = np.bincount(groups, probs).astype(float)
    return Total(times, probs)


def _by_exact_transform(set_laws: SetLaws, spare: int, accuracy: Accuracy) -> FinishingTime | None:
    max_points = min(_MAX_TRANSFORM_POINTS * accuracy.precision, accuracy.max_exact_points)
    # Narrow laws are promised an exact answer on paths of any length, if the time limit allows. A
    # quick look is no answer, and keeps to its budget.
    max_narrow_points = accuracy.max_exact_points if accuracy.precision >= 1 else max_points
    lattice = exact_lattice_for_transform(
        set_laws, max_points=max_points, max_narrow_points=max_narrow_points
    )
    if lattice is None:
        return None
    return finishing_time_by_transform(lattice, set_laws, spare)
