"""The largest q with KL(Bernoulli(p), Bernoulli(q)) <= level, for every point of every CDF.

With q = 1 - (1 - p) exp(-y), the divergence is (1 - p) y - p ln(q / p), which is convex in y. A
guess within 10% and two steps of Halley's method reach rounding. Each is a pass of its own over all
points, so that no vector waits for its own last result.
"""

from typing import Any

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    broadcast,
    lanes_below,
    load,
    maximum,
    minimum,
    square_root,
    store,
)
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._model.arrays import Floats
from mmlp._policies.observations import Observations

SCRATCH_TABLES = 3
_TINY = 1e-100


@inlined
def _first_guess(p: Any, level: Any) -> Any:
    """Agrees with the series for small levels in two terms, and with the line for large ones."""
    rest = maximum(1.0 - p, _TINY)
    line = level / rest
    second = line * ((1.0 + rest) * (1 / 3))
    return minimum(second + square_root(2.0 * p * line + (line - second) * (line - second)), 700.0)


@inlined
def _halley_move(p: Any, level: Any, y: Any, left: Any) -> Any:
    """``left`` is 1 - q at y. The limits hold the move where rounding is all that is left."""
    q = maximum(1.0 - left, _TINY)
    excess = (1.0 - p) * y - p * lane_log(q / maximum(p, _TINY)) - level
    rise = q - p
    move = excess * rise * q / maximum(rise * rise - 0.5 * excess * p * left, _TINY)
    return maximum(minimum(move, 0.5 * y), -0.5 * y)


@helper
def raise_cdfs_by_kl(
    observations: Observations, level: float, scratch: Floats, cdf: Floats
) -> None:
    """An edge's level is ``level`` over its number of times. An unseen edge takes no time."""
    levels, ys, lefts = scratch[0], scratch[1], scratch[2]
    width, cells = cdf.shape[1], cdf.size - cdf.shape[1]
    for edge in range(0, width, LANES):
        seen, count = load(observations.seen, edge), broadcast(0.0)
        own, unseen = level / maximum(seen, 1.0), maximum(1.0 - seen, 0.0)
        for cell in range(edge, cells, width):
            count += load(observations.counts, cell)
            p = minimum((count + unseen) / maximum(seen, 1.0), 1.0)
            store(cdf, cell, p)
            store(levels, cell, own)
            store(ys, cell, _first_guess(p, own))
    for _ in range(2):
        for cell in range(0, cells, LANES):
            if lanes_below(load(cdf, cell), 1.0):
                store(lefts, cell, (1.0 - load(cdf, cell)) * lane_exp(0.0 - load(ys, cell)))
        for cell in range(0, cells, LANES):
            p, y, left = load(cdf, cell), load(ys, cell), load(lefts, cell)
            if lanes_below(p, 1.0):
                move = _halley_move(p, load(levels, cell), y, left)
                store(ys, cell, y - move)
                # The last move is so small that three terms give its exponential.
                store(lefts, cell, left + left * (move + 0.5 * move * move))
    for edge in range(0, width, LANES):
        bound = broadcast(0.0)
        for cell in range(edge, cells, width):
            bound = maximum(maximum(bound, load(cdf, cell)), minimum(1.0 - load(lefts, cell), 1.0))
            store(cdf, cell, bound)
