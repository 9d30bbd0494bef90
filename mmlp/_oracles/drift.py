"""Keeping the watch list's bounds true while the CDFs move.

If an edge's CDF rises by some area, a set's cost falls by at most that area per traversal of the
edge. If it drops, the cost grows by at most as much. Likewise, the chance to meet a deadline moves
by at most the largest change of the CDF at any time.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    LANES,
    broadcast,
    lane_sum,
    load,
    maximum,
    minimum,
    store,
    weighted_row_sum,
)
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.path_table import PathTable, sum_along_paths
from mmlp._oracles.watch_list import WatchList, clear
from mmlp._scoring.cdf_table import CdfTable


class Drift(Struct):
    """CDFs are (time, edge), without their last row of ones. Edges are padded to whole vectors."""

    previous: Floats  # The CDFs for which the watch list's invariants hold.
    anchor: Floats  # The CDFs under which the list was built.
    layout: Ints  # (2,) of the rows that each of those two is on.
    capacity: Floats  # No set traverses an edge more often.
    rise: Floats  # Per edge, the result of ``_measure_change``: the area that the CDF gained,
    drop: Floats  # and the area that it lost.


def new_drift(capacity: Ints, rows: CdfTable) -> Drift:
    steps, edges = len(rows.cdf) - 1, rows.cdf.shape[1]
    drift = Drift(
        float_zeros(steps, edges),
        float_zeros(steps, edges),
        int_zeros(2),
        *(float_zeros(edges) for _ in range(3)),
    )
    drift.capacity[: len(capacity)] = capacity
    return drift


@inlined
def remember(memory: Floats, cdf: Floats) -> None:
    for cell in range(0, memory.size, LANES):
        store(memory, cell, load(cdf, cell))


@inlined
def _measure_change(drift: Drift, before: Floats, rows: CdfTable) -> None:
    weights = rows.weights
    for edge in range(0, len(drift.rise), LANES):
        rise = drop = most = least = broadcast(0.0)
        for x in range(len(before)):
            change = load(rows.cdf[x], edge) - load(before[x], edge)
            if weights.miss_weight:
                most, least = maximum(most, change), minimum(least, change)
            if not rows.even:
                change *= load(rows.times[x + 1], edge) - load(rows.times[x], edge)
            rise += maximum(change, 0.0)
            drop -= minimum(change, 0.0)
        if weights.miss_weight:
            rise = rise * weights.time_weight + most * weights.miss_weight
            drop = drop * weights.time_weight - least * weights.miss_weight
        store(drift.rise, edge, rise)
        store(drift.drop, edge, drop)


@inlined
def follow_drift(drift: Drift, watch: WatchList, paths: PathSet, rows: CdfTable) -> None:
    """Loosen every bound by as much as it takes to hold under ``rows``."""
    if drift.layout[0] != rows.layout[0]:
        drift.layout[0] = rows.layout[0]
        clear(watch)
    _measure_change(drift, drift.previous, rows)
    remember(drift.previous, rows.cdf)
    for first in range(0, len(watch.bound), LANES):
        fall = weighted_row_sum(watch.usage, drift.rise, 0, len(drift.rise), first)
        store(watch.bound, first, load(watch.bound, first) - fall)
    fall = broadcast(0.0)
    for edge in range(0, len(drift.rise), LANES):
        fall += load(drift.capacity, edge) * load(drift.rise, edge)
    watch.outsider_fall[0] += lane_sum(fall)
    growth = 0.0
    for path in watch.sets[watch.leader[0]]:
        for hop in range(paths.hops[path]):
            growth += drift.drop[paths.edges[path, hop]]
    watch.ceiling[0] += growth


@helper
def tighten_outsiders(drift: Drift, watch: WatchList, table: PathTable, rows: CdfTable) -> None:
    """Rises and drops cancel over the rounds, and no set falls more than k times one path."""
    _measure_change(drift, drift.anchor, rows)
    sum_along_paths(table, drift.rise)
    most = 0.0
    for leaf in table.leaf:
        most = max(most, table.totals[leaf])
    watch.outsider_fall[0] = min(watch.outsider_fall[0], watch.sets.shape[1] * most)


@inlined
def lower_scores(drift: Drift, table: PathTable, rows: CdfTable, k: int, bounds: Floats) -> None:
    """Make bounds below the paths' scores hold under ``rows``, which become the anchor."""
    _measure_change(drift, drift.anchor, rows)
    sum_along_paths(table, drift.rise)
    comparable = drift.layout[1] == rows.layout[0]
    for path, leaf in enumerate(table.leaf):
        bounds[path] = bounds[path] - k * table.totals[leaf] if comparable else 0.0
    remember(drift.anchor, rows.cdf)
    drift.layout[1] = rows.layout[0]
