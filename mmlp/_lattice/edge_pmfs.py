"""Edges' laws on an axis, as compiled code reads them."""

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import LANES
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import Axis, tail_cell, time_at, width_at
from mmlp._lattice.tail_convolution import TailSums, new_tail_sums
from mmlp._model.arrays import Floats, Ints, floats, ints


class Atoms(Struct):
    """Edge e takes the time of point ``low[e] + offset[a]`` with probability ``prob[a]``.

    Its atoms are ``start[e] <= a < stop[e]``, at least one, in ascending order from offset 0. So
    only an edge's spread costs room, never its size.
    """

    axis: Axis
    low: Ints
    start: Ints
    stop: Ints
    offset: Ints
    prob: Floats
    sums: TailSums  # Scratch space.
    by_offset: Floats  # (LANES,) the same, for one edge's probabilities.


def new_atoms(axis: Axis, room: Ints) -> Atoms:
    """Edge e has room for ``room[e]`` atoms, and takes no time until it is placed."""
    start, cells = np.cumsum(room) - room, int(room.sum())
    prob = floats(cells)
    prob[start] = 1.0
    return Atoms(
        axis,
        ints(len(room)),
        start,
        start + 1,
        ints(cells),
        prob,
        new_tail_sums(axis),
        floats(LANES),
    )


def spreads(atoms: Atoms) -> Ints:
    return atoms.offset[atoms.stop - 1]


def law_of(atoms: Atoms, edge: int) -> tuple[Ints, Floats]:
    """An edge's points and their probabilities."""
    span = slice(atoms.start[edge], atoms.stop[edge])
    return atoms.low[edge] + atoms.offset[span], atoms.prob[span]


@inlined
def _add_mass(atoms: Atoms, edge: int, point: int, prob: float) -> None:
    first, stop = atoms.start[edge], atoms.stop[edge]
    if stop == first:
        atoms.low[edge] = point
    offset, atom = point - atoms.low[edge], stop
    while atom > first and atoms.offset[atom - 1] >= offset:  # At most two atoms back.
        atom -= 1
    if atom == stop:
        atoms.offset[atom], atoms.prob[atom], atoms.stop[edge] = offset, prob, stop + 1
    else:
        atoms.prob[atom] += prob


@inlined
def place_time(atoms: Atoms, edge: int, time: float, prob: float) -> None:
    """Share a time between the two nearest points, so that its mean stays.

    To place an edge, set its ``stop`` to its ``start``, and give its times in ascending order.
    """
    axis = atoms.axis
    point = int(time) if time <= axis.knee else axis.knee + tail_cell(axis, time, 0)
    beyond = time - time_at(axis, point)
    upper = (
        prob * min(beyond / width_at(axis, point), 1.0) if beyond and not axis.rounds_down else 0.0
    )
    _add_mass(atoms, edge, point, prob - upper)
    if upper:
        _add_mass(atoms, edge, point + 1, upper)
