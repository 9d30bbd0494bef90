"""The lattice cost of a path set.

Each path's CDF F_j is found by convolving its edges in turn. The expected longest time is the
integral of 1 - prod_j F_j. Under any other objective, the cost is a weighted sum of the chances
that the job is late, as ``objective_weights`` explains.

Only a *window* of points needs summing: before it the job cannot have ended, and after it the job
has ended for certain. The convolutions take nearly all of the work.
"""

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, maximum, store
from mmlp._compiled.simd.row_sums import row_sum
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, edges_on
from mmlp._lattice.axis import NO_KNEE, time_at, width_at
from mmlp._lattice.edge_pmfs import spreads
from mmlp._lattice.lattice import Lattice
from mmlp._lattice.path_width import path_buffer_size
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.convolution import convolution_work, convolve_edge
from mmlp._scoring.many_sets.lazy_pmfs import LazyPmfs, fixed_pmfs, refresh
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    add_to_late_count,
    start_late_count,
    weights_at,
)
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, new_even_rows, row_of, write_cdf


class Scorer(Struct):
    """The laws, the objective and the memory for scoring sets of k paths.

    Attributes
    ----------
    laws : LazyPmfs
        The edges' laws.
    weights : ObjectiveWeights
        The objective.
    cdfs : RaggedRows
        The CDFs of the k paths that were scored last.
    scratch : (2, width + LANES) floats
        The two buffers between which a path's PMF alternates. After ``score_set``, row 0 starts
        with the CDF of the finishing time over the window.
    window : (2,) ints
        The first point of the last set's window, and the one after its end.
    work : (1,) floats
        The work done so far.
    """

    laws: LazyPmfs
    weights: ObjectiveWeights
    cdfs: RaggedRows
    scratch: Floats
    window: Ints
    work: Floats


def new_scorer(laws: LazyPmfs, weights: ObjectiveWeights, width: int, k: int) -> Scorer:
    """Return a scorer for sets of k paths, each of which is convolved within ``width`` points."""
    return Scorer(
        laws=laws,
        weights=weights,
        cdfs=new_even_rows(k, width),
        scratch=float_zeros(2, width + LANES),
        window=int_zeros(2),
        work=float_zeros(1),
    )


def scorer_on(lattice: Lattice, weights: ObjectiveWeights, k: int, max_hops: int) -> Scorer:
    """Return a scorer for sets of k paths under the known laws of a lattice."""
    width = path_buffer_size(lattice.pmfs, max_hops)
    return new_scorer(fixed_pmfs(lattice.pmfs), weights, width, k)


def work_to_score(scorer: Scorer, paths: PathSet) -> float:
    """Estimate the work of ``score_set``, without doing any of it."""
    pmfs = scorer.laws.pmfs
    edges = edges_on(paths)
    # A path's law grows hop by hop, so it is taken to have half of its final width on average.
    width = min(spreads(pmfs)[edges].sum() / len(paths.hops), scorer.scratch.shape[1]) / 2
    convolving = sum(convolution_work(int(width), pmfs, edge) for edge in edges.tolist())
    return float(convolving + 2 * width * len(paths.hops) * (scorer.weights.spare + 2))


@kernel
def score_set(scorer: Scorer, paths: PathSet) -> float:
    """Return the lattice cost of a set of exactly k paths, and leave its CDFs in the scorer."""
    for j in range(len(paths.hops)):
        _write_path_cdf(scorer, paths, j)
    if scorer.weights.is_expected_longest:
        return _expected_longest(scorer)
    return _weighted_cost(scorer)


@helper
def _write_path_cdf(scorer: Scorer, paths: PathSet, j: int) -> None:
    """Convolve path j, and make its CDF row j of ``scorer.cdfs``."""
    pmfs = scorer.laws.pmfs
    # A path without edges takes no time.
    scorer.scratch[1, 0] = 1.0
    pmf = scorer.scratch[1][:1]
    low = 0
    for hop in range(paths.hops[j]):
        edge = paths.edges[j, hop]
        out = scorer.scratch[hop % 2]
        refresh(scorer.laws, edge)
        scorer.work[0] += convolution_work(len(pmf), pmfs, edge)
        first, stop, low = convolve_edge(pmf, low, pmfs, edge, out)
        pmf = out[first:stop]
    write_cdf(scorer.cdfs, j, pmf, low)


@helper
def _expected_longest(scorer: Scorer) -> float:
    """Return the area above the product of the CDFs in ``scorer.cdfs``."""
    cdfs = scorer.cdfs
    axis = scorer.laws.pmfs.axis
    low = cdfs.low[0]
    stop = cdfs.low[0]
    for j in range(len(cdfs.low)):
        low = max(low, cdfs.low[j])
        stop = max(stop, cdfs.low[j] + cdfs.size[j])
    scorer.window[0] = low
    scorer.window[1] = stop

    product = scorer.scratch[0]
    for x in range(stop - low):
        product[x] = 1.0
    for j in range(len(cdfs.low)):
        cdf = row_of(cdfs, j)[low - cdfs.low[j] :]
        for x in range(len(cdf)):
            product[x] *= cdf[x]

    if stop <= axis.knee:  # Every cell is one step wide.
        return stop - row_sum(product, stop - low)
    area = time_at(axis, low)
    for x in range(stop - low):
        area += (1 - product[x]) * width_at(axis, low + x)
    return area


@helper
def _weighted_cost(scorer: Scorer) -> float:
    """Return the cost of the CDFs in ``scorer.cdfs`` under any objective."""
    cdfs = scorer.cdfs
    weights = scorer.weights
    axis = scorer.laws.pmfs.axis
    low = _window_edge(cdfs, weights.spare, False)
    stop = _window_edge(cdfs, weights.spare, True)
    scorer.window[0] = low
    scorer.window[1] = stop

    # The last vector may run past the window, where the job is never late.
    in_window = broadcast(0.0)
    lanes = scorer.scratch[1]
    for point in range(low, stop, LANES):
        job_late = start_late_count(weights)
        for j in range(len(cdfs.low)):
            cdf = row_of(cdfs, j)
            first = point - cdfs.low[j]
            if 0 <= first <= len(cdf) - LANES:
                arrived = load(cdf, first)
            else:  # The vector overhangs the row, which is 0 before its start and ends in 1.
                for lane in range(LANES):
                    lanes[lane] = cdf[min(first + lane, len(cdf) - 1)] if first + lane >= 0 else 0.0
                arrived = load(lanes, 0)
            job_late = add_to_late_count(weights, job_late, maximum(1.0 - arrived, 0.0))
        store(scorer.scratch[0], point - low, 1.0 - job_late)
        in_window += job_late * weights_at(weights, axis, point)
    scorer.work[0] += (stop - low) * len(cdfs.low) * (weights.spare + 2)

    # Before the window, the job is late for certain.
    before_window = time_at(axis, low) * weights.time_weight
    if weights.deadline[0] < low:
        before_window += weights.miss_weight
    return before_window + lane_sum(in_window)


@inlined
def _window_edge(cdfs: RaggedRows, spare: int, at_end: bool) -> int:
    """Return the latest but ``spare`` of the rows' first points, or with ``at_end`` of their ends.

    That is the earliest of them that at most ``spare`` others exceed.
    """
    earliest = NO_KNEE  # This is later than any point.
    for j in range(len(cdfs.low)):
        point = cdfs.low[j] + (cdfs.size[j] if at_end else 0)
        if point >= earliest:
            continue
        later_rows = 0
        for i in range(len(cdfs.low)):
            other_point = cdfs.low[i] + (cdfs.size[i] if at_end else 0)
            later_rows += 1 if other_point > point else 0
        if later_rows <= spare:
            earliest = point
    return earliest
