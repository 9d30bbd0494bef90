"""Many draws of ``gamma`` at once, and the same up to rounding.

Nearly every first attempt is accepted. So those are made in passes without a branch, and only the
rest go one by one.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import gamma
from mmlp._compiled.rng.vector import derive_into, uniforms
from mmlp._compiled.simd.lanes import (
    ALL_LANES,
    LANES,
    broadcast,
    if_positive,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    padded,
    square_root,
    store,
)
from mmlp._compiled.simd.log_exp import lane_log
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

_SURE_ATTEMPTS = 3  # Fewer would mostly not do for all eight, and so make the loop hard to predict.


class GammaBatch(Struct):
    """The caller fills in the first two, and may note in ``place`` what each draw is for."""

    key: Ints
    shape: Floats
    place: Ints
    value: Floats
    # The rest is scratch space.
    square: Floats
    normal_key: Ints


def new_gamma_batch(most: int) -> GammaBatch:
    size = padded(most + 1)
    shape, square = float_zeros(2, size)
    shape[:] = 0.5
    return GammaBatch(
        int_zeros(size), shape, int_zeros(size), float_zeros(size), square, int_zeros(size)
    )


@inlined
def _draw_normals(own: GammaBatch, count: int) -> None:
    """The polar method: each lane keeps the first of its points that falls inside the circle."""
    for i in range(0, count, LANES):
        derive_into(own.key, i, 1, own.normal_key)
    for i in range(0, count, LANES):
        first, square, attempt = broadcast(0.0), broadcast(1.0), 0
        while attempt < _SURE_ATTEMPTS or lanes_below(square, 1.0) != ALL_LANES:
            x = 2.0 * uniforms(own.normal_key, i, 2 * attempt) - 1.0
            y = 2.0 * uniforms(own.normal_key, i, 2 * attempt + 1) - 1.0
            first = if_positive(1.0 - square, first, x)
            square, attempt = if_positive(1.0 - square, square, x * x + y * y), attempt + 1
        store(own.value, i, first)
        store(own.square, i, square)
    for i in range(0, count, LANES):
        square = load(own.square, i)
        store(own.value, i, load(own.value, i) * square_root(-2.0 * lane_log(square) / square))


@helper
def draw_gammas(own: GammaBatch, count: int) -> None:
    _draw_normals(own, count)
    for i in range(0, count, LANES):
        shape, z = load(own.shape, i), load(own.value, i)
        centre = maximum(shape, 1.0) - 1 / 3
        base = maximum(1.0 + z / square_root(9.0 * centre), 1e-30)
        cube = base * base * base
        lead = (
            0.5 * z * z + centre * (1.0 - cube + lane_log(cube)) - lane_log(uniforms(own.key, i, 2))
        )
        store(
            own.value,
            i,
            if_positive(
                lead, if_positive(1.0 - shape, broadcast(0.0), centre * cube), broadcast(0.0)
            ),
        )
    for i in range(0, count, LANES):
        left = lanes_below(load(own.value, i), 1e-60) & (ALL_LANES >> max(i + LANES - count, 0))
        while left:
            at, left = i + lowest_bit(left), left & (left - 1)
            own.value[at] = gamma(own.key[at], own.shape[at])
