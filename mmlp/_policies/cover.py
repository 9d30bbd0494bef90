"""The covering phase: sets with as many unseen edges as possible."""

import numpy as np

from mmlp._graphs.flow import new_flow, write_min_cost_paths
from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._graphs.path_set import new_path_set, read_paths
from mmlp._model.arrays import Bools
from mmlp._model.network import Paths
from mmlp._oracles.path_table import list_paths

_PATHS_TRIED = 4_000


def next_cover(graph: Graph, k: int, unseen: Bools, random: np.random.RandomState) -> Paths | None:
    """The next set to play, or None if no set was found that adds an unseen edge.

    Without cycles a min-cost flow gives the best set. With cycles the choice is greedy, and on a
    graph too large to list it may leave edges unseen, which policies then treat optimistically.
    """
    if not unseen[graph.out_edges].any():
        return None
    flow, acyclic = new_flow(graph), is_acyclic(graph)
    noise = random.random_sample(len(unseen)) / (4 * k * graph.max_hops)
    flow.weight[:], flow.discount[:] = noise + (not acyclic), unseen

    def completed(start: Paths) -> Paths | None:
        rest = new_path_set(k - len(start), graph.max_hops)
        flow.limit[:], flow.discount[:] = graph.capacity, unseen
        for path in start:
            flow.limit[list(path)] -= 1
            flow.discount[list(path)] = 0
        paths = start + read_paths(rest) if write_min_cost_paths(graph, flow, rest) else ()
        return paths if any(unseen[list(path)].any() for path in paths) else None

    table = None if acyclic else list_paths(graph, _PATHS_TRIED)
    if table is None:
        return completed(())
    listed = read_paths(table.paths)
    gains = np.array([(unseen * (1 + noise))[list(path)].sum() for path in listed])
    tries = (completed((listed[i],)) for i in np.argsort(-gains, kind="stable") if gains[i])
    return next(filter(None, tries), None)
