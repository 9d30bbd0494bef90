"""Keeping bounds on costs true while the CDFs move, without costing anything.

An edge's *rise* is the area over which its new CDF lies above its old one. If the old and the new
time are drawn at the same quantile, the rise is E[max(old - new, 0)]: what a traversal can expect
to gain. A job ends sooner by no more than all its traversals gain together. So a set's cost falls
by at most the sum of the rises along its paths. Likewise it grows by at most the sum of the
*drops*, the areas over which the new CDFs lie below the old. Note that CDFs rise and drop, while
costs fall and grow: a rise makes an edge quicker, and lets a cost fall.

The chance to meet a deadline moves by at most the largest change of a CDF at any one time, for each
traversal. With a deadline, a rise or drop is the two effects, weighed as the cost weighs them.

CDFs are compared row by row. That is sound only while the rows stand for the same times, so all
bounds are given up when the table's ``times_version`` changes.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, maximum, minimum, store
from mmlp._compiled.simd.row_sums import weighted_row_sum
from mmlp._compiled.simd.width import LANES
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.cheapest_sets.watch_list import WatchList, clear
from mmlp._oracles.path_listing.path_table import PathTable, sum_along_paths
from mmlp._scoring.many_sets.cdf_table import CdfTable


class Drift(Struct):
    """Earlier CDFs, against which the current ones are measured. Edges are padded to whole vectors.

    Attributes
    ----------
    previous_cdf : (points - 1, edges) floats
        The last round's CDFs, under which the watch list's invariants hold. The last row of a CDF
        is always 1, and is left out.
    rebuild_cdf : (points - 1, edges) floats
        The CDFs under which the watch list was last rebuilt.
    previous_version, rebuild_version : (1,) ints
        The table's ``times_version`` at each of those two times.
    capacity : (edges,) floats
        No set traverses an edge more often than this.
    rise, drop : (edges,) floats
        The result of the last ``_measure_change``, in units of cost. Neither is negative.
    """

    previous_cdf: Floats
    rebuild_cdf: Floats
    previous_version: Ints
    rebuild_version: Ints
    capacity: Floats
    rise: Floats
    drop: Floats


def new_drift(capacity: Ints, cdf_table: CdfTable) -> Drift:
    points, edges = cdf_table.cdf.shape
    padded_capacity = float_zeros(edges)
    padded_capacity[: len(capacity)] = capacity
    return Drift(
        previous_cdf=float_zeros(points - 1, edges),
        rebuild_cdf=float_zeros(points - 1, edges),
        previous_version=int_zeros(1),
        rebuild_version=int_zeros(1),
        capacity=padded_capacity,
        rise=float_zeros(edges),
        drop=float_zeros(edges),
    )


@inlined
def _copy_cdf(cdf: Floats, target: Floats) -> None:
    """Copy as many rows of ``cdf`` as ``target`` has."""
    for cell in range(0, target.size, LANES):
        store(target, cell, load(cdf, cell))


@inlined
def _measure_change(drift: Drift, earlier_cdf: Floats, cdf_table: CdfTable) -> None:
    """Fill ``rise`` and ``drop`` for the change from ``earlier_cdf`` to the current CDFs."""
    weights = cdf_table.weights
    for edge in range(0, len(drift.rise), LANES):
        rise = drop = max_change = min_change = broadcast(0.0)
        for x in range(len(earlier_cdf)):
            change = load(cdf_table.cdf[x], edge) - load(earlier_cdf[x], edge)
            if weights.miss_weight:
                max_change = maximum(max_change, change)
                min_change = minimum(min_change, change)
            if not cdf_table.is_histogram:
                change *= load(cdf_table.times[x + 1], edge) - load(cdf_table.times[x], edge)
            rise += maximum(change, 0.0)
            drop -= minimum(change, 0.0)
        if weights.miss_weight:
            rise = rise * weights.time_weight + max_change * weights.miss_weight
            drop = drop * weights.time_weight - min_change * weights.miss_weight
        store(drift.rise, edge, rise)
        store(drift.drop, edge, drop)


@inlined
def loosen_watch_list(drift: Drift, watch: WatchList, paths: PathSet, cdf_table: CdfTable) -> None:
    """Loosen all of the watch list's bounds, so that they hold under this round's CDFs."""
    if drift.previous_version[0] != cdf_table.times_version[0]:
        drift.previous_version[0] = cdf_table.times_version[0]
        clear(watch)
    _measure_change(drift, drift.previous_cdf, cdf_table)
    _copy_cdf(cdf_table.cdf, drift.previous_cdf)

    for entry in range(0, len(watch.lower_bound), LANES):
        fall = weighted_row_sum(watch.traversals, drift.rise, 0, len(drift.rise), entry)
        store(watch.lower_bound, entry, load(watch.lower_bound, entry) - fall)

    # An unwatched set could traverse any edge up to its capacity.
    fall = broadcast(0.0)
    for edge in range(0, len(drift.rise), LANES):
        fall += load(drift.capacity, edge) * load(drift.rise, edge)
    watch.unwatched_fall[0] += lane_sum(fall)

    growth = 0.0
    for path in watch.sets[watch.incumbent[0]]:
        for hop in range(paths.hops[path]):
            growth += drift.drop[paths.edges[path, hop]]
    watch.upper_bound[0] += growth


@helper
def tighten_unwatched_bound(
    drift: Drift, watch: WatchList, table: PathTable, cdf_table: CdfTable
) -> None:
    """Replace ``unwatched_fall``, a sum over the rounds, by a direct measure if that is less.

    Rises and drops cancel over the rounds, so it measures the net rise since the rebuild. No set
    has fallen by more than k times the greatest rise along one path.

    The measure means nothing if ``times_version`` has changed since the rebuild, but does no harm
    then. The list was cleared, so ``unwatched_bound`` is 0, which holds whatever the fall.
    """
    _measure_change(drift, drift.rebuild_cdf, cdf_table)
    sum_along_paths(table, drift.rise)
    max_rise = 0.0
    for leaf in table.leaf:
        max_rise = max(max_rise, table.prefix_totals[leaf])
    k = watch.sets.shape[1]
    watch.unwatched_fall[0] = min(watch.unwatched_fall[0], k * max_rise)


@inlined
def loosen_score_bounds(
    drift: Drift, table: PathTable, cdf_table: CdfTable, k: int, score_bounds: Floats
) -> None:
    """Carry the last rebuild's bounds on the paths' scores over to the current CDFs.

    Without a spare, a score is the cost of k copies of a path, so it falls by at most k times the
    rise along it. With a spare, the search does not read these bounds.

    Call this just before each rebuild, as it also records the CDFs for the next one.
    """
    _measure_change(drift, drift.rebuild_cdf, cdf_table)
    sum_along_paths(table, drift.rise)
    same_version = drift.rebuild_version[0] == cdf_table.times_version[0]
    for path, leaf in enumerate(table.leaf):
        if same_version:
            score_bounds[path] -= k * table.prefix_totals[leaf]
        else:
            score_bounds[path] = 0.0
    _copy_cdf(cdf_table.cdf, drift.rebuild_cdf)
    drift.rebuild_version[0] = cdf_table.times_version[0]
