"""Laws that change every round, as a table of CDFs with one column per edge."""

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    broadcast,
    if_positive,
    load,
    maximum,
    minimum,
    padded,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, has_geometric_tail, new_axis
from mmlp._lattice.discretisation import path_buffer_size
from mmlp._lattice.edge_pmfs import EdgePmfs, new_edge_pmfs, place_time
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.objective_weights import ObjectiveWeights, new_objective_weights, truncation_time


class CdfTable(Struct):
    """Edge e takes at most ``times[x, e]`` steps with the chance ``cdf[x, e]``.

    Both ascend down a column, from time 0 and to a chance of 1. Edges are padded to whole vectors.
    Rows are *even* if row x is time x for every edge. Otherwise they are *free*.
    """

    cdf: Floats
    times: Floats
    even: bool
    layout: Ints  # (1,) goes up whenever ``times`` changes.
    axis: TimeAxis  # For the totals of paths.
    weights: ObjectiveWeights  # Its deadline moves with the layout.


def new_cdf_table(edges: int, rows: int, axis: TimeAxis, weights: ObjectiveWeights) -> CdfTable:
    """The rows are even unless the axis is graded."""
    cdf, times = float_zeros(rows, padded(edges)), float_zeros(rows, padded(edges))
    cdf[:] = 1
    if not has_geometric_tail(axis):
        times[:] = np.arange(rows)[:, None]
    return CdfTable(cdf, times, not has_geometric_tail(axis), int_zeros(1), axis, weights)


class LazyPmfs(Struct):
    """``atoms`` holds an edge's law of ``rows``, unless it is stale. Few edges are ever needed."""

    pmfs: EdgePmfs
    cdf_table: CdfTable
    stale: Bools


def new_lazy_pmfs(rows: CdfTable, edges: int) -> LazyPmfs:
    room = np.full(edges, len(rows.cdf) * (1 if rows.even else 2))
    return LazyPmfs(new_edge_pmfs(rows.axis, room), rows, np.zeros(edges, bool))


def fixed_pmfs(pmfs: EdgePmfs) -> LazyPmfs:
    """Known laws, which never go stale."""
    return LazyPmfs(
        pmfs,
        new_cdf_table(0, 0, new_axis(), new_objective_weights()),
        np.zeros(len(pmfs.low), bool),
    )


def table_buffer_size(laws: LazyPmfs, hops: int) -> int:
    return path_buffer_size(laws.pmfs, hops, np.full(len(laws.stale), len(laws.cdf_table.cdf) - 1))


@inlined
def mark_stale(laws: LazyPmfs) -> None:
    for edge in range(len(laws.stale)):
        laws.stale[edge] = True


@helper
def _place_column(laws: LazyPmfs, edge: int) -> None:
    pmfs, rows, below = laws.pmfs, laws.cdf_table, 0.0
    pmfs.stop[edge], laws.stale[edge] = pmfs.start[edge], False
    for x in range(len(rows.cdf)):
        if rows.cdf[x, edge] > below:
            place_time(pmfs, edge, rows.times[x, edge], rows.cdf[x, edge] - below)
            below = rows.cdf[x, edge]


@inlined
def refresh(laws: LazyPmfs, edge: int) -> None:
    if laws.stale[edge]:
        _place_column(laws, edge)


@helper
def table_moments(rows: CdfTable, mean: Floats, variance: Floats) -> None:
    horizon = truncation_time(rows.weights, rows.axis)
    for edge in range(0, len(mean), LANES):
        least = first = second = below = broadcast(0.0)
        for x in range(len(rows.cdf)):
            time, cdf = minimum(load(rows.times[x], edge), horizon), load(rows.cdf[x], edge)
            least = if_positive(below, least, time)
            first += (cdf - below) * (time - least)
            second += (cdf - below) * ((time - least) * (time - least))
            below = cdf
        store(mean, edge, least + first)
        store(variance, edge, maximum(second - first * first, 0.0))
