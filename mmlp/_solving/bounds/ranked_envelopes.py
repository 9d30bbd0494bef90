"""Ranked envelopes: k CDFs that the paths of a set cannot exceed, on any graph.

An edge's *envelope* is a CDF that is at least that of every way which starts with the edge and ends
at the sink. It follows from the recursion in ``acyclic_envelope``. As the graph may have cycles,
nodes pass their envelopes backwards in rounds, as in the Bellman-Ford algorithm. After h rounds,
every way of h hops is covered.

The k paths must spread over the source's edges. So at each time, the j-th highest of their CDFs is
at most the j-th highest of those edges' envelopes, where an edge counts as often as its capacity.
The same holds at the sink, and the lower of the two figures is the j-th *ranked envelope*. For
example, let the source's edges have the envelopes 0.9 and 0.5 at some time, and the capacities 1
and 2. Then the ranked envelopes of three paths are at most 0.9, 0.5 and 0.5 there.

Under every objective, the chance that the job has ended by some time is a symmetric and increasing
function of the paths' CDFs at that time. So no set costs less than k paths with the ranked
envelopes for their CDFs. That is the *root bound*. The lattice must round times down, so that it
holds under the true laws too.

The work is at most one convolution for each edge and round, in each direction, with as many rounds
as a path can have hops. The memory is one dense CDF for each edge and node.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, store
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import shortest_distances
from mmlp._graphs.graph import Graph, node_count, reverse
from mmlp._lattice.axis import TimeAxis, points_below, times_at
from mmlp._lattice.clock import check_clock
from mmlp._lattice.edge_pmfs import EdgePmfs, spreads
from mmlp._lattice.path_width import path_buffer_size
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros
from mmlp._scoring.many_sets.convolution import convolution_work, convolve_edge
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    add_to_late_count,
    chance_no_spare_left,
    start_late_count,
    weights_at,
)

# A node's envelope is passed on again only if it has risen by more than this, which is rounding.
_NEGLIGIBLE_RISE = 1e-14
# The work between two looks at the clock: some hundredths of a second.
_WORK_PER_SLICE = 5e7
# The work charged for each point of an edge's envelope, beside the convolution.
_WORK_PER_POINT = 4


class Envelopes(NamedTuple):
    """CDFs over the axis from time 0. They end in ones, and their width is a multiple of LANES.

    Attributes
    ----------
    of_edges : ndarray of shape (edges, width)
        Each edge's envelope. It is 0 throughout for an edge that is not in the graph.
    ranked : ndarray of shape (k, width)
        At each point, the j-th highest CDF among a feasible set's paths is at most row j.
    """

    of_edges: Floats
    ranked: Floats


def find_envelopes(
    graph: Graph, pmfs: EdgePmfs, edge_means: Floats, k: int
) -> Generator[float, None, Envelopes]:
    """Find the envelopes in slices, and return them. The axis must have a geometric tail."""
    latest_times = times_at(pmfs.axis, pmfs.low + spreads(pmfs))
    latest_total = np.sort(latest_times)[-graph.max_hops :].sum()
    width = padded(int(points_below(pmfs.axis, latest_total)) + 2)

    reversed_graph = reverse(graph)
    of_edges = yield from _edge_envelopes(reversed_graph, pmfs, edge_means, width)
    ranked_at_sink = rank_at_source(reversed_graph, of_edges, k)
    del of_edges  # It is as large as the next one.
    of_edges = yield from _edge_envelopes(graph, pmfs, edge_means, width)
    ranked_at_source = rank_at_source(graph, of_edges, k)
    return Envelopes(of_edges=of_edges, ranked=np.minimum(ranked_at_source, ranked_at_sink))


def root_bound(envelopes: Envelopes, weights: ObjectiveWeights, axis: TimeAxis) -> float:
    """Return a lower bound on the lattice cost of every feasible set."""
    check_clock(work=envelopes.ranked.size * (weights.spare + 1))
    unused_slopes = float_zeros(envelopes.ranked.shape[1])
    return linearise_cost(weights, axis, envelopes.ranked, unused_slopes)


@kernel
def linearise_cost(
    weights: ObjectiveWeights, axis: TimeAxis, cdfs: Floats, slopes: Floats
) -> float:
    """Return the cost of paths with these CDFs, and write what one more path would add to it.

    ``cdfs`` has the shape (paths, width), and ``slopes`` (width,). One more path adds ``slopes[x]``
    times its chance to be later than point x, summed over all points.
    """
    cost = broadcast(0.0)
    for x in range(0, len(slopes), LANES):
        job_late = start_late_count(weights)
        point_weights = weights_at(weights, axis, x)
        for j in range(len(cdfs)):
            job_late = add_to_late_count(weights, job_late, 1.0 - load(cdfs[j], x))
        store(slopes, x, chance_no_spare_left(weights) * point_weights)
        cost += job_late * point_weights
    return lane_sum(cost)


def rank_at_source(graph: Graph, of_edges: Floats, k: int) -> Floats:
    """Return the k highest envelopes of the source's edges at each point, with shape (k, width)."""
    edges = graph.out_edges[graph.out_start[graph.source] : graph.out_start[graph.source + 1]]
    check_clock(len(edges) * of_edges.shape[1])
    order = np.argsort(-of_edges[edges], axis=0)[:k]
    highest_first = np.take_along_axis(of_edges[edges], order, axis=0)
    cumulative_capacity = np.cumsum(graph.capacity[edges][order], axis=0)
    points = np.arange(of_edges.shape[1])
    ranked = float_zeros(k, len(points))
    for j in range(k):
        check_clock()
        # Path j takes the best edge that the j paths before it have not filled.
        filled_edges = np.count_nonzero(cumulative_capacity <= j, axis=0)
        ranked[j] = highest_first[filled_edges, points]
    return ranked


class _Propagation(Struct):
    """The envelopes while they are still rising.

    Attributes
    ----------
    of_nodes : ndarray of shape (nodes, width)
        The pointwise maximum over each node's outgoing edges.
    of_edges : ndarray of shape (edges, width)
    pending : ndarray of bool, shape (nodes,)
        Whether a node's envelope has risen since it was last passed on.
    scratch : ndarray of shape (2, buffer size)
        Row 0 holds a node's envelope as a PMF, and row 1 its convolution with an edge's law.
    work : ndarray of shape (1,)
        The work of the current slice.
    """

    of_nodes: Floats
    of_edges: Floats
    pending: Bools
    scratch: Floats
    work: Floats


def _edge_envelopes(
    graph: Graph, pmfs: EdgePmfs, edge_means: Floats, width: int
) -> Generator[float, None, Floats]:
    """Find the edges' envelopes in slices, and return them with shape (edges, width)."""
    nodes = node_count(graph)
    propagation = _Propagation(
        of_nodes=float_zeros(nodes, width),
        of_edges=float_zeros(len(edge_means), width),
        pending=np.arange(nodes) == graph.sink,
        scratch=float_zeros(2, path_buffer_size(pmfs, graph.max_hops)),
        work=float_zeros(1),
    )
    propagation.of_nodes[graph.sink] = 1
    # With the nodes nearest to the sink first, one round carries an envelope over many hops.
    order = np.argsort(shortest_distances(reverse(graph), edge_means), kind="stable")
    for _ in range(graph.max_hops):
        position = 0
        while position < nodes and propagation.pending.any():
            propagation.work[0] = 0
            position = _propagate(propagation, graph, pmfs, order, position)
            yield propagation.work[0]
    return propagation.of_edges


@inlined
def _write_pmf(cdf: Floats, pmf: Floats) -> tuple[int, int]:
    """Write the PMF of a CDF that ends in 1. Return its first point and its length."""
    low = 0
    while cdf[low] == 0:
        low += 1
    pmf[0] = cdf[low]
    size = 1
    while low + size < len(cdf) and cdf[low + size - 1] < 1:
        pmf[size] = cdf[low + size] - cdf[low + size - 1]
        size += 1
    return low, size


@inlined
def _update_edge(
    propagation: _Propagation, pmfs: EdgePmfs, edge: int, tail: int, pmf: Floats, low: int
) -> None:
    """Compute an edge's envelope, and raise that of its tail to it.

    ``pmf`` is the envelope of the edge's head, and starts at point ``low``.
    """
    width = propagation.of_edges.shape[1]
    first, stop, low = convolve_edge(pmf, low, pmfs, edge, propagation.scratch[1])
    propagation.work[0] += convolution_work(len(pmf), pmfs, edge) + _WORK_PER_POINT * width
    cdf = 0.0
    for x in range(low, width):
        # The CDF ends in exactly 1. Moving later times to the row's last point keeps it a bound.
        before_end = x - low < stop - first - 1 and x < width - 1
        cdf = min(cdf + propagation.scratch[1, first + x - low], 1.0) if before_end else 1.0
        propagation.of_edges[edge, x] = cdf
        propagation.pending[tail] |= cdf > propagation.of_nodes[tail, x] + _NEGLIGIBLE_RISE
        propagation.of_nodes[tail, x] = max(propagation.of_nodes[tail, x], cdf)


@kernel
def _propagate(
    propagation: _Propagation, graph: Graph, pmfs: EdgePmfs, order: Ints, start: int
) -> int:
    """Pass the envelopes of the pending nodes in ``order[start:]`` back over their incoming edges.

    Return the position in ``order`` at which the slice's work ran out, or else its length.
    """
    for position in range(start, len(order)):
        node = order[position]
        if propagation.work[0] > _WORK_PER_SLICE:
            return position
        if propagation.pending[node]:
            propagation.pending[node] = False
            low, size = _write_pmf(propagation.of_nodes[node], propagation.scratch[0])
            pmf = propagation.scratch[0][:size]
            for edge in graph.in_edges[graph.in_start[node] : graph.in_start[node + 1]]:
                _update_edge(propagation, pmfs, edge, graph.tail[edge], pmf, low)
    return len(order)
