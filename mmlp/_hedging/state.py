"""A plan as a set with a spare, on a graph that the solver can search.

A new source is joined to the old one by two edges. The first paths take one, which takes no time,
and the later paths the other, which takes the delay. Their capacities fix how many paths do which.

The delay depends on the first paths, which no edge's law can express. So that edge takes a lower
bound on every plan's delay. Every set then looks no worse than its plan is, and the solver's bounds
hold for plans. Each set that survives them is costed with its own delay. That is the same division
of labour as between a lattice and the true laws, so a search that ends is a proof.
"""

from collections.abc import Hashable
from typing import Any

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._hedging.delay import Delay, soonest_delay
from mmlp._model.laws import Discrete, Law
from mmlp._model.network import Edge, Network, Paths
from mmlp._model.objective import Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.results import Cost
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.solve import MAX_SOLVING_K
from mmlp._solving.state import SolverState


def with_delay(
    laws: list[Law], first: Paths, later: Paths, delay: float
) -> tuple[list[Law], Paths]:
    """Return laws and an ordinary set that finish as a plan does. The delay is one more edge."""
    delayed = tuple((len(laws), *path) for path in later)
    return [*laws, Discrete([delay])], first + delayed


class PlanState(SolverState):
    """A solver's state on the graph with the new source, in which a set costs what its plan does.

    Parameters
    ----------
    problem : Problem
        The user's, with its spare.
    delay : float
        A lower bound on every plan's delay, for the edge of the later paths.
    max_chance : float
        The chance with which the later paths may be sent.

    Attributes
    ----------
    first_edge, later_edge : int
        The edges from the new source with which the first and the later paths begin.
    """

    def __init__(self, problem: Problem, delay: float, max_chance: float) -> None:
        self._user_problem = problem
        self._user_laws = problem.network.laws()
        self._max_chance = max_chance
        self._delays: dict[tuple[Paths, float], Delay] = {}
        self.first_edge = len(problem.edge_list.tail)
        self.later_edge = self.first_edge + 1
        super().__init__(_with_new_source(problem, delay), Accuracy())

    def as_set(self, first: Paths, later: Paths) -> Paths:
        """Return the set for a plan whose paths are those of the user's problem's graph."""
        entries = [self.first_edge] * len(first) + [self.later_edge] * len(later)
        return tuple((entry, *path) for entry, path in zip(entries, first + later, strict=True))

    def as_plan(self, paths: Paths) -> tuple[Paths, Paths]:
        """Return a set's first and later paths, sorted and in the network's own edges."""
        first = tuple(path for path in paths if path[0] == self.first_edge)
        later = tuple(path for path in paths if path[0] == self.later_edge)
        return self._in_user_edges(first), self._in_user_edges(later)

    def _in_user_edges(self, paths: Paths) -> Paths:
        without_entry = tuple(path[1:] for path in paths)
        return tuple(sorted(self._user_problem.without_connectors(without_entry)))

    def delay_of(self, first: Paths, precision: float) -> Delay:
        """Return the delay of some first paths. Only the first call for them reports its work."""
        key = (first, precision)
        if key in self._delays:
            return self._delays[key]._replace(work=0.0)
        self._delays[key] = soonest_delay(self._user_laws, first, self._max_chance, precision)
        return self._delays[key]

    def true_cost(self, paths: Paths, accuracy: Accuracy) -> Cost:
        first, later = self.as_plan(paths)
        if len(later) != self.objective.spare:
            # The search of ``equivalence_classes`` also asks about sets that do not fit.
            return super().true_cost(paths, accuracy)
        delay = self.delay_of(first, accuracy.precision)
        at_most = self._cost_at(first, later, delay.high, accuracy)
        if delay.low == delay.high:
            return at_most._replace(work=at_most.work + delay.work)
        at_least = self._cost_at(first, later, delay.low, accuracy)
        time = at_most.time._replace(low=min(at_least.time.low, at_most.time.low))
        return Cost(time, work=at_most.work + at_least.work + delay.work)

    def _cost_at(self, first: Paths, later: Paths, delay: float, accuracy: Accuracy) -> Cost:
        laws, paths = with_delay(self._user_laws, first, later, delay)
        return true_cost(laws, paths, Objective(len(later)), accuracy)

    def law_key(self, edge: int) -> Hashable:
        """Keep the delay apart from an edge of the same time, which does not make a path later."""
        return "delay" if edge == self.later_edge else super().law_key(edge)


def _with_new_source(problem: Problem, delay: float) -> Problem:
    """Return the problem with two more edges, from a new source: one for each kind of path."""
    tail, head, capacity, source, sink, new_source = problem.edge_list
    columns: list[Any] = [tail.tolist(), head.tolist(), problem.laws(), capacity.tolist()]
    edges = [Edge(*fields) for fields in zip(*columns, strict=True)]
    spare = problem.objective.spare
    edges.append(Edge(new_source, source, Discrete([0]), problem.k - spare))
    edges.append(Edge(new_source, source, Discrete([delay]), spare))
    return prepare_problem(Network(edges, new_source, sink), problem.k, MAX_SOLVING_K, spare)
