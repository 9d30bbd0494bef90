"""The search for a plan's paths: a start from the best paths without a spare, and then a proof."""

import contextlib
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_paths_beside, new_flow
from mmlp._graphs.problem import Problem
from mmlp._hedging.branch_and_bound import PlanBranchAndBound
from mmlp._hedging.state import PlanState
from mmlp._lattice.axis import times_at
from mmlp._lattice.builders import lattice_for_envelopes
from mmlp._lattice.clock import OutOfTimeError, check_clock, time_allowed
from mmlp._lattice.law_table import means_of
from mmlp._model.arrays import Floats
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.one_set.accuracy import ANSWER_PRECISION
from mmlp._solving.bounds.ranked_envelopes import find_envelopes
from mmlp._solving.search.comparison import SetComparator
from mmlp._solving.solution import Solution
from mmlp._solving.stages import within

# The local search ends after this many moves in a row that gain nothing, or after this much work.
# More of either finds a better start now and then, and delays every proof.
_PATIENCE = 8
_LOCAL_SEARCH_WORK = 5e8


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
        if self._least_chances is None and max_chance < 1:
            _run_until(stop_at, self._find_least_chances())
        state = PlanState(self._problem, self._least_delay(max_chance), max_chance)
        # No time limit cuts this short, so that no plan is worse than that for a smaller budget,
        # or than no spare.
        for first, later in self._starts:
            for _ in SetComparator(state).compare(state.as_set(first, later), fits=True):
                pass
        _run_until(stop_at, _improve(state, work))

        first, later = state.as_plan(state.incumbent)
        with_connectors = self._problem.with_connectors
        self._starts.append((with_connectors(first), with_connectors(later)))
        is_proven = bool(state.is_proven())
        lower_bound = state.lower_bound
        if is_proven:
            # Every other set surely costs no less, so the incumbent's interval bounds them all.
            lower_bound = state.cost_of(state.incumbent, ANSWER_PRECISION).time.low
        return Found(first=first, later=later, lower_bound=lower_bound, is_proven=is_proven)

    def _least_delay(self, max_chance: float) -> float:
        """Return a lower bound on every plan's delay. It is 0 if there was no time to find one."""
        if self._least_chances is None:
            return 0.0
        times, chances = self._least_chances
        # A difference from 1 has an absolute rounding error, and too soon a delay is still a bound.
        return float(times[np.argmax(chances <= max_chance + 2 * CHANCE_TOLERANCE)])

    def _find_least_chances(self) -> Iterator[float]:
        """Find for each of some times the least chance that first paths take longer.

        All have arrived with the product of their CDFs. Row j of the ranked envelopes bounds the
        j-th highest of those CDFs from above.
        """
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


def _run_until(stop_at: float, slices: Iterator[float]) -> None:
    """Run slices until they end, or ``time.monotonic`` reaches ``stop_at``."""
    seconds = stop_at - time.monotonic()
    with time_allowed(seconds, counts_compiling=True), contextlib.suppress(OutOfTimeError):
        check_clock()
        for _ in slices:
            check_clock()


def _least_total_beside(problem: Problem, first: Paths) -> Paths | None:
    """Return the graph's spare paths of least total mean that fit beside ``first``, if any do."""
    flow = new_flow(problem.graph)
    flow.weight[:] = means_of(problem.laws())
    return min_cost_paths_beside(problem.graph, flow, first, problem.objective.spare)


def _improve(state: PlanState, work: float) -> Iterator[float]:
    """Run the local search, and then the branch and bound for this much work, in slices."""
    search = PlanBranchAndBound(state)
    yield from within(_LOCAL_SEARCH_WORK, search.search_locally(_PATIENCE))
    yield from search.bound_at_root()
    yield from within(work, search.prove())
