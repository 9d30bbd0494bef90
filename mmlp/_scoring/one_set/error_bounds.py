"""An interval that holds one set's expected finishing time, given its paths' totals on a lattice.

Read ``mmlp._lattice.error_bounds`` first: it shows what splitting and merging can do to a cost.
Those bounds are for the worst case. Here the totals are known, so each is scaled down by the
chance that the error matters at all. That chance is small if one path is clearly the slowest, or
if late times are rare.

The totals' times are in steps, and the interval is in the network's unit.
"""

import numpy as np

from mmlp._lattice.builders import SetLaws
from mmlp._lattice.error_bounds import ROUNDING_PER_HOP, merging_errors, splitting_error
from mmlp._lattice.lattice import Lattice
from mmlp._model.arrays import Floats
from mmlp._scoring.one_set.results import Interval
from mmlp._scoring.one_set.totals import Total, chance_job_is_late


def time_interval(
    lattice: Lattice, set_laws: SetLaws, totals: list[Total], spare: int, lattice_mean: float
) -> Interval:
    """Bound the true expected finishing time, given the lattice's in steps.

    Without a spare the cost is convex in each total. So splitting can only have raised it, and
    merging can only have lowered it. It is also at least each path's mean. With a spare, the cost
    is neither convex nor concave, so splitting and merging count in both directions.
    """
    step = lattice.step
    if lattice.is_exact():
        return Interval.exactly(lattice_mean * step)
    traversals = np.concatenate(set_laws.paths)
    rounding = ROUNDING_PER_HOP * len(traversals) * lattice_mean
    merging = float(merging_errors(lattice, traversals, sum(set_laws.path_means) / step).sum())
    splitting = _early_splitting_error(lattice, set_laws, totals, spare)
    splitting += _late_splitting_error(lattice, set_laws, totals, spare)

    if spare:
        high = lattice_mean + (merging + rounding + splitting)
        low = max(lattice_mean - splitting - rounding - merging, 0.0)
    else:
        high = lattice_mean + (merging + rounding)
        floor = max(set_laws.path_means) / step
        low = min(max(lattice_mean - splitting - rounding, floor), lattice_mean)
    return Interval(value=lattice_mean * step, low=low * step, high=high * step)


def _early_splitting_error(
    lattice: Lattice, set_laws: SetLaws, totals: list[Total], spare: int
) -> float:
    """Bound how far splitting before the knee has moved the expected finishing time, in steps.

    Fix the true times. If the same path ends the job however they are split, the error has mean
    zero. Otherwise its mean is at most ``splitting_error``. With a spare the error has either sign,
    so that bound is taken over 2k sums: the paths' errors and their negatives.

    Splitting moves a total by less than h steps, where h is the most hops. So another path can end
    the job only if two true totals lie within 2h steps. One of the two is not the path with the
    highest peak, where a peak is the largest probability of one point before the knee. Given the
    other paths, its total on the lattice lies within 3h steps of its rival's true total. The rival
    is the slowest of the others, or with a spare any of them. There are two cases:

    - That total is early. It has 6h + 1 points to fall on, each no likelier than its peak.
    - It is late. Then both totals on the lattice are at least the knee less 4h.
    """
    knee = lattice.pmfs.axis.knee
    hops = set_laws.max_hops
    k = len(totals)
    peaks = [total.probs[total.times < knee].max(initial=0) for total in totals]
    rivals = k - 1 if spare else 1
    close_and_early = (sum(peaks) - max(peaks)) * (6 * hops + 1) * rivals
    both_late = _chances_near_or_past(knee, hops, totals).sum() ** 2
    chance_close = min(close_and_early + both_late, 1)
    return splitting_error(lattice, 2 * k if spare else k, hops) * chance_close


def _late_splitting_error(
    lattice: Lattice, set_laws: SetLaws, totals: list[Total], spare: int
) -> float:
    """Bound how far splitting in the tail has moved the expected finishing time, in steps.

    A split matters only if its path is late and a rival is about as late. It then adds at most
    ``growth / 4`` times the total of either. Call E[total; total is late] a path's late moment.
    Paths are independent, so the expectation of that total is at most each of these:

    - the chance that the path is late, times the late moments of the others;
    - the path's late moment, times the chance that another is late. With spares, at least as many
      paths as there are spares must be late.
    """
    knee = lattice.pmfs.axis.knee
    chances = _chances_near_or_past(knee, set_laws.max_hops, totals)
    moments = np.array([(total.probs * total.times)[total.times >= knee].sum() for total in totals])
    by_rivals_total = chances * (moments.sum() - moments)
    enough_are_late = chance_job_is_late(chances, max(spare - 1, 0))
    by_own_total = moments * np.minimum(chances.sum() - chances, enough_are_late)
    splits = [2 * len(path) for path in set_laws.paths]
    return float((np.minimum(by_rivals_total, by_own_total) * splits).sum()) * lattice.growth / 4


def _chances_near_or_past(knee: int, hops: int, totals: list[Total]) -> Floats:
    """Return each path's chance of being late, or so nearly late that it can rival a late one."""
    return np.array([total.probs[total.times >= knee - 4 * hops].sum() for total in totals])
