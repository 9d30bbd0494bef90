"""The laws of listed paths under edge CDFs that change every round."""

from typing import Any

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import LANES, lane_sum, load, padded, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._scoring.axis import widths_at
from .._scoring.convolution import Rows, add_edge, new_rows, row_of
from .._scoring.graph import PathSet
from .._scoring.row_laws import RowAtoms, RowLaws, mark_stale, new_row_atoms, refresh, room_for_rows
from .path_batch import STEPS, Batch, new_batch, score_batch


class PathLaws(Struct):
    """``survival[path, x]`` is the chance that the path's total is beyond point x of the axis.

    A row is up to date if ``scored_at`` holds the current stamp. Short even rows are convolved in
    batches. Others go one by one, and a path reuses the prefixes that it shares with the last.
    """

    survival: Floats
    size: Ints  # Per path, the x from which its row is 0.
    scored_at: Ints
    stamp: Ints  # (1,) goes up whenever the CDFs change.
    batched: bool
    batch: Batch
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
        scored_at=ints(count),
        stamp=ints(1),
        batched=rows.even and len(rows.cdf) <= STEPS + 1,
        batch=new_batch(hops),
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


@helper
def _score_path(laws: PathLaws, paths: PathSet, path: int) -> None:
    hops, pmfs, shared = paths.hops[path], laws.prefixes, 0
    room = len(pmfs.values) // len(pmfs.low)
    while shared < min(laws.held_hops[0], hops) and laws.held[shared] == paths.edges[path, shared]:
        shared += 1
    for hop in range(shared, hops):
        laws.held[hop] = edge = paths.edges[path, hop]
        refresh(laws.edges, edge)
        start = (hop + 1) * room
        first, stop, low = add_edge(
            row_of(pmfs, hop),
            pmfs.low[hop],
            laws.edges.atoms,
            edge,
            pmfs.values[start : start + room],
        )
        pmfs.start[hop + 1], pmfs.size[hop + 1], pmfs.low[hop + 1] = (
            start + first,
            stop - first,
            low,
        )
    laws.held_hops[0] = hops
    _write_survival(laws, path, row_of(pmfs, hops), pmfs.low[hops])


@inlined
def deliver(laws: PathLaws, paths: PathSet, cdf: Floats) -> None:
    """Bring the rows of all requested paths up to date."""
    if laws.batch.filled[0]:
        score_batch(laws.batch, paths, cdf, laws.survival, laws.size)


@inlined
def request(laws: PathLaws, paths: PathSet, cdf: Floats, wanted: Ints) -> None:
    """Have paths scored, by the next ``deliver`` at the latest."""
    batch = laws.batch
    for path in wanted:
        if laws.scored_at[path] == laws.stamp[0]:
            continue
        laws.scored_at[path] = laws.stamp[0]
        if not laws.batched:
            _score_path(laws, paths, path)
            continue
        batch.members[batch.filled[0]] = path
        batch.filled[0] += 1
        if batch.filled[0] == LANES:
            deliver(laws, paths, cdf)


@inlined
def _weighted(laws: PathLaws, chances: Any, x: int) -> Any:
    rows = laws.edges.rows
    return chances if rows.even else chances * widths_at(rows.axis, x)


@inlined
def _any_late(laws: PathLaws, picks: Ints, x: int) -> Any:
    """Not one less the product of the CDFs: a rare outlier's chance would lose its digits."""
    late = splat(0.0)
    for path in picks:
        late += load(laws.survival[path], x) * (1.0 - late)
    return late


@inlined
def longest(laws: PathLaws, picks: Ints) -> float:
    """E[max] of scored paths."""
    size = 0
    for path in picks:
        size = max(size, laws.size[path])
    area = splat(0.0)
    for x in range(0, size, LANES):
        area += _weighted(laws, _any_late(laws, picks, x), x)
    return lane_sum(area)


@inlined
def longest_of_copies(laws: PathLaws, path: int, k: int) -> float:
    """E[max] of k copies of a scored path. A set costs at least the mean of this over its paths."""
    area = splat(0.0)
    for x in range(0, laws.size[path], LANES):
        late = own = load(laws.survival[path], x)
        for _ in range(k - 1):
            late += own * (1.0 - late)
        area += _weighted(laws, late, x)
    return lane_sum(area)


@inlined
def hold_all_done(laws: PathLaws, picks: Ints, all_done: Floats) -> float:
    """Store the CDF of the longest of some scored paths, times the widths. Returns its mean."""
    area = splat(0.0)
    for x in range(0, len(all_done), LANES):
        late = _any_late(laws, picks, x)
        store(all_done, x, _weighted(laws, 1.0 - late, x))
        area += _weighted(laws, late, x)
    return lane_sum(area)
