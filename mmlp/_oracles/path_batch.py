"""Convolving eight paths at once, one in each lane, on a lattice as coarse as the paper's.

Rows there are so short that working along one row is mostly overhead.
"""

from typing import Any

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import LANES, gather, if_positive, lanes_below, load, maximum, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._scoring.graph import PathSet

STEPS = 5  # The most steps that an edge can take.
_BLOCK = STEPS * LANES


class Batch(Struct):
    """Flat arrays, so that the strides are constants."""

    members: Ints  # (LANES,) paths.
    filled: Ints  # (1,)
    hops: Floats  # (LANES,) of each.
    edges: Ints  # (LANES,) theirs at one hop.
    survival: Floats  # By time and lane. The first STEPS times are negative.


def new_batch(hops: int) -> Batch:
    batch = Batch(ints(LANES), ints(1), floats(LANES), ints(LANES), floats((hops + 1) * _BLOCK))
    batch.survival[:_BLOCK] = 1
    return batch


@inlined
def _cdfs_at(batch: Batch, cdf: Floats, step: int, arrived: Any) -> Any:
    """Paths that have arrived take no more time."""
    return maximum(gather(cdf[min(step, len(cdf) - 1)], batch.edges), arrived)


@inlined
def _convolve(rows: Floats, cdfs: tuple[Any, ...], size: int, reach: int) -> int:
    """Add edges that take at most ``reach`` steps, a constant. Returns the new size."""
    c0, c1, c2, c3, c4 = cdfs
    p1, p2, p3, p4, p5 = c1 - c0, c2 - c1, c3 - c2, c4 - c3, 1.0 - c4
    for x in range(reach):
        store(rows, _BLOCK + (size + x) * LANES, splat(0.0))
    # Downwards, so that a row is overwritten only when no later one needs it.
    for at in range(_BLOCK + (size + reach - 1) * LANES, _BLOCK - LANES, -LANES):
        total = c0 * load(rows, at) + p1 * load(rows, at - LANES)
        total += p2 * load(rows, at - 2 * LANES) + p3 * load(rows, at - 3 * LANES)
        if reach > 3:
            total += p4 * load(rows, at - 4 * LANES)
        if reach > 4:
            total += p5 * load(rows, at - 5 * LANES)
        store(rows, at, total)
    return size + reach


@inlined
def _add_hop(batch: Batch, paths: PathSet, cdf: Floats, hop: int, size: int) -> int:
    for lane in range(LANES):
        batch.edges[lane] = paths.edges[batch.members[lane], hop]
    arrived = if_positive(load(batch.hops, 0) - float(hop), splat(0.0), splat(1.0))
    c0, c1 = _cdfs_at(batch, cdf, 0, arrived), _cdfs_at(batch, cdf, 1, arrived)
    c2, c3 = _cdfs_at(batch, cdf, 2, arrived), _cdfs_at(batch, cdf, 3, arrived)
    # Optimism mostly leaves no mass on the last steps.
    if not lanes_below(c3, 1.0):
        return _convolve(batch.survival, (c0, c1, c2, c3, c3), size, 3)
    c4 = _cdfs_at(batch, cdf, 4, arrived)
    if not lanes_below(c4, 1.0):
        return _convolve(batch.survival, (c0, c1, c2, c3, c4), size, 4)
    return _convolve(batch.survival, (c0, c1, c2, c3, c4), size, 5)


@helper
def score_batch(batch: Batch, paths: PathSet, cdf: Floats, survival: Floats, size: Ints) -> None:
    """Write the members' rows as ``PathLaws`` holds them, and empty the batch."""
    steps = most = 0
    for lane in range(LANES):
        hops = paths.hops[batch.members[lane]] * (lane < batch.filled[0])
        batch.hops[lane], most = hops, max(most, hops)
    for hop in range(most):
        steps = _add_hop(batch, paths, cdf, hop, steps)
    for lane in range(batch.filled[0]):
        path = batch.members[lane]
        row, own = survival[path], min(steps, paths.hops[path] * STEPS)
        for x in range(own - own % LANES, max(own, size[path]), LANES):
            store(row, x, splat(0.0))
        for x in range(own):
            row[x] = batch.survival[_BLOCK + x * LANES + lane]
        size[path] = own
    batch.filled[0] = 0
