"""The way from edges' laws to a lattice, with one function for each use of a lattice."""

from collections.abc import Sequence

from mmlp._lattice.discretisation import Lattice, build_lattice
from mmlp._lattice.law_table import LawTable
from mmlp._lattice.resolution import (
    REGRET_WORK,
    Resolution,
    is_cheap_to_convolve,
    resolution_for_envelopes,
    resolution_for_search,
    shared_step,
)
from mmlp._model.arrays import Ints
from mmlp._model.laws import Law


def lattice_for_search(
    laws: Sequence[Law],
    edges: Ints,
    *,
    max_hops: int,
    typical_hops: int,
    cost: float,
    work: float,
    least_steps: int | None,
) -> Lattice:
    table = LawTable([laws[edge] for edge in edges])
    resolution = resolution_for_search(table, typical_hops, cost, work, least_steps)
    return build_lattice(table, resolution, max_hops, edges, len(laws))


def lattice_for_envelopes(
    laws: Sequence[Law],
    edges: Ints,
    *,
    max_hops: int,
    typical_hops: int,
    cost: float,
    deadline: float | None,
) -> Lattice:
    table = LawTable([laws[edge] for edge in edges])
    resolution = resolution_for_envelopes(table, typical_hops, max_hops, cost, deadline)
    return build_lattice(table, resolution, max_hops, edges, len(laws))


def lattice_for_regret(
    laws: Sequence[Law], edges: Ints, *, max_hops: int, typical_hops: int, cost: float
) -> Lattice:
    table = LawTable([laws[edge] for edge in edges])
    step = shared_step(table)
    if step and is_cheap_to_convolve(table):
        resolution = Resolution(step)
    else:
        resolution = resolution_for_search(table, typical_hops, cost, REGRET_WORK)
    return build_lattice(table, resolution, max_hops, edges, len(laws))
