"""An edge's times in bounded memory, at whatever scale they come.

A sketch lists distinct times with their counts. When it is full, the times that matter least are
shared out between their neighbours, so that the mean and both ends stay. Nothing depends on the
unit of time or on ``max_time``, and a law with few values is kept exactly.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    broadcast,
    lane_minimum,
    lanes_below,
    load,
    lowest_bit,
    minimum,
)
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import first_above
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class Sketches(Struct):
    """Edge e has ``size[e]`` times, in ascending order and each with a positive count.

    That is less than the width of the arrays, which is whole vectors. The rest is zeros.
    """

    times: Floats  # (edges, width)
    counts: Floats
    size: Ints
    harm: Floats  # Scratch space for ``thin_out``: per time, of removing it,
    before: Ints  # and its neighbours that remain.
    after: Ints


def new_sketches(edges: int, width: int) -> Sketches:
    return Sketches(
        float_zeros(edges, width),
        float_zeros(edges, width),
        int_zeros(edges),
        float_zeros(width),
        int_zeros(width),
        int_zeros(width),
    )


@inlined
def _assess(sketches: Sketches, times: Floats, counts: Floats, i: int) -> None:
    """Removing a time can raise a cost by at most this, as a share of the time itself."""
    lower, upper = times[sketches.before[i]], times[sketches.after[i]]
    if lower < times[i] < upper:
        reach = (times[i] - lower) / times[i] * (upper - times[i]) / (upper - lower)
        sketches.harm[i] = counts[i] * reach


@inlined
def _least_harmful(harm: Floats, size: int) -> int:
    """The first of those that tie up to rounding, so that the unit of time decides nothing."""
    lanes = broadcast(math.inf)
    for first in range(0, size, LANES):
        lanes = minimum(lanes, load(harm, first))
    limit, first = lane_minimum(lanes) * (1 + 1e-9) + 1e-300, 0
    while not lanes_below(load(harm, first), limit):
        first += LANES
    return first + lowest_bit(lanes_below(load(harm, first), limit))


@helper
def thin_out(sketches: Sketches, times: Floats, counts: Floats, size: int, wanted: int) -> None:
    """Reduce ``size`` times to ``wanted``, which is at least 2."""
    before, after = sketches.before, sketches.after
    for i in range(len(sketches.harm)):
        sketches.harm[i], before[i], after[i] = math.inf, max(i - 1, 0), min(i + 1, size - 1)
    for i in range(size):
        _assess(sketches, times, counts, i)
    for _ in range(size - wanted):
        i = _least_harmful(sketches.harm, size)
        lower, upper = before[i], after[i]
        upward = counts[i] * ((times[i] - times[lower]) / (times[upper] - times[lower]))
        counts[lower] += counts[i] - upward
        counts[upper] += upward
        after[lower], before[upper], sketches.harm[i] = upper, lower, math.inf
        _assess(sketches, times, counts, lower)
        _assess(sketches, times, counts, upper)
    i = 0
    for place in range(wanted):
        times[place], counts[place], i = times[i], counts[i], after[i]
    for place in range(wanted, size):
        times[place] = counts[place] = 0.0


@helper
def add_time(sketches: Sketches, edge: int, time: float, count: float) -> None:
    times, counts, size = sketches.times[edge], sketches.counts[edge], sketches.size[edge]
    place = first_above(times, 0, size, time)
    if place and times[place - 1] == time:
        counts[place - 1] += count
        return
    for i in range(size, place, -1):
        times[i], counts[i] = times[i - 1], counts[i - 1]
    times[place], counts[place], sketches.size[edge] = time, count, size + 1
    if size + 1 == len(times):
        sketches.size[edge] = len(times) * 7 // 8
        thin_out(sketches, times, counts, len(times), sketches.size[edge])
