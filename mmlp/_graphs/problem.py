"""The checked problem on which solving and learning start."""

from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_flow, min_cost_paths, new_flow
from mmlp._graphs.graph import EdgeList, Graph, build_graph
from mmlp._graphs.infeasibility import infeasible_error
from mmlp._graphs.translation import path_through, translate
from mmlp._model.arrays import Floats, Ints
from mmlp._model.laws import Discrete, Law
from mmlp._model.losses import law_under_deadline
from mmlp._model.network import Network, Paths, check_network
from mmlp._model.objective import Objective, check_objective
from mmlp._model.validation import whole_number

# The flow is asked for no more units than this, so that any k stays within 64-bit integers.
_MAX_FLOW_UNITS = 2**40

_NO_TIME = Discrete([0])


class Problem(NamedTuple):
    """A network on which k paths fit, with its arrays. They are shared, so nothing writes to them.

    Attributes
    ----------
    network : Network
        The network as the user gave it.
    k : int
        The number of paths in a set.
    edge_list : EdgeList
        All of the network's edges, and then any connectors. See ``translation``.
    graph : Graph
        Its usable edges, with capacities capped at k.
    objective : Objective
        What is minimised.
    chains : ints
        As in ``Translation``.
    """

    network: Network
    k: int
    edge_list: EdgeList
    graph: Graph
    objective: Objective
    chains: Ints

    def laws(self) -> list[Law]:
        """Return the law of each edge of ``graph``."""
        return self.network.laws() + [_NO_TIME] * self._connectors()

    def deadline_laws(self) -> list[Law]:
        """Return the edges' laws for chances: a lost measurement takes longer than the deadline.

        An edge on which that changes nothing has the network's own law, as all do without one.
        """
        return [law_under_deadline(law, self.objective.deadline) for law in self.laws()]

    def padded(self, values: np.ndarray) -> np.ndarray:
        """Extend a value for each of the network's edges by a 0 for each connector."""
        return np.concatenate([values, np.zeros(self._connectors(), values.dtype)])

    def without_connectors(self, paths: Paths) -> Paths:
        """Return paths of ``graph`` as the user knows them, without their connectors."""
        if not self._connectors():
            return paths
        edges = len(self.network.edges)
        return tuple(tuple(edge for edge in path if edge < edges) for path in paths)

    def with_connectors(self, paths: Paths) -> Paths:
        """Return the user's paths as paths of ``graph``."""
        if not self._connectors():
            return paths
        return tuple(path_through(self.chains, path) for path in paths)

    def least_total_paths(self, weights: Floats, k: int) -> Paths:
        """Return the network's k paths of least total weight, sorted. That many must fit."""
        return tuple(
            sorted(self.without_connectors(min_cost_paths(self.graph, self.padded(weights), k)))
        )

    def _connectors(self) -> int:
        return len(self.edge_list.tail) - len(self.network.edges)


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
    translation = translate(network)
    graph = build_graph(translation.edge_list, units)
    flow = new_flow(graph)
    max_paths = min_cost_flow(graph, flow, units)
    if max_paths < units:
        raise infeasible_error(network, translation, k, max_paths, flow.load)
    return Problem(
        network=network,
        k=whole_number("k", k, 1, max_k),
        edge_list=translation.edge_list,
        graph=graph,
        objective=objective,
        chains=translation.chains,
    )
