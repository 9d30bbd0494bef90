"""The checked problem on which solving and learning start, and the error if k paths do not fit."""

from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import EdgeList, Graph, build_graph, edge_list_of, hops_from
from mmlp._model.arrays import Ints
from mmlp._model.errors import InfeasibleError
from mmlp._model.laws import Law
from mmlp._model.losses import law_under_deadline
from mmlp._model.network import Network, check_network
from mmlp._model.objective import Objective, check_objective
from mmlp._model.validation import whole_number

# The flow is asked for no more units than this, so that any k stays within 64-bit integers.
_MAX_FLOW_UNITS = 2**40

# A message names this many edges of a cut, and counts the rest.
_MAX_EDGES_NAMED = 8


class Problem(NamedTuple):
    """A network on which k paths fit, with its arrays. They are shared, so nothing writes to them.

    Attributes
    ----------
    network : Network
        The network as the user gave it.
    k : int
        The number of paths in a set.
    edge_list : EdgeList
        All of the network's edges.
    graph : Graph
        Its usable edges, with capacities capped at k.
    objective : Objective
        What is minimised.
    """

    network: Network
    k: int
    edge_list: EdgeList
    graph: Graph
    objective: Objective

    def deadline_laws(self) -> list[Law]:
        """Return the edges' laws for chances: a lost measurement takes longer than the deadline.

        An edge on which that changes nothing has the network's own law, as all do without one.
        """
        return [law_under_deadline(law, self.objective.deadline) for law in self.network.laws()]


def prepare_problem(
    network: Network, k: int, max_k: int, spare: int = 0, deadline: float | None = None
) -> Problem:
    """Check a user's arguments, build the graph, and make sure that k paths fit.

    Parameters
    ----------
    network, k, spare, deadline
        As the user gave them to ``solve`` or to a policy.
    max_k : int
        The largest k that the caller supports.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        If an argument is not valid.
    InfeasibleError
        If k paths do not fit. This comes before the limit on k, as it says how many do.
    LimitError
        If they fit, but k is above ``max_k``.
    """
    check_network(network)
    objective = check_objective(k, spare, deadline)
    units = min(whole_number("k", k, 1), _MAX_FLOW_UNITS)
    edge_list = edge_list_of(network)
    graph = build_graph(edge_list, units)
    flow = new_flow(graph)
    max_paths = min_cost_flow(graph, flow, units)
    if max_paths < units:
        raise _infeasible_error(network, edge_list, k, max_paths, flow.load)
    return Problem(
        network=network,
        k=whole_number("k", k, 1, max_k),
        edge_list=edge_list,
        graph=graph,
        objective=objective,
    )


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


def _infeasible_error(
    network: Network, edge_list: EdgeList, k: int, max_paths: int, load: Ints
) -> InfeasibleError:
    """Build the error that says how many paths fit, and which edges set that number."""
    tail, head, _, source, sink, nodes = edge_list
    ends = f"from {network.source!r} to {network.sink!r}"
    if hops_from(source, tail, head, nodes)[sink] < 0:
        return InfeasibleError(f"0 paths fit, not {k}: no route leads {ends}")
    cut = _minimum_cut(edge_list, load)
    named = [
        f"{network.describe_edge(edge)} with capacity {network.edges[edge].capacity}"
        for edge in cut[:_MAX_EDGES_NAMED]
    ]
    if len(cut) > _MAX_EDGES_NAMED:
        named.append(f"and {len(cut) - _MAX_EDGES_NAMED} more")
    fit = "1 path fits" if max_paths == 1 else f"{max_paths} paths fit"
    return InfeasibleError(
        f"only {fit} {ends}, not {k}; limited by {', '.join(named)}", max_paths, cut
    )
