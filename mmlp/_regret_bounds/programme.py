"""The lower bound's linear programme, on a finite list of confusing networks.

HiGHS solves the dual, which has a weight for each network and a constraint for each set:

    maximise  sum_j y_j   subject to   sum_j y_j sum_e load_e(S) KL_je <= gap(S).

The constraints' multipliers are the primal solution, which says how often to play each set. Few
sets are played, so the solver sees only those that were played last time or prove to be violated.

Gaps and divergences can span many orders of magnitude, while the solver's tolerances are absolute.
So each constraint is divided by its gap, and each weight is measured as a share of the most that it
could have alone. All coefficients and variables then lie between 0 and 1.
"""

import itertools

import numpy as np
import scipy  # It loads its slow submodules only when they are used.

from mmlp._model.arrays import Floats, Ints
from mmlp._model.errors import MMLPError
from mmlp._regret_bounds.certificate import Alternative, edge_divergences
from mmlp._regret_bounds.instance import Instance

# A constraint is violated if it is exceeded by this share, which is above the solver's tolerance.
_VIOLATION = 1e-6

# At most so many violated sets join at a time, and so many networks without weight are kept. More
# make each solution slower, and fewer call for more solutions.
_NEW_SETS = 50
_SPARE_NETWORKS = 200


class Programme:
    """The networks found so far, and the solution of the programme on them.

    Attributes
    ----------
    alternatives : list of Alternative
        The networks.
    weights : (alternatives,) floats
        The dual solution. Its sum is the programme's value, in steps.
    plays : (sets,) floats
        The primal solution: how often to play each set that is not optimal, over ln n.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._loads_per_gap = scipy.sparse.diags_array(1 / instance.gaps) @ instance.loads
        self._divergences = np.zeros((0, len(instance.pmfs)))
        self._most_weight = np.zeros(0)
        self._tightest_set = np.zeros(0, np.int64)
        self.alternatives: list[Alternative] = []
        self.weights = np.zeros(0)
        self.plays = np.zeros(len(instance.sets))

    def extend(self, alternatives: list[Alternative]) -> None:
        """Add networks, drop those that matter least, and solve again."""
        self._drop_slack_networks()
        divergences = [edge_divergences(self._instance, new) for new in alternatives]
        most_weight, tightest_set = zip(*map(self._limit_alone, divergences), strict=True)
        self.alternatives += alternatives
        self._divergences = np.vstack([self._divergences, divergences])
        self._most_weight = np.append(self._most_weight, most_weight)
        self._tightest_set = np.append(self._tightest_set, tightest_set)

        sets = np.union1d(np.flatnonzero(self.plays), self._tightest_set)
        while True:
            self._solve_on(sets)
            usage = self._loads_per_gap @ (self.weights @ self._divergences)
            usage[sets] = 0
            violated = np.flatnonzero(usage > 1 + _VIOLATION)
            if not violated.size:
                return
            sets = np.union1d(sets, violated[np.argsort(-usage[violated])[:_NEW_SETS]])

    def rates(self) -> Floats:
        """Return each edge's rate of traversals under the primal solution."""
        return self.plays @ self._instance.loads

    def _limit_alone(self, divergences: Floats) -> tuple[float, int]:
        """Return the most weight that a network could have alone, and the set that limits it."""
        usage = self._loads_per_gap @ divergences
        return 1 / usage.max(), usage.argmax()

    def _drop_slack_networks(self) -> None:
        information = self._divergences @ self.rates()
        kept = self.weights > 0
        spare = np.flatnonzero(~kept)
        kept[spare[np.argsort(information[spare])[:_SPARE_NETWORKS]]] = True
        self.alternatives = list(itertools.compress(self.alternatives, kept))
        self._divergences = self._divergences[kept]
        self._most_weight = self._most_weight[kept]
        self._tightest_set = self._tightest_set[kept]

    def _solve_on(self, sets: Ints) -> None:
        scale = self._most_weight.max()
        result = scipy.optimize.linprog(
            -self._most_weight / scale,
            A_ub=self._loads_per_gap[sets] @ self._divergences.T * self._most_weight,
            b_ub=np.ones(len(sets)),
            options={"presolve": False},
        )
        if not result.success:
            raise MMLPError(f"the lower bound's linear programme failed: {result.message}")
        self.weights = result.x.clip(min=0) * self._most_weight
        self.plays = np.zeros(len(self.plays))
        self.plays[sets] = (-result.ineqlin.marginals).clip(min=0) * scale
        self.plays /= self._instance.gaps
