"""The search for a plan's paths, as the solver's search for a set with a spare.

A new source is joined to the old one by two edges. The first paths take one, which takes no time,
and the later paths the other, which takes the delay. Their capacities fix how many paths do which.

The delay depends on the first paths, which no edge's law can express. So that edge gets a delay
that no first paths can undercut, from their ranked envelopes. Every set then looks no worse than
its plan is, so the solver's bounds hold for plans. Each set that survives them is costed with its
own delay. That is the same division of labour as between a lattice and the true laws, and a search
that gets to its end is a proof.
"""

import time
from collections import deque
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmlp._graphs.flow import new_flow, write_min_cost_paths
from mmlp._graphs.path_set import new_path_set, read_paths
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._hedging.delay import Delay, soonest_delay
from mmlp._lattice.axis import times_at
from mmlp._lattice.builders import lattice_for_envelopes
from mmlp._lattice.law_table import means_of
from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete, Law
from mmlp._model.network import Edge, Network, Paths
from mmlp._model.objective import CHANCE_TOLERANCE, Objective
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._scoring.one_set.results import Cost
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.bounds.ranked_envelopes import find_envelopes
from mmlp._solving.search.comparison import SetComparator
from mmlp._solving.search.envelope_search import EnvelopeSearch
from mmlp._solving.solution import Solution
from mmlp._solving.solve import MAX_SOLVING_K
from mmlp._solving.stages import _within as within
from mmlp._solving.state import SolverState

# The local search ends after this many moves in a row that gain nothing, or after this much work.
# More of either finds a better start now and then, and delays every proof.
_PATIENCE = 8
_LOCAL_SEARCH_WORK = 5e8


def with_delay(
    laws: list[Law], first: Paths, later: Paths, delay: float
) -> tuple[list[Law], Paths]:
    """Return laws and an ordinary set that finish as a plan does, by one more edge for the delay."""
    delayed = tuple((len(laws), *path) for path in later)
    return [*laws, Discrete([delay])], first + delayed


class Found(NamedTuple):
    """The best paths of a search, in the network's own edges, and a bound on all plans."""

    first: Paths
    later: Paths
    lower_bound: float
    is_proven: bool


class PlanSearch:
    """Searches one problem under one budget after another, each from the last one's answer.

    Parameters
    ----------
    problem : Problem
        The user's, with its spare.
    no_spare : Solution
        The best paths without a spare, with which the first search starts.

    Attributes
    ----------
    has_room : bool
        Whether the spare paths fit beside those.
    """

    def __init__(self, problem: Problem, no_spare: Solution) -> None:
        self._problem = problem
        self._no_spare = no_spare
        self._least_chances: tuple[Floats, Floats] | None = None
        first = problem.with_connectors(no_spare.paths)
        later = _least_total_beside(problem, first)
        self.has_room = later is not None
        self._starts = [(first, later)] if later else []

    def run(self, max_chance: float, work: float, seconds: float) -> Found:
        """Search until there is a proof, or the work or the seconds are spent."""
        stop_at = time.monotonic() + seconds
        state = PlanState(self._problem, self._least_delay(max_chance, stop_at), max_chance)
        for first, later in self._starts:  # No time limit cuts this short, as it keeps a promise.
            deque(SetComparator(state).compare(state.as_set(first, later), fits=True), maxlen=0)
        for _ in _improve(state, work):
            if time.monotonic() >= stop_at:
                break

        first, later = state.as_plan(state.incumbent)
        with_connectors = self._problem.with_connectors
        self._starts.append((with_connectors(first), with_connectors(later)))
        is_proven = bool(state.is_proven())
        lower_bound = state.cost.time.low if is_proven else state.lower_bound
        return Found(first=first, later=later, lower_bound=lower_bound, is_proven=is_proven)

    def _least_delay(self, max_chance: float, stop_at: float) -> float:
        """Return a delay that no first paths undercut. It is 0 if there is no time to find one."""
        if self._least_chances is None and max_chance < 1:
            for _ in self._find_least_chances():
                if time.monotonic() >= stop_at:
                    break
        if self._least_chances is None:
            return 0.0
        times, chances = self._least_chances
        return float(times[np.argmax(chances <= max_chance + 2 * CHANCE_TOLERANCE)])

    def _find_least_chances(self) -> Iterator[float]:
        """Find for each of some times the least chance that first paths take longer."""
        graph, laws = self._problem.graph, self._problem.laws()
        paths = self._no_spare.paths
        lattice = lattice_for_envelopes(
            laws,
            np.sort(graph.out_edges),
            max_hops=graph.max_hops,
            typical_hops=max(map(len, paths)),
            cost=self._no_spare.expected_longest,
            deadline=None,
        )
        envelopes = yield from find_envelopes(graph, lattice.pmfs, means_of(laws), len(paths))
        chances = 1 - envelopes.ranked.prod(axis=0)
        # A whole number of steps keeps the common step of exact times.
        steps = np.floor(times_at(lattice.pmfs.axis, np.arange(len(chances))))
        self._least_chances = steps * lattice.step, chances


def _least_total_beside(problem: Problem, first: Paths) -> Paths | None:
    """Return the graph's spare paths of least total mean that fit beside ``first``, if any do."""
    flow = new_flow(problem.graph)
    flow.weight[:] = means_of(problem.laws())
    flow.limit[:] = problem.graph.capacity
    np.subtract.at(flow.limit, np.concatenate(first), 1)
    later = new_path_set(problem.objective.spare, problem.graph.max_hops)
    return read_paths(later) if write_min_cost_paths(problem.graph, flow, later) else None


def _improve(state: "PlanState", work: float) -> Iterator[float]:
    yield 0.0
    search = EnvelopeSearch(state, state.problem.graph)
    yield from within(_LOCAL_SEARCH_WORK, search.search_locally(_PATIENCE))
    yield from search.bound_at_root()
    yield from within(work, search.prove())


class PlanState(SolverState):
    """A solver's state on the graph with the new source, in which a set costs what its plan does.

    Parameters
    ----------
    problem : Problem
        The user's, with its spare.
    delay : float
        The delay that bounds use. No first paths may have a sooner one.
    max_chance : float
        The chance with which the later paths may be sent.
    """

    def __init__(self, problem: Problem, delay: float, max_chance: float) -> None:
        self._own_laws = problem.network.laws()
        self._max_chance = max_chance
        self._delays: dict[tuple[Paths, float], Delay] = {}
        self._first_edge = len(problem.edge_list.tail)
        self._later_edge = self._first_edge + 1
        super().__init__(_with_new_source(problem, delay), Accuracy())

    def as_set(self, first: Paths, later: Paths) -> Paths:
        """Return the set for a plan whose paths are those of the user's problem's graph."""
        entries = [self._first_edge] * len(first) + [self._later_edge] * len(later)
        return tuple((entry, *path) for entry, path in zip(entries, first + later, strict=True))

    def as_plan(self, paths: Paths) -> tuple[Paths, Paths]:
        """Return a set's first and later paths, sorted and in the network's own edges."""
        first = tuple(path for path in paths if path[0] == self._first_edge)
        later = tuple(path for path in paths if path[0] == self._later_edge)
        edges = len(self._own_laws)
        first, later = (
            tuple(sorted(tuple(edge for edge in path if edge < edges) for path in group))
            for group in (first, later)
        )
        return first, later

    def delay_of(self, first: Paths, precision: float) -> Delay:
        """Return the delay of some first paths. Only the first call for them reports its work."""
        key = (first, precision)
        if key in self._delays:
            return self._delays[key]._replace(work=0.0)
        self._delays[key] = soonest_delay(self._own_laws, first, self._max_chance, precision)
        return self._delays[key]

    def true_cost(self, paths: Paths, accuracy: Accuracy) -> Cost:
        first, later = self.as_plan(paths)
        if len(later) != self.objective.spare:  # A set of stand-ins need not fit the capacities.
            return super().true_cost(paths, accuracy)
        delay = self.delay_of(first, accuracy.precision)
        at_most = self._cost_at(first, later, delay.high, accuracy)
        if delay.low == delay.high:
            return at_most._replace(work=at_most.work + delay.work)
        at_least = self._cost_at(first, later, delay.low, accuracy)
        time = at_most.time._replace(low=min(at_least.time.low, at_most.time.low))
        return Cost(time, work=at_most.work + at_least.work + delay.work)

    def _cost_at(self, first: Paths, later: Paths, delay: float, accuracy: Accuracy) -> Cost:
        laws, paths = with_delay(self._own_laws, first, later, delay)
        return true_cost(laws, paths, Objective(len(later)), accuracy)

    def law_key(self, edge: int) -> Hashable:
        """Keep the delay apart from an edge of the same time, which does not make a path later."""
        return "delay" if edge == self._later_edge else super().law_key(edge)


def _with_new_source(problem: Problem, delay: float) -> Problem:
    """Return the problem with two more edges, from a new source: one for each kind of path."""
    tail, head, capacity, source, sink, new_source = problem.edge_list
    columns: list[Any] = [tail.tolist(), head.tolist(), problem.laws(), capacity.tolist()]
    edges = [Edge(*fields) for fields in zip(*columns, strict=True)]
    spare = problem.objective.spare
    edges.append(Edge(new_source, source, Discrete([0]), problem.k - spare))
    edges.append(Edge(new_source, source, Discrete([delay]), spare))
    return prepare_problem(Network(edges, new_source, sink), problem.k, MAX_SOLVING_K, spare)
