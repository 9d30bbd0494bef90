"""The laws of listed paths under edge CDFs that change every round."""

from typing import Any

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import LANES, lane_sum, load, minimum, padded, splat, store
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints, floats, ints
from mmlp._oracles.short_rows import STEPS, score_batch
from mmlp._scoring.cdf_table import (
    RowAtoms,
    RowLaws,
    mark_stale,
    new_row_atoms,
    refresh,
    room_for_rows,
)
from mmlp._scoring.convolution import Rows, add_edge, new_rows, row_of
from mmlp._scoring.objective_weights import on_the_brink, start_tally, tally_path, weights_at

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
    edges: RowAtoms
    prefixes: Rows  # Row h is the law of the first h edges of ``held``.
    held: Ints
    held_hops: Ints  # (1,) how many of those are up to date.


def survival_width(rows: RowLaws, hops: int) -> int:
    even = hops * max(len(rows.cdf) - 1, STEPS)
    return padded(even if rows.even else rows.axis.knee + len(rows.axis.tail))


def new_path_laws(paths: PathSet, rows: RowLaws, edges: int) -> PathLaws:
    (count, hops), atoms = paths.edges.shape, new_row_atoms(rows, edges)
    prefixes = new_rows(hops + 1, (hops + 1) * room_for_rows(atoms, hops))
    prefixes.size[0] = prefixes.values[0] = 1
    return PathLaws(
        survival=floats(count, survival_width(rows, hops)),
        size=ints(count),
        envelope=floats(survival_width(rows, hops)),
        scored_at=ints(count),
        stamp=ints(1),
        batched=rows.even and len(rows.cdf) <= STEPS + 1,
        batch=ints(_BATCH),
        waiting=ints(1),
        edges=atoms,
        prefixes=prefixes,
        held=ints(hops),
        held_hops=ints(1),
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
    hops, pmfs, shared = paths.hops[path], laws.prefixes, 0
    room = len(pmfs.values) // len(pmfs.low)
    while shared < min(laws.held_hops[0], hops) and laws.held[shared] == paths.edges[path, shared]:
        shared += 1
    for hop in range(shared, hops):
        laws.held[hop] = edge = paths.edges[path, hop]
        refresh(laws.edges, edge)
        start = (hop + 1) * room
        out = pmfs.values[start : start + room]
        first, stop, low = add_edge(row_of(pmfs, hop), pmfs.low[hop], laws.edges.atoms, edge, out)
        pmfs.start[hop + 1], pmfs.size[hop + 1] = start + first, stop - first
        pmfs.low[hop + 1] = low
    laws.held_hops[0] = hops
    _write_survival(laws, path, row_of(pmfs, hops), pmfs.low[hops])


@inlined
def deliver(laws: PathLaws, paths: PathSet) -> None:
    """Bring the rows of all requested paths up to date."""
    if laws.waiting[0]:
        score_batch(
            laws.batch[: laws.waiting[0]], paths, laws.edges.rows.cdf, laws.survival, laws.size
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
    rows = laws.edges.rows
    return (
        chances
        if rows.even and rows.weighing.plain
        else chances * weights_at(rows.weighing, rows.axis, x)
    )


@inlined
def _job_late(laws: PathLaws, picks: Ints, unknown: int, x: int) -> tuple[Any, Any]:
    """The chance that the job is late, and that one more late path would make it so.

    With a spare, ``unknown`` more paths count as the envelope, and otherwise as taking no time.
    The sums are over chances of being late, so that a rare outlier's keeps its digits.
    """
    weighing, late = laws.edges.rows.weighing, splat(0.0)
    if not weighing.spare:
        for path in picks:
            late += load(laws.survival[path], x) * (1.0 - late)
        return late, 1.0 - late
    if weighing.spare == 1:  # As the tally below, but in registers.
        none, one = splat(1.0), splat(0.0)
        for j in range(len(picks) + unknown):
            own = load(laws.survival[picks[j]], x) if j < len(picks) else load(laws.envelope, x)
            late += one * own
            none, one = none - none * own, one - one * own + none * own
        return late, one
    late = start_tally(weighing)
    for path in picks:
        late = tally_path(weighing, late, load(laws.survival[path], x))
    for _ in range(unknown):
        late = tally_path(weighing, late, load(laws.envelope, x))
    return late, on_the_brink(weighing)


@inlined
def least_cost(laws: PathLaws, picks: Ints, unknown: int) -> float:
    """A bound below the cost of scored paths and ``unknown`` more. With none, it is the cost."""
    size = 0
    for path in picks:
        size = max(size, laws.size[path])
    area = splat(0.0)
    for x in range(0, size, LANES):
        area += _weighted(laws, _job_late(laws, picks, unknown, x)[0], x)
    return lane_sum(area)


@inlined
def find_envelope(laws: PathLaws, scored: Ints) -> None:
    for x in range(0, len(laws.envelope) if laws.edges.rows.weighing.spare else 0, LANES):
        least = splat(1.0)
        for path in scored:
            least = minimum(least, load(laws.survival[path], x))
        store(laws.envelope, x, least)


@inlined
def path_score(laws: PathLaws, path: Ints, k: int) -> float:
    """A set costs at least the mean of this over its paths. ``path`` holds one.

    Without a spare it is the cost of k copies, as a product of k CDFs is at most the mean of their
    k-th powers.
    """
    if laws.edges.rows.weighing.spare:
        return least_cost(laws, path, k - 1)
    area = splat(0.0)
    for x in range(0, laws.size[path[0]], LANES):
        late = own = load(laws.survival[path[0]], x)
        for _ in range(k - 1):
            late += own * (1.0 - late)
        area += _weighted(laws, late, x)
    return lane_sum(area)


@inlined
def linearise(laws: PathLaws, picks: Ints, slopes: Floats) -> float:
    """The cost of scored paths and one that takes no time. Stores its slopes by that one's row."""
    area = splat(0.0)
    for x in range(0, len(slopes), LANES):
        late, brink = _job_late(laws, picks, 0, x)
        store(slopes, x, _weighted(laws, brink, x))
        area += _weighted(laws, late, x)
    return lane_sum(area)


@inlined
def least_addition(laws: PathLaws, slopes: Floats, width: int) -> float:
    """What any candidate adds to a linearised cost, at the least."""
    area = splat(0.0)
    for x in range(0, width if laws.edges.rows.weighing.spare else 0, LANES):
        area += load(slopes, x) * load(laws.envelope, x)
    return lane_sum(area) * (1 - 1e-9)
