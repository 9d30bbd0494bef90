"""Edges' PMFs that are made from a table of CDFs when they are first needed.

A policy rewrites its whole table in every round, but the oracle convolves only a few edges. So a
round marks all PMFs as stale, and each is refreshed just before it is used.
"""

import functools

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import new_axis
from mmlp._lattice.edge_pmfs import EdgePmfs, new_edge_pmfs, place_time
from mmlp._lattice.path_width import path_buffer_size
from mmlp._model.arrays import Bools
from mmlp._scoring.many_sets.cdf_table import CdfTable, new_cdf_table
from mmlp._scoring.many_sets.objective_weights import new_objective_weights


class LazyPmfs(Struct):
    """PMFs, and the table from which they are refreshed.

    Attributes
    ----------
    pmfs : EdgePmfs
        The laws of the edges that are not stale.
    cdf_table : CdfTable
        The current laws of all edges. It is empty if the laws are fixed.
    stale : (edges,) bools
        Whether an edge's column may have changed since its PMF was made.
    """

    pmfs: EdgePmfs
    cdf_table: CdfTable
    stale: Bools


def new_lazy_pmfs(table: CdfTable, edges: int) -> LazyPmfs:
    """Return PMFs for a table. They take no time until they are marked as stale and refreshed."""
    atoms_per_row = 1 if table.is_histogram else 2  # A sketch row's time may be split.
    pmfs = new_edge_pmfs(table.axis, np.full(edges, len(table.cdf) * atoms_per_row))
    return LazyPmfs(pmfs=pmfs, cdf_table=table, stale=np.zeros(edges, bool))


def fixed_pmfs(pmfs: EdgePmfs) -> LazyPmfs:
    """Wrap known laws, so that one compiled scorer serves both kinds. Never mark them as stale."""
    return LazyPmfs(pmfs=pmfs, cdf_table=_empty_table(), stale=np.zeros(len(pmfs.low), bool))


@functools.cache
def _empty_table() -> CdfTable:
    return new_cdf_table(0, 0, new_axis(), new_objective_weights())


def table_buffer_size(laws: LazyPmfs, hops: int) -> int:
    """Return the ``path_buffer_size`` that suffices whatever the table comes to hold."""
    max_spreads = np.full(len(laws.stale), len(laws.cdf_table.cdf) - 1)
    return path_buffer_size(laws.pmfs, hops, max_spreads)


@inlined
def mark_stale(laws: LazyPmfs) -> None:
    for edge in range(len(laws.stale)):
        laws.stale[edge] = True


@inlined
def refresh(laws: LazyPmfs, edge: int) -> None:
    """Bring an edge's PMF up to date with the table."""
    if laws.stale[edge]:
        _place_column(laws, edge)


@helper
def _place_column(laws: LazyPmfs, edge: int) -> None:
    pmfs = laws.pmfs
    table = laws.cdf_table
    pmfs.stop[edge] = pmfs.start[edge]
    laws.stale[edge] = False
    previous_cdf = 0.0
    for x in range(len(table.cdf)):
        if table.cdf[x, edge] > previous_cdf:
            place_time(pmfs, edge, table.times[x, edge], table.cdf[x, edge] - previous_cdf)
            previous_cdf = table.cdf[x, edge]
