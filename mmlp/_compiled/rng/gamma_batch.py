"""Many gamma draws at once, which equal those of ``scalar.gamma`` up to rounding.

Thompson sampling needs a gamma draw for each time seen on each edge, in every round. ``gamma``
is a rejection method, whose loops and branches do not fit vectors. But it accepts over 95% of first
attempts. So all first attempts are made eight at a time, from the same random numbers that
``gamma`` would use. The few draws that are rejected, and those with a shape below 1, are then made
from the start by ``gamma`` itself.

The test for acceptance takes two logarithms, which a bound mostly saves. Let d be ``gamma``'s
centre, and t = z / sqrt(9 d) for the normal z. The logarithm of the chance to accept is

    3 d (ln(1 + t) - t + t^2 / 2 - t^3 / 3)  >=  -3 d t^4 / (4 min(1 + t, 1)),

as the bracket is the integral of -s^3 / (1 + s) from 0 to t. With e^x >= 1 + x, the chance is
therefore at least 1 - (z t)^2 / (12 min(1 + t, 1)). That leaves about one draw in 36 d undecided.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import gamma
from mmlp._compiled.rng.vector import derive_into, uniforms
from mmlp._compiled.simd.lanes import (
    broadcast,
    if_positive,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    minimum,
    square_root,
    store,
)
from mmlp._compiled.simd.log_exp import lane_log
from mmlp._compiled.simd.width import ALL_LANES, LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

# The polar method always tries this many points. A point falls inside the circle with probability
# pi / 4, so all eight lanes have one after 1, 2 and 3 attempts in 14%, 69% and 92% of cases. With
# fewer, the CPU would often mispredict the end of the loop. Results do not depend on this.
_MIN_POLAR_ATTEMPTS = 3

# ``gamma`` rejects a proposal whose cube is not positive. Here its root is raised to this, so that
# the logarithm is defined.
_MIN_CUBE_ROOT = 1e-30

# The bound accepts a draw only by this margin. That is more than the rounding of the exact test for
# any shape up to 1e9, so the two agree.
_SURE_MARGIN = 1e-5

# A first attempt below this is made again. That catches the 0 of a rejected one, and the cube of
# ``_MIN_CUBE_ROOT`` for any shape up to 1e30.
_REDRAW_BELOW = 1e-60


class GammaBatch(Struct):
    """The requests for some gamma draws, and their results.

    All arrays have the same padded length. The caller fills in the first entries of ``key`` and
    ``shape``, and calls ``draw_gammas``, which packs the draws that are wanted to the front.

    Attributes
    ----------
    key : Ints
        Each draw's own random key.
    shape : Floats
        Each draw's shape, or 0 if none is wanted. The scale is 1.
    place : Ints
        Scratch space for where each draw stood before it was packed.
    value : Floats
        Scratch space for the draws, and for their intermediate values.
    radius_squared : Floats
        Scratch space for the squared distance of each polar point from the centre.
    points_key : Ints
        Scratch space for the key from which each draw's polar points come.
    """

    key: Ints
    shape: Floats
    place: Ints
    value: Floats
    radius_squared: Floats
    points_key: Ints


def new_gamma_batch(max_draws: int) -> GammaBatch:
    """Allocate a batch for up to ``max_draws`` draws."""
    size = padded(max_draws)
    return GammaBatch(
        key=int_zeros(size),
        shape=float_zeros(size),
        place=int_zeros(size),
        value=float_zeros(size),
        radius_squared=float_zeros(size),
        points_key=int_zeros(size),
    )


@helper
def draw_gammas(batch: GammaBatch, requests: int, out: Floats) -> None:
    """Set ``out.flat[i]`` to ``gamma(key[i], shape[i])`` for the requests with a positive shape.

    The rest of ``out`` is left as it is. The requests are used up.
    """
    count = 0
    for i in range(requests):
        shape = batch.shape[i]
        batch.key[count], batch.shape[count], batch.place[count] = batch.key[i], shape, i
        count += int(shape > 0)  # The next request overwrites an empty one, which saves a branch.
    _draw_packed(batch, count)
    for draw in range(count):
        out.flat[batch.place[draw]] = batch.value[draw]


@inlined
def _draw_packed(batch: GammaBatch, count: int) -> None:
    """Set ``value[i]`` to ``gamma(key[i], shape[i])`` for each i below ``count``."""
    _draw_normals(batch, count)

    # Turn each normal into its gamma draw, or into 0 if this first attempt fails. Unused lanes are
    # computed too, and then ignored.
    zero = broadcast(0.0)
    for start in range(0, count, LANES):
        shape = load(batch.shape, start)
        z = load(batch.value, start)
        level = uniforms(batch.key, start, 2)
        centre = maximum(shape, 1.0) - 1 / 3
        shift = z / square_root(9.0 * centre)
        root = maximum(1.0 + shift, _MIN_CUBE_ROOT)
        cube = root * root * root
        margin = (1.0 - level) * minimum(root, 1.0) - (z * shift) * (z * shift) * (1 / 12)
        if lanes_below(margin, _SURE_MARGIN):  # The bound leaves some lane undecided.
            log_acceptance = 0.5 * z * z + centre * (1.0 - cube + lane_log(cube))
            margin = log_acceptance - lane_log(level)
        proposal = if_positive(1.0 - shape, zero, centre * cube)  # A shape below 1 has none.
        store(batch.value, start, if_positive(margin, proposal, zero))

    # Make the draws that failed again, one at a time.
    for start in range(0, count, LANES):
        failed = lanes_below(load(batch.value, start), _REDRAW_BELOW)
        unused_lanes = max(start + LANES - count, 0)
        failed &= ALL_LANES >> unused_lanes
        while failed:
            draw = start + lowest_bit(failed)
            failed &= failed - 1
            batch.value[draw] = gamma(batch.key[draw], batch.shape[draw])


@inlined
def _draw_normals(batch: GammaBatch, count: int) -> None:
    """Set ``value[i]`` to ``normal(key[i], 1)``, the normal of ``gamma``'s first attempt."""
    for start in range(0, count, LANES):
        derive_into(batch.key, start, 1, batch.points_key)
    for start in range(0, count, LANES):
        # Each lane keeps the first of its points that falls inside the circle.
        attempt = 0
        radius_squared = broadcast(1.0)
        kept_x = broadcast(0.0)
        while attempt < _MIN_POLAR_ATTEMPTS or lanes_below(radius_squared, 1.0) != ALL_LANES:
            x = 2.0 * uniforms(batch.points_key, start, 2 * attempt) - 1.0
            y = 2.0 * uniforms(batch.points_key, start, 2 * attempt + 1) - 1.0
            kept_x = if_positive(1.0 - radius_squared, kept_x, x)
            radius_squared = if_positive(1.0 - radius_squared, radius_squared, x * x + y * y)
            attempt += 1
        store(batch.value, start, kept_x)
        store(batch.radius_squared, start, radius_squared)
    for start in range(0, count, LANES):
        radius_squared = load(batch.radius_squared, start)
        kept_x = load(batch.value, start)
        scale = square_root(-2.0 * lane_log(radius_squared) / radius_squared)
        store(batch.value, start, kept_x * scale)
