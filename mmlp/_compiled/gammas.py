"""Many draws of ``gamma`` at once, and the same up to rounding.

Nearly every first attempt is accepted. So those are made in passes without a branch, and only the
rest go one by one.
"""

from .._model.arrays import Floats, Ints, floats, ints
from .decorators import helper, inlined
from .elementary import lane_log
from .lanes import (
    ALL_LANES,
    LANES,
    if_positive,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    padded,
    root,
    splat,
    store,
)
from .random import derive, gamma, polar_point, uniform
from .structs import Struct


class Gammas(Struct):
    """The caller fills in the first two, and may note in ``place`` what each draw is for."""

    key: Ints
    shape: Floats
    place: Ints
    value: Floats
    # The rest is scratch space.
    square: Floats
    level: Floats  # The uniform number that decides on an attempt.
    pending: Ints


def new_gammas(most: int) -> Gammas:
    size = padded(most + 1)
    shape, square, level = floats(3, size)
    shape[:] = square[:] = level[:] = 0.5
    return Gammas(ints(size), shape, ints(size), floats(size), square, level, ints(size))


@inlined
def _draw_normals(own: Gammas, count: int) -> None:
    for i in range(count):
        own.value[i], own.square[i] = polar_point(derive(own.key[i], 1), 0)
        own.level[i] = uniform(own.key[i], 2)
    outside = attempt = 0
    for i in range(count):
        own.pending[outside] = i
        outside += own.square[i] >= 1
    while outside:
        before, outside, attempt = outside, 0, attempt + 1
        for i in own.pending[:before]:
            own.value[i], own.square[i] = polar_point(derive(own.key[i], 1), attempt)
            own.pending[outside] = i
            outside += own.square[i] >= 1
    for i in range(0, count, LANES):
        square = load(own.square, i)
        store(own.value, i, load(own.value, i) * root(-2.0 * lane_log(square) / square))


@helper
def draw_gammas(own: Gammas, count: int) -> None:
    _draw_normals(own, count)
    for i in range(0, count, LANES):
        shape, z = load(own.shape, i), load(own.value, i)
        centre = maximum(shape, 1.0) - 1 / 3
        base = maximum(1.0 + z / root(9.0 * centre), 1e-30)
        cube = base * base * base
        lead = 0.5 * z * z + centre * (1.0 - cube + lane_log(cube)) - lane_log(load(own.level, i))
        store(
            own.value,
            i,
            if_positive(lead, if_positive(1.0 - shape, splat(0.0), centre * cube), splat(0.0)),
        )
    for i in range(0, count, LANES):
        left = lanes_below(load(own.value, i), 1e-60) & (ALL_LANES >> max(i + LANES - count, 0))
        while left:
            at, left = i + lowest_bit(left), left & (left - 1)
            own.value[at] = gamma(own.key[at], own.shape[at])
