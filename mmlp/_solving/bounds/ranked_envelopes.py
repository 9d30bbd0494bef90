"""CDFs that no path exceeds. They bound every goal, as the job's CDF rises with each path's.

A node's envelope is the best CDF of its way to the sink, for each time on its own. The k paths must
spread over the source's edges, so at each time the j-th best of them is no better than the j-th
best of those edges' envelopes. The same holds at the sink.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import shortest_distances
from mmlp._graphs.graph import Graph, node_count, reverse
from mmlp._lattice.axis import points_below, times_at
from mmlp._lattice.discretisation import path_buffer_size
from mmlp._lattice.edge_pmfs import EdgePmfs, spreads
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros
from mmlp._scoring.convolution import convolution_work, convolve_edge

_SETTLED = 1e-14  # A smaller rise is rounding.
_SLICE = 5e7


class Relaxation(Struct):
    """Rows are dense over the axis, from time 0, and end in ones."""

    of_nodes: Floats
    of_edges: Floats  # Through the edge, and on to the sink.
    due: Bools  # The nodes whose envelope has risen since their edges were looked at.
    scratch: Floats
    work: Floats  # (1,)


@inlined
def _pull_back(
    own: Relaxation, pmfs: EdgePmfs, edge: int, pmf: Floats, low: int, tail: int
) -> None:
    first, stop, low = convolve_edge(pmf, low, pmfs, edge, own.scratch[1])
    own.work[0] += convolution_work(len(pmf), pmfs, edge) + 4 * own.of_edges.shape[1]
    cdf = 0.0
    for x in range(low, own.of_edges.shape[1]):
        within = x - low < stop - first - 1 and x < own.of_edges.shape[1] - 1
        cdf = min(cdf + own.scratch[1, first + x - low], 1.0) if within else 1.0
        own.of_edges[edge, x] = cdf
        own.due[tail] |= cdf > own.of_nodes[tail, x] + _SETTLED
        own.of_nodes[tail, x] = max(own.of_nodes[tail, x], cdf)


@kernel
def _relax(own: Relaxation, graph: Graph, pmfs: EdgePmfs, order: Ints, start: int) -> int:
    """Pass on the envelopes of ``order[start:]``. Returns where to go on after a pause."""
    for place in range(start, len(order)):
        node = order[place]
        if own.work[0] > _SLICE:
            return place
        if own.due[node]:
            own.due[node], cdf, low, stop = False, own.of_nodes[node], 0, 0
            while cdf[low] == 0:
                low += 1
            while low + stop < len(cdf) and (not stop or cdf[low + stop - 1] < 1):
                own.scratch[0, stop] = cdf[low + stop] - (cdf[low + stop - 1] if stop else 0.0)
                stop += 1
            for edge in graph.in_edges[graph.in_start[node] : graph.in_start[node + 1]]:
                _pull_back(own, pmfs, edge, own.scratch[0][:stop], low, graph.tail[edge])
    return len(order)


def _edge_envelopes(
    graph: Graph, pmfs: EdgePmfs, mean: Floats, width: int
) -> Generator[float, None, Floats]:
    nodes = node_count(graph)
    own = Relaxation(
        float_zeros(nodes, width),
        float_zeros(len(mean), width),
        np.arange(nodes) == graph.sink,
        float_zeros(2, path_buffer_size(pmfs, graph.max_hops)),
        float_zeros(1),
    )
    own.of_nodes[graph.sink] = 1
    order = np.argsort(shortest_distances(reverse(graph), mean), kind="stable")
    for _ in range(graph.max_hops):  # No path has more edges.
        place = 0
        while place < nodes and own.due.any():
            own.work[0] = 0
            place = _relax(own, graph, pmfs, order, place)
            yield own.work[0]
    return own.of_edges


def _ranks(graph: Graph, of_edges: Floats, k: int) -> Floats:
    first = graph.out_edges[graph.out_start[graph.source] : graph.out_start[graph.source + 1]]
    order = np.argsort(-of_edges[first], axis=0)[:k]
    filled = np.cumsum(graph.capacity[first][order], axis=0)
    best_first = np.take_along_axis(of_edges[first], order, axis=0)
    columns = np.arange(of_edges.shape[1])
    return np.array([best_first[(filled <= j).sum(axis=0), columns] for j in range(k)])


class Envelopes(NamedTuple):
    of_edges: Floats
    ranks: Floats  # (k, width) at each time, the j-th best path of any set is no better than row j.


def find_envelopes(
    graph: Graph, pmfs: EdgePmfs, mean: Floats, k: int
) -> Generator[float, None, Envelopes]:
    """The axis must be graded. Yields the work of each slice."""
    longest = np.sort(times_at(pmfs.axis, pmfs.low + spreads(pmfs)))[-graph.max_hops :].sum()
    width = padded(int(points_below(pmfs.axis, longest)) + 2)
    backwards = _ranks(
        reverse(graph), (yield from _edge_envelopes(reverse(graph), pmfs, mean, width)), k
    )
    of_edges = yield from _edge_envelopes(graph, pmfs, mean, width)
    return Envelopes(of_edges, np.minimum(_ranks(graph, of_edges, k), backwards))
