"""SDCB with the tighter confidence bound of KL-UCB (Garivier and Cappé, 2011).

Each point p of an empirical CDF is the mean of T Bernoulli trials. It is raised to the largest q
with KL(Bernoulli(p), Bernoulli(q)) <= level, where the level is ``scale`` * ln n / T. Near p = 0
and p = 1 that is far tighter than SDCB's radius, so rare delays come to light much sooner.

There is no closed form for q. Substituting q = 1 - (1 - p) exp(-y) turns the equation into

    f(y) = (1 - p) y - p ln(q / p) - level = 0,

with f'(y) = (q - p) / q and f''(y) = p (1 - q) / q^2. So f is increasing and convex for y > 0, and
nearly straight for large y. A closed-form guess is within 10% of the root, and two iterations of
Halley's method bring it to within rounding.

Each iteration costs an exponential and a logarithm for each cell of the table. Each of those has a
pass of its own over all cells, so that the processor never waits for a vector's previous result.
"""

from typing import Any

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    broadcast,
    lanes_below,
    load,
    maximum,
    minimum,
    square_root,
    store,
)
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats
from mmlp._policies.observations.counts import Observations

SCRATCH_TABLES = 3  # For each cell: its level, y, and 1 - q.
# Each iteration cubes the error. A test holds the result to 1e-9 over the whole range of inputs.
_HALLEY_ITERATIONS = 2
# exp(-y) leaves the normal floats at y = 708, and q has rounded to 1 long before.
_MAX_Y = 700.0
# Stands in for 0 in divisions and logarithms. Its inverse can be squared without overflow.
_TINY = 1e-100


@inlined
def _first_guess(p: Any, level: Any) -> Any:
    """Return a guess at y, for a vector of cells.

    For small levels it agrees with the root's series in two terms. For large ones it approaches
    level / (1 - p), as the root does.
    """
    complement = maximum(1.0 - p, _TINY)
    asymptote = level / complement
    second_term = asymptote * ((1.0 + complement) * (1 / 3))
    gap = asymptote - second_term
    return minimum(second_term + square_root(2.0 * p * asymptote + gap * gap), _MAX_Y)


@inlined
def _halley_correction(p: Any, level: Any, y: Any, survival: Any) -> Any:
    """Return f f' / (f'^2 - f f'' / 2), which is to be taken off y. ``survival`` is 1 - q at y.

    The correction is limited to half of y, since both parts of the fraction can be mere rounding.
    """
    q = maximum(1.0 - survival, _TINY)
    f = (1.0 - p) * y - p * lane_log(q / maximum(p, _TINY)) - level
    rise = q - p
    correction = f * rise * q / maximum(rise * rise - 0.5 * f * p * survival, _TINY)
    return maximum(minimum(correction, 0.5 * y), -0.5 * y)


@helper
def raise_cdfs_by_kl(
    observations: Observations, level_times_seen: float, scratch: Floats, cdf: Floats
) -> None:
    """Write each empirical CDF, raised to its KL bound. An unseen edge takes no time.

    An edge's level is ``level_times_seen`` / T. ``scratch`` has the shape (SCRATCH_TABLES,
    ``cdf.size``). All tables are indexed as flat arrays here.
    """
    levels, ys, survivals = scratch[0], scratch[1], scratch[2]
    columns = cdf.shape[1]
    cells = cdf.size - columns  # The last row stays 1.

    # Put p in ``cdf``, and guess y.
    for edge in range(0, columns, LANES):
        seen = load(observations.seen, edge)
        level = level_times_seen / maximum(seen, 1.0)
        one_if_unseen = maximum(1.0 - seen, 0.0)
        running_count = broadcast(0.0)
        for cell in range(edge, cells, columns):
            running_count += load(observations.counts, cell)
            p = minimum((running_count + one_if_unseen) / maximum(seen, 1.0), 1.0)
            store(cdf, cell, p)
            store(levels, cell, level)
            store(ys, cell, _first_guess(p, level))

    # Refine y, but skip the vectors in which every p is 1 already.
    for _ in range(_HALLEY_ITERATIONS):
        for cell in range(0, cells, LANES):
            p = load(cdf, cell)
            if lanes_below(p, 1.0):
                store(survivals, cell, (1.0 - p) * lane_exp(0.0 - load(ys, cell)))
        for cell in range(0, cells, LANES):
            p = load(cdf, cell)
            if lanes_below(p, 1.0):
                y = load(ys, cell)
                survival = load(survivals, cell)
                correction = _halley_correction(p, load(levels, cell), y, survival)
                store(ys, cell, y - correction)
                # The last correction is so small that three terms give its exponential.
                growth = correction + 0.5 * correction * correction
                store(survivals, cell, survival + survival * growth)

    # Replace p by q. The running maximum keeps each CDF ascending in spite of rounding.
    for edge in range(0, columns, LANES):
        bound = broadcast(0.0)
        for cell in range(edge, cells, columns):
            q = minimum(1.0 - load(survivals, cell), 1.0)
            bound = maximum(maximum(bound, load(cdf, cell)), q)
            store(cdf, cell, bound)
