"""The edges' laws on a time axis, in the sparse form that compiled code reads and writes."""

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, tail_cell, time_at, width_at
from mmlp._lattice.tail_buffers import TailBuffers, new_tail_buffers
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class EdgePmfs(Struct):
    """Each edge's PMF, as a list of atoms.

    Edge e has the atoms a in ``start[e]:stop[e]``, at least one. It takes the time of point
    ``low[e] + offset[a]`` with probability ``prob[a]``.

    Attributes
    ----------
    axis : TimeAxis
        The times of the points.
    low : (edges,) ints
        Each edge's first point.
    start, stop : (edges,) ints
        Each edge's range of atoms. ``start`` is fixed, and ``stop`` moves when the edge is placed.
    offset : (atoms,) ints
        An atom's point less its edge's ``low``. An edge's offsets ascend from 0.
    prob : (atoms,) floats
        An atom's probability.
    tail_buffers : TailBuffers
        Working memory for a convolution that reaches beyond the knee.
    narrow_probs : (LANES,) floats
        Working memory for a convolution with a narrow edge: its probabilities, by offset.
    """

    axis: TimeAxis
    low: Ints
    start: Ints
    stop: Ints
    offset: Ints
    prob: Floats
    tail_buffers: TailBuffers
    narrow_probs: Floats


def new_edge_pmfs(axis: TimeAxis, max_atoms: Ints) -> EdgePmfs:
    """Return PMFs in which edge e can hold ``max_atoms[e]`` atoms, and so far takes no time."""
    start = np.cumsum(max_atoms) - max_atoms
    atom_count = int(max_atoms.sum())
    prob = float_zeros(atom_count)
    prob[start] = 1.0
    return EdgePmfs(
        axis=axis,
        low=int_zeros(len(max_atoms)),
        start=start,
        stop=start + 1,
        offset=int_zeros(atom_count),
        prob=prob,
        tail_buffers=new_tail_buffers(axis),
        narrow_probs=float_zeros(LANES),
    )


def spreads(pmfs: EdgePmfs) -> Ints:
    """Return each edge's spread, in points."""
    return pmfs.offset[pmfs.stop - 1]


def pmf_of(pmfs: EdgePmfs, edge: int) -> tuple[Ints, Floats]:
    """Return an edge's points and their probabilities."""
    atoms = slice(pmfs.start[edge], pmfs.stop[edge])
    return pmfs.low[edge] + pmfs.offset[atoms], pmfs.prob[atoms]


@inlined
def _add_mass(pmfs: EdgePmfs, edge: int, point: int, prob: float) -> None:
    """Add probability to an edge's atom at a point, or append that atom.

    Times are placed in ascending order. So the point is beyond all of the edge's atoms, or it is
    one of the last two.
    """
    first = pmfs.start[edge]
    stop = pmfs.stop[edge]
    if stop == first:
        pmfs.low[edge] = point
    offset = point - pmfs.low[edge]
    atom = stop
    while atom > first and pmfs.offset[atom - 1] >= offset:
        atom -= 1
    if atom == stop:
        pmfs.offset[atom] = offset
        pmfs.prob[atom] = prob
        pmfs.stop[edge] = stop + 1
    else:
        pmfs.prob[atom] += prob


@inlined
def place_time(pmfs: EdgePmfs, edge: int, time: float, prob: float) -> None:
    """Add a time in steps to an edge's law, by splitting it or by rounding it down.

    Splitting the time 2.25 gives three quarters of ``prob`` to point 2, and a quarter to point 3.
    To place a whole law, set the edge's ``stop`` to its ``start``, and add the times in ascending
    order. Each takes at most two atoms.
    """
    axis = pmfs.axis
    point = int(time) if time <= axis.knee else axis.knee + tail_cell(axis, time, 0)
    past_point = time - time_at(axis, point)
    upper_prob = 0.0
    if past_point and not axis.rounds_down:
        upper_prob = prob * min(past_point / width_at(axis, point), 1.0)
    _add_mass(pmfs, edge, point, prob - upper_prob)
    if upper_prob:
        _add_mass(pmfs, edge, point + 1, upper_prob)
