"""The solver's answer."""

import dataclasses
from collections.abc import Hashable

from mmlp._lattice.clock import OutOfTimeError
from mmlp._model.network import Paths
from mmlp._scoring.evaluation import on_time_range, refined_costs
from mmlp._scoring.one_set.accuracy import PRECISIONS
from mmlp._scoring.one_set.results import Cost
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.state import SolverState

# The precisions that lead up to an answer's, from a cost that was found in a hurry. Each takes
# about an eighth of the time of the next, so they add little to the last one that is finished.
_HURRIED_PRECISIONS = (PRECISIONS[0] / 64, PRECISIONS[0] / 8, PRECISIONS[0])


@dataclasses.dataclass(frozen=True)
class Solution:
    """A feasible set of paths, and how good it is. Times are in the network's unit.

    Attributes
    ----------
    paths : tuple of tuple of int
        The k paths, as edge indices.
    expected_longest : float
        The expected time at which the job ends.
    lower_bound : float
        No feasible set is expected to end sooner.
    optimal : bool
        Whether the set is proven to be optimal. A set without a proof may be optimal too.
    lattice_error : float
        How far ``expected_longest`` can be off. It is 0 if that was computed exactly, and can be
        large if a time limit cut the costing short.
    interrupted : bool
        Whether Ctrl-C ended the search.
    on_time : float or None
        The chance to end at or before the deadline, if there is one. It is within 0.002, unless
        there is an ``on_time_range``. A lost measurement is late for any deadline.
    on_time_bound : float or None
        No feasible set has a better chance to meet the deadline.
    routes : tuple of tuple
        The same paths as node names, each from the source to the sink. Unlike ``paths``, they do
        not tell parallel edges apart. They play no part in comparing solutions, and are empty in a
        solution that was pickled by version 0.2.0 or earlier.
    on_time_range : (float, float) or None
        If ``on_time`` could be more than 0.002 off, the least and the most that it can truly be.

    Examples
    --------
    >>> import mmlp
    >>> best = mmlp.solve(mmlp.counterexample(), k=2)
    >>> best.paths
    ((0, 1, 3), (4,))
    >>> best.routes
    ((0, 1, 2, 3), (0, 3))
    >>> best.expected_longest, best.optimal, best.gap
    (3.0, True, 0.0)
    """

    paths: Paths
    expected_longest: float
    lower_bound: float
    optimal: bool
    lattice_error: float = 0.0
    interrupted: bool = False
    on_time: float | None = None
    on_time_bound: float | None = None
    routes: tuple[tuple[Hashable, ...], ...] = dataclasses.field(
        default=(), compare=False, repr=False
    )
    on_time_range: tuple[float, float] | None = None

    @property
    def gap(self) -> float:
        """The share of ``expected_longest`` that a better set could save, at most.

        Under a deadline, it is the share of the best possible chance that ``on_time`` could lack.
        """
        if self.on_time is not None:
            on_time = self.on_time_range[0] if self.on_time_range else self.on_time
            return 1 - on_time / self.on_time_bound if self.on_time_bound else 0.0
        return 1 - self.lower_bound / self.expected_longest if self.expected_longest else 0.0


def _cost_of_answer(state: SolverState, paths: Paths) -> Cost:
    """Return the incumbent's cost as precisely as users are promised, or as the time allows."""
    narrowest = state.cost
    try:
        if state.cost_is_rough:
            for precision in _HURRIED_PRECISIONS:
                accuracy = state.accuracy._replace(precision=precision, min_steps=None)
                cost = true_cost(state.laws, paths, state.objective, accuracy)
                narrowest = narrowest.narrowed_by(cost)
        for cost in refined_costs(state.laws, paths, state.objective, state.accuracy):
            narrowest = narrowest.narrowed_by(cost)
    except OutOfTimeError:
        return narrowest
    return cost


def solution_of(state: SolverState, *, interrupted: bool) -> Solution:
    """Cost the incumbent, and return it with its bounds."""
    paths = tuple(sorted(state.problem.without_connectors(state.incumbent)))
    proven = bool(state.is_proven())
    cost = _cost_of_answer(state, paths)
    time, miss = cost.time, cost.miss

    if state.objective.deadline is None:
        lower_bound = time.low if proven else min(state.lower_bound, time.value)
        on_time = on_time_bound = None
    else:
        # The likeliest set need not be the soonest, so a proof does not raise the bound on time.
        lower_bound = min(state.lower_bound, time.low)
        miss_bound = miss.low if proven else min(state.miss_bound, miss.value)
        on_time = 1 - float(miss.value)
        on_time_bound = 1 - float(miss_bound)

    return Solution(
        paths=paths,
        expected_longest=float(time.value),
        lower_bound=float(lower_bound),
        optimal=proven,
        lattice_error=float(time.error),
        interrupted=interrupted,
        on_time=on_time,
        on_time_bound=on_time_bound,
        routes=tuple(state.problem.network.route(path) for path in paths),
        on_time_range=on_time_range(miss),
    )
