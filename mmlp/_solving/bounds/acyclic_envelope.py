"""The envelope bound on a graph without cycles: k copies of a CDF that no path exceeds.

A node's *envelope* is a CDF that is at least that of every way from the node to the sink. The
sink's is 1 from time 0. Any other node's is the pointwise maximum, over its edges, of the edge's
law convolved with the envelope at its head. This is the recursion of stochastic on-time arrival
routing: a traveller who may choose each edge on the way does at least as well as any fixed path.

If F is the source's envelope, no set ends by time t with a chance above F(t)^k. So the area above
F^k is a lower bound. It ignores the capacities, and is tight where k copies of one path fit and
that path's CDF is the highest at all times.

One backward pass over the edges does it, at a cost of (atoms of all edges) x (points of a CDF).
"""

from collections.abc import Iterator

import numpy as np

from mmlp._graphs.graph import is_acyclic, node_count
from mmlp._lattice.edge_pmfs import EdgePmfs, pmf_of, spreads
from mmlp._model.arrays import Floats
from mmlp._solving.lattice_state import LatticeState

# The bound is skipped above this work, which takes of the order of a second, or above this many
# points in all envelopes, which take 128 MiB. Higher limits would bound more networks, more slowly.
_MAX_WORK = 2e9
_MAX_CELLS = 2**24
# What Python's overhead for one atom counts as, in work.
OVERHEAD_PER_ATOM = 2000


def acyclic_envelope_bound(lattice_state: LatticeState) -> Iterator[float]:
    """Yield the envelope bound, unless the graph has a cycle or is too large."""
    graph = lattice_state.graph
    pmfs = lattice_state.lattice.pmfs
    nodes = node_count(graph)
    # Cutting the area off at any time keeps the bound valid. Little of it lies far beyond the
    # incumbent's cost, and up to the knee each point is one step wide.
    width = int(2 * lattice_state.cost[0]) + int(spreads(pmfs).max()) + 1
    width = min(width, pmfs.axis.knee)
    work = (width + OVERHEAD_PER_ATOM) * int((pmfs.stop - pmfs.start).sum())
    if not is_acyclic(graph) or width * nodes > _MAX_CELLS or work > _MAX_WORK:
        return

    envelopes = np.zeros((nodes, width))
    envelopes[graph.sink] = 1
    for edge in graph.out_edges[::-1]:  # Their tails are in topological order.
        cdf = add_edge(pmfs, edge, envelopes[graph.head[edge]])
        at_tail = envelopes[graph.tail[edge]]
        np.maximum(at_tail, cdf, out=at_tail)
        yield 0.0
    yield float((1 - envelopes[graph.source] ** lattice_state.k).sum())


def add_edge(pmfs: EdgePmfs, edge: int, cdf: Floats) -> Floats:
    """Return the CDF of an edge's time plus a time with ``cdf``, on the same points from 0.

    The points must lie before the knee. ``cdf`` may also have a row for each of several times.
    """
    width = cdf.shape[-1]
    total = np.zeros(cdf.shape)
    points, probs = pmf_of(pmfs, edge)
    for shift, prob in zip(np.minimum(points, width).tolist(), probs.tolist(), strict=True):
        total[..., shift:] += prob * cdf[..., : width - shift]
    return total
