"""The covering phase: each round plays a path set with as many unseen edges as possible.

The phase ends when no set adds an unseen edge. That need not mean that all edges have been seen,
since some may lie in no feasible set. Estimators treat those that remain optimistically.

Without cycles, the best set is a min-cost flow in which the first unit on an unseen edge costs -1
and all else is free. With cycles such a flow could collect its rewards on loops that no simple path
follows. So the choice is greedy there: list the paths, take the one with the most unseen edges, and
complete the set by a flow in which a unit costs 1, or 0 if it is the first on an unseen edge. A
graph with too many paths to list gets that flow alone, which may end the phase early.
"""

import numpy as np

from mmlp._graphs.flow import Flow, min_cost_paths_beside, new_flow
from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._graphs.path_set import read_paths
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Bools
from mmlp._model.network import Paths
from mmlp._oracles.path_listing.path_table import list_paths

# The most paths that are listed on a graph with cycles. They are listed in every round of the
# phase, so a higher limit covers more graphs fully, and more slowly. Results depend on it.
_MAX_LISTED_PATHS = 4_000


def covering_set(problem: Problem, unseen: Bools, random: np.random.RandomState) -> Paths | None:
    """Return the next k paths to play, or None if no set was found that has an unseen edge."""
    paths = _cover(problem.graph, problem.k, problem.padded(unseen), random)
    return paths and problem.without_connectors(paths)


def _cover(graph: Graph, k: int, unseen: Bools, random: np.random.RandomState) -> Paths | None:
    if not unseen[graph.out_edges].any():
        return None
    # Over a whole set this adds up to less than a quarter of an edge, so it only breaks ties.
    noise = random.random_sample(len(unseen)) / (4 * k * graph.max_hops)
    flow = new_flow(graph)
    if is_acyclic(graph):
        flow.weight[:] = noise
        return _complete_by_flow(graph, flow, k, unseen, first_paths=())

    flow.weight[:] = noise + 1
    table = list_paths(graph, _MAX_LISTED_PATHS)
    if table is None:
        return _complete_by_flow(graph, flow, k, unseen, first_paths=())
    listed = read_paths(table.paths)
    edge_gains = unseen * (1 + noise)
    gains = np.array([edge_gains[list(path)].sum() for path in listed])
    for index in np.argsort(-gains, kind="stable"):
        if not gains[index]:
            break
        paths = _complete_by_flow(graph, flow, k, unseen, first_paths=(listed[index],))
        if paths:
            return paths
    return None


def _complete_by_flow(
    graph: Graph, flow: Flow, k: int, unseen: Bools, first_paths: Paths
) -> Paths | None:
    """Extend ``first_paths`` to k paths, by a flow that takes 1 off for each further unseen edge.

    Return None if the other paths do not fit, or if the set has no unseen edge.
    """
    flow.discount[:] = unseen
    for path in first_paths:
        flow.discount[list(path)] = 0
    other_paths = min_cost_paths_beside(graph, flow, first_paths, k - len(first_paths))
    if other_paths is None:
        return None
    paths = first_paths + other_paths
    return paths if any(unseen[list(path)].any() for path in paths) else None
