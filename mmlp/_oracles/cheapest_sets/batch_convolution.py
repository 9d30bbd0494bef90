"""Convolution where no edge takes more than five steps, so a path's law is a few vectors long.

If an edge takes j steps with the chance p_j, adding it turns a survival function S into

    S'(x) = p_0 S(x) + p_1 S(x - 1) + ... + p_5 S(x - 5),    where S is 1 before time 0.

Loading so short a row at each of those offsets would stall on the stores that have just written it.
So each vector is loaded once, and shifted in registers.
"""

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, load, shift_lanes, store
from mmlp._compiled.simd.width import LANES
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints

MAX_EDGE_STEPS = 5
"""The most steps that an edge may take here, as on the paper's lattice of six times.

The code below is written out for this number.
"""


@inlined
def _convolve(survival: Floats, size: int, cdf: tuple[float, ...], edge_steps: int) -> int:
    """Add an edge to a survival function that is 0 from ``size`` on, and return the new size.

    ``cdf`` is the edge's CDF at the times 0 to 4. ``edge_steps``, the most that it takes, is 4 or
    5. It must be a constant, so that the test on it is compiled away.
    """
    c0, c1, c2, c3, c4 = cdf
    previous = broadcast(1.0)
    x = 0
    while x < size + edge_steps:
        current = load(survival, x)
        total = current * c0 + shift_lanes(previous, current, 1) * (c1 - c0)
        two_steps = shift_lanes(previous, current, 2) * (c2 - c1)
        three_steps = shift_lanes(previous, current, 3) * (c3 - c2)
        total += two_steps + three_steps
        total += shift_lanes(previous, current, 4) * (c4 - c3)
        if edge_steps > 4:
            total += shift_lanes(previous, current, 5) * (1.0 - c4)
        store(survival, x, total)
        previous = current
        x += LANES
    return size + edge_steps


@inlined
def _add_edge(survival: Floats, size: int, cdf: Floats, edge: int) -> int:
    """Add an edge from a table of two to six rows, and return the survival function's new size."""
    last_row = len(cdf) - 1  # It holds ones, and so stands in for any row beyond it.
    c0 = cdf[0, edge]
    c1 = cdf[min(1, last_row), edge]
    c2 = cdf[min(2, last_row), edge]
    c3 = cdf[min(3, last_row), edge]
    c4 = cdf[min(4, last_row), edge]
    if c4 < 1:
        return _convolve(survival, size, (c0, c1, c2, c3, c4), 5)
    # This is the usual case. An optimistic policy raises its CDFs to allow for what it does not yet
    # know, which mostly leaves no mass on the last step.
    return _convolve(survival, size, (c0, c1, c2, c3, c4), 4)


@kernel
def convolve_batch(batch: Ints, paths: PathSet, cdf: Floats, survival: Floats, size: Ints) -> None:
    """Write the rows of ``survival`` and ``size``, as in ``PathSurvivals``, for a batch of paths.

    ``cdf[x, e]`` is the chance that edge e takes at most x steps. The paths take turns hop by hop,
    so that the processor need not wait for one path's last result.
    """
    for path in batch:
        for x in range(0, survival.shape[1], LANES):
            store(survival[path], x, broadcast(0.0))
        size[path] = 0
    for hop in range(paths.edges.shape[1]):
        for path in batch:
            if hop < paths.hops[path]:
                size[path] = _add_edge(survival[path], size[path], cdf, paths.edges[path, hop])
