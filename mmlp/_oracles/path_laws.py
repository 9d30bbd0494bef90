"""The laws of listed paths under edge CDFs that change every round."""

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import LANES, lane_sum, load, padded, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._scoring.graph import PathSet
from .path_batch import STEPS, Batch, new_batch, score_batch


class PathLaws(Struct):
    """``survival[row, margin + x]`` is the chance that a total exceeds x steps.

    Rows are the paths, then the prefixes of the last path scored, which the next one may share.
    """

    survival: Floats
    margin: int  # This many ones stand for the negative times.
    size: Ints  # Per row, the x from which it is 0.
    scored_at: Ints  # Per path, the stamp of the CDFs that its row belongs to.
    held: Ints  # The edges of the prefixes.
    held_hops: Ints  # (1,) how many of them are up to date.
    stamp: Ints  # (1,) goes up whenever the CDFs change.
    shifts: Ints
    probs: Floats
    batch: Batch


def new_path_laws(paths: PathSet, steps: int) -> PathLaws:
    count, hops = paths.edges.shape
    steps = max(steps, STEPS)
    margin = padded(steps)
    survival = floats(count + hops, margin + padded(hops * steps))
    survival[:, :margin] = 1
    return PathLaws(
        survival,
        margin,
        size=ints(count + hops),
        scored_at=ints(count),
        held=ints(hops),
        held_hops=ints(1),
        stamp=ints(1),
        shifts=ints(steps + 1),
        probs=floats(steps + 1),
        batch=new_batch(hops),
    )


@inlined
def forget(laws: PathLaws) -> None:
    """Call when the edges' CDFs have changed."""
    laws.stamp[0] += 1
    laws.held_hops[0] = 0


@inlined
def _add_edge(laws: PathLaws, cdf: Floats, edge: int, origin: int, target: int) -> None:
    atoms, below = 0, 0.0
    for x in range(len(cdf)):
        laws.shifts[atoms], laws.probs[atoms] = x, cdf[x, edge] - below
        atoms += cdf[x, edge] > below
        below = cdf[x, edge]
    before, after = laws.survival[origin], laws.survival[target]
    size = laws.size[origin] + laws.shifts[atoms - 1]
    for x in range(laws.margin, laws.margin + max(size, laws.size[target]), LANES):
        total = splat(0.0)
        for atom in range(atoms):
            total += load(before, x - laws.shifts[atom]) * laws.probs[atom]
        store(after, x, total)
    laws.size[target] = size


@helper
def _score_path(laws: PathLaws, paths: PathSet, cdf: Floats, path: int) -> None:
    last, prefixes, shared = paths.hops[path] - 1, len(paths.hops), 0
    while shared < min(laws.held_hops[0], last) and laws.held[shared] == paths.edges[path, shared]:
        shared += 1
    for hop in range(shared, last + 1):
        laws.held[hop] = edge = paths.edges[path, hop]
        _add_edge(laws, cdf, edge, prefixes + hop, prefixes + hop + 1 if hop < last else path)
    laws.held_hops[0] = last


@inlined
def _is_batched(cdf: Floats) -> bool:
    """Whether eight paths cost about as much to score as one."""
    return len(cdf) <= STEPS + 1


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
        if not _is_batched(cdf):
            _score_path(laws, paths, cdf, path)
            continue
        batch.members[batch.filled[0]] = path
        batch.filled[0] += 1
        if batch.filled[0] == LANES:
            deliver(laws, paths, cdf)


@inlined
def longest(laws: PathLaws, picks: Ints) -> float:
    """E[max] of scored paths."""
    size = 0
    for path in picks:
        size = max(size, laws.size[path])
    area = splat(0.0)
    for x in range(laws.margin, laws.margin + size, LANES):
        all_done = splat(1.0)
        for path in picks:
            all_done *= 1.0 - load(laws.survival[path], x)
        area += 1.0 - all_done
    return lane_sum(area)


@inlined
def longest_of_copies(laws: PathLaws, path: int, k: int) -> float:
    """E[max] of k copies of a scored path. A set costs at least the mean of this over its paths."""
    area = splat(0.0)
    for x in range(laws.margin, laws.margin + laws.size[path], LANES):
        all_done = done = 1.0 - load(laws.survival[path], x)
        for _ in range(k - 1):
            all_done *= done
        area += 1.0 - all_done
    return lane_sum(area)


@inlined
def hold_all_done(laws: PathLaws, picks: Ints, all_done: Floats) -> float:
    """Store the CDF of the longest of some scored paths, and return its mean."""
    area = splat(0.0)
    for x in range(0, len(all_done), LANES):
        product = splat(1.0)
        for path in picks:
            product *= 1.0 - load(laws.survival[path], laws.margin + x)
        store(all_done, x, product)
        area += 1.0 - product
    return lane_sum(area)
