"""The laws of listed paths under edge CDFs that change every round."""

from typing import Any

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, lane_sum, load, minimum, padded, store
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.short_rows import STEPS, score_batch
from mmlp._scoring.cdf_table import (
    CdfTable,
    LazyPmfs,
    mark_stale,
    new_lazy_pmfs,
    refresh,
    table_buffer_size,
)
from mmlp._scoring.convolution import RaggedRows, convolve_edge, new_ragged_rows, row_of
from mmlp._scoring.objective_weights import (
    add_to_late_count,
    chance_no_spare_left,
    start_late_count,
    weights_at,
)

_BATCH = 16


class PathLaws(Struct):
    """``survival[path, x]`` is the chance that the path's total is beyond point x of the axis.

    A row is up to date if ``scored_at`` holds the current stamp. Short even rows are convolved in
    batches. Others go one by one, and a path reuses the prefixes that it shares with the last.
    """

    survival: Floats
    size: Ints  # Per path, the x from which its row is 0.
    envelope: Floats  # The least of the candidates' rows, where there is a spare.
    scored_at: Ints
    stamp: Ints  # (1,) goes up whenever the CDFs change.
    batched: bool
    batch: Ints  # The first ``waiting[0]`` are requested and not yet scored.
    waiting: Ints  # (1,)
    edges: LazyPmfs
    prefixes: RaggedRows  # Row h is the law of the first h edges of ``held``.
    held: Ints
    held_hops: Ints  # (1,) how many of those are up to date.


def survival_width(rows: CdfTable, hops: int) -> int:
    even = hops * max(len(rows.cdf) - 1, STEPS)
    return padded(even if rows.even else rows.axis.knee + len(rows.axis.tail))


def new_path_laws(paths: PathSet, rows: CdfTable, edges: int) -> PathLaws:
    (count, hops), pmfs = paths.edges.shape, new_lazy_pmfs(rows, edges)
    prefixes = new_ragged_rows(hops + 1, (hops + 1) * table_buffer_size(pmfs, hops))
    prefixes.size[0] = prefixes.values[0] = 1
    return PathLaws(
        survival=float_zeros(count, survival_width(rows, hops)),
        size=int_zeros(count),
        envelope=float_zeros(survival_width(rows, hops)),
        scored_at=int_zeros(count),
        stamp=int_zeros(1),
        batched=rows.even and len(rows.cdf) <= STEPS + 1,
        batch=int_zeros(_BATCH),
        waiting=int_zeros(1),
        edges=pmfs,
        prefixes=prefixes,
        held=int_zeros(hops),
        held_hops=int_zeros(1),
    )


@inlined
def forget(laws: PathLaws) -> None:
    """Call when the edges' CDFs have changed."""
    laws.stamp[0] += 1
    if not laws.batched:
        laws.held_hops[0] = 0
        mark_stale(laws.edges)


@inlined
def _write_survival(laws: PathLaws, path: int, pmf: Floats, low: int) -> None:
    row, size, beyond = laws.survival[path], low + len(pmf) - 1, 0.0
    for x in range(size, laws.size[path]):
        row[x] = 0.0
    for x in range(size - 1, low - 1, -1):
        beyond += pmf[x + 1 - low]
        row[x] = beyond
    for x in range(low):
        row[x] = 1.0
    laws.size[path] = size


@kernel
def _score_path(laws: PathLaws, paths: PathSet, path: int) -> None:
    hops, prefix_pmfs, shared = paths.hops[path], laws.prefixes, 0
    room = len(prefix_pmfs.values) // len(prefix_pmfs.low)
    while shared < min(laws.held_hops[0], hops) and laws.held[shared] == paths.edges[path, shared]:
        shared += 1
    for hop in range(shared, hops):
        laws.held[hop] = edge = paths.edges[path, hop]
        refresh(laws.edges, edge)
        start = (hop + 1) * room
        out = prefix_pmfs.values[start : start + room]
        first, stop, low = convolve_edge(
            row_of(prefix_pmfs, hop), prefix_pmfs.low[hop], laws.edges.pmfs, edge, out
        )
        prefix_pmfs.start[hop + 1], prefix_pmfs.size[hop + 1] = start + first, stop - first
        prefix_pmfs.low[hop + 1] = low
    laws.held_hops[0] = hops
    _write_survival(laws, path, row_of(prefix_pmfs, hops), prefix_pmfs.low[hops])


@inlined
def deliver(laws: PathLaws, paths: PathSet) -> None:
    """Bring the rows of all requested paths up to date."""
    if laws.waiting[0]:
        score_batch(
            laws.batch[: laws.waiting[0]], paths, laws.edges.cdf_table.cdf, laws.survival, laws.size
        )
        laws.waiting[0] = 0


@inlined
def request(laws: PathLaws, paths: PathSet, wanted: Ints) -> None:
    """Have paths scored, by the next ``deliver`` at the latest."""
    for path in wanted:
        if laws.scored_at[path] == laws.stamp[0]:
            continue
        laws.scored_at[path] = laws.stamp[0]
        if not laws.batched:
            _score_path(laws, paths, path)
            continue
        laws.batch[laws.waiting[0]] = path
        laws.waiting[0] += 1
        if laws.waiting[0] == _BATCH:
            deliver(laws, paths)


@inlined
def _weighted(laws: PathLaws, chances: Any, x: int) -> Any:
    rows = laws.edges.cdf_table
    return (
        chances
        if rows.even and rows.weights.is_expected_longest
        else chances * weights_at(rows.weights, rows.axis, x)
    )


@inlined
def _job_late(laws: PathLaws, picks: Ints, unknown: int, x: int) -> tuple[Any, Any]:
    """The chance that the job is late, and that one more late path would make it so.

    With a spare, ``unknown`` more paths count as the envelope, and otherwise as taking no time.
    The sums are over chances of being late, so that a rare outlier's keeps its digits.
    """
    weights, late = laws.edges.cdf_table.weights, broadcast(0.0)
    if not weights.spare:
        for path in picks:
            late += load(laws.survival[path], x) * (1.0 - late)
        return late, 1.0 - late
    if weights.spare == 1:  # As the tally below, but in registers.
        none, one = broadcast(1.0), broadcast(0.0)
        for j in range(len(picks) + unknown):
            own = load(laws.survival[picks[j]], x) if j < len(picks) else load(laws.envelope, x)
            late += one * own
            none, one = none - none * own, one - one * own + none * own
        return late, one
    late = start_late_count(weights)
    for path in picks:
        late = add_to_late_count(weights, late, load(laws.survival[path], x))
    for _ in range(unknown):
        late = add_to_late_count(weights, late, load(laws.envelope, x))
    return late, chance_no_spare_left(weights)


@inlined
def least_cost(laws: PathLaws, picks: Ints, unknown: int) -> float:
    """A bound below the cost of scored paths and ``unknown`` more. With none, it is the cost."""
    size = 0
    for path in picks:
        size = max(size, laws.size[path])
    area = broadcast(0.0)
    for x in range(0, size, LANES):
        area += _weighted(laws, _job_late(laws, picks, unknown, x)[0], x)
    return lane_sum(area)


@inlined
def find_envelope(laws: PathLaws, scored: Ints) -> None:
    for x in range(0, len(laws.envelope) if laws.edges.cdf_table.weights.spare else 0, LANES):
        least = broadcast(1.0)
        for path in scored:
            least = minimum(least, load(laws.survival[path], x))
        store(laws.envelope, x, least)


@inlined
def path_score(laws: PathLaws, path: Ints, k: int) -> float:
    """A set costs at least the mean of this over its paths. ``path`` holds one.

    Without a spare it is the cost of k copies, as a product of k CDFs is at most the mean of their
    k-th powers.
    """
    if laws.edges.cdf_table.weights.spare:
        return least_cost(laws, path, k - 1)
    area = broadcast(0.0)
    for x in range(0, laws.size[path[0]], LANES):
        late = own = load(laws.survival[path[0]], x)
        for _ in range(k - 1):
            late += own * (1.0 - late)
        area += _weighted(laws, late, x)
    return lane_sum(area)


@inlined
def linearise(laws: PathLaws, picks: Ints, slopes: Floats) -> float:
    """The cost of scored paths and one that takes no time. Stores its slopes by that one's row."""
    area = broadcast(0.0)
    for x in range(0, len(slopes), LANES):
        late, brink = _job_late(laws, picks, 0, x)
        store(slopes, x, _weighted(laws, brink, x))
        area += _weighted(laws, late, x)
    return lane_sum(area)


@inlined
def least_addition(laws: PathLaws, slopes: Floats, width: int) -> float:
    """What any candidate adds to a linearised cost, at the least."""
    area = broadcast(0.0)
    for x in range(0, width if laws.edges.cdf_table.weights.spare else 0, LANES):
        area += load(slopes, x) * load(laws.envelope, x)
    return lane_sum(area) * (1 - 1e-9)
