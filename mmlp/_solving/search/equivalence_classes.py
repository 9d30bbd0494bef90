"""Searching sets of equivalence classes, in place of the many equal sets of a symmetric network.

A leaf-spine fabric with 64 equal spines has billions of sets of eight paths, but only one class of
path. So the second phase is first run on one stand-in for each class. A class may be picked as
often as its own paths fit together, and different classes do not compete for capacity. That is a
relaxation: every feasible set appears as a set of classes, at the same cost. If no set of classes
is under the pruning threshold, no real set is. Otherwise the real paths must be searched.

Grouping takes one flow for each class.
"""

from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet, edges_on
from mmlp._model.arrays import Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.ragged_rows import RaggedRows
from mmlp._solving.search.stacks import ListedPaths, paths_of

# Paths are grouped only if a class has this many on average, and there are at most this many
# classes. Otherwise the flows, and the second search, would cost more than they are likely to save.
_MIN_PATHS_PER_CLASS = 2
_MAX_CLASSES = 256


class PathClasses(NamedTuple):
    """The equivalence classes of the listed paths.

    Attributes
    ----------
    stand_ins : ListedPaths
        Class i appears as a path whose only edge is i, with the CDF of the class and no price.
    hashes : ndarray of int, shape (classes,)
        See `SolverState.path_classes`.
    capacity : ndarray of int, shape (classes,)
        No more paths of the class fit together. It serves as the capacity of the stand-in's edge.
    examples : ndarray of int, shape (classes,)
        The row of one listed path of each class.
    """

    stand_ins: ListedPaths
    hashes: Ints
    capacity: Ints
    examples: Ints


def group_into_classes(
    listed: ListedPaths, path_classes: Ints, graph: Graph, k: int
) -> PathClasses | None:
    """Group the listed paths by their hashes, or return None if that would gain little."""
    hashes, examples, class_numbers = np.unique(
        path_classes, return_index=True, return_inverse=True
    )
    if len(hashes) > min(len(path_classes) // _MIN_PATHS_PER_CLASS, _MAX_CLASSES):
        return None

    flow = new_flow(graph)
    capacity = int_zeros(len(hashes))
    for number in range(len(hashes)):
        edges = edges_on(paths_of(listed, np.flatnonzero(class_numbers == number)))
        flow.limit[:] = 0
        flow.limit[edges] = graph.capacity[edges]
        capacity[number] = min_cost_flow(graph, flow, k)
    return PathClasses(
        stand_ins=_stand_ins(listed, examples), hashes=hashes, capacity=capacity, examples=examples
    )


def _stand_ins(listed: ListedPaths, examples: Ints) -> ListedPaths:
    count = len(examples)
    cdfs = listed.cdfs
    return ListedPaths(
        paths=PathSet(edges=np.arange(count).reshape(-1, 1), hops=np.ones(count, np.int64)),
        axis=listed.axis,
        cdfs=RaggedRows(
            low=cdfs.low[examples],
            size=cdfs.size[examples],
            start=cdfs.start[examples],
            values=cdfs.values,
        ),
        score=(listed.score - listed.price)[examples],
        price=float_zeros(count),
        count=np.array([count]),
        work=listed.work,
    )
