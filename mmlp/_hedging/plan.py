"""``hedge``, and the plan that it returns."""

import dataclasses
import math
import time
from collections.abc import Hashable, Iterator, Sequence

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._hedging.delay import soonest_delay
from mmlp._hedging.search import PlanSearch
from mmlp._hedging.state import with_delay
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete
from mmlp._model.network import Network, Paths
from mmlp._model.objective import Objective, check_objective
from mmlp._model.validation import real_number, whole_number
from mmlp._scoring.evaluation import finishing_time, reported_cost, reported_law
from mmlp._scoring.one_set.accuracy import ANSWER_PRECISION, Accuracy
from mmlp._solving.solution import Solution
from mmlp._solving.solve import MAX_SOLVING_K, check_time_limit, solve
from mmlp._solving.state import RELATIVE_TOLERANCE

SEARCH_WORK = 5e9
"""What the search may take without a time limit: a second or two.

It is a quarter of what ``solve`` allows itself. A later path decides few jobs, so a better one
gains little, and more work mostly buys the proof.
"""

# A delay is proven by a bound on a chance, and such bounds do not come arbitrarily close to 0.
_MIN_BUDGET = 1e-6
# The share of a time limit that goes to finding the best paths without a spare.
_NO_SPARE_SHARE = 1 / 3


@dataclasses.dataclass(frozen=True)
class Hedge:
    """A plan for a late spare, and how good it is. Times are in the network's unit.

    Send ``first`` at once. If the job has not ended after ``delay``, send ``later`` too. The job
    ends when as many parts have arrived as there are paths in ``first``.

    Attributes
    ----------
    first, later : tuple of tuple of int
        The paths, as edge indices. Together they fit the network. ``later`` is empty if the budget
        is 0, or if making room for a spare would cost more time than it saves.
    delay : float
        When to send ``later``. It is infinite if that is empty.
    extra : float
        The expected number of parts that are sent later, over the number that are sent first.
    expected_longest : float
        The expected time at which the job ends, within 0.1%.
    finishing_time : Discrete
        The law of that time. Its median, 95th and 99th percentile are within 1%.
    lower_bound : float
        No plan within the budget is expected to end sooner.
    optimal : bool
        Whether it is proven that no other paths do better, with any delay that the budget allows.
        With inexact laws the delay may be a little later than it need be, and ``gap`` then says
        what that and the error of ``expected_longest`` can amount to.
    first_routes, later_routes : tuple of tuple
        The same paths as node names.
    """

    first: Paths
    later: Paths
    delay: float
    extra: float
    expected_longest: float
    finishing_time: Discrete = dataclasses.field(repr=False)
    lower_bound: float
    optimal: bool
    first_routes: tuple[tuple[Hashable, ...], ...] = dataclasses.field(repr=False)
    later_routes: tuple[tuple[Hashable, ...], ...] = dataclasses.field(repr=False)

    @property
    def gap(self) -> float:
        """The share of ``expected_longest`` that a better plan could save, at most."""
        return 1 - self.lower_bound / self.expected_longest if self.expected_longest else 0.0


def hedge(
    network: Network,
    k: int,
    spare: int = 1,
    extra: float = 0.1,
    *,
    time_limit: float | None = None,
) -> Hedge:
    """Plan a spare that is sent only if the job is slow, for a budget of extra traffic.

    A spare part that is always sent costs traffic in every job, though few jobs need it. Holding it
    back for a while keeps much of its gain at a small share of that cost. This chooses the paths
    and the delay with the least expected finishing time. The plan is never worse than the best
    paths that ``solve`` finds without a spare.

    Parameters
    ----------
    network : Network
        Every edge must have a law. A lost measurement takes its time-out.
    k : int
        The number of paths, with the spare ones. All must fit the network together.
    spare : int, default 1
        How many of them are held back, from 1 to k - 1. They are all sent at the same time.
    extra : float, default 0.1
        The budget: the expected number of parts that are sent later, over the number that are sent
        first. So 0.1 is 10% more traffic. At ``spare / (k - spare)``, all can be sent at once. It
        is 0, or from a millionth to ``max(1, spare / (k - spare))``.
    time_limit : float, optional
        The seconds allowed for the search. Without it, the search stops after a fixed amount of
        work. The plan's figures are always worked out in full.

    Returns
    -------
    Hedge
        The paths, the delay, their figures, and whether they are proven to be the best.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If an argument is out of range, or an edge has no law.

    See Also
    --------
    solve : The best paths if all are sent at once.
    on_log : What a plan would have taken on a log.

    Examples
    --------
    Each of two links takes 10, or one time in twenty 200. Alone, one is expected to take 19.5.

    >>> import mmlp
    >>> link = mmlp.Edge("a", "b", mmlp.Discrete([10, 200], [0.95, 0.05]))
    >>> plan = mmlp.hedge(mmlp.Network([link, link], "a", "b"), k=2, spare=1, extra=0.1)
    >>> plan.delay, round(plan.extra, 3), round(plan.expected_longest, 2), plan.optimal
    (10.0, 0.05, 10.95, True)
    """
    (plan,) = plan_for_budgets(network, k, spare, [(extra, SEARCH_WORK)], time_limit)
    return plan


def check_budget(k: int, spare: int, extra: float) -> float:
    """Check these arguments of ``hedge``, and return ``extra`` as a float."""
    whole_number("the number of parts of a late spare", spare, 1)
    check_objective(k, spare, None)
    extra = real_number("the budget of extra traffic", extra)
    if 0 < extra < _MIN_BUDGET:
        raise InputError(
            f"the budget of extra traffic must be 0 or at least {_MIN_BUDGET:g}, got {extra:g}"
        )
    most = max(spare / (k - spare), 1.0)
    if extra > most:
        raise InputError(
            f"the budget of extra traffic must be at most {most:g}, got {extra:g}; it is a share, "
            "such as 0.1 for 10%"
        )
    return extra


def plan_for_budgets(
    network: Network,
    k: int,
    spare: int,
    budgets: Sequence[tuple[float, float]],
    time_limit: float | None,
) -> Iterator[Hedge]:
    """Yield a plan for each budget, which is given with the work that its search may take.

    Each search starts from the plan before, so a larger budget that comes next is never worse. A
    time limit takes the place of the work, and is shared out in proportion to it.
    """
    extras = [check_budget(k, spare, extra) for extra, _ in budgets]
    seconds = check_time_limit(time_limit)
    stop_at = time.monotonic() + seconds
    problem = prepare_problem(network, k, MAX_SOLVING_K, spare)
    no_spare = solve(
        network, problem.k - problem.objective.spare, time_limit=_NO_SPARE_SHARE * seconds
    )
    if no_spare.interrupted:
        raise KeyboardInterrupt
    if seconds < math.inf:  # Its figure may be a hurried one, and plans are compared with it.
        cost = reported_cost(network.laws(), no_spare.paths, Objective(), Accuracy()).time
        no_spare = dataclasses.replace(
            no_spare, expected_longest=float(cost.value), lattice_error=float(cost.error)
        )

    search = PlanSearch(problem, no_spare)
    work_left = sum(work for _, work in budgets)
    for extra, (_, work) in zip(extras, budgets, strict=True):
        if extra:
            seconds_allowed = (stop_at - time.monotonic()) * work / work_left
            yield _best_plan(problem, no_spare, search, extra, work, seconds_allowed)
        else:
            yield _without_spare(network, no_spare, no_spare.lower_bound, no_spare.optimal)
        work_left -= work


def _best_plan(
    problem: Problem,
    no_spare: Solution,
    search: PlanSearch,
    extra: float,
    work: float,
    seconds: float,
) -> Hedge:
    """Search for paths, cost them as precisely as is promised, and compare them with no spare."""
    max_chance = extra * len(no_spare.paths) / problem.objective.spare
    found = search.run(max_chance, work if seconds == math.inf else math.inf, seconds)
    network = problem.network
    delay = soonest_delay(network.laws(), found.first, max_chance, ANSWER_PRECISION)
    laws, paths = with_delay(network.laws(), found.first, found.later, delay.high)
    cost = reported_cost(laws, paths, Objective(len(found.later)), Accuracy()).time
    lower_bound = min(found.lower_bound, no_spare.lower_bound, cost.low)

    # The search covers only plans with a spare, so a proof must also rule out sending none. If the
    # best paths without a spare leave room for one, adding it cannot hurt, and that is settled.
    # Otherwise the better of the two answers wins, and is proven by the other's lower bound.
    if cost.value > no_spare.expected_longest and not search.has_room:
        highest_without = no_spare.expected_longest + no_spare.lattice_error
        is_proven = no_spare.optimal and _at_least(found.lower_bound, highest_without)
        return _without_spare(network, no_spare, lower_bound, is_proven)
    is_covered = no_spare.optimal and search.has_room
    beats_no_spare = is_covered or _at_least(no_spare.lower_bound, cost.high)
    expected = min(cost.value, no_spare.expected_longest)  # It is higher only by its error.
    return Hedge(
        first=found.first,
        later=found.later,
        delay=delay.high,
        extra=min(delay.chance * len(found.later) / len(found.first), extra),
        expected_longest=float(expected),
        finishing_time=reported_law(laws, paths, len(found.later), Accuracy()),
        lower_bound=float(min(lower_bound, expected)),
        optimal=found.is_proven and beats_no_spare,
        first_routes=tuple(map(network.route, found.first)),
        later_routes=tuple(map(network.route, found.later)),
    )


def _at_least(bound: float, cost: float) -> bool:
    """Return whether one search's bound reaches another's cost.

    Each search counts a difference of twice the tolerance as a tie, which makes four in all.
    """
    return bool(bound >= cost * (1 - 4 * RELATIVE_TOLERANCE))


def _without_spare(network: Network, best: Solution, lower_bound: float, optimal: bool) -> Hedge:
    return Hedge(
        first=best.paths,
        later=(),
        delay=math.inf,
        extra=0.0,
        expected_longest=best.expected_longest,
        finishing_time=finishing_time(network, best.paths),
        lower_bound=float(lower_bound),
        optimal=optimal,
        first_routes=best.routes,
        later_routes=(),
    )
