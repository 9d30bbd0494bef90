"""Where a solve stands, under the true laws and in the network's unit."""

import functools

import numpy as np

from mmlp._graphs.flow import min_cost_paths
from mmlp._graphs.path_set import PathSet, new_path_set, path_totals, write_paths
from mmlp._graphs.problem import Problem
from mmlp._lattice.law_table import means_of
from mmlp._model.arrays import Ints
from mmlp._model.laws import Discrete, Law
from mmlp._model.network import Paths
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._model.seeds import Stream, random_keys
from mmlp._scoring.set_cost import PRECISIONS, Accuracy, Cost, true_cost

EQUAL = 1e-11  # Costs that differ by less than twice this share count as equal.


class Standing:
    """``paths`` is feasible and costs ``cost``.

    No set is expected to end before ``bound``, or is less likely than ``miss_bound`` to be late.
    """

    def __init__(self, prepared: Problem, accuracy: Accuracy) -> None:
        self.prepared, self.accuracy, self.laws = prepared, accuracy, prepared.network.laws()
        self.mean = means_of(self.laws)
        self.paths = self.least_total = min_cost_paths(prepared.graph, self.mean, prepared.k)
        self.objective = prepared.objective
        self._costs: dict[tuple[Paths, float], Cost] = {}
        self.cost = self.cost_of(self.paths, PRECISIONS[0])
        # A set costs at least the average of its paths' means, which the flow minimises.
        self.bound = float(self.mean[np.concatenate(self.paths)].sum()) / prepared.k * (1 - 1e-15)
        self.bound *= not self.objective.spare
        self.miss_bound, self.proven = 0.0, False

    def cost_of(self, paths: Paths, precision: float) -> Cost:
        """The incumbent's costs are remembered, as it is compared again and again."""
        key = (paths, precision)
        cost = self._costs.get(key) or true_cost(
            self.laws, paths, self.objective, self.accuracy._replace(precision=precision)
        )
        if paths == self.paths:
            self._costs[key] = cost
        return cost

    @property
    def tolerance(self) -> float:
        return 2 * EQUAL * self.cost.time.value

    def is_proven(self) -> bool:
        soonest = self.cost.time.high - self.bound <= self.tolerance
        return self.proven or (soonest and self.has_best_chance())

    def has_best_chance(self) -> bool:
        return self.cost.miss.high - self.miss_bound <= CHANCE_TOLERANCE

    def adopt(self, paths: Paths, cost: Cost) -> None:
        self.paths, self.cost = paths, cost

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    @functools.cached_property
    def law_keys(self) -> Ints:
        """Per edge, 64 random bits that depend on its law alone. No time at all has the key 0."""
        numbers: dict[Law, int] = {Discrete([0]): 0}
        of_edge = [numbers.setdefault(law, len(numbers)) for law in self.laws]
        return np.r_[0, random_keys(0, Stream.LAW_KEYS, len(numbers))][of_edge]

    def kinds_of(self, paths: PathSet) -> Ints:
        """Per path, 64 bits that are equal if paths add up the same laws, in whatever order.

        Their sum likewise tells which sets must cost the same.
        """
        totals = path_totals(paths, self.law_keys)
        return (totals ^ (totals >> 29)) * (totals | 1)

    def kind_of(self, paths: Paths) -> int:
        written = write_paths(paths, new_path_set(len(paths), max(map(len, paths))))
        return int(self.kinds_of(written).sum())
