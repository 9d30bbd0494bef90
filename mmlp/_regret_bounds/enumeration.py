"""Every path and every feasible set of a small graph."""

import math
from collections import Counter
from collections.abc import Iterator

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import read_paths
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


def feasible_sets(graph: Graph, paths: Paths, k: int) -> Iterator[tuple[Paths, Counter[int]]]:
    """Yield every feasible set of k of ``paths``, with its load on each edge."""
    capacity = graph.capacity.tolist()

    def completions(
        chosen: Paths, load: Counter[int], first: int
    ) -> Iterator[tuple[Paths, Counter[int]]]:
        if len(chosen) == k:
            yield chosen, load
            return
        for index, path in enumerate(paths[first:], first):
            if all(load[edge] < capacity[edge] for edge in path):
                yield from completions((*chosen, path), load + Counter(path), index)

    return completions((), Counter(), 0)
