"""Edges' laws on an axis, as compiled code reads them."""

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, tail_cell, time_at, width_at
from mmlp._lattice.tail_convolution import TailSums, new_tail_sums
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class EdgePmfs(Struct):
    """Edge e takes the time of point ``low[e] + offset[a]`` with probability ``prob[a]``.

    Its atoms are ``start[e] <= a < stop[e]``, at least one, in ascending order from offset 0. So
    only an edge's spread costs room, never its size.
    """

    axis: TimeAxis
    low: Ints
    start: Ints
    stop: Ints
    offset: Ints
    prob: Floats
    sums: TailSums  # Scratch space.
    by_offset: Floats  # (LANES,) the same, for one edge's probabilities.


def new_edge_pmfs(axis: TimeAxis, room: Ints) -> EdgePmfs:
    """Edge e has room for ``room[e]`` atoms, and takes no time until it is placed."""
    start, cells = np.cumsum(room) - room, int(room.sum())
    prob = float_zeros(cells)
    prob[start] = 1.0
    return EdgePmfs(
        axis,
        int_zeros(len(room)),
        start,
        start + 1,
        int_zeros(cells),
        prob,
        new_tail_sums(axis),
        float_zeros(LANES),
    )


def spreads(pmfs: EdgePmfs) -> Ints:
    return pmfs.offset[pmfs.stop - 1]


def pmf_of(pmfs: EdgePmfs, edge: int) -> tuple[Ints, Floats]:
    """An edge's points and their probabilities."""
    span = slice(pmfs.start[edge], pmfs.stop[edge])
    return pmfs.low[edge] + pmfs.offset[span], pmfs.prob[span]


@inlined
def _add_mass(pmfs: EdgePmfs, edge: int, point: int, prob: float) -> None:
    first, stop = pmfs.start[edge], pmfs.stop[edge]
    if stop == first:
        pmfs.low[edge] = point
    offset, atom = point - pmfs.low[edge], stop
    while atom > first and pmfs.offset[atom - 1] >= offset:  # At most two atoms back.
        atom -= 1
    if atom == stop:
        pmfs.offset[atom], pmfs.prob[atom], pmfs.stop[edge] = offset, prob, stop + 1
    else:
        pmfs.prob[atom] += prob


@inlined
def place_time(pmfs: EdgePmfs, edge: int, time: float, prob: float) -> None:
    """Share a time between the two nearest points, so that its mean stays.

    To place an edge, set its ``stop`` to its ``start``, and give its times in ascending order.
    """
    axis = pmfs.axis
    point = int(time) if time <= axis.knee else axis.knee + tail_cell(axis, time, 0)
    beyond = time - time_at(axis, point)
    upper = (
        prob * min(beyond / width_at(axis, point), 1.0) if beyond and not axis.rounds_down else 0.0
    )
    _add_mass(pmfs, edge, point, prob - upper)
    if upper:
        _add_mass(pmfs, edge, point + 1, upper)
