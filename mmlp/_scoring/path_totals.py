"""The law of one path's total time, as precisely as one wants it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._lattice.axis import times_at
from mmlp._lattice.edge_pmfs import EdgePmfs, pmf_of
from mmlp._lattice.tail_convolution import add_tails, list_pmf
from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law

_TRANSFORM_NOISE = 1e-15


class Total(NamedTuple):
    times: Floats  # Ascending.
    probs: Floats

    def chance_beyond(self, times: Floats) -> Floats:
        """Summed from the far end, so that a rare outlier's chance keeps its digits."""
        survival = np.r_[np.cumsum(self.probs[::-1])[::-1], 0.0]
        return np.minimum(survival, 1)[np.searchsorted(self.times, times, side="right")]


def enumerated(laws: Sequence[Law], most: float) -> Total | None:
    """Every possible total, exactly. None if one step would form more than ``most`` sums."""
    discrete = [law for law in laws if isinstance(law, Discrete)]
    if len(discrete) < len(laws):
        return None
    times, probs = np.zeros(1), np.ones(1)
    for law in discrete:
        single = min(len(times), len(law.values)) == 1
        if not single and len(times) * len(law.values) > most:
            return None
        times, probs = np.add.outer(times, law.values).ravel(), np.outer(probs, law.probs).ravel()
        if not single:
            times, groups = np.unique(times, return_inverse=True)
            probs = np.bincount(groups, probs).astype(float)
    return Total(times, probs)


def _by_transform(left: Floats, right: Floats) -> Floats:
    if min(len(left), len(right)) <= 1:
        return left * right if len(left) and len(right) else np.empty(0)
    size = len(left) + len(right) - 1
    length = min(n for n in (m << size.bit_length() >> 3 for m in (4, 5, 6, 8)) if n >= size)
    result = np.fft.irfft(np.fft.rfft(left, length) * np.fft.rfft(right, length), length)[:size]
    noise = _TRANSFORM_NOISE * np.sqrt((left * left).sum() * (right * right).sum())
    return np.where(result > noise, result, 0.0)


@kernel
def _with_tails(
    pmfs: EdgePmfs, left: Floats, right: Floats, lows: tuple[int, int], out: Floats, size: int
) -> tuple[int, int]:
    list_pmf(pmfs.sums.left, pmfs.axis, left, lows[0])
    list_pmf(pmfs.sums.right, pmfs.axis, right, lows[1])
    return add_tails(pmfs.sums, pmfs.axis, out, size, lows[0] + lows[1])


def _trimmed(pmf: Floats) -> tuple[int, Floats]:
    """Where the zeros in front end, and the law without those at either end."""
    used = np.flatnonzero(pmf)
    return (int(used[0]), pmf[used[0] : used[-1] + 1]) if len(used) else (0, pmf[:0])


def _early(pmf: Floats, low: int, knee: int) -> Floats:
    return np.trim_zeros(pmf[: max(knee + 1 - low, 0)], "b")


def _sum_of(pmfs: EdgePmfs, path: Sequence[int]) -> tuple[int, Floats]:
    """The first point and the law from there. Adding halves keeps most transforms short."""
    if len(path) == 1:
        points, probs = pmf_of(pmfs, path[0])
        return int(points[0]), np.bincount(points - points[0], probs).astype(float)
    half, knee = len(path) // 2, pmfs.axis.knee
    (left_low, left), (right_low, right) = _sum_of(pmfs, path[:half]), _sum_of(pmfs, path[half:])
    low = left_low + right_low
    pmf = _by_transform(_early(left, left_low, knee), _early(right, right_low, knee))
    if low + len(left) + len(right) > knee:
        out = np.r_[pmf, np.zeros(max(knee - low, 0) + len(pmfs.axis.tail))]
        low, size = _with_tails(pmfs, left, right, (left_low, right_low), out, len(pmf))
        pmf = out[:size]
    skipped, pmf = _trimmed(pmf)
    return low + skipped, pmf


def transformed(pmfs: EdgePmfs, path: Sequence[int]) -> Total:
    """The total on the atoms' axis, in steps, by Fourier transform."""
    low, pmf = _sum_of(pmfs, path)
    return Total(times_at(pmfs.axis, low + np.arange(len(pmf))), pmf)
