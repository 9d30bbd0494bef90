"""Laws that change in every round, as a table of CDFs with one column for each edge.

A policy writes its estimates here, a vector of edges at a time, and its oracle reads them.
"""

import numpy as np

from mmlp._compiled.decorators import helper
from mmlp._compiled.simd.lanes import broadcast, if_positive, load, maximum, minimum, store
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, has_geometric_tail
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.objective_weights import ObjectiveWeights, truncation_time


class CdfTable(Struct):
    """Edge e takes at most ``times[x, e]`` steps with the chance ``cdf[x, e]``.

    Attributes
    ----------
    cdf : (rows, edges padded to whole vectors) floats
        Each column ascends to 1.
    times : (rows, edges padded to whole vectors) floats
        Each column ascends from 0.
    is_histogram : bool
        Whether these are *histogram rows*: row x is time x for every edge. Otherwise they are
        *sketch rows*, whose times differ from edge to edge.
    times_version : (1,) ints
        A version number. Whoever changes ``times`` raises it.
    axis : TimeAxis
        The axis on which paths are convolved. It has a geometric tail with sketch rows.
    weights : ObjectiveWeights
        The objective. Its deadline is a point, so it moves when the length of a step changes.
    """

    cdf: Floats
    times: Floats
    is_histogram: bool
    times_version: Ints
    axis: TimeAxis
    weights: ObjectiveWeights


def new_cdf_table(edges: int, rows: int, axis: TimeAxis, weights: ObjectiveWeights) -> CdfTable:
    """Return a table in which no edge takes any time. An axis with a tail gets sketch rows."""
    is_histogram = not has_geometric_tail(axis)
    cdf = float_zeros(rows, padded(edges))
    cdf[:] = 1
    times = float_zeros(rows, padded(edges))
    if is_histogram:
        times[:] = np.arange(rows)[:, None]
    return CdfTable(
        cdf=cdf,
        times=times,
        is_histogram=is_histogram,
        times_version=int_zeros(1),
        axis=axis,
        weights=weights,
    )


@helper
def table_moments(table: CdfTable, mean: Floats, variance: Floats) -> None:
    """Write each edge's mean and variance, with its times cut off at the ``truncation_time``.

    Both arrays must be padded to whole vectors. Moments are taken about the edge's earliest time,
    so that a small variance is not lost to cancellation.
    """
    horizon = truncation_time(table.weights, table.axis)
    for edge in range(0, len(mean), LANES):
        earliest = broadcast(0.0)
        first_moment = broadcast(0.0)
        second_moment = broadcast(0.0)
        previous_cdf = broadcast(0.0)
        for x in range(len(table.cdf)):
            time = minimum(load(table.times[x], edge), horizon)
            cdf = load(table.cdf[x], edge)
            earliest = if_positive(previous_cdf, earliest, time)
            prob = cdf - previous_cdf
            delay = time - earliest
            first_moment += prob * delay
            second_moment += prob * (delay * delay)
            previous_cdf = cdf
        store(mean, edge, earliest + first_moment)
        store(variance, edge, maximum(second_moment - first_moment * first_moment, 0.0))
