"""Whether k paths fit, and if not, why."""

from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import EdgeList, Graph, build_graph, edge_list_of, hops_from
from mmlp._model.errors import InfeasibleError, whole_number
from mmlp._model.network import Network, check_network
from mmlp._model.objective import Objective, check_objective

_EDGES_NAMED = 8


class Problem(NamedTuple):
    """A network on which k paths fit, with its arrays. Nothing may write to them."""

    network: Network
    k: int
    edge_list: EdgeList
    graph: Graph
    objective: Objective


def prepare_problem(
    network: Network, k: int, most: int, spare: int = 0, deadline: float | None = None
) -> Problem:
    """Raises InfeasibleError if k paths do not fit, and then LimitError if k is above ``most``."""
    check_network(network)
    objective = check_objective(k, spare, deadline)
    units, edge_list = min(whole_number("k", k, 1), 2**40), edge_list_of(network)
    graph = build_graph(edge_list, units)
    flow = new_flow(graph)
    fitting = min_cost_flow(graph, flow, units)
    if fitting < units:
        raise _explain(network, edge_list, k, fitting, flow.load)
    return Problem(network, whole_number("k", k, 1, most), edge_list, graph, objective)


def _explain(
    network: Network, edge_list: EdgeList, k: int, fitting: int, load: np.ndarray
) -> InfeasibleError:
    tail, head, capacity, source, sink, nodes = edge_list
    ends = f"from {network.source!r} to {network.sink!r}"
    if hops_from(source, tail, head, nodes)[sink] < 0:
        return InfeasibleError(f"0 paths fit, not {k}: no route leads {ends}")
    spare = load < capacity
    residual = np.r_[tail[spare], head[load > 0]], np.r_[head[spare], tail[load > 0]]
    near = hops_from(source, *residual, nodes) >= 0
    onward = hops_from(sink, head, tail, nodes) >= 0
    cut = tuple(np.flatnonzero(near[tail] & ~near[head] & onward[head]).tolist())
    named = [
        f"{network.describe_edge(edge)} with capacity {network.edges[edge].capacity}"
        for edge in cut[:_EDGES_NAMED]
    ]
    if len(cut) > _EDGES_NAMED:
        named.append(f"and {len(cut) - _EDGES_NAMED} more")
    fit = "1 path fits" if fitting == 1 else f"{fitting} paths fit"
    return InfeasibleError(
        f"only {fit} {ends}, not {k}; limited by {', '.join(named)}", fitting, cut
    )
