"""How many points the law of a path takes, which sizes buffers and predicts work.

The spreads w_i of a path's edges add up, but nearly all of its mass lies in a far narrower range.
By Hoeffding's inequality, the total exceeds its mean by t with a chance of at most
exp(-2 t^2 / sum(w_i^2)), and likewise below. A convolution trims ``NEGLIGIBLE_MASS`` off either
end of its result. So what is left lies within

    t = sqrt(-ln(NEGLIGIBLE_MASS) / 2 * sum(w_i^2))

of the mean, and the width grows only with the square root of the number of hops.
"""

import math

import numpy as np

from mmlp._compiled.simd.width import LANES
from mmlp._lattice.axis import has_geometric_tail
from mmlp._lattice.edge_pmfs import EdgePmfs, spreads
from mmlp._model.arrays import Floats, Ints

# The mass that may be trimmed off either end of a law: a hundredth of the rounding error of 1.
NEGLIGIBLE_MASS = 1e-18

# Loops over a law work in whole vectors, and may run past its end.
_VECTOR_SLACK = 2 * LANES


def path_width(edge_spreads: Ints | Floats, hops: int) -> int:
    """Return enough points for the law of any path of ``hops`` distinct edges.

    The spreads are in steps, on an axis without a geometric tail.
    """
    widest = np.sort(edge_spreads)[-hops:].astype(float)
    radius = math.sqrt(-math.log(NEGLIGIBLE_MASS) / 2 * (widest**2).sum())
    before_trimming = 2 * radius + widest[-1]  # One more edge is added before each trim.
    return int(min(widest.sum(), before_trimming)) + _VECTOR_SLACK


def path_buffer_size(pmfs: EdgePmfs, hops: int, edge_spreads: Ints | None = None) -> int:
    """Return the length of a buffer in which any path of ``hops`` distinct edges is convolved.

    For laws that will change, give the largest spread that each can have as ``edge_spreads``.
    """
    if has_geometric_tail(pmfs.axis):
        # Two early parts add up to twice the knee, before their sum is folded into the tail.
        return 2 * pmfs.axis.knee + len(pmfs.axis.tail) + _VECTOR_SLACK
    return path_width(spreads(pmfs) if edge_spreads is None else edge_spreads, hops)
