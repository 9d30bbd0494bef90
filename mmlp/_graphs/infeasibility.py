"""The error for k paths that do not fit, which names what is in their way."""

import numpy as np

from mmlp._graphs.graph import EdgeList, hops_from
from mmlp._graphs.translation import (
    FROM_SOURCE,
    NO_EDGE,
    THROUGH_HEAD,
    THROUGH_LINK,
    THROUGH_TAIL,
    Translation,
)
from mmlp._model.arrays import Ints
from mmlp._model.ends import AnyOf
from mmlp._model.errors import InfeasibleError
from mmlp._model.network import Network

# A message names this many members of a cut, and counts the rest.
_MAX_NAMED = 8


def infeasible_error(
    network: Network, translation: Translation, k: int, max_paths: int, load: Ints
) -> InfeasibleError:
    """Build the error, given each edge's ``load`` under a maximum flow of ``max_paths`` units."""
    tail, head, _, source, sink, nodes = translation.edge_list
    ends = f"from {_name_of_end(network.source)} to {_name_of_end(network.sink)}"
    if hops_from(source, tail, head, nodes)[sink] < 0:
        return InfeasibleError(f"0 paths fit, not {k}: no route leads {ends}")
    cut = _minimum_cut(translation.edge_list, load)
    named = [_describe(network, translation, edge) for edge in cut[:_MAX_NAMED]]
    if len(cut) > _MAX_NAMED:
        named.append(f"and {len(cut) - _MAX_NAMED} more")
    fit = "1 path fits" if max_paths == 1 else f"{max_paths} paths fit"
    if network.disjoint:
        fit += f" with disjoint {network.disjoint}"

    own_edges = [edge for edge in cut if edge < len(network.edges)]
    own_edges += np.flatnonzero(np.isin(translation.chains[:, THROUGH_LINK], cut)).tolist()
    message = f"only {fit} {ends}, not {k}; limited by {', '.join(named)}"
    return InfeasibleError(message, max_paths, tuple(sorted(own_edges)))


def _name_of_end(end: object) -> str:
    return str(end) if isinstance(end, AnyOf) else repr(end)


def _minimum_cut(edge_list: EdgeList, load: Ints) -> tuple[int, ...]:
    """Return the edges of a minimum cut, given each edge's load under a maximum flow.

    They leave the nodes that the source still reaches in the residual graph. Edges from which
    nothing leads to the sink are left out, as more capacity there would not help.
    """
    tail, head, capacity, source, sink, nodes = edge_list
    forwards = load < capacity
    backwards = load > 0
    residual_tails = np.r_[tail[forwards], head[backwards]]
    residual_heads = np.r_[head[forwards], tail[backwards]]
    source_side = hops_from(source, residual_tails, residual_heads, nodes) >= 0
    to_sink = hops_from(sink, head, tail, nodes) >= 0
    return tuple(np.flatnonzero(source_side[tail] & ~source_side[head] & to_sink[head]).tolist())


def _describe(network: Network, translation: Translation, member: int) -> str:
    """Name a member of a cut in the user's terms. A connector is named by what it stands for."""
    capacity = translation.edge_list.capacity[member]
    if member < len(network.edges):
        if not network.disjoint or not capacity:
            return f"{network.describe_edge(member)} with capacity {capacity}"
        beyond = translation.chains[member, THROUGH_HEAD] if len(translation.chains) else NO_EDGE
        if beyond != NO_EDGE and translation.edge_list.capacity[beyond] == 1:
            return f"node {network.edges[member].target}"  # A second link to it would not help.
        return network.describe_edge(member)
    index, column = np.argwhere(translation.chains == member)[0].tolist()
    edge = network.edges[index]
    parts = "1 part" if capacity == 1 else f"{capacity} parts"
    if column == THROUGH_LINK:
        return f"the link between {edge.source} and {edge.target}"
    if column == THROUGH_TAIL:
        return f"node {edge.source}"
    if column == THROUGH_HEAD:
        return f"node {edge.target}"
    if column == FROM_SOURCE:
        return f"source {edge.source} with {parts}"
    return f"sink {edge.target} with {parts}"
