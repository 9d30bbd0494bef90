"""The solver's entry points."""

import math
import time

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._heuristics.local_search import METHODS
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

# A rough speed of one core. It serves only to set aside time for costing the answer, so a lower
# figure ends a search under a time limit sooner.
_WORK_PER_SECOND = 1e10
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
        The seconds allowed. Compiling, finding a first set and costing the answer are always
        finished, so the call can take longer.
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
    seconds = math.inf if time_limit is None else real_number("time_limit", time_limit, 0, math.inf)
    stop_at = time.monotonic() + seconds
    if method == "auto" and seconds < math.inf:
        method = "exact"  # The clock takes the place of the budget of work.
    accuracy = Accuracy(
        min_steps=check_lattice_size(lattice_size),
        max_exact_points=max(seconds, _MIN_SECONDS_FOR_EXACT_CELLS) * _EXACT_CELLS_PER_SECOND,
    )
    problem = prepare_problem(network, k, MAX_SOLVING_K, spare, deadline)

    state = SolverState(problem, accuracy)
    stop_at -= min(_seconds_to_cost_answer(state), seconds / 2)
    interrupted = _run_until(state, method, stop_at)
    return solution_of(state, interrupted=interrupted)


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


def _seconds_to_cost_answer(state: SolverState) -> float:
    """Estimate the time for costing the answer, from the rough costing of the first incumbent."""
    return state.cost.work / PRECISIONS[0] / _WORK_PER_SECOND


def _run_until(state: SolverState, method: str, stop_at: float) -> bool:
    """Run the stages until the monotonic clock reaches ``stop_at``. Return True after Ctrl-C."""
    stages = run_stages(state, method)
    interrupted = False
    try:
        for _ in stages:
            if time.monotonic() >= stop_at:
                break
    except KeyboardInterrupt:
        interrupted = True
    stages.close()  # The stage that was running writes its progress to the state.
    return interrupted
