"""Convolving eight paths at once, one in each lane, on a lattice as coarse as the paper's.

Rows there are so short that working along one row is mostly overhead.
"""

from typing import NamedTuple

from .._graph import PathSet
from .._jit import Floats, Ints, floats, helper, inlined, ints
from .._lanes import LANES, load, splat, store

STEPS = 5  # The most steps that an edge can take.
_BLOCK = STEPS * LANES


class Batch(NamedTuple):
    """Flat arrays, so that the strides are constants."""

    members: Ints  # (LANES,) paths.
    filled: Ints  # (1,)
    cdfs: Floats  # By hop, step and lane.
    survival: Floats  # By time and lane. The first STEPS times are negative.


def new_batch(hops: int) -> Batch:
    batch = Batch(ints(LANES), ints(1), floats(hops * _BLOCK), floats((hops + 1) * _BLOCK))
    batch.cdfs[:] = batch.survival[:_BLOCK] = 1
    return batch


@inlined
def _gather(batch: Batch, paths: PathSet, cdf: Floats) -> int:
    """Lay out the members' edges, and return the most hops. Further hops take no time."""
    most, top = 0, len(cdf) - 1
    for lane in range(batch.filled[0]):
        most = max(most, paths.hops[batch.members[lane]])
    for lane in range(batch.filled[0]):
        path = batch.members[lane]
        edges, hops = paths.edges[path], paths.hops[path]
        for hop in range(hops):
            edge = edges[hop]
            for x in range(STEPS):
                batch.cdfs[hop * _BLOCK + x * LANES + lane] = cdf[min(x, top), edge]
        for row in range(hops * STEPS, most * STEPS):
            batch.cdfs[row * LANES + lane] = 1
    return most


@inlined
def _convolve(batch: Batch, paths: PathSet, cdf: Floats) -> None:
    rows, cdfs = batch.survival, batch.cdfs
    for start in range(0, _gather(batch, paths, cdf) * _BLOCK, _BLOCK):
        c0, c1, c2 = load(cdfs, start), load(cdfs, start + LANES), load(cdfs, start + 2 * LANES)
        c3, c4 = load(cdfs, start + 3 * LANES), load(cdfs, start + 4 * LANES)
        p1, p2, p3, p4, p5 = c1 - c0, c2 - c1, c3 - c2, c4 - c3, 1.0 - c4
        for x in range(STEPS):
            store(rows, start + _BLOCK + x * LANES, splat(0.0))
        # Downwards, so that a row is overwritten only when no later one needs it.
        for at in range(start + 2 * _BLOCK - LANES, _BLOCK - LANES, -LANES):
            near = c0 * load(rows, at) + p1 * load(rows, at - LANES)
            middle = p2 * load(rows, at - 2 * LANES) + p3 * load(rows, at - 3 * LANES)
            far = p4 * load(rows, at - 4 * LANES) + p5 * load(rows, at - 5 * LANES)
            store(rows, at, near + middle + far)


@helper
def score_batch(batch: Batch, paths: PathSet, cdf: Floats, survival: Floats, size: Ints) -> None:
    """Write the members' rows as ``PathLaws`` holds them, and empty the batch."""
    _convolve(batch, paths, cdf)
    for lane in range(batch.filled[0]):
        path = batch.members[lane]
        row, size[path] = survival[path], paths.hops[path] * STEPS
        for hop in range(paths.hops[path]):
            for x in range(STEPS):
                row[LANES + hop * STEPS + x] = batch.survival[(hop + 1) * _BLOCK + x * LANES + lane]
    batch.filled[0] = 0
