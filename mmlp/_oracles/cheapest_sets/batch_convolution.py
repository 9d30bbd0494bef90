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
def _convolve(survival: Floats, size: int, pmf: Floats, edge: int, edge_steps: int) -> int:
    """Add an edge to a survival function that is 0 from ``size`` on, and return the new size.

    ``edge_steps``, the most that the edge takes, is 4 or 5. It must be a constant, so that the test
    on it is compiled away.
    """
    p0, p1, p2, p3, p4 = pmf[0, edge], pmf[1, edge], pmf[2, edge], pmf[3, edge], pmf[4, edge]
    p5 = pmf[5, edge]
    previous = broadcast(1.0)
    x = 0
    while x < size + edge_steps:
        current = load(survival, x)
        total = current * p0 + shift_lanes(previous, current, 1) * p1
        total += shift_lanes(previous, current, 2) * p2 + shift_lanes(previous, current, 3) * p3
        total += shift_lanes(previous, current, 4) * p4
        if edge_steps > 4:
            total += shift_lanes(previous, current, 5) * p5
        store(survival, x, total)
        previous = current
        x += LANES
    return size + edge_steps


@inlined
def _add_edge(survival: Floats, size: int, pmf: Floats, edge: int) -> int:
    """Add an edge to a survival function, and return its new size."""
    if pmf[MAX_EDGE_STEPS, edge] > 0:
        return _convolve(survival, size, pmf, edge, 5)
    # This is the usual case. An optimistic policy raises its CDFs to allow for what it does not yet
    # know, which mostly leaves no mass on the last step.
    return _convolve(survival, size, pmf, edge, 4)


@inlined
def write_pmfs(cdf: Floats, pmf: Floats) -> None:
    """Fill the first rows of ``pmf`` from a histogram of CDFs. Both have a column for each edge."""
    for edge in range(0, cdf.shape[1], LANES):
        cdf_before = broadcast(0.0)
        for x in range(len(cdf)):
            store(pmf[x], edge, load(cdf[x], edge) - cdf_before)
            cdf_before = load(cdf[x], edge)


@kernel
def convolve_batch(batch: Ints, paths: PathSet, pmf: Floats, survival: Floats, size: Ints) -> None:
    """Write the rows of ``survival`` and ``size``, as in ``PathSurvivals``, for a batch of paths.

    ``pmf[x, e]`` is the chance that edge e takes x steps, up to five. The paths take turns hop by
    hop, so that the processor need not wait for one path's last result.
    """
    for path in batch:
        for x in range(0, survival.shape[1], LANES):
            store(survival[path], x, broadcast(0.0))
        size[path] = 0
    for hop in range(paths.edges.shape[1]):
        for path in batch:
            if hop < paths.hops[path]:
                size[path] = _add_edge(survival[path], size[path], pmf, paths.edges[path, hop])
