"""Every path and every feasible set of a small graph."""

import math
from collections import Counter
from collections.abc import Iterator

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import read_paths
from mmlp._graphs.problem import Problem
from mmlp._model.network import Paths
from mmlp._oracles.path_listing.path_table import list_paths

# Sets are gone through in Python, so these limits keep that to some seconds.
MAX_PATHS = 20_000
MAX_SETS = 500_000


def all_paths(graph: Graph, k: int, max_sets: int) -> Paths | None:
    """Return every path, or None if there could be more than ``max_sets`` sets of k of them."""
    table = list_paths(graph, MAX_PATHS)
    if table is None or math.comb(len(table.paths.hops) + k - 1, k) > max_sets:
        return None
    return read_paths(table.paths)


def feasible_sets(problem: Problem, paths: Paths) -> Iterator[Paths]:
    """Yield every feasible set of k of the graph's ``paths``, in the network's own edges."""
    capacity = problem.graph.capacity.tolist()

    def completions(chosen: Paths, load: Counter[int], first: int) -> Iterator[Paths]:
        if len(chosen) == problem.k:
            yield problem.without_connectors(chosen)
            return
        for index, path in enumerate(paths[first:], first):
            if all(load[edge] < capacity[edge] for edge in path):
                yield from completions((*chosen, path), load + Counter(path), index)

    return completions((), Counter(), 0)
