"""The base class of the searches, which runs the two phases in slices and provides their memory."""

import abc
import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet, edges_on, new_path_set, read_paths
from mmlp._lattice.lattice import Lattice
from mmlp._model.arrays import Bools, Floats, float_zeros
from mmlp._model.network import Paths
from mmlp._solving.search.equivalence_classes import PathClasses, group_into_classes
from mmlp._solving.search.path_listing import PathBounds, list_paths
from mmlp._solving.search.set_building import SetBounds, SetQuery, build_sets
from mmlp._solving.search.stacks import (
    FINISHED,
    PAUSED,
    SET_FOUND,
    CandidateStack,
    ListedPaths,
    new_candidate_stack,
    new_listed_paths,
    new_partial_path,
    paths_of,
)
from mmlp._solving.state import SolverState

# The work between two looks at the clock: of the order of a hundredth of a second.
_WORK_PER_SLICE = 2e7
# The work charged for Python's overhead in visiting one set.
_WORK_PER_VISIT = 5e5

# Memory for the listed paths' CDFs, in values of 8 bytes. It starts small, as most searches are. It
# grows in two large steps, as each step starts the listing again. At its limit, 256 MiB, a whole
# search takes about 600 MB. A search that needs more ends without a proof.
_FIRST_CELLS = 2**15
_CELLS_GROWTH = 32
_MAX_CELLS = 2**25
_MAX_CELLS_IF_INEXACT = 2**24  # An inexact lattice takes much memory itself.

Slices = Generator[float, None, bool]
"""A task that yields the work of each slice, and returns whether it got to its end."""

Visitor = Callable[[Paths, bool], Slices]
"""A task that is given a set, and whether that is known to fit. It returns whether to go on."""


def _stop_at_once(paths: Paths, fits: bool) -> Slices:
    yield from ()
    return False


class BranchAndBound(abc.ABC):
    """Lists the paths that score under a threshold, and then goes through their sets.

    A subclass provides the bounds. For each pass it calls `_list_paths`, and then `_find_best_set`
    or `_visit_sets`. Each of those returns False if memory ran out, or a visitor ended it.

    Parameters
    ----------
    state : SolverState
    graph : Graph
        The edges and capacities to search.
    lattice : Lattice
        The laws of those edges.
    tolerance : float
        A set is wanted only if it costs this much less than the cost to beat, in steps.
    """

    def __init__(
        self, state: SolverState, graph: Graph, lattice: Lattice, tolerance: float
    ) -> None:
        self._state = state
        self._graph = graph
        self._lattice = lattice
        self._k = state.problem.k
        self._tolerance = float(tolerance)
        self._work = float_zeros(1)  # Of the current slice. The structs share this array.
        self._allocate(_FIRST_CELLS, graph.max_hops)

    @abc.abstractmethod
    def _path_bounds(self) -> PathBounds:
        """Return the bounds for the first phase. It is called whenever a listing starts."""

    @abc.abstractmethod
    def _set_bounds(self, stack: CandidateStack, listed: ListedPaths) -> SetBounds:
        """Return the bounds for the second phase.

        ``listed`` is either ``self._listed``, or the stand-ins for its equivalence classes.
        """

    def _run_slice(self, phase: Callable[..., int], *arguments: Any) -> Generator[float, None, int]:
        """Run one slice of a compiled phase, and return its status."""
        self._work[0] = 0
        status = phase(*arguments, _WORK_PER_SLICE)
        yield self._work[0]
        return status

    # Memory

    def _max_cells(self) -> int:
        return _MAX_CELLS if self._lattice.is_exact() else _MAX_CELLS_IF_INEXACT

    def _allocate(self, cells: int, max_hops: int) -> None:
        """Replace the arrays of the first phase by empty ones, for paths of up to ``max_hops``."""
        self._cells = cells
        self._partial = new_partial_path(self._graph, cells)
        self._listed = new_listed_paths(self._lattice.pmfs.axis, cells, max_hops, self._work)

    def _grow(self) -> bool:
        """Allocate more after a listing ran out of memory. Return False if there is no more."""
        max_hops = self._listed.paths.edges.shape[1]
        path_is_too_long = self._partial.depth[0] >= max_hops and max_hops < self._graph.max_hops
        if path_is_too_long:
            self._allocate(self._cells, min(2 * max_hops, self._graph.max_hops))
            return True
        if self._cells < self._max_cells():
            self._allocate(min(self._cells * _CELLS_GROWTH, self._max_cells()), max_hops)
            return True
        return False

    # The first phase

    def _list_paths(self, threshold: float) -> Slices:
        """Replace the listed paths by those that score under ``threshold``."""
        while not (yield from self._list_in_present_memory(float(threshold))):
            if not self._grow():
                return False
        return True

    def _list_in_present_memory(self, threshold: float) -> Slices:
        self._listed.count[0] = 0
        return self._add_paths(self._path_bounds(), threshold)

    def _add_paths(self, bounds: PathBounds, threshold: float) -> Slices:
        graph, partial, listed = self._graph, self._partial, self._listed
        partial.next_slot[0] = graph.out_start[graph.source]
        status = PAUSED
        while status == PAUSED:
            status = yield from self._run_slice(
                list_paths, graph, self._lattice.pmfs, bounds, partial, listed, threshold
            )
        return status == FINISHED

    def listed_edges(self) -> Bools:
        """Return for each edge whether a listed path uses it."""
        used = np.zeros(len(self._graph.tail), bool)
        used[edges_on(paths_of(self._listed))] = True
        return used

    # The second phase

    def _find_best_set(
        self, best: PathSet, cost: Floats, after_slice: Callable[[], object] = lambda: None
    ) -> Slices:
        """Overwrite ``best`` and ``cost[0]`` with the cheapest set, if that beats ``cost[0]``.

        At least one path must be listed.
        """
        stack, classes = self._start_second_phase()
        bounds = self._set_bounds(stack, self._listed)
        query = SetQuery(
            cost=cost, tolerance=self._tolerance, found=best, minimise=True, skipped_class=0
        )
        checked_cost = math.inf
        status = PAUSED
        while status == PAUSED:
            # After each gain, the classes may show at once that no set is better still.
            if classes and cost[0] < checked_cost:
                checked_cost = float(cost[0])
                if (yield from self._visit_classes(classes, cost, read_paths(best), _stop_at_once)):
                    return True
            status = yield from self._run_slice(build_sets, bounds, stack, self._listed, query)
            after_slice()
        return status == FINISHED

    def _visit_sets(self, cost: Floats, visit: Visitor) -> Slices:
        """Visit a set of each class that beats ``cost[0]``, other than the incumbent's class.

        ``visit`` may lower ``cost[0]``. It may first be given sets that need not fit. If it stops
        at one of those, it is given every feasible set instead.
        """
        if not self._listed.count[0]:
            return True
        stack, classes = self._start_second_phase()
        skipped = self._state.incumbent
        if classes and (yield from self._visit_classes(classes, cost, skipped, visit)):
            return True

        def visit_feasible(paths: Paths) -> Slices:
            return visit(paths, True)

        return (yield from self._visit_on(stack, self._listed, cost, skipped, visit_feasible))

    def _start_second_phase(self) -> tuple[CandidateStack, PathClasses | None]:
        """Return a new stack of the listed paths, and their classes if those are worth a search."""
        path_classes = self._state.path_classes(paths_of(self._listed))
        classes = group_into_classes(self._listed, path_classes, self._graph, self._k)
        stack = new_candidate_stack(self._listed, path_classes, self._k, self._graph.capacity)
        return stack, classes

    def _visit_classes(
        self, classes: PathClasses, cost: Floats, skipped: Paths, visit: Visitor
    ) -> Slices:
        """Run `_visit_on` on the stand-ins. Each is replaced by an example for the visitor."""
        examples = read_paths(paths_of(self._listed, classes.examples))

        def visit_examples(stand_ins: Paths) -> Slices:
            return visit(tuple(examples[number] for (number,) in stand_ins), False)

        stack = new_candidate_stack(classes.stand_ins, classes.hashes, self._k, classes.capacity)
        return self._visit_on(stack, classes.stand_ins, cost, skipped, visit_examples)

    def _visit_on(
        self,
        stack: CandidateStack,
        listed: ListedPaths,
        cost: Floats,
        skipped: Paths,
        visit: Callable[[Paths], Slices],
    ) -> Slices:
        """Visit each set of ``listed`` that beats ``cost[0]``, but for the class of ``skipped``."""
        query = SetQuery(
            cost=cost,
            tolerance=self._tolerance,
            found=new_path_set(self._k, listed.paths.edges.shape[1]),
            minimise=False,
            skipped_class=self._state.set_class(skipped),
        )
        bounds = self._set_bounds(stack, listed)
        status = PAUSED
        while status in (PAUSED, SET_FOUND):
            status = yield from self._run_slice(build_sets, bounds, stack, listed, query)
            if status == SET_FOUND:
                yield _WORK_PER_VISIT
                if not (yield from visit(read_paths(query.found))):
                    return False
        return status == FINISHED
