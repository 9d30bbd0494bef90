"""The spread bound: the mean bound, plus what the spread that every path must have adds to it.

A law X lies below Y in *convex order* if no convex function has a higher mean under X. For equal
means, that holds if X's stop-loss transform, t -> E[max(X - t, 0)], is nowhere above Y's.

Every path crosses from each breadth-first layer to the next. For each layer, take a law of mean 0
that lies below the centred law of every crossing edge in convex order. Let Z be the sum of those
laws. The longest time is a convex and symmetric function of the paths' totals, so neither of these
changes raises its mean:

1. Replace each path's total by its mean plus an independent copy of Z. One crossing edge for each
   layer gives Z its term, and every other edge is replaced by its mean, by Jensen's inequality.
2. Replace each path's mean by the average of all k.

So a set costs at least the average of its means, plus the expected longest of k copies of Z. For
example, if every edge out of the source takes its mean plus or minus 1 with equal chances, and all
other times are fixed, two paths cost at least their average mean plus 1/2.

The work is that of sorting the atoms of the crossing edges, and of costing one set.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._graphs.graph import layer_crossings
from mmlp._lattice.axis import time_at
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.laws import Discrete
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.lattice_state import LatticeState

# A slice takes about this many atoms. More would use more memory, and stop less promptly.
_ATOMS_PER_SLICE = 2**17
# Times closer than this many steps count as one, as the slope between them would be rounding noise.
_MIN_TIME_DIFFERENCE = 1e-9
# The longest of the copies of Z is costed at this precision. That takes half as long as an answer's
# precision would, and lowers the bound by under 0.02% on grids of up to 50 x 50.
_PRECISION = 0.5


def spread_bound(lattice_state: LatticeState) -> Iterator[float]:
    """Yield the spread bound, and keep its excess over the mean bound as ``min_spread``."""
    edges, layers = layer_crossings(lattice_state.graph)
    layer_laws = []
    for layer in range(layers.max() + 1):
        law = yield from _law_with_least_spread(lattice_state.lattice.pmfs, edges[layers == layer])
        layer_laws.append(law)

    # Z is the total of a made-up path with one edge for each layer's law, less its mean. The low
    # end of a quick, inexact cost is enough.
    path = tuple(range(len(layer_laws)))
    copies = (path,) * lattice_state.k
    accuracy = Accuracy(precision=_PRECISION, max_exact_points=0)
    longest = true_cost(layer_laws, copies, EXPECTED_LONGEST, accuracy).time.low
    mean = math.fsum(law.mean() for law in layer_laws)
    lattice_state.min_spread = longest - mean
    yield lattice_state.mean_bound + longest - mean


def _law_with_least_spread(pmfs: EdgePmfs, edges: Ints) -> Generator[float, None, Discrete]:
    """Return a law that, once centred, lies below each edge's centred law in convex order.

    Its stop-loss transform is the greatest convex function under all of theirs. It is shifted to
    start at time 0. This yields 0 after each slice.
    """
    slice_numbers = np.cumsum(pmfs.stop[edges] - pmfs.start[edges]) // _ATOMS_PER_SLICE
    hull = float_zeros(2, 0)
    for batch in np.split(edges, np.flatnonzero(np.diff(slice_numbers)) + 1):
        corners = float_zeros(2, int((pmfs.stop[batch] - pmfs.start[batch]).sum()))
        _write_centred_stop_losses(pmfs, batch, corners[0], corners[1])
        hull = _greatest_convex_minorant(np.hstack([hull, corners]))
        yield 0.0

    # The slope of a stop-loss transform at t is -P(X > t), so it rises by each atom's probability.
    times, stop_loss = hull
    slopes = np.diff(stop_loss) / np.diff(times)
    slopes = np.maximum.accumulate(np.clip(slopes, -1, 0))  # Undoes rounding errors.
    return Discrete(times - times[0], np.diff(slopes, prepend=-1.0, append=0.0))


@kernel
def _write_centred_stop_losses(pmfs: EdgePmfs, edges: Ints, times: Floats, values: Floats) -> None:
    """Write the corners of the stop-loss transform of each edge's time less its mean.

    ``times`` and ``values`` have an entry for each atom of the edges.
    """
    corner = 0
    for edge in edges:
        # Times count from the edge's first, as large ones would lose digits in their mean.
        low = pmfs.low[edge]
        first_corner = corner
        mean = 0.0
        for atom in range(pmfs.start[edge], pmfs.stop[edge]):
            times[corner] = time_at(pmfs.axis, low + pmfs.offset[atom]) - time_at(pmfs.axis, low)
            mean += pmfs.prob[atom] * times[corner]
            corner += 1

        tail_chance = 0.0
        tail_moment = 0.0
        for i in range(corner - 1, first_corner - 1, -1):
            prob = pmfs.prob[pmfs.start[edge] + i - first_corner]
            times[i] -= mean
            tail_chance += prob
            tail_moment += prob * times[i]
            values[i] = tail_moment - times[i] * tail_chance


def _greatest_convex_minorant(corners: Floats) -> Floats:
    """Return the lower convex hull of points. Both arrays have a row of times and one of values."""
    times, values = corners
    order = np.lexsort((values, times))
    is_new_time = np.diff(times[order], prepend=-np.inf) > _MIN_TIME_DIFFERENCE
    order = order[is_new_time]
    times, values = times[order], values[order]
    hull = int_zeros(len(order))
    size = _lower_hull(times, values, hull)
    return corners[:, order[hull[:size]]]


@kernel
def _lower_hull(x: Floats, y: Floats, hull: Ints) -> int:
    """Write the indices of the points' lower convex hull into ``hull``, and return their number.

    This is Andrew's monotone chain. ``x`` must ascend, and all three arrays have the same length.
    """
    size = 0
    for c in range(len(x)):
        while size > 1:
            a, b = hull[size - 2], hull[size - 1]
            turns_left = (y[b] - y[a]) * (x[c] - x[b]) < (y[c] - y[b]) * (x[b] - x[a])
            if turns_left:
                break
            size -= 1
        hull[size] = c
        size += 1
    return size
