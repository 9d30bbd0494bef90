"""Whether k paths fit, and if not, why."""

import numpy as np

from .._model.errors import InfeasibleError, whole_number
from .._model.network import Network, check_network
from .._scoring.graph import Graph, build_graph, edge_ends, hops_from
from .flow import least_total_flow, new_flow

_EDGES_NAMED = 8


def feasible_graph(network: Network, k: int, most: int) -> Graph:
    """The graph for k paths. Raises InfeasibleError, and then LimitError if k is above ``most``."""
    check_network(network)
    units = min(whole_number("k", k, 1), 2**40)
    graph = build_graph(network, units)
    flow = new_flow(graph)
    fitting = least_total_flow(graph, flow, units)
    if fitting < units:
        raise _explain(network, k, fitting, flow.load)
    whole_number("k", k, 1, most)
    return graph


def _explain(network: Network, k: int, fitting: int, load: np.ndarray) -> InfeasibleError:
    tail, head, source, sink = edge_ends(network)
    nodes = len(network.nodes)
    ends = f"from {network.source!r} to {network.sink!r}"
    if hops_from(source, tail, head, nodes)[sink] < 0:
        return InfeasibleError(f"0 paths fit, not {k}: no route leads {ends}")
    spare = load < np.array([edge.capacity for edge in network.edges])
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
