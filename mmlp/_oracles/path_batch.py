"""Convolving eight paths at once, one in each lane, on a lattice as coarse as the paper's.

Rows there are so short that working along one row is mostly overhead.
"""

from .._compiled.decorators import helper, inlined
from .._compiled.lanes import LANES, lanes_below, load, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._scoring.graph import PathSet

STEPS = 5  # The most steps that an edge can take.
_BLOCK = STEPS * LANES


class Batch(Struct):
    """Flat arrays, so that the strides are constants."""

    members: Ints  # (LANES,) paths.
    filled: Ints  # (1,)
    cdfs: Floats  # By hop, step and lane.
    survival: Floats  # By time and lane. The first STEPS times are negative.


def new_batch(hops: int) -> Batch:
    batch = Batch(ints(LANES), ints(1), floats(hops * _BLOCK), floats((hops + 1) * _BLOCK))
    batch.survival[:_BLOCK] = 1
    return batch


@inlined
def _gather(batch: Batch, paths: PathSet, cdf: Floats) -> int:
    """Lay out the members' edges, and return the most hops. Further hops take no time."""
    most, top = 0, len(cdf) - 1
    for lane in range(batch.filled[0]):
        most = max(most, paths.hops[batch.members[lane]])
    for cell in range(0, most * _BLOCK, LANES):
        store(batch.cdfs, cell, splat(1.0))
    for lane in range(batch.filled[0]):
        path = batch.members[lane]
        edges, hops = paths.edges[path], paths.hops[path]
        for hop in range(hops):
            edge = edges[hop]
            for x in range(STEPS):
                batch.cdfs[hop * _BLOCK + x * LANES + lane] = cdf[min(x, top), edge]
    return most


@inlined
def _add_hop(rows: Floats, cdfs: Floats, size: int, reach: int) -> int:
    """Convolve with edges that take at most ``reach`` steps, a constant. Returns the new size."""
    c0, c1, c2 = load(cdfs, 0), load(cdfs, LANES), load(cdfs, 2 * LANES)
    c3, c4 = load(cdfs, 3 * LANES), load(cdfs, 4 * LANES)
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


@helper
def score_batch(batch: Batch, paths: PathSet, cdf: Floats, survival: Floats, size: Ints) -> None:
    """Write the members' rows as ``PathLaws`` holds them, and empty the batch."""
    steps = 0
    for hop in range(_gather(batch, paths, cdf)):
        cdfs = batch.cdfs[hop * _BLOCK :]
        # Optimism mostly leaves no mass on the last steps.
        if lanes_below(load(cdfs, 4 * LANES), 1.0):
            steps = _add_hop(batch.survival, cdfs, steps, 5)
        elif lanes_below(load(cdfs, 3 * LANES), 1.0):
            steps = _add_hop(batch.survival, cdfs, steps, 4)
        else:
            steps = _add_hop(batch.survival, cdfs, steps, 3)
    for lane in range(batch.filled[0]):
        path = batch.members[lane]
        row, own = survival[path], min(steps, paths.hops[path] * STEPS)
        for x in range(own - own % LANES, max(own, size[path]), LANES):
            store(row, x, splat(0.0))
        for x in range(own):
            row[x] = batch.survival[_BLOCK + x * LANES + lane]
        size[path] = own
    batch.filled[0] = 0
