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
from mmlp._lattice.axis import times_at
from mmlp._lattice.edge_pmfs import EdgePmfs, pmf_of
from mmlp._model.arrays import Floats, Ints, int_zeros
from mmlp._model.laws import Discrete
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.lattice_state import LatticeState

# A slice takes about this many atoms. More would use more memory, and stop less promptly.
_ATOMS_PER_SLICE = 2**17
# Python's overhead for one edge counts as this many atoms, so that small laws fill a slice too.
_OVERHEAD_ATOMS_PER_EDGE = 64
# Times closer than this many steps count as one, as the slope between them would be rounding noise.
_MIN_TIME_DIFFERENCE = 1e-9

_Curve = tuple[Floats, Floats]
"""The corners of a piecewise linear function: their times, and its values there."""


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
    longest = true_cost(layer_laws, copies, EXPECTED_LONGEST, Accuracy(max_exact_points=0)).time.low
    mean = math.fsum(law.mean() for law in layer_laws)
    lattice_state.min_spread = longest - mean
    yield lattice_state.mean_bound + longest - mean


def _law_with_least_spread(pmfs: EdgePmfs, edges: Ints) -> Generator[float, None, Discrete]:
    """Return a law that, once centred, lies below each edge's centred law in convex order.

    Its stop-loss transform is the greatest convex function under all of theirs. It is shifted to
    start at time 0. This yields 0 after each slice.
    """
    atoms = (pmfs.stop - pmfs.start)[edges] + _OVERHEAD_ATOMS_PER_EDGE
    slice_numbers = np.cumsum(atoms) // _ATOMS_PER_SLICE
    curves: list[_Curve] = []
    for batch in np.split(edges, np.flatnonzero(np.diff(slice_numbers)) + 1):
        curves += [_centred_stop_loss(pmfs, edge) for edge in batch]
        curves = [_greatest_convex_minorant(curves)]
        yield 0.0

    # The slope of a stop-loss transform at t is -P(X > t), so it rises by each atom's probability.
    times, stop_loss = curves[0]
    slopes = np.diff(stop_loss) / np.diff(times)
    slopes = np.maximum.accumulate(np.clip(slopes, -1, 0))  # Undoes rounding errors.
    return Discrete(times - times[0], np.diff(slopes, prepend=-1.0, append=0.0))


def _centred_stop_loss(pmfs: EdgePmfs, edge: int) -> _Curve:
    """Return the stop-loss transform of an edge's time less its mean."""
    points, probs = pmf_of(pmfs, edge)
    times = times_at(pmfs.axis, points)
    offsets = times - times[0]  # Large times with a small spread would lose digits in their mean.
    centred = offsets - (probs * offsets).sum()
    tail_moment = np.cumsum((probs * centred)[::-1])[::-1]
    tail_chance = np.cumsum(probs[::-1])[::-1]
    return centred, tail_moment - centred * tail_chance


def _greatest_convex_minorant(curves: list[_Curve]) -> _Curve:
    """Return the lower convex hull of all the curves' corners."""
    times, values = np.concatenate(curves, axis=1)
    order = np.lexsort((values, times))
    is_new_time = np.diff(times[order], prepend=-np.inf) > _MIN_TIME_DIFFERENCE
    order = order[is_new_time]
    times, values = times[order], values[order]
    hull = int_zeros(len(order))
    size = _lower_hull(times, values, hull)
    return times[hull[:size]], values[hull[:size]]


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
