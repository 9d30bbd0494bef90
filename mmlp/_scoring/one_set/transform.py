"""A set's finishing time on a lattice, by fast Fourier transform.

Direct convolution of two dense laws of n points takes n^2 multiplications, and the transform about
n log n. So this method can afford a far finer lattice than the compiled scorer. It needs even
steps, so it adds only the laws' early parts, and the scorer's ``tail_convolution`` does the rest.

A path is halved recursively, and the halves' laws are added. Most transforms are then short, and
each of the log2(hops) levels handles about as many points as the path's edges have together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._lattice.axis import TimeAxis, points_below, times_at
from mmlp._lattice.builders import SetLaws
from mmlp._lattice.clock import check_clock
from mmlp._lattice.edge_pmfs import EdgePmfs, pmf_of
from mmlp._lattice.lattice import Lattice
from mmlp._model.arrays import Floats
from mmlp._scoring.many_sets.tail_convolution import add_tails, write_summand
from mmlp._scoring.one_set.error_bounds import time_interval
from mmlp._scoring.one_set.results import Cost, FinishingTime, costing_work
from mmlp._scoring.one_set.totals import Total, finishing_window, survival_and_mean

# A transform leaves rounding noise in every entry, in proportion to the product of its inputs'
# Euclidean norms. Entries under this share of that product, a few machine epsilons, are set to 0.
_TRANSFORM_NOISE = 1e-15

# Transforms are quick at lengths with small factors. These eighths of a power of two are such.
_LENGTHS_IN_EIGHTHS = (4, 5, 6, 8)


# The work for each group of ``_late_groups``, of which many are empty. Only a time limit reads it.
_WORK_PER_GROUP = 30


class _Pmf(NamedTuple):
    """A dense PMF, in which ``probs[x]`` belongs to point ``low + x``."""

    low: int
    probs: Floats


def finishing_time_by_transform(lattice: Lattice, set_laws: SetLaws, spare: int) -> FinishingTime:
    """Return a set's finishing time on a lattice of its laws, with bounds on its true mean."""
    axis = lattice.pmfs.axis
    total_of = {}
    for path in dict.fromkeys(set_laws.paths):  # A set may hold a path more than once.
        low, probs = _path_pmf(lattice.pmfs, path)
        total_of[path] = Total(times_at(axis, low + np.arange(len(probs))), probs)
    totals = [total_of[path] for path in set_laws.paths]

    first, last = points_below(axis, finishing_window(totals, spare))
    times = times_at(axis, np.arange(first, last + 1))
    survival, mean = survival_and_mean(totals, spare, times)

    time = time_interval(lattice, set_laws, totals, spare, mean)
    points = len(lattice.pmfs.prob) + sum(len(total.times) for total in total_of.values())
    work = costing_work(points, passes=sum(map(len, total_of)))
    return FinishingTime(times * lattice.step, survival, Cost(time, work=work), lattice.is_exact())


def _path_pmf(pmfs: EdgePmfs, path: Sequence[int]) -> _Pmf:
    """Return the PMF of the total of one or more edges."""
    if len(path) == 1:
        points, probs = pmf_of(pmfs, path[0])
        return _Pmf(int(points[0]), np.bincount(points - points[0], probs).astype(float))
    half = len(path) // 2
    return _convolve(pmfs, _path_pmf(pmfs, path[:half]), _path_pmf(pmfs, path[half:]))


def _convolve(pmfs: EdgePmfs, left: _Pmf, right: _Pmf) -> _Pmf:
    """Return the PMF of the sum of two laws on the axis of ``pmfs``, without zeros at its ends."""
    knee = pmfs.axis.knee
    low = left.low + right.low
    probs = convolve_by_fft(_early_part(left, knee), _early_part(right, knee))
    if low + len(left.probs) + len(right.probs) > knee:
        out = np.r_[probs, np.zeros(max(knee - low, 0) + len(pmfs.axis.tail))]
        lows = (left.low, right.low)
        check_clock(work=_WORK_PER_GROUP * _late_groups(pmfs.axis, left, right))
        low, size = _add_late_parts(pmfs, left.probs, right.probs, lows, out, len(probs))
        probs = out[:size]
    nonzero = np.flatnonzero(probs)
    if not len(nonzero):
        return _Pmf(low, probs[:0])
    return _Pmf(low + int(nonzero[0]), probs[nonzero[0] : nonzero[-1] + 1])


def _late_groups(axis: TimeAxis, left: _Pmf, right: _Pmf) -> int:
    """Estimate from above how many groups of times ``add_tails`` moves, to add two laws.

    A late time at most doubles, and forms one group for each cell that the other law takes it to.
    """
    cells_to_double = int(np.searchsorted(axis.tail, 2 * axis.knee))
    groups = 0
    for later, earlier in ((left, right), (right, left)):
        late_times = np.count_nonzero(later.probs[max(axis.knee - later.low, 0) :])
        groups += int(late_times) * min(cells_to_double, int(np.count_nonzero(earlier.probs)))
    return groups


def _early_part(pmf: _Pmf, knee: int) -> Floats:
    """Return the probabilities up to the knee, without trailing zeros. There may be none."""
    return np.trim_zeros(pmf.probs[: max(knee + 1 - pmf.low, 0)], "b")


def convolve_by_fft(left: Floats, right: Floats) -> Floats:
    """Return the convolution of two lists of probabilities, or nothing if either is empty."""
    if not len(left) or not len(right):
        return np.empty(0)
    if len(left) == 1 or len(right) == 1:
        return left * right
    size = len(left) + len(right) - 1
    check_clock(size)
    power_of_two = 2 ** size.bit_length()
    lengths = [power_of_two * eighths // 8 for eighths in _LENGTHS_IN_EIGHTHS]
    length = min(length for length in lengths if length >= size)
    result = np.fft.irfft(np.fft.rfft(left, length) * np.fft.rfft(right, length), length)[:size]
    noise = _TRANSFORM_NOISE * np.sqrt((left * left).sum() * (right * right).sum())
    return np.where(result > noise, result, 0.0)


@kernel
def _add_late_parts(
    pmfs: EdgePmfs, left: Floats, right: Floats, lows: tuple[int, int], out: Floats, size: int
) -> tuple[int, int]:
    """Run ``add_tails`` on two dense PMFs, whose first points are ``lows``."""
    write_summand(pmfs.tail_buffers.left, pmfs.axis, left, lows[0])
    write_summand(pmfs.tail_buffers.right, pmfs.axis, right, lows[1])
    return add_tails(pmfs.tail_buffers, pmfs.axis, out, size, lows[0] + lows[1])
