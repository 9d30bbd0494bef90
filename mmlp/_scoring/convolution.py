"""Kernels for the law of a path and the expected longest of several, in lattice steps."""

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel, view
from mmlp._compiled.simd.lanes import (
    LANES,
    delayed,
    lane_sum,
    load,
    load_rest,
    maximum,
    row_sum,
    splat,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._lattice.axis import NO_KNEE, time_at, width_at
from mmlp._lattice.edge_pmfs import Atoms
from mmlp._lattice.resolution import NEGLIGIBLE_MASS
from mmlp._lattice.tail_convolution import add_tails, append_time, list_pmf
from mmlp._model.arrays import Floats, Ints, floats, ints
from mmlp._model.errors import LimitError
from mmlp._scoring.cdf_table import RowAtoms, refresh
from mmlp._scoring.objective_weights import Weighing, start_tally, tally_path, weights_at

_MAX_CELLS = 2**28
_NARROW = 5  # Steps from an edge's least time to its greatest, as on the paper's lattice.


class Rows(Struct):
    """Laws, each over its own window of the axis.

    Row i covers ``size[i]`` points from ``low[i]`` and is stored from ``values[start[i]]``.
    """

    low: Ints
    size: Ints
    start: Ints
    values: Floats


class Scorer(Struct):
    """All that it takes to cost path sets under one list of laws."""

    laws: RowAtoms
    weighing: Weighing
    cdfs: Rows  # Of the paths that were scored last.
    scratch: Floats  # (2, width)
    window: Ints  # The points at which that set's job may or may not have ended.
    work: Floats  # (1,) multiplications so far, the unit of search budgets.


def new_rows(count: int, cells: int) -> Rows:
    """``count`` rows that share ``cells`` cells, evenly until ``start`` is changed."""
    if cells > _MAX_CELLS:
        raise LimitError(
            f"the laws of these paths need {cells:,} lattice points, and the limit is "
            f"{_MAX_CELLS:,}; use a smaller k, or times with a coarser step"
        )
    return Rows(ints(count), ints(count), np.arange(count) * (cells // count), floats(cells))


def new_scorer(laws: RowAtoms, weighing: Weighing, width: int, k: int) -> Scorer:
    return Scorer(
        laws, weighing, new_rows(k, k * width), floats(2, width + LANES), ints(2), floats(1)
    )


@view
def row_of(rows: Rows, i: int) -> Floats:
    return rows.values[rows.start[i] : rows.start[i] + rows.size[i]]


@inlined
def _add_narrow(pmf: Floats, atoms: Atoms, first: int, stop: int, out: Floats) -> None:
    """The same sums in the same order. Short rows stall on overlaps, so they shift in registers."""
    probs = atoms.by_offset
    store(probs, 0, splat(0.0))
    for atom in range(first, stop):
        probs[atoms.offset[atom]] = atoms.prob[atom]
    p0, p1, p2, p3, p4, p5 = probs[0], probs[1], probs[2], probs[3], probs[4], probs[5]
    before, x, size = splat(0.0), 0, len(pmf) + atoms.offset[stop - 1]
    while x < size:
        own = load_rest(pmf, x)
        total = own * p0 + delayed(before, own, 1) * p1 + delayed(before, own, 2) * p2
        total = total + delayed(before, own, 3) * p3 + delayed(before, own, 4) * p4
        store(out, x, total + delayed(before, own, 5) * p5)
        before, x = own, x + LANES


@helper
def _shift_and_add(pmf: Floats, atoms: Atoms, first: int, stop: int, out: Floats) -> int:
    """Convolve with some of an edge's atoms, in even steps. Returns the length of the result."""
    size = len(pmf)
    if atoms.offset[stop - 1] <= _NARROW and size + 2 * LANES <= len(out):
        _add_narrow(pmf, atoms, first, stop, out)
        return size + atoms.offset[stop - 1]
    whole = size - size % LANES
    for x in range(size + atoms.offset[stop - 1]):
        out[x] = 0.0
    for atom in range(first, stop):
        shift, prob = atoms.offset[atom], atoms.prob[atom]
        for x in range(0, whole, LANES):
            store(out, x + shift, load(out, x + shift) + load(pmf, x) * prob)
        for x in range(whole, size):
            out[x + shift] += pmf[x] * prob
    return size + atoms.offset[stop - 1]


@helper
def _add_across_knee(
    pmf: Floats, low: int, atoms: Atoms, edge: int, out: Floats
) -> tuple[int, int]:
    axis, sums, first = atoms.axis, atoms.sums, atoms.start[edge]
    early_atoms = 0
    for atom in range(first, atoms.stop[edge]):
        point = atoms.low[edge] + atoms.offset[atom]
        append_time(sums.right, atom - first, time_at(axis, point), atoms.prob[atom])
        early_atoms += point <= axis.knee
    sums.right.count[0] = atoms.stop[edge] - first
    list_pmf(sums.left, axis, pmf, low)
    early = min(max(axis.knee + 1 - low, 0), len(pmf))
    while early and pmf[early - 1] == 0:
        early -= 1
    size = 0
    if early and early_atoms:
        size = _shift_and_add(pmf[:early], atoms, first, first + early_atoms, out)
    return add_tails(sums, axis, out, size, low + atoms.low[edge])


@kernel
def add_edge(pmf: Floats, low: int, atoms: Atoms, edge: int, out: Floats) -> tuple[int, int, int]:
    """Convolve a law that starts at point ``low`` with an edge's.

    Returns ``first``, ``stop`` and the point at which the result ``out[first:stop]`` starts.
    Negligible tails are cut off.
    """
    if low + len(pmf) + atoms.low[edge] + atoms.offset[atoms.stop[edge] - 1] <= atoms.axis.knee:
        stop = _shift_and_add(pmf, atoms, atoms.start[edge], atoms.stop[edge], out)
        low += atoms.low[edge]
    else:
        low, stop = _add_across_knee(pmf, low, atoms, edge, out)
    first, mass = 0, out[0]
    while mass < NEGLIGIBLE_MASS:
        first += 1
        mass += out[first]
    mass = out[stop - 1]
    while mass < NEGLIGIBLE_MASS:
        stop -= 1
        mass += out[stop - 1]
    return first, stop, low + first


@inlined
def convolution_work(size: int, atoms: Atoms, edge: int) -> int:
    last = atoms.stop[edge] - 1
    in_tail = (len(atoms.axis.tail) - 1) * 256
    return (size + 64) * (last - atoms.start[edge] + 2) + atoms.offset[last] + in_tail


@helper
def set_cdf(rows: Rows, i: int, pmf: Floats, low: int) -> None:
    rows.low[i], rows.size[i] = low, len(pmf)
    cdf, total = row_of(rows, i), 0.0
    for x in range(len(pmf)):
        total += pmf[x]
        cdf[x] = total
    cdf[len(pmf) - 1] = 1.0


@helper
def _score_path(scorer: Scorer, paths: PathSet, j: int) -> None:
    """Put the CDF of path j's total into row j."""
    atoms = scorer.laws.atoms
    scorer.scratch[1, 0] = 1.0
    pmf, low = scorer.scratch[1][:1], 0
    for hop in range(paths.hops[j]):
        edge, out = paths.edges[j, hop], scorer.scratch[hop % 2]
        refresh(scorer.laws, edge)
        scorer.work[0] += convolution_work(len(pmf), atoms, edge)
        first, stop, low = add_edge(pmf, low, atoms, edge, out)
        pmf = out[first:stop]
    set_cdf(scorer.cdfs, j, pmf, low)


@helper
def _longest_of(scorer: Scorer) -> float:
    """E[max] of the scored paths: the area above the product of their CDFs."""
    cdfs, axis, product = scorer.cdfs, scorer.laws.atoms.axis, scorer.scratch[0]
    low = stop = cdfs.low[0]
    for j in range(len(cdfs.low)):
        low, stop = max(low, cdfs.low[j]), max(stop, cdfs.low[j] + cdfs.size[j])
    scorer.window[0], scorer.window[1] = low, stop
    for x in range(stop - low):
        product[x] = 1.0
    for j in range(len(cdfs.low)):
        cdf = row_of(cdfs, j)[low - cdfs.low[j] :]
        for x in range(len(cdf)):
            product[x] *= cdf[x]
    if stop <= axis.knee:
        return stop - row_sum(product, stop - low)
    area = time_at(axis, low)
    for x in range(stop - low):
        area += (1 - product[x]) * width_at(axis, low + x)
    return area


@inlined
def _deciding_point(cdfs: Rows, spare: int, at_end: bool) -> int:
    """Of the paths' first points, or their ends, the latest but ``spare``."""
    deciding = NO_KNEE
    for j in range(len(cdfs.low)):
        own, later = cdfs.low[j] + at_end * cdfs.size[j], 0
        for i in range(len(cdfs.low) if own < deciding else 0):
            later += cdfs.low[i] + at_end * cdfs.size[i] > own
        deciding = min(deciding, own) if later <= spare else deciding
    return deciding


@helper
def _weigh(scorer: Scorer) -> float:
    """The cost of the scored paths under any objective."""
    cdfs, weighing, axis = scorer.cdfs, scorer.weighing, scorer.laws.atoms.axis
    low = _deciding_point(cdfs, weighing.spare, False)
    stop = _deciding_point(cdfs, weighing.spare, True)
    scorer.window[0], scorer.window[1] = low, stop
    area, lanes = splat(0.0), scorer.scratch[1]
    for point in range(low, stop, LANES):
        job_late = start_tally(weighing)
        for j in range(len(cdfs.low)):
            cdf, first = row_of(cdfs, j), point - cdfs.low[j]
            if 0 <= first <= len(cdf) - LANES:
                done = load(cdf, first)
            else:
                for lane in range(LANES):
                    lanes[lane] = cdf[min(first + lane, len(cdf) - 1)] if first + lane >= 0 else 0.0
                done = load(lanes, 0)
            job_late = tally_path(weighing, job_late, maximum(1.0 - done, 0.0))
        store(scorer.scratch[0], point - low, 1.0 - job_late)
        area += job_late * weights_at(weighing, axis, point)
    scorer.work[0] += (stop - low) * len(cdfs.low) * (weighing.spare + 2)
    before = time_at(axis, low) * weighing.time_weight + weighing.miss_weight * (
        weighing.deadline[0] < low
    )
    return before + lane_sum(area)


@kernel
def score_set(scorer: Scorer, paths: PathSet) -> float:
    """The cost of ``paths``. Afterwards ``scratch[0]`` holds the job's CDF over the window."""
    for j in range(len(paths.hops)):
        _score_path(scorer, paths, j)
    return _longest_of(scorer) if scorer.weighing.plain else _weigh(scorer)
