"""Kernels for the law of a path and the expected longest of several, in lattice steps."""

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel, view
from mmlp._compiled.simd.lanes import (
    LANES,
    broadcast,
    lane_sum,
    load,
    load_masked,
    maximum,
    row_sum,
    shift_lanes,
    store,
)
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._lattice.axis import NO_KNEE, time_at, width_at
from mmlp._lattice.discretisation import Lattice, path_buffer_size
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._lattice.resolution import NEGLIGIBLE_MASS
from mmlp._lattice.tail_convolution import add_tails, append_time, list_pmf
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.errors import LimitError
from mmlp._scoring.cdf_table import LazyPmfs, fixed_pmfs, refresh
from mmlp._scoring.objective_weights import (
    ObjectiveWeights,
    add_to_late_count,
    start_late_count,
    weights_at,
)

_MAX_CELLS = 2**28
_NARROW = 5  # Steps from an edge's least time to its greatest, as on the paper's lattice.


class RaggedRows(Struct):
    """Laws, each over its own window of the axis.

    Row i covers ``size[i]`` points from ``low[i]`` and is stored from ``values[start[i]]``.
    """

    low: Ints
    size: Ints
    start: Ints
    values: Floats


class Scorer(Struct):
    """All that it takes to cost path sets under one list of laws."""

    laws: LazyPmfs
    weights: ObjectiveWeights
    cdfs: RaggedRows  # Of the paths that were scored last.
    scratch: Floats  # (2, width)
    window: Ints  # The points at which that set's job may or may not have ended.
    work: Floats  # (1,) multiplications so far, the unit of search budgets.


def new_ragged_rows(count: int, cells: int) -> RaggedRows:
    """``count`` rows that share ``cells`` cells, evenly until ``start`` is changed."""
    if cells > _MAX_CELLS:
        raise LimitError(
            f"the laws of these paths need {cells:,} lattice points, and the limit is "
            f"{_MAX_CELLS:,}; use a smaller k, or times with a coarser step"
        )
    return RaggedRows(
        int_zeros(count), int_zeros(count), np.arange(count) * (cells // count), float_zeros(cells)
    )


def new_scorer(laws: LazyPmfs, weights: ObjectiveWeights, width: int, k: int) -> Scorer:
    return Scorer(
        laws,
        weights,
        new_ragged_rows(k, k * width),
        float_zeros(2, width + LANES),
        int_zeros(2),
        float_zeros(1),
    )


def scorer_on(lattice: Lattice, weights: ObjectiveWeights, k: int, max_hops: int) -> Scorer:
    """A scorer for sets of k paths under the known laws of a lattice."""
    width = path_buffer_size(lattice.pmfs, max_hops)
    return new_scorer(fixed_pmfs(lattice.pmfs), weights, width, k)


@view
def row_of(rows: RaggedRows, i: int) -> Floats:
    return rows.values[rows.start[i] : rows.start[i] + rows.size[i]]


@inlined
def _add_narrow(pmf: Floats, pmfs: EdgePmfs, first: int, stop: int, out: Floats) -> None:
    """The same sums in the same order. Short rows stall on overlaps, so they shift in registers."""
    probs = pmfs.by_offset
    store(probs, 0, broadcast(0.0))
    for atom in range(first, stop):
        probs[pmfs.offset[atom]] = pmfs.prob[atom]
    p0, p1, p2, p3, p4, p5 = probs[0], probs[1], probs[2], probs[3], probs[4], probs[5]
    before, x, size = broadcast(0.0), 0, len(pmf) + pmfs.offset[stop - 1]
    while x < size:
        own = load_masked(pmf, x)
        total = own * p0 + shift_lanes(before, own, 1) * p1 + shift_lanes(before, own, 2) * p2
        total = total + shift_lanes(before, own, 3) * p3 + shift_lanes(before, own, 4) * p4
        store(out, x, total + shift_lanes(before, own, 5) * p5)
        before, x = own, x + LANES


@helper
def _shift_and_add(pmf: Floats, pmfs: EdgePmfs, first: int, stop: int, out: Floats) -> int:
    """Convolve with some of an edge's atoms, in even steps. Returns the length of the result."""
    size = len(pmf)
    if pmfs.offset[stop - 1] <= _NARROW and size + 2 * LANES <= len(out):
        _add_narrow(pmf, pmfs, first, stop, out)
        return size + pmfs.offset[stop - 1]
    whole = size - size % LANES
    for x in range(size + pmfs.offset[stop - 1]):
        out[x] = 0.0
    for atom in range(first, stop):
        shift, prob = pmfs.offset[atom], pmfs.prob[atom]
        for x in range(0, whole, LANES):
            store(out, x + shift, load(out, x + shift) + load(pmf, x) * prob)
        for x in range(whole, size):
            out[x + shift] += pmf[x] * prob
    return size + pmfs.offset[stop - 1]


@helper
def _add_across_knee(
    pmf: Floats, low: int, pmfs: EdgePmfs, edge: int, out: Floats
) -> tuple[int, int]:
    axis, sums, first = pmfs.axis, pmfs.sums, pmfs.start[edge]
    early_atoms = 0
    for atom in range(first, pmfs.stop[edge]):
        point = pmfs.low[edge] + pmfs.offset[atom]
        append_time(sums.right, atom - first, time_at(axis, point), pmfs.prob[atom])
        early_atoms += point <= axis.knee
    sums.right.count[0] = pmfs.stop[edge] - first
    list_pmf(sums.left, axis, pmf, low)
    early = min(max(axis.knee + 1 - low, 0), len(pmf))
    while early and pmf[early - 1] == 0:
        early -= 1
    size = 0
    if early and early_atoms:
        size = _shift_and_add(pmf[:early], pmfs, first, first + early_atoms, out)
    return add_tails(sums, axis, out, size, low + pmfs.low[edge])


@kernel
def convolve_edge(
    pmf: Floats, low: int, pmfs: EdgePmfs, edge: int, out: Floats
) -> tuple[int, int, int]:
    """Convolve a law that starts at point ``low`` with an edge's.

    Returns ``first``, ``stop`` and the point at which the result ``out[first:stop]`` starts.
    Negligible tails are cut off.
    """
    if low + len(pmf) + pmfs.low[edge] + pmfs.offset[pmfs.stop[edge] - 1] <= pmfs.axis.knee:
        stop = _shift_and_add(pmf, pmfs, pmfs.start[edge], pmfs.stop[edge], out)
        low += pmfs.low[edge]
    else:
        low, stop = _add_across_knee(pmf, low, pmfs, edge, out)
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
def convolution_work(size: int, pmfs: EdgePmfs, edge: int) -> int:
    last = pmfs.stop[edge] - 1
    in_tail = (len(pmfs.axis.tail) - 1) * 256
    return (size + 64) * (last - pmfs.start[edge] + 2) + pmfs.offset[last] + in_tail


@helper
def write_cdf(rows: RaggedRows, i: int, pmf: Floats, low: int) -> None:
    rows.low[i], rows.size[i] = low, len(pmf)
    cdf, total = row_of(rows, i), 0.0
    for x in range(len(pmf)):
        total += pmf[x]
        cdf[x] = total
    cdf[len(pmf) - 1] = 1.0


@helper
def _score_path(scorer: Scorer, paths: PathSet, j: int) -> None:
    """Put the CDF of path j's total into row j."""
    pmfs = scorer.laws.pmfs
    scorer.scratch[1, 0] = 1.0
    pmf, low = scorer.scratch[1][:1], 0
    for hop in range(paths.hops[j]):
        edge, out = paths.edges[j, hop], scorer.scratch[hop % 2]
        refresh(scorer.laws, edge)
        scorer.work[0] += convolution_work(len(pmf), pmfs, edge)
        first, stop, low = convolve_edge(pmf, low, pmfs, edge, out)
        pmf = out[first:stop]
    write_cdf(scorer.cdfs, j, pmf, low)


@helper
def _longest_of(scorer: Scorer) -> float:
    """E[max] of the scored paths: the area above the product of their CDFs."""
    cdfs, axis, product = scorer.cdfs, scorer.laws.pmfs.axis, scorer.scratch[0]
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
def _deciding_point(cdfs: RaggedRows, spare: int, at_end: bool) -> int:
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
    cdfs, weights, axis = scorer.cdfs, scorer.weights, scorer.laws.pmfs.axis
    low = _deciding_point(cdfs, weights.spare, False)
    stop = _deciding_point(cdfs, weights.spare, True)
    scorer.window[0], scorer.window[1] = low, stop
    area, lanes = broadcast(0.0), scorer.scratch[1]
    for point in range(low, stop, LANES):
        job_late = start_late_count(weights)
        for j in range(len(cdfs.low)):
            cdf, first = row_of(cdfs, j), point - cdfs.low[j]
            if 0 <= first <= len(cdf) - LANES:
                done = load(cdf, first)
            else:
                for lane in range(LANES):
                    lanes[lane] = cdf[min(first + lane, len(cdf) - 1)] if first + lane >= 0 else 0.0
                done = load(lanes, 0)
            job_late = add_to_late_count(weights, job_late, maximum(1.0 - done, 0.0))
        store(scorer.scratch[0], point - low, 1.0 - job_late)
        area += job_late * weights_at(weights, axis, point)
    scorer.work[0] += (stop - low) * len(cdfs.low) * (weights.spare + 2)
    before = time_at(axis, low) * weights.time_weight + weights.miss_weight * (
        weights.deadline[0] < low
    )
    return before + lane_sum(area)


@kernel
def score_set(scorer: Scorer, paths: PathSet) -> float:
    """The cost of ``paths``. Afterwards ``scratch[0]`` holds the job's CDF over the window."""
    for j in range(len(paths.hops)):
        _score_path(scorer, paths, j)
    return _longest_of(scorer) if scorer.weights.is_expected_longest else _weigh(scorer)
