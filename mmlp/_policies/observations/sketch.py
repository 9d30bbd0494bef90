"""An edge's times in bounded memory, at whatever scale they come.

A sketch lists distinct times with their counts. When it is full it is *thinned*: the time that
matters least is removed, and its count is shared between its two neighbours so that the mean stays.
For example, removing the middle time of ``{10: 1, 11: 4, 14: 1}`` leaves ``{10: 4, 14: 2}``.

Moving a count from t to its neighbours l and u raises E[max(X, c)], whatever c is, by at most
(t - l) (u - t) / (u - l) times the count's share of the law. The time with the least such error,
relative to t itself, is removed first. So nothing depends on the unit of time or on ``max_time``.
The least and the greatest time are never removed, and a law with few values is kept exactly.

Adding a time, and removing one, each take time linear in the sketch's width.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    broadcast,
    lane_minimum,
    lanes_below,
    load,
    lowest_bit,
    minimum,
)
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import first_above
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

# A full sketch loses one time in this many. Thinning starts by assessing every time, so removing
# more at once is quicker, but leaves a coarser law. Results depend on it.
_THINNING_RATIO = 8
# Errors within this share of the least one tie, so that rounding, and with it the unit of time,
# does not decide which time is removed.
_TIE_TOLERANCE = 1e-9
# Keeps the limit for ties strictly above a least error of 0.
_TINY = 1e-300


class Sketches(Struct):
    """The sketches of all edges. Their width is a whole number of vectors.

    Attributes
    ----------
    times : (edges, width) floats
        Edge e's distinct times are ``times[e, :size[e]]``, ascending and in the network's unit.
        Zeros follow them.
    counts : (edges, width) floats
        How often each time was seen. That is positive, and may be fractional after thinning.
        Zeros follow here too.
    size : (edges,) ints
        Each sketch's number of times, which is less than the width.
    removal_error : (width,) floats
        While ``thin_out`` runs, the error of removing each time. It is infinite for the two ends
        and for times that are gone.
    previous, following : (width,) ints
        While ``thin_out`` runs, a doubly linked list of the times that remain. The two ends link
        to themselves.
    """

    times: Floats
    counts: Floats
    size: Ints
    removal_error: Floats
    previous: Ints
    following: Ints


def new_sketches(edges: int, width: int) -> Sketches:
    return Sketches(
        times=float_zeros(edges, width),
        counts=float_zeros(edges, width),
        size=int_zeros(edges),
        removal_error=float_zeros(width),
        previous=int_zeros(width),
        following=int_zeros(width),
    )


@inlined
def _update_removal_error(sketches: Sketches, times: Floats, counts: Floats, i: int) -> None:
    """Work out the relative error of removing the i-th time, unless it is one of the ends."""
    lower = times[sketches.previous[i]]
    upper = times[sketches.following[i]]
    if lower < times[i] < upper:
        error_per_count = (times[i] - lower) / times[i] * (upper - times[i]) / (upper - lower)
        sketches.removal_error[i] = counts[i] * error_per_count


@inlined
def _index_of_least(errors: Floats, size: int) -> int:
    """Return the index of the least of ``size`` errors, or of the first that ties with it."""
    minima = broadcast(math.inf)
    for start in range(0, size, LANES):
        minima = minimum(minima, load(errors, start))
    limit = lane_minimum(minima) * (1 + _TIE_TOLERANCE) + _TINY
    start = 0
    while not lanes_below(load(errors, start), limit):
        start += LANES
    return start + lowest_bit(lanes_below(load(errors, start), limit))


@helper
def thin_out(sketches: Sketches, times: Floats, counts: Floats, size: int, new_size: int) -> None:
    """Reduce a sketch of ``size`` times to ``new_size`` times, in place.

    ``times`` and ``counts`` are one edge's sketch or a copy of it, and ``sketches`` only lends its
    scratch arrays. ``new_size`` must be at least 2.
    """
    errors = sketches.removal_error
    previous, following = sketches.previous, sketches.following
    for i in range(len(errors)):
        errors[i] = math.inf
        previous[i] = max(i - 1, 0)
        following[i] = min(i + 1, size - 1)
    for i in range(size):
        _update_removal_error(sketches, times, counts, i)

    for _ in range(size - new_size):
        i = _index_of_least(errors, size)
        lower, upper = previous[i], following[i]
        moved_up = counts[i] * ((times[i] - times[lower]) / (times[upper] - times[lower]))
        counts[lower] += counts[i] - moved_up
        counts[upper] += moved_up
        following[lower] = upper
        previous[upper] = lower
        errors[i] = math.inf
        _update_removal_error(sketches, times, counts, lower)
        _update_removal_error(sketches, times, counts, upper)

    # Close the gaps that the removed times left.
    i = 0
    for place in range(new_size):
        times[place] = times[i]
        counts[place] = counts[i]
        i = following[i]
    for place in range(new_size, size):
        times[place] = 0.0
        counts[place] = 0.0


@helper
def add_time(sketches: Sketches, edge: int, time: float, count: float) -> None:
    """Add a positive count at a time to an edge's sketch, and thin the sketch if that fills it."""
    times, counts = sketches.times[edge], sketches.counts[edge]
    size = sketches.size[edge]
    place = first_above(times, 0, size, time)
    if place and times[place - 1] == time:
        counts[place - 1] += count
        return
    for i in range(size, place, -1):
        times[i] = times[i - 1]
        counts[i] = counts[i - 1]
    times[place] = time
    counts[place] = count
    sketches.size[edge] = size + 1

    width = len(times)
    if size + 1 == width:
        sketches.size[edge] = width * (_THINNING_RATIO - 1) // _THINNING_RATIO
        thin_out(sketches, times, counts, width, sketches.size[edge])
