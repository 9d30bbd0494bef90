"""``solve``: the best k paths under known laws."""

import dataclasses
import itertools
import math
import time
from collections.abc import Generator, Iterator

from mmlp._graphs.flow import min_cost_paths
from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._heuristics.local_search import METHODS
from mmlp._lattice.law_table import means_of
from mmlp._lattice.resolution import SEARCH_WORK
from mmlp._model.errors import one_of, real_number
from mmlp._model.network import Network, Paths
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.evaluation import check_lattice_size, reported_cost
from mmlp._scoring.set_cost import PRECISIONS, Accuracy
from mmlp._solving.bounds.spread import certify
from mmlp._solving.lattice_state import LatticeProblem
from mmlp._solving.search.comparison import Referee, rule_out_rivals
from mmlp._solving.search.envelope_search import GoalSearch
from mmlp._solving.search.equivalence_classes import layers_are_alike
from mmlp._solving.search.lagrangian_search import BranchAndBound
from mmlp._solving.search.relaxed_search import RelaxedSearch
from mmlp._solving.state import Standing

MAX_SOLVING_K = 1024

# Work is counted in multiplications; a core does some billions of them in a second.
_QUICK_PROOF_WORK = 1e8
_ORDINARY_PROOF_WORK = 3e8  # Before the relaxed search, which small networks need not compile.
_LOCAL_SEARCH_WORK = 6e9
_AUTO_PROOF_WORK = 2e10
_WIDE_GAP, _MOST_ENVELOPES = 0.03, 4096
_WORK_PER_SECOND, _EXACT_CELLS_PER_SECOND = 1e10, 1e6


@dataclasses.dataclass(frozen=True)
class Solution:
    """A feasible set of paths, and how good it is. Times are in the network's unit."""

    paths: Paths
    """k tuples of edge indices."""
    expected_longest: float
    """The expected time at which the job ends."""
    lower_bound: float
    """No feasible set is expected to end sooner."""
    optimal: bool
    """True only with a proof."""
    lattice_error: float = 0.0
    """How far ``expected_longest`` can be off. It is 0 if it was computed exactly."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""
    on_time: float | None = None
    """The chance to end at or before the deadline, if there is one."""
    on_time_bound: float | None = None
    """No feasible set has a better chance."""

    @property
    def gap(self) -> float:
        """The share of ``expected_longest`` that a better set could save, at most.

        Under a deadline, it is the share of the best possible chance that ``on_time`` could lack.
        """
        if self.on_time is not None:
            return 1 - self.on_time / self.on_time_bound if self.on_time_bound else 0.0
        return 1 - self.lower_bound / self.expected_longest if self.expected_longest else 0.0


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

    With ``spare``, the job ends when all but that many parts have arrived. With a ``deadline``, the
    best set is the likeliest to end by then, and among those the one expected to end soonest.

    ``method="approx"`` takes polynomial time and without those two is within a factor k of the
    optimum, usually far closer. ``"exact"`` goes on until it has a proof, its memory is spent,
    or only sets remain that are too close to call. ``"auto"`` does the same, but without a
    ``time_limit`` it stops after a fixed amount of work, about ten seconds' worth.

    At ``time_limit`` seconds, or on Ctrl-C, the best set so far is returned with its bound.
    ``lattice_size`` is as in ``expected_longest``. Raises InfeasibleError if k paths do not fit.

    >>> import mmlp
    >>> solve(mmlp.counterexample(), k=2)
    Solution(paths=((0, 1, 3), (4,)), expected_longest=3.0, lower_bound=3.0, optimal=True, ...)
    """
    one_of("method", method, METHODS)
    seconds = math.inf if time_limit is None else real_number("time_limit", time_limit, 0, math.inf)
    stop_at = time.monotonic() + seconds
    accuracy = Accuracy(
        least_steps=check_lattice_size(lattice_size),
        exact_cells=max(seconds, 0.25) * _EXACT_CELLS_PER_SECOND,
    )
    standing = Standing(prepare_problem(network, k, MAX_SOLVING_K, spare, deadline), accuracy)
    # Costing the answer takes about this long, and is part of the time allowed.
    stop_at -= min(standing.cost.work / PRECISIONS[0] / _WORK_PER_SECOND, seconds / 2)
    steps = _search(standing, "exact" if method == "auto" and seconds < math.inf else method)
    interrupted = False
    try:
        for _ in steps:
            if time.monotonic() >= stop_at:
                break
    except KeyboardInterrupt:
        interrupted = True
    steps.close()
    return dataclasses.replace(_solution(standing), interrupted=interrupted)


def solve_reproducibly(prepared: Problem) -> Solution:
    """As ``solve``, but neither the clock nor Ctrl-C can change the answer."""
    standing = Standing(prepared, Accuracy())
    for _ in _search(standing, "auto"):
        pass
    return _solution(standing)


def least_total_paths(network: Network, k: int) -> Paths:
    """The k paths with the least sum of mean times: what ordinary routing would choose.

    >>> import mmlp
    >>> len(least_total_paths(mmlp.grid(4), k=2))
    2
    """
    graph = prepare_problem(network, k, MAX_SOLVING_K).graph
    return min_cost_paths(graph, means_of(network.laws()), int(k))


def _within(work: float, steps: Iterator[float]) -> Iterator[float]:
    """Take steps until their work adds up to ``work``. The rest can be taken later."""
    return itertools.takewhile(lambda spent: spent < work, itertools.accumulate(steps))


def _bound_by_envelopes(problem: LatticeProblem) -> Iterator[float]:
    """Where a set must hold fast and slow paths, a bound on their average leaves a wide gap."""
    wide = problem.bound < (1 - _WIDE_GAP) * problem.cost[0]
    if wide and len(problem.graph.out_edges) <= _MOST_ENVELOPES:
        yield from _within(_LOCAL_SEARCH_WORK, GoalSearch(problem.standing, problem.graph).bound())


def _search_lattice(problem: LatticeProblem, method: str) -> Iterator[float]:
    proof = iter(()) if method == "approx" else BranchAndBound(problem).search()
    yield from _within(_QUICK_PROOF_WORK, proof)
    yield from _within(_LOCAL_SEARCH_WORK / 8, problem.improve(4))
    yield from certify(problem)
    yield from _within(_LOCAL_SEARCH_WORK, problem.improve(200))
    yield from _bound_by_envelopes(problem)
    if method == "approx" or problem.is_solved():
        return
    yield from _within(_ORDINARY_PROOF_WORK, proof)
    proof = iter(()) if problem.is_solved() else RelaxedSearch(problem).search()
    budget = _AUTO_PROOF_WORK if problem.lattice.is_exact() else _AUTO_PROOF_WORK / 2
    yield from _within(budget if method == "auto" else math.inf, proof)


def _start_from_plain_optimum(standing: Standing, method: str) -> Iterator[float]:
    """Without a spare, that set is often the likeliest too, and means prove it far sooner."""
    plain = Standing(standing.prepared._replace(objective=EXPECTED_LONGEST), standing.accuracy)
    steps = _search(plain, method)
    try:
        yield from _within(_AUTO_PROOF_WORK / 20, steps)
    finally:
        steps.close()
        standing.raise_bound(plain.cost.time.high if plain.is_proven() else plain.bound)
    yield from Referee(standing).judge(plain.paths, True)


def _search_any_goal(standing: Standing, method: str) -> Iterator[float]:
    if not standing.objective.spare:
        yield from _start_from_plain_optimum(standing, method)
    if standing.is_proven():
        return
    search = GoalSearch(standing, standing.prepared.graph)
    yield from _within(_LOCAL_SEARCH_WORK / 30, search.improve(4))
    yield from search.bound()
    yield from _within(_LOCAL_SEARCH_WORK / 6, search.improve(60))

    def proof() -> Iterator[float]:
        proven = yield from search.search()
        if proven and standing.objective.deadline is not None and not standing.is_proven():
            search.aim_at(chance=True, time=True)
            proven = yield from search.search()
        standing.proven = proven

    if method != "approx":
        yield from _within(_AUTO_PROOF_WORK if method == "auto" else math.inf, proof())


def _search(standing: Standing, method: str) -> Generator[float, None, None]:
    """The whole search, in steps that are short enough to stop between.

    The standing is up to date once this has ended or is closed.
    """
    yield 0.0
    standing.proven = standing.is_proven() or layers_are_alike(standing)
    if standing.is_proven():
        return
    if not standing.objective.is_expected_longest:
        yield from _search_any_goal(standing, method)
        return
    problem = LatticeProblem(standing, SEARCH_WORK)
    try:
        yield 0.0
        yield from _search_lattice(problem, method)
    finally:
        problem.report()
    if method != "approx" and problem.is_solved() and not standing.is_proven():
        budget = _AUTO_PROOF_WORK / 2 if method == "auto" else math.inf
        yield from _within(budget, rule_out_rivals(problem))


def _solution(standing: Standing) -> Solution:
    paths, proven = tuple(sorted(standing.paths)), bool(standing.is_proven())
    time, miss, _ = reported_cost(standing.laws, paths, standing.objective, standing.accuracy)
    if standing.objective.deadline is None:
        bound = time.low if proven else min(standing.bound, time.value)
        return Solution(paths, float(time.value), float(bound), proven, float(time.error))
    least_miss = miss.low if proven else min(standing.miss_bound, miss.value)
    chances = {"on_time": 1 - float(miss.value), "on_time_bound": 1 - float(least_miss)}
    bound = min(standing.bound, time.low)
    return Solution(
        paths, float(time.value), float(bound), proven, float(time.error), False, **chances
    )
