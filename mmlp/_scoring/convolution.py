"""Kernels for the law of a path and the expected longest of several, in lattice steps."""

import math

import numpy as np

from .._compiled.decorators import helper, inlined, kernel, view
from .._compiled.lanes import LANES, load, row_sum, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._model.errors import LimitError
from .graph import PathSet
from .lattice import Atoms

_NEGLIGIBLE = 1e-18  # Mass that may be cut off either end of a law, far below rounding.
_MAX_CELLS = 2**28


class Rows(Struct):
    """Laws, each over its own window of the lattice.

    Row i covers ``size[i]`` steps from ``low[i]`` and is stored from ``values[start[i]]``.
    """

    low: Ints
    size: Ints
    start: Ints
    values: Floats


class Scorer(Struct):
    """All that it takes to cost path sets under one list of laws."""

    atoms: Atoms
    cdfs: Rows
    scratch: Floats  # (2, width)
    picks: Ints  # Which rows of ``cdfs`` make up the set to cost.
    work: Floats  # (1,) multiplications so far, the unit of search budgets.


def window_width(spreads: Ints, hops: int) -> int:
    """Enough room for the law of any path of ``hops`` distinct edges with these spreads."""
    widest = np.sort(spreads)[-hops:].astype(float)
    # Hoeffding's inequality leaves only negligible mass outside this many steps.
    typical = 2 * math.sqrt(-math.log(_NEGLIGIBLE) / 2 * (widest**2).sum()) + widest[-1]
    return int(min(widest.sum(), typical)) + 2 * LANES


def new_rows(count: int, cells: int) -> Rows:
    """``count`` rows that share ``cells`` cells, evenly until ``start`` is changed."""
    if cells > _MAX_CELLS:
        raise LimitError(
            f"the laws of these paths need {cells:,} lattice points, and the limit is "
            f"{_MAX_CELLS:,}; use a smaller k, or times with a coarser step"
        )
    return Rows(ints(count), ints(count), np.arange(count) * (cells // count), floats(cells))


def new_scorer(atoms: Atoms, width: int, k: int, rows: int) -> Scorer:
    return Scorer(atoms, new_rows(rows, rows * width), floats(2, width), np.arange(k), floats(1))


@view
def row_of(rows: Rows, i: int) -> Floats:
    return rows.values[rows.start[i] : rows.start[i] + rows.size[i]]


@helper
def add_edge(pmf: Floats, atoms: Atoms, edge: int, out: Floats) -> tuple[int, int]:
    """Convolve ``pmf`` with an edge's law. ``out[first:stop]`` holds all but negligible tails."""
    size = len(pmf)
    whole = size - size % LANES
    stop = size + atoms.offset[atoms.start[edge + 1] - 1]
    for x in range(stop):
        out[x] = 0.0
    for atom in range(atoms.start[edge], atoms.start[edge + 1]):
        shift, prob = atoms.offset[atom], atoms.prob[atom]
        for x in range(0, whole, LANES):
            store(out, x + shift, load(out, x + shift) + load(pmf, x) * prob)
        for x in range(whole, size):
            out[x + shift] += pmf[x] * prob
    first, mass = 0, out[0]
    while mass < _NEGLIGIBLE:
        first += 1
        mass += out[first]
    mass = out[stop - 1]
    while mass < _NEGLIGIBLE:
        stop -= 1
        mass += out[stop - 1]
    return first, stop


@inlined
def convolution_work(size: int, atoms: Atoms, edge: int) -> int:
    last = atoms.start[edge + 1] - 1
    return (size + 64) * (last - atoms.start[edge] + 2) + atoms.offset[last]


@helper
def set_cdf(rows: Rows, i: int, pmf: Floats, low: int) -> None:
    rows.low[i], rows.size[i] = low, len(pmf)
    cdf, total = row_of(rows, i), 0.0
    for x in range(len(pmf)):
        total += pmf[x]
        cdf[x] = total
    cdf[len(pmf) - 1] = 1.0


@helper
def score_path(scorer: Scorer, paths: PathSet, j: int, row: int) -> None:
    """Put the CDF of path j's total into ``row``."""
    atoms = scorer.atoms
    scorer.scratch[1, 0] = 1.0
    pmf, low = scorer.scratch[1][:1], 0
    for hop in range(paths.hops[j]):
        edge, out = paths.edges[j, hop], scorer.scratch[hop % 2]
        scorer.work[0] += convolution_work(len(pmf), atoms, edge)
        first, stop = add_edge(pmf, atoms, edge, out)
        pmf, low = out[first:stop], low + atoms.low[edge] + first
    set_cdf(scorer.cdfs, row, pmf, low)


@helper
def longest_of(cdfs: Rows, picks: Ints, product: Floats) -> float:
    """E[max] of the picked rows: the area above the product of their CDFs."""
    low, stop = cdfs.low[picks[0]], cdfs.low[picks[0]]
    for i in picks:
        low, stop = max(low, cdfs.low[i]), max(stop, cdfs.low[i] + cdfs.size[i])
    for x in range(stop - low):
        product[x] = 1.0
    for i in picks:
        cdf = row_of(cdfs, i)[low - cdfs.low[i] :]
        for x in range(len(cdf)):
            product[x] *= cdf[x]
    return stop - row_sum(product, stop - low)


@helper
def score_set(scorer: Scorer, paths: PathSet) -> float:
    """The expected longest time of ``paths``, whose CDFs go into the picked rows."""
    for j in range(len(paths.hops)):
        score_path(scorer, paths, j, scorer.picks[j])
    return longest_of(scorer.cdfs, scorer.picks, scorer.scratch[0])


set_cost = kernel(score_set)
