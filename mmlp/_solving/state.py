"""How far a solve has come, under the true laws and in the network's unit."""

import copy
import functools
from collections.abc import Hashable

import numpy as np

from mmlp._graphs.flow import min_cost_paths
from mmlp._graphs.path_set import PathSet, new_path_set, path_totals, write_paths
from mmlp._graphs.problem import Problem
from mmlp._lattice.clock import OutOfTimeError, check_clock
from mmlp._lattice.law_table import means_of
from mmlp._model.arrays import Ints
from mmlp._model.laws import Discrete
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE, Objective
from mmlp._model.seeds import Stream, random_keys
from mmlp._scoring.one_set.accuracy import PRECISIONS, Accuracy
from mmlp._scoring.one_set.moment_bounds import cost_from_moments
from mmlp._scoring.one_set.results import Cost
from mmlp._scoring.one_set.set_cost import true_cost

# A search ignores sets that are better by less than this share of the cost, and a bound within
# twice this share is a proof. It must exceed the rounding error of a cost, or ties would never end.
RELATIVE_TOLERANCE = 1e-11

# The share that is taken off the mean bound, a few units in the last place, for its rounding.
_MEAN_ROUNDING = 1e-15


class SolverState:
    """The incumbent and the lower bounds, which are valid whenever the solve is stopped.

    The first incumbent is the min-cost flow on the edges' means. It also gives the *mean bound*:
    the expected longest time of a set is at least the average of its paths' means, and the flow
    minimises that average.

    Attributes
    ----------
    problem : Problem
    objective : Objective
        That of the problem.
    accuracy : Accuracy
        What the user's arguments ask of every true cost.
    laws : list of Law
        The law of each edge.
    deadline_laws : list of Law
        The same for chances. See ``Problem.deadline_laws``.
    edge_means : ndarray of shape (edges,)
    least_total_paths : Paths
        The set with the least sum of means.
    incumbent : Paths
        The best feasible set so far.
    cost : Cost
        The incumbent's true cost: intervals for its expected finishing time, and for its chance to
        miss the deadline.
    cost_is_rough : bool
        Whether the time ran out, so that those intervals rest on means and variances alone.
    lower_bound : float
        No set is expected to finish sooner.
    soonest_class : int or None
        The equivalence class that is proven to finish soonest, if one is. That says more than
        ``lower_bound``, which must allow for the error of its cost.
    miss_bound : float
        No set has a lower chance to miss the deadline.
    proven : bool
        Whether a stage has proven the incumbent optimal. `is_proven` also looks at the bounds.
    """

    def __init__(self, problem: Problem, accuracy: Accuracy) -> None:
        self.accuracy = accuracy
        self.laws = problem.laws()
        self.edge_means = means_of(self.laws)
        self.least_total_paths = min_cost_paths(problem.graph, self.edge_means, problem.k)
        self._start(problem)

    def without_deadline(self) -> "SolverState":
        """Return a new state for the same network, k and spare, at the start of its solve."""
        state = copy.copy(self)
        vars(state).pop("_law_keys", None)  # They depend on the deadline.
        state._start(self.problem._replace(objective=Objective(self.objective.spare)))
        return state

    def _start(self, problem: Problem) -> None:
        """Set all that depends on the objective."""
        self.problem = problem
        self.objective = problem.objective
        self.deadline_laws = problem.deadline_laws()
        self.incumbent = self.least_total_paths
        self._incumbent_costs: dict[tuple[Paths, float], Cost] = {}
        try:
            self.cost = self.cost_of(self.incumbent, PRECISIONS[0])
            self.cost_is_rough = False
        except OutOfTimeError:
            self.set_incumbent_in_a_hurry(self.incumbent)
        self.lower_bound = self._mean_bound()
        self.soonest_class: int | None = None
        self.miss_bound = 0.0
        self.proven = False

    def _mean_bound(self) -> float:
        if self.objective.spare:
            return 0.0  # The earliest of several paths can beat every path's mean.
        total = float(self.edge_means[np.concatenate(self.least_total_paths)].sum())
        return total / self.problem.k * (1 - _MEAN_ROUNDING)

    def cost_of(self, paths: Paths, precision: float) -> Cost:
        """Return the true cost of ``paths``, at one of the ``PRECISIONS``.

        The incumbent's costs are remembered, as it is compared again and again.
        """
        key = (paths, precision)
        if key in self._incumbent_costs:
            return self._incumbent_costs[key]
        cost = self.true_cost(paths, self.accuracy._replace(precision=precision))
        if paths == self.incumbent:
            self._incumbent_costs[key] = cost
        return cost

    def true_cost(self, paths: Paths, accuracy: Accuracy) -> Cost:
        """Cost a set anew. A subclass may add to that cost, as all bounds then still hold."""
        return true_cost(
            self.laws, self.problem.without_connectors(paths), self.objective, accuracy
        )

    @property
    def tolerance(self) -> float:
        """The difference up to which two expected finishing times count as equal."""
        return 2 * RELATIVE_TOLERANCE * self.cost.time.value

    def is_proven(self) -> bool:
        """Return whether a stage has proven the incumbent, or both bounds have reached its cost."""
        is_soonest = self.cost.time.high - self.lower_bound <= self.tolerance
        if not is_soonest and self.soonest_class is not None:
            is_soonest = self.set_class(self.incumbent) == self.soonest_class
        is_likeliest = self.cost.miss.high - self.miss_bound <= CHANCE_TOLERANCE
        return self.proven or (is_soonest and is_likeliest)

    def set_incumbent(self, paths: Paths, cost: Cost) -> None:
        self.incumbent, self.cost = paths, cost
        self.cost_is_rough = False

    def set_incumbent_in_a_hurry(self, paths: Paths) -> None:
        self.set_incumbent(paths, cost_from_moments(self.laws, paths, self.objective))
        self.cost_is_rough = True

    def recost_incumbent(self, precision: float) -> None:
        self.set_incumbent(self.incumbent, self.cost_of(self.incumbent, precision))

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def law_key(self, edge: int) -> Hashable:
        """Return what two edges share if one can take the other's place without changing a cost."""
        law, deadline_law = self.laws[edge], self.deadline_laws[edge]
        return law, None if deadline_law is law else deadline_law

    def path_classes(self, paths: PathSet) -> Ints:
        """Return for each path a 64-bit hash of its equivalence class."""
        totals = path_totals(paths, self._law_keys)
        # A set's hash is the sum of its paths'. Without this non-linear mixing, that sum would not
        # depend on which path holds which law.
        return (totals ^ (totals >> 29)) * (totals | 1)

    def set_class(self, paths: Paths) -> int:
        """Return a 64-bit hash of a set's equivalence class."""
        path_set = new_path_set(len(paths), max(map(len, paths)))
        write_paths(paths, path_set)
        return int(self.path_classes(path_set).sum())

    @functools.cached_property
    def _law_keys(self) -> Ints:
        """For each edge, 64 random bits that depend on its law alone, or 0 if it takes no time."""
        law_numbers: dict[Hashable, int] = {(Discrete([0]), None): 0}
        edge_laws = []
        for edge in range(len(self.laws)):
            check_clock()
            edge_laws.append(law_numbers.setdefault(self.law_key(edge), len(law_numbers)))
        keys = np.r_[0, random_keys(0, Stream.LAW_KEYS, len(law_numbers))]
        return keys[edge_laws]
