"""The solver's entry points."""

import contextlib
import math
import time

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._heuristics.local_search import METHODS
from mmlp._lattice.clock import OutOfTimeError, check_clock, seconds_left, time_allowed
from mmlp._lattice.law_table import means_of
from mmlp._model.network import Network, Paths
from mmlp._model.validation import one_of, real_number
from mmlp._scoring.evaluation import check_lattice_size
from mmlp._scoring.one_set.accuracy import PRECISIONS, Accuracy
from mmlp._solving.solution import Solution, solution_of
from mmlp._solving.stages import run_stages
from mmlp._solving.state import SolverState

# The largest k that is accepted. The memory and the work for one set grow with k.
MAX_SOLVING_K = 1024

# The share of a time limit that costing the first set may take, and by which costing the answer may
# overrun it. A larger share makes more answers precise, and keeps the limit less well.
_COSTING_SHARE = 0.2
# Either may take this long under any limit, which is enough to cost a set of a small network.
_MIN_COSTING_SECONDS = 0.15
# How many steps an exact Fourier transform may span, per second of the time limit. A set that needs
# more is costed with a small error instead, which is quicker.
_EXACT_CELLS_PER_SECOND = 1e6
# A shorter time limit is allowed as many steps as this one, so that small networks stay exact.
_MIN_SECONDS_FOR_EXACT_CELLS = 0.25


def solve(
    network: Network,
    k: int,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    lattice_size: int | None = None,
    spare: int = 0,
    deadline: float | None = None,
) -> Solution:
    """Find the k paths whose slowest one arrives soonest, in expectation.

    At ``time_limit``, or on Ctrl-C, the best set so far is returned with its lower bound.

    Parameters
    ----------
    network : Network
        Every edge must have a law.
    k : int
        The number of paths, from 1 to 1,024. Paths may share an edge up to its capacity, and a path
        may be chosen more than once.
    method : {"auto", "exact", "approx"}, default "auto"
        ``"approx"`` takes polynomial time. Without a spare or a deadline it is within a factor k of
        the optimum, and usually far closer. ``"exact"`` goes on until it has a proof, its memory is
        spent, or the remaining sets are too close to tell apart. ``"auto"`` does the same, but
        without a ``time_limit`` it stops after a fixed amount of work, about ten seconds' worth.
    time_limit : float, optional
        The seconds allowed. Costing the answer may take a fifth more. If that is not enough, the
        answer has a larger ``lattice_error``, or an ``on_time_range``. Compiling and finding a
        first set are always finished.
    lattice_size : int, optional
        Where times must be discretised, use at least this many steps across the widest law.
    spare : int, default 0
        The job ends when all but this many parts have arrived. It must be less than k.
    deadline : float, optional
        If given, the best set is the likeliest to end by this time, and among those the one that is
        expected to end soonest. A lost measurement is late, even if its time-out is not.

    Returns
    -------
    Solution
        The best set found, its cost, and how far from the optimum it can be.

    Raises
    ------
    InfeasibleError
        If k paths do not fit the capacities.
    LimitError
        If k or ``lattice_size`` is too large, or the paths' laws would take too much memory.
    InputError
        If an argument is invalid, or an edge has no law.

    See Also
    --------
    least_total_paths : The paths that ordinary routing would choose.
    expected_longest : The cost of given paths.

    Examples
    --------
    >>> import mmlp
    >>> best = mmlp.solve(mmlp.counterexample(), k=2)
    >>> best
    Solution(paths=((0, 1, 3), (4,)), expected_longest=3.0, lower_bound=3.0, optimal=True, ...)
    >>> best.routes
    ((0, 1, 2, 3), (0, 3))

    If either part is enough, the risky edge 2 becomes the better choice:

    >>> best = mmlp.solve(mmlp.counterexample(), k=2, spare=1)
    >>> best.paths, best.expected_longest
    (((0, 2, 3), (4,)), 2.5)
    """
    one_of("method", method, METHODS)
    seconds = check_time_limit(time_limit)
    stop_at = time.monotonic() + seconds
    if method == "auto" and seconds < math.inf:
        method = "exact"  # The clock takes the place of the budget of work.
    accuracy = Accuracy(
        min_steps=check_lattice_size(lattice_size),
        max_exact_points=max(seconds, _MIN_SECONDS_FOR_EXACT_CELLS) * _EXACT_CELLS_PER_SECOND,
    )
    problem = prepare_problem(network, k, MAX_SOLVING_K, spare, deadline)

    if seconds < math.inf:
        return _solve_in_time(problem, accuracy, method, seconds, stop_at)
    state = SolverState(problem, accuracy)
    return solution_of(state, interrupted=_search(state, method))


def check_time_limit(time_limit: float | None) -> float:
    """Return a user's time limit in seconds, which is infinite if there is none."""
    return math.inf if time_limit is None else real_number("time_limit", time_limit, 0, math.inf)


def solve_reproducibly(problem: Problem) -> Solution:
    """Solve with the method "auto", so that neither the clock nor Ctrl-C can change the answer.

    Ctrl-C raises KeyboardInterrupt as usual.
    """
    state = SolverState(problem, Accuracy())
    for _ in run_stages(state, "auto"):
        pass
    return solution_of(state, interrupted=False)


def least_total_paths(network: Network, k: int) -> Paths:
    """Return the k paths with the least sum of mean times, which ordinary routing would choose.

    Parameters
    ----------
    network : Network
        Every edge must have a law.
    k : int
        The number of paths, from 1 to 1,024.

    Returns
    -------
    tuple of tuple of int
        The paths as edge indices, sorted. They fit the capacities together.

    Raises
    ------
    InfeasibleError
        If k paths do not fit the capacities.
    LimitError
        If k is too large.
    InputError
        If an argument is invalid, or an edge has no law.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.grid(4)
    >>> usual = mmlp.least_total_paths(network, k=2)
    >>> len(usual)
    2
    >>> mmlp.solve(network, k=2).expected_longest <= mmlp.expected_longest(network, usual)
    True
    """
    problem = prepare_problem(network, k, MAX_SOLVING_K)
    return problem.least_total_paths(means_of(network.laws()), problem.k)


def _solve_in_time(
    problem: Problem, accuracy: Accuracy, method: str, seconds: float, stop_at: float
) -> Solution:
    """Share a limit of ``seconds``, which ends at ``stop_at``, between searching and costing.

    The search ends early by as much as the answer's costing is likely to need, going by the quick
    costing of the first set. Compiling shortens only the search, so it leaves no answer imprecise.
    """
    overrun = _COSTING_SHARE * seconds
    first_allowance = max(overrun, _MIN_COSTING_SECONDS)
    with time_allowed(0):  # It starts with a rough cost, so that the next can be timed by itself.
        state = SolverState(problem, accuracy)
    needed = math.inf
    with time_allowed(first_allowance), contextlib.suppress(OutOfTimeError):
        state.recost_incumbent(PRECISIONS[0])
        needed = (first_allowance - seconds_left()) / PRECISIONS[0]

    reserve = min(max(needed - overrun, 0), seconds / 2)
    with time_allowed(stop_at - reserve - time.monotonic(), counts_compiling=True):
        interrupted = _search(state, method)
    with time_allowed(max(stop_at + overrun - time.monotonic(), _MIN_COSTING_SECONDS)):
        return solution_of(state, interrupted=interrupted)


def _search(state: SolverState, method: str) -> bool:
    """Run the stages until they end, or the time allowed does. Return True after Ctrl-C."""
    stages = run_stages(state, method)
    interrupted = False
    try:
        for _ in stages:
            check_clock()
    except OutOfTimeError:
        pass
    except KeyboardInterrupt:
        interrupted = True
    with contextlib.suppress(OutOfTimeError):
        stages.close()  # The stage that was running writes its progress to the state.
    return interrupted
