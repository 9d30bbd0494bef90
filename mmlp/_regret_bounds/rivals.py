"""For each rival, a confusing network against which given rates have little information.

A rival must get its cost under the optimum by changing its free edges' laws. Each keeps the best
such laws that it has found, and improves them in steps:

1. Replace the cost by its tangent, and find the cheapest change for that.
2. Move some way towards those laws.
3. If the true cost is then too high, shift probability to the time 0 until it is not.
4. Keep the result if it has less information. Otherwise go half as far next time.

With k = 1 the cost is linear, and one step finds the best laws. With more paths the problem is not
convex, so the steps may end at laws that are only locally the best.

Arrays have a place for each traversal. The traversals of one edge share its rate equally and get
the mean of their gradients, so their laws stay the same.
"""

import numpy as np

from mmlp._model.arrays import Floats, Ints
from mmlp._regret_bounds.certificate import Alternative, kl_divergence
from mmlp._regret_bounds.cheapest_change import cheapest_change
from mmlp._regret_bounds.cost_gradient import costs_and_gradients
from mmlp._regret_bounds.instance import COST_TOLERANCE, Instance, exact_costs
from mmlp._regret_bounds.roots import find_roots

# A rival aims to beat the optimum by this share of its gap. The bound loses a few times as much.
_MARGIN = 2e-5

# The margin is at least this for each point of each traversal, which covers the FFT's rounding. A
# set that cannot win by twice that is left out.
_ROUNDING_PER_POINT = 1e-15

# A step goes at least this share of the way, so that it soon grows again when the rates change.
_LEAST_STEP = 1 / 16

# Rivals are worked on in batches whose spectra have about so many numbers, to stay in the cache.
_BATCH_CELLS = 200_000


class Rivals:
    """The sets that some confusing network makes better than the optimum, with one such network.

    Attributes
    ----------
    sets : list of Paths
        The rivals.
    """

    def __init__(self, instance: Instance) -> None:
        no_time = np.eye(1, instance.pmfs.shape[1])
        quickest = np.where(instance.free[:, None], no_time, instance.pmfs)
        ceiling = instance.optimum * (1 - 2 * COST_TOLERANCE)
        leeway = ceiling - exact_costs(dict(enumerate(quickest)), instance.sets)
        self._k = len(instance.sets[0])
        self._hops = max(len(path) for paths in instance.sets for path in paths)
        rounding = _ROUNDING_PER_POINT * self._k * self._hops * instance.pmfs.shape[1]
        can_win = np.flatnonzero(leeway > 2 * rounding)
        self.sets = [instance.sets[index] for index in can_win]
        margins = (_MARGIN * np.minimum(instance.gaps, leeway)[can_win]).clip(min=rounding)
        self._targets = ceiling - margins
        self._tolerances = margins / 2

        # One more edge, which takes no time, fills up the short paths.
        self._true = np.vstack([instance.pmfs, no_time])
        edges = np.full((len(self.sets), self._k, self._hops), len(instance.pmfs))
        for row, paths in enumerate(self.sets):
            for j, path in enumerate(paths):
                edges[row, j, : len(path)] = path
        self._edges = edges.reshape(len(self.sets), self._k * self._hops)
        self._free = np.append(instance.free, False)[self._edges]

        self._pmfs = self._true[self._edges]
        self._loads = np.ones(self._edges.shape)
        self._divergences = np.zeros(self._edges.shape)
        self._steps = np.ones(len(self.sets))
        self._multipliers = np.zeros(len(self.sets))
        for rows in self._batches(np.arange(len(self.sets))):
            self._loads[rows] = self._same_edge(rows).sum(axis=2)
            self._pmfs[rows] = self._made_confusing(rows, self._pmfs[rows])
            self._divergences[rows] = kl_divergence(self._true[self._edges[rows]], self._pmfs[rows])

    def information(self, rates: Floats) -> Floats:
        """Return the information that the edges' rates have against each rival's network."""
        return (self._traversal_rates(rates) * self._divergences).sum(axis=1)

    def improve(self, chosen: Ints, rates: Floats) -> None:
        """Take one step for each chosen rival. Every edge that they use has a positive rate."""
        traversal_rates = self._traversal_rates(rates)
        for rows in self._batches(chosen):
            self._step(rows, traversal_rates[rows])

    def alternative(self, row: int) -> Alternative:
        """Return a copy of a rival's present network."""
        free = self._free[row]
        pmfs = dict(zip(self._edges[row, free].tolist(), self._pmfs[row, free], strict=True))
        return Alternative(self.sets[row], pmfs)

    def _step(self, rows: Ints, rates: Floats) -> None:
        true = self._true[self._edges[rows]]
        pmfs = self._pmfs[rows]
        costs, gradients = self._costs_and_gradients(rows, pmfs)
        gradients = self._same_edge(rows) @ gradients / self._loads[rows, :, None]
        tolerances = self._tolerances[rows]
        budgets = (gradients * pmfs).sum(axis=(1, 2)) + self._targets[rows] - costs
        budgets = budgets.clip(min=2 * tolerances)
        aim, self._multipliers[rows] = cheapest_change(
            true, gradients, rates, budgets, tolerances, self._multipliers[rows]
        )
        steps = self._steps[rows]
        shares = (steps[:, None] * self._free[rows])[..., None]
        moved = self._made_confusing(rows, (1 - shares) * pmfs + shares * aim)

        divergences = kl_divergence(true, moved)
        is_better = (rates * (divergences - self._divergences[rows])).sum(axis=1) < 0
        self._pmfs[rows[is_better]] = moved[is_better]
        self._divergences[rows[is_better]] = divergences[is_better]
        self._steps[rows] = np.where(is_better, 2 * steps, steps / 2).clip(_LEAST_STEP, 1)

    def _made_confusing(self, rows: Ints, pmfs: Floats) -> Floats:
        """Move the least share of the free edges' probability to 0 that meets the target costs."""

        def shifted(shares: Floats, among: Ints) -> Floats:
            moving = shares[:, None] * self._free[rows[among]]
            result = pmfs[among] * (1 - moving[..., None])
            result[..., 0] += moving
            return result

        def lead(shares: Floats, among: Ints) -> tuple[Floats, Floats]:
            costs, gradients = self._costs_and_gradients(rows[among], shifted(shares, among))
            return self._targets[rows[among]] - costs, (gradients * pmfs[among]).sum(axis=(1, 2))

        shares = find_roots(lead, np.zeros(len(rows)), np.ones(len(rows)), self._tolerances[rows])
        return shifted(shares, np.arange(len(rows)))

    def _costs_and_gradients(self, rows: Ints, pmfs: Floats) -> tuple[Floats, Floats]:
        """Return the rivals' costs under ``pmfs``, and the gradients of their free traversals."""
        costs, gradients = costs_and_gradients(pmfs.reshape(len(rows), self._k, self._hops, -1))
        return costs, gradients.reshape(pmfs.shape) * self._free[rows, :, None]

    def _traversal_rates(self, rates: Floats) -> Floats:
        return np.append(rates, rates.max())[self._edges] / self._loads

    def _same_edge(self, rows: Ints) -> Floats:
        """Return, for each rival, a matrix with a 1 where two traversals are of one edge."""
        edges = self._edges[rows]
        return (edges[:, :, None] == edges[:, None, :]).astype(float)

    def _batches(self, rows: Ints) -> list[Ints]:
        cells = self._k * self._hops**2 * max(self._true.shape[1], self._k)
        size = max(_BATCH_CELLS // cells, 1)
        return [rows[start : start + size] for start in range(0, len(rows), size)]
