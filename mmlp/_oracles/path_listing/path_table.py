"""Every simple source-sink path of a small graph.

The paths are listed by a depth-first search that enters a node only if the sink can still be
reached from it. So it meets no dead end, even among cycles, and takes at most O(m^2) time for each
path in a graph of m edges.

Paths that are listed in this order share long prefixes. The table keeps the tree of those prefixes,
so a weight is summed along all paths with one addition for each distinct prefix. For the paths
(0, 1, 3), (0, 2, 3) and (4,)::

    prefix      0     1     2     3       4       5          6
    its edges   ()    (0,)  (4,)  (0, 1)  (0, 2)  (0, 1, 3)  (0, 2, 3)
    parent      0     0     0     1       1       3          4
    last_edge   0     0     4     1       2       3          3         leaf = [5, 6, 2]

Prefixes are numbered by their length, so that an addition need not wait for the one before it.
"""

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, new_path_set, path_totals, used_cells
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

# Listing is given up beyond either limit. They keep its memory and time small on a large graph,
# where it would fail anyway. A graph that exceeds one gets no exact oracle.
_MAX_CELLS = 2**23  # Paths times ``max_hops``, which is 64 MiB.
_MAX_WORK = 2 * 10**8  # Edges looked at while checking that the sink can be reached.

# The mark of a node on the partial path. It is above the mark of any search for the sink.
_ON_PATH = 2 * _MAX_WORK

# A mask of edges has the bits of a 64-bit integer, without its sign.
_MASK_BITS = 63


class PathTable(Struct):
    """All paths of a graph in depth-first order, and the tree of their prefixes.

    Attributes
    ----------
    paths : PathSet
        One row for each path.
    capacity : (edges,) ints
        The graph's capacities.
    parent, last_edge : (prefixes,) ints
        Each prefix is an earlier one plus an edge. Prefix 0 is the empty one.
    leaf : (paths,) ints
        The prefix that is the whole of each path.
    prefix_totals : (prefixes,) floats
        The result of the last ``sum_along_paths``.
    unit_edge_mask : (paths,) ints
        A bit for each edge of capacity 1 on the path. Paths that share a bit cannot be in one set.
        Only the first 63 such edges have bits, so paths that share none may still not fit.
    """

    paths: PathSet
    capacity: Ints
    parent: Ints
    last_edge: Ints
    leaf: Ints
    prefix_totals: Floats
    unit_edge_mask: Ints


def list_paths(graph: Graph, max_paths: int) -> PathTable | None:
    """List every path of a graph that has at least one.

    Return None if there are more than ``max_paths``, or if they take too much memory or work.
    """
    rows = max(min(max_paths, _MAX_CELLS // graph.max_hops), 1)
    found = new_path_set(rows, graph.max_hops)
    count = _write_all_paths(graph, found, int_zeros(4, node_count(graph)))
    if count < 0:
        return None
    hops = found.hops[:count].copy()
    paths = PathSet(edges=found.edges[:count, : hops.max()].copy(), hops=hops)
    parent, last_edge, leaf = _prefix_tree(paths)
    return PathTable(
        paths=paths,
        capacity=graph.capacity,
        parent=parent,
        last_edge=last_edge,
        leaf=leaf,
        prefix_totals=float_zeros(len(parent)),
        unit_edge_mask=_unit_edge_masks(paths, graph.capacity),
    )


@inlined
def sum_along_paths(table: PathTable, weight: Floats) -> None:
    """Sum the edges' weights along all paths. Path p's total is then ``prefix_totals[leaf[p]]``."""
    totals = table.prefix_totals
    for prefix in range(1, len(table.parent)):
        totals[prefix] = totals[table.parent[prefix]] + weight[table.last_edge[prefix]]


@helper
def _reaches_sink(
    graph: Graph, start: int, marks: Ints, mark: int, stack: Ints
) -> tuple[bool, int]:
    """Return whether ``start`` reaches the sink without the partial path, and the work done.

    Visited nodes get ``mark``. It must be above all earlier marks, which then need no clearing.
    """
    stack[0] = start
    marks[start] = mark
    size = 1
    work = 1
    while size:
        size -= 1
        node = stack[size]
        if node == graph.sink:
            return True, work
        for edge in graph.out_edges[graph.out_start[node] : graph.out_start[node + 1]]:
            head = graph.head[edge]
            work += 1
            if marks[head] < mark:
                marks[head] = mark
                stack[size] = head
                size += 1
    return False, work


@kernel
def _write_all_paths(graph: Graph, paths: PathSet, scratch: Ints) -> int:
    """Write every path to ``paths`` and count them, or return -1 if the rows or the work run out.

    ``scratch`` holds zeros, in the shape (4, nodes).
    """
    marks = scratch[0]
    stack = scratch[1]
    partial_path = scratch[2]  # The edge taken at each depth.
    next_position = scratch[3]  # At each depth, the place in ``out_edges`` to try next.
    next_position[0] = graph.out_start[graph.source]
    count = 0
    depth = 0
    work = 1  # It only grows, so it also serves as the mark of each search for the sink.
    while depth >= 0:
        node = graph.head[partial_path[depth - 1]] if depth else graph.source
        if next_position[depth] == graph.out_start[node + 1]:
            marks[node] = 0
            depth -= 1
            continue
        edge = graph.out_edges[next_position[depth]]
        next_position[depth] += 1
        partial_path[depth] = edge
        head = graph.head[edge]
        if work > _MAX_WORK or (head == graph.sink and count == len(paths.hops)):
            return -1
        if head == graph.sink:
            for hop in range(depth + 1):
                paths.edges[count, hop] = partial_path[hop]
            paths.hops[count] = depth + 1
            count += 1
        elif marks[head] != _ON_PATH:
            leads_on, search_work = _reaches_sink(graph, head, marks, work, stack)
            work += search_work
            if leads_on:
                marks[head] = _ON_PATH
                depth += 1
                next_position[depth] = graph.out_start[head]
    return count


def _prefix_tree(paths: PathSet) -> tuple[Ints, Ints, Ints]:
    """Return ``parent``, ``last_edge`` and ``leaf`` for paths in depth-first order.

    Cell (p, h) of the arrays here stands for the prefix of path p that ends with hop h.
    """
    differs_from_above = np.diff(paths.edges, axis=0, prepend=-1) != 0
    is_new = np.logical_or.accumulate(differs_from_above, axis=1) & used_cells(paths)
    # New prefixes are numbered from 1, column by column. Any other is the same as the one above it.
    new_number = np.where(is_new, np.cumsum(is_new.T).reshape(is_new.T.shape).T, 0)
    prefix = np.maximum.accumulate(new_number, axis=0)
    one_hop_shorter = np.pad(prefix, ((0, 0), (1, 0)))[:, :-1]
    parent = np.r_[0, one_hop_shorter.T[is_new.T]]
    last_edge = np.r_[0, paths.edges.T[is_new.T]]
    leaf = prefix[np.arange(len(paths.hops)), paths.hops - 1]
    return parent, last_edge, leaf


def _unit_edge_masks(paths: PathSet, capacity: Ints) -> Ints:
    unit_edges = np.flatnonzero(capacity == 1)[:_MASK_BITS]
    bit_of_edge = int_zeros(len(capacity))
    bit_of_edge[unit_edges] = 1 << np.arange(len(unit_edges))
    return path_totals(paths, bit_of_edge)  # No path repeats an edge, so the sum is the union.
