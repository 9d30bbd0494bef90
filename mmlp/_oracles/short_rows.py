"""Convolution on a lattice as coarse as the paper's, where a path's law is a few vectors long.

Loading such a row at every offset would stall on the stores that just wrote it. So it is loaded
once, and shifted in registers.
"""

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, load, shift_lanes, store
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints

STEPS = 5  # The most steps that an edge can take.


@inlined
def _convolve(survival: Floats, size: int, cdf: tuple[float, ...], reach: int) -> int:
    """Add an edge that takes at most ``reach`` steps, a constant: 4 or 5. Returns the new size."""
    c0, c1, c2, c3, c4 = cdf
    before, x = broadcast(1.0), 0
    while x < size + reach:
        own = load(survival, x)
        total = own * c0 + shift_lanes(before, own, 1) * (c1 - c0)
        total += shift_lanes(before, own, 2) * (c2 - c1) + shift_lanes(before, own, 3) * (c3 - c2)
        total += shift_lanes(before, own, 4) * (c4 - c3)
        if reach > 4:
            total += shift_lanes(before, own, 5) * (1.0 - c4)
        store(survival, x, total)
        before, x = own, x + LANES
    return size + reach


@inlined
def _add_edge(survival: Floats, size: int, cdf: Floats, edge: int) -> int:
    last = len(cdf) - 1
    c0, c1, c2 = cdf[0, edge], cdf[min(1, last), edge], cdf[min(2, last), edge]
    c3, c4 = cdf[min(3, last), edge], cdf[min(4, last), edge]
    if c4 < 1:  # Optimism mostly leaves no mass on the last step.
        return _convolve(survival, size, (c0, c1, c2, c3, c4), 5)
    return _convolve(survival, size, (c0, c1, c2, c3, c4), 4)


@kernel
def score_batch(batch: Ints, paths: PathSet, cdf: Floats, survival: Floats, size: Ints) -> None:
    """Write these paths' rows as ``PathLaws`` holds them.

    They take turns hop by hop, so that none has to wait for its own last result.
    """
    for path in batch:
        for x in range(0, survival.shape[1], LANES):
            store(survival[path], x, broadcast(0.0))
        size[path] = 0
    for hop in range(paths.edges.shape[1]):
        for path in batch:
            if hop < paths.hops[path]:
                size[path] = _add_edge(survival[path], size[path], cdf, paths.edges[path, hop])
