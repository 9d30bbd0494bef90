"""Laws that change every round, as a table of CDFs with one column per edge."""

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    if_positive,
    load,
    maximum,
    minimum,
    padded,
    splat,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import Axis, is_graded, new_axis
from mmlp._lattice.discretisation import path_room
from mmlp._lattice.edge_pmfs import Atoms, new_atoms, place_time
from mmlp._model.arrays import Flags, Floats, Ints, floats, ints
from mmlp._scoring.objective_weights import Weighing, horizon_of, new_weighing


class RowLaws(Struct):
    """Edge e takes at most ``times[x, e]`` steps with the chance ``cdf[x, e]``.

    Both ascend down a column, from time 0 and to a chance of 1. Edges are padded to whole vectors.
    Rows are *even* if row x is time x for every edge. Otherwise they are *free*.
    """

    cdf: Floats
    times: Floats
    even: bool
    layout: Ints  # (1,) goes up whenever ``times`` changes.
    axis: Axis  # For the totals of paths.
    weighing: Weighing  # Its deadline moves with the layout.


def new_row_laws(edges: int, rows: int, axis: Axis, weighing: Weighing) -> RowLaws:
    """The rows are even unless the axis is graded."""
    cdf, times = floats(rows, padded(edges)), floats(rows, padded(edges))
    cdf[:] = 1
    if not is_graded(axis):
        times[:] = np.arange(rows)[:, None]
    return RowLaws(cdf, times, not is_graded(axis), ints(1), axis, weighing)


class RowAtoms(Struct):
    """``atoms`` holds an edge's law of ``rows``, unless it is stale. Few edges are ever needed."""

    atoms: Atoms
    rows: RowLaws
    stale: Flags


def new_row_atoms(rows: RowLaws, edges: int) -> RowAtoms:
    room = np.full(edges, len(rows.cdf) * (1 if rows.even else 2))
    return RowAtoms(new_atoms(rows.axis, room), rows, np.zeros(edges, bool))


def fixed_atoms(atoms: Atoms) -> RowAtoms:
    """Known laws, which never go stale."""
    return RowAtoms(
        atoms, new_row_laws(0, 0, new_axis(), new_weighing()), np.zeros(len(atoms.low), bool)
    )


def room_for_rows(laws: RowAtoms, hops: int) -> int:
    return path_room(laws.atoms, hops, np.full(len(laws.stale), len(laws.rows.cdf) - 1))


@inlined
def mark_stale(laws: RowAtoms) -> None:
    for edge in range(len(laws.stale)):
        laws.stale[edge] = True


@helper
def _place_column(laws: RowAtoms, edge: int) -> None:
    atoms, rows, below = laws.atoms, laws.rows, 0.0
    atoms.stop[edge], laws.stale[edge] = atoms.start[edge], False
    for x in range(len(rows.cdf)):
        if rows.cdf[x, edge] > below:
            place_time(atoms, edge, rows.times[x, edge], rows.cdf[x, edge] - below)
            below = rows.cdf[x, edge]


@inlined
def refresh(laws: RowAtoms, edge: int) -> None:
    if laws.stale[edge]:
        _place_column(laws, edge)


@helper
def measure_rows(rows: RowLaws, mean: Floats, variance: Floats) -> None:
    horizon = horizon_of(rows.weighing, rows.axis)
    for edge in range(0, len(mean), LANES):
        least = first = second = below = splat(0.0)
        for x in range(len(rows.cdf)):
            time, cdf = minimum(load(rows.times[x], edge), horizon), load(rows.cdf[x], edge)
            least = if_positive(below, least, time)
            first += (cdf - below) * (time - least)
            second += (cdf - below) * ((time - least) * (time - least))
            below = cdf
        store(mean, edge, least + first)
        store(variance, edge, maximum(second - first * first, 0.0))
