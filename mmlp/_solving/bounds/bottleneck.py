"""The bottleneck bound: the mean that the slowest of k paths must reach.

A set's expected longest time is at least the mean of each of its paths. Keep only the edges that
lie on some path with a mean under m. If k paths do not fit on those, every set has a path with a
mean of m or more. For example, take three parallel edges of capacity 1 with the means 1, 5 and 9.
For k = 2 the bound is 5, where the mean bound is 3.

This is the threshold method for bottleneck problems. A binary search finds the highest such m, with
one flow for each of its O(log edges) probes.
"""

from collections.abc import Iterator

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._solving.lattice_state import LatticeState, least_mean_through


def bottleneck_bound(lattice_state: LatticeState) -> Iterator[float]:
    """Yield the bottleneck bound.

    It rests on means alone, which have no lattice error. So it also raises the true lower bound.
    """
    graph = lattice_state.graph
    k = lattice_state.k
    flow = new_flow(graph)
    least_means = least_mean_through(graph, lattice_state.edge_means)
    thresholds = np.unique(least_means[graph.out_edges])

    low, high = 0, len(thresholds) - 1
    while low < high:
        middle = (low + high) // 2
        flow.limit[:] = np.where(least_means <= thresholds[middle], graph.capacity, 0)
        if min_cost_flow(graph, flow, k) == k:
            high = middle
        else:
            low = middle + 1
        yield 0.0

    lattice_state.solver_state.raise_bound(thresholds[low] * lattice_state.lattice.step)
    yield float(thresholds[low])
