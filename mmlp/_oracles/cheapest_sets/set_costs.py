"""Costs of sets, and lower bounds on them, from the survival functions of their paths.

Paths are independent. So without a spare, the job is late at point x with the chance

    1 - (1 - S_1(x)) ... (1 - S_k(x)),

where S_j is path j's survival function. With a spare, a short recurrence counts the late paths.
The cost is the sum of those chances under the objective's weights. Three facts give all bounds:

- The cost never falls when a survival function rises. So a missing path can be replaced by one
  that takes no time, or by the envelope.
- With the other paths fixed, the cost is linear in one path's survival function.
- A product of k CDFs is at most the mean of their k-th powers, by the inequality of arithmetic and
  geometric means. Without a spare, this gives the paths' scores.

Every path that is passed to a function here must have a current row in ``PathSurvivals``.
"""

from typing import Any

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, minimum, store
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats, Ints
from mmlp._oracles.cheapest_sets.path_survival import PathSurvivals
from mmlp._scoring.many_sets.objective_weights import (
    add_to_late_count,
    chance_no_spare_left,
    start_late_count,
    weights_at,
)

BOUND_SLACK = 1e-9
"""The share by which a bound is lowered, or a limit on it raised, so that rounding prunes no set.

That is far more than rounding, and too little to let many more sets through.
"""


@inlined
def has_spare(survivals: PathSurvivals) -> bool:
    """Return whether the objective lets the job end without some of its parts."""
    return survivals.edge_laws.cdf_table.weights.spare != 0


@inlined
def _weighted(survivals: PathSurvivals, chances: Any, x: int) -> Any:
    """Multiply a vector of chances, for the points from x on, by the objective's weights."""
    cdf_table = survivals.edge_laws.cdf_table
    if cdf_table.is_histogram and cdf_table.weights.is_expected_longest:  # Every weight is 1.
        return chances
    return chances * weights_at(cdf_table.weights, cdf_table.axis, x)


@inlined
def _chances_late(survivals: PathSurvivals, picks: Ints, missing: int, x: int) -> tuple[Any, Any]:
    """Return the chance that the job is late, and that just one more late path would make it so.

    Both are vectors, for the points from x on. With a spare, ``missing`` more paths count as the
    envelope, and otherwise as taking no time. The chance is built up by addition, and not taken
    from 1, so that a rare outlier keeps its digits.
    """
    weights = survivals.edge_laws.cdf_table.weights
    job_late = broadcast(0.0)
    if not weights.spare:
        for path in picks:
            job_late += load(survivals.survival[path], x) * (1.0 - job_late)
        return job_late, 1.0 - job_late
    if weights.spare == 1:  # This is the general count below, but held in registers.
        none_late = broadcast(1.0)
        one_late = broadcast(0.0)
        for j in range(len(picks) + missing):
            if j < len(picks):
                path_late = load(survivals.survival[picks[j]], x)
            else:
                path_late = load(survivals.envelope, x)
            job_late += one_late * path_late
            one_late = one_late - one_late * path_late + none_late * path_late
            none_late = none_late - none_late * path_late
        return job_late, one_late
    job_late = start_late_count(weights)
    for path in picks:
        job_late = add_to_late_count(weights, job_late, load(survivals.survival[path], x))
    for _ in range(missing):
        job_late = add_to_late_count(weights, job_late, load(survivals.envelope, x))
    return job_late, chance_no_spare_left(weights)


@inlined
def cost_bound(survivals: PathSurvivals, picks: Ints, missing: int) -> float:
    """Return a lower bound on the cost of ``picks`` with any ``missing`` more candidates."""
    # The sum ends where every pick has surely arrived. No later term is negative, so leaving them
    # out keeps a bound valid, and for a whole set they are 0.
    size = 0
    for path in picks:
        size = max(size, survivals.size[path])
    cost = broadcast(0.0)
    for x in range(0, size, LANES):
        job_late, _ = _chances_late(survivals, picks, missing, x)
        cost += _weighted(survivals, job_late, x)
    return lane_sum(cost)


@inlined
def cost_of_set(survivals: PathSurvivals, picks: Ints) -> float:
    """Return the cost of a whole set."""
    return cost_bound(survivals, picks, 0)


@inlined
def update_envelope(survivals: PathSurvivals, candidates: Ints) -> None:
    """Set the envelope to the pointwise least of the candidates' survival functions."""
    for x in range(0, len(survivals.envelope), LANES):
        lowest = broadcast(1.0)
        for path in candidates:
            lowest = minimum(lowest, load(survivals.survival[path], x))
        store(survivals.envelope, x, lowest)


@inlined
def path_score(survivals: PathSurvivals, one_path: Ints, k: int) -> float:
    """Return the score of a path, which is given as a slice of length 1.

    Without a spare, it is the cost of k independent copies of the path. A product of k CDFs is at
    most the mean of their k-th powers, so a set costs at least the mean of its paths' scores.

    With a spare, it is the cost of the path with k - 1 envelopes. A set of candidates then costs at
    least the score of each of its paths.
    """
    if has_spare(survivals):
        return cost_bound(survivals, one_path, k - 1)
    path = one_path[0]
    score = broadcast(0.0)
    for x in range(0, survivals.size[path], LANES):
        path_late = load(survivals.survival[path], x)
        job_late = path_late
        for _ in range(k - 1):
            job_late += path_late * (1.0 - job_late)
        score += _weighted(survivals, job_late, x)
    return lane_sum(score)


@inlined
def linearise(survivals: PathSurvivals, picks: Ints, slopes: Floats, width: int) -> float:
    """Express the cost of k - 1 ``picks`` and a last path as ``base + slopes @ its survival``.

    Fill ``slopes`` and return the base. The last path must surely have ended by point ``width``.
    """
    for path in picks:
        width = max(width, survivals.size[path])
    base = broadcast(0.0)
    for x in range(0, width, LANES):
        job_late, last_path_decides = _chances_late(survivals, picks, 0, x)
        store(slopes, x, _weighted(survivals, last_path_decides, x))
        base += _weighted(survivals, job_late, x)
    return lane_sum(base)


@inlined
def least_added_cost(survivals: PathSurvivals, slopes: Floats, width: int) -> float:
    """Return a lower bound on what any candidate adds to the base of a linearised cost."""
    if not has_spare(survivals):  # No envelope is kept then.
        return 0.0
    added = broadcast(0.0)
    for x in range(0, width, LANES):
        added += load(slopes, x) * load(survivals.envelope, x)
    return lane_sum(added) * (1 - BOUND_SLACK)
