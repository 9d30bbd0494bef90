"""Every simple source-sink path of a small graph."""

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, new_path_set, path_totals, used_cells
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros

_MOST_CELLS = 2**23
_MOST_WORK = 2 * 10**8


class PathTable(Struct):
    """The paths in depth-first order, and the tree of their prefixes, whose root is entry 0."""

    paths: PathSet
    capacity: Ints
    parent: Ints
    last_edge: Ints
    leaf: Ints  # Per path, its entry in the tree.
    totals: Floats
    exclusive: Ints  # Per path, a bit for each of its edges among the first 63 of capacity 1.


@helper
def _search_sink(graph: Graph, start: int, marks: Ints, stamp: int, stack: Ints) -> int:
    """Seek the sink via nodes marked below ``stamp``. Returns the work, negated if in vain."""
    stack[0], marks[start], size, work = start, stamp, 1, 1
    while size:
        size -= 1
        node = stack[size]
        if node == graph.sink:
            return work
        for edge in graph.out_edges[graph.out_start[node] : graph.out_start[node + 1]]:
            head = graph.head[edge]
            work += 1
            if marks[head] < stamp:
                stack[size], marks[head], size = head, stamp, size + 1
    return -work


@kernel
def _list_all(graph: Graph, paths: PathSet, scratch: Ints) -> int:
    """The number of paths, or -1 if there are too many. No dead end is entered."""
    marks, stack, trail, cursor = scratch[0], scratch[1], scratch[2], scratch[3]
    on_trail, count, depth, work = 2 * _MOST_WORK, 0, 0, 1
    cursor[0] = graph.out_start[graph.source]
    while depth >= 0:
        node = graph.head[trail[depth - 1]] if depth else graph.source
        if cursor[depth] == graph.out_start[node + 1]:
            marks[node], depth = 0, depth - 1
            continue
        trail[depth] = edge = graph.out_edges[cursor[depth]]
        head = graph.head[edge]
        cursor[depth] += 1
        if work > _MOST_WORK or (head == graph.sink and count == len(paths.hops)):
            return -1
        if head == graph.sink:
            for hop in range(depth + 1):
                paths.edges[count, hop] = trail[hop]
            paths.hops[count], count = depth + 1, count + 1
        elif marks[head] != on_trail:
            found = _search_sink(graph, head, marks, work, stack)
            work += abs(found)
            if found > 0:
                marks[head], depth = on_trail, depth + 1
                cursor[depth] = graph.out_start[head]
    return count


def list_paths(graph: Graph, most: int) -> PathTable | None:
    """The table, or None if the graph has more than ``most`` paths or they are very long."""
    found = new_path_set(max(min(most, _MOST_CELLS // graph.max_hops), 1), graph.max_hops)
    count = _list_all(graph, found, int_zeros(4, node_count(graph)))
    if count < 0:
        return None
    hops = found.hops[:count].copy()
    edges = found.edges[:count, : hops.max()].copy()
    differs = np.logical_or.accumulate(np.diff(edges, axis=0, prepend=-1) != 0, axis=1)
    paths = PathSet(edges, hops)
    new = differs & used_cells(paths)
    entry = np.maximum.accumulate(np.cumsum(new).reshape(new.shape) * new, axis=0)
    parent = np.pad(entry, ((0, 0), (1, 0)))[:, :-1][new]
    parent, last_edge = np.r_[0, parent], np.r_[0, edges[new]]
    leaf = entry[np.arange(count), hops - 1]
    bits, single = int_zeros(len(graph.capacity)), np.flatnonzero(graph.capacity == 1)[:63]
    bits[single] = 1 << np.arange(len(single))
    totals = float_zeros(len(parent))
    return PathTable(
        paths, graph.capacity, parent, last_edge, leaf, totals, path_totals(paths, bits)
    )


@inlined
def sum_along_paths(table: PathTable, weight: Floats) -> None:
    """Afterwards path p's total weight is ``table.totals[table.leaf[p]]``."""
    for entry in range(1, len(table.parent)):
        table.totals[entry] = table.totals[table.parent[entry]] + weight[table.last_edge[entry]]
