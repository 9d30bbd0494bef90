"""``solve``: the best k paths under known laws."""

import dataclasses
import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from .._model.errors import one_of, real_number
from .._model.network import Network, Paths
from .._routing.feasibility import Prepared, prepare
from .._routing.flow import lightest_paths
from .._routing.local_search import METHODS
from .._scoring.cost import check_lattice_size, cost_and_error
from .._scoring.graph import read_paths
from .branch_bound import BranchAndBound
from .certificates import certify
from .problem import Problem

MAX_SOLVING_K = 1024

# Work is counted in multiplications; a core does some billions of them in a second.
_QUICK_PROOF_WORK = 1e8
_LOCAL_SEARCH_WORK = 6e9
_AUTO_PROOF_WORK = 2e10


@dataclasses.dataclass(frozen=True)
class Solution:
    """A feasible set of paths, and how good it is. Times are in the network's unit."""

    paths: Paths
    """k tuples of edge indices."""
    expected_longest: float
    lower_bound: float
    """No feasible set costs less."""
    optimal: bool
    """True only with a proof."""
    lattice_error: float = 0.0
    """How far ``expected_longest`` can be off. It is 0 when the times share a step."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search."""

    @property
    def gap(self) -> float:
        """The share of ``expected_longest`` that a better set could save, at most."""
        return 1 - self.lower_bound / self.expected_longest if self.expected_longest else 0.0


def solve(
    network: Network,
    k: int,
    *,
    method: str = "auto",
    time_limit: float | None = None,
    lattice_size: int | None = None,
) -> Solution:
    """Find the k paths whose slowest one arrives soonest, in expectation.

    ``method="approx"`` takes polynomial time and is within a factor k of the optimum, usually far
    closer. ``"exact"`` goes on until it has a proof or its memory is spent. ``"auto"`` does the
    same, but without a ``time_limit`` it stops after a fixed amount of work, some seconds' worth.

    At ``time_limit`` seconds, or on Ctrl-C, the best set so far is returned with its bound.
    ``lattice_size`` is as in ``expected_longest``. Raises InfeasibleError if k paths do not fit.

    >>> import mmlp
    >>> solve(mmlp.counterexample(), k=2)
    Solution(paths=((0, 1, 3), (4,)), expected_longest=3.0, lower_bound=3.0, optimal=True, ...)
    """
    one_of("method", method, METHODS)
    seconds = math.inf if time_limit is None else real_number("time_limit", time_limit, 0, math.inf)
    deadline = time.monotonic() + seconds
    lattice_size = check_lattice_size(lattice_size)
    problem = Problem(prepare(network, k, MAX_SOLVING_K), lattice_size)
    try:
        for _ in _search(problem, "exact" if method == "auto" and seconds < math.inf else method):
            if time.monotonic() >= deadline:
                break
    except KeyboardInterrupt:
        return dataclasses.replace(_solution(network, problem, lattice_size), interrupted=True)
    return _solution(network, problem, lattice_size)


def solve_reproducibly(prepared: Prepared) -> Solution:
    """As ``solve``, but neither the clock nor Ctrl-C can change the answer."""
    problem = Problem(prepared, None)
    for _ in _search(problem, "auto"):
        pass
    return _solution(prepared.network, problem, None)


def least_total_paths(network: Network, k: int) -> Paths:
    """The k paths with the least sum of mean times: what ordinary routing would choose.

    >>> import mmlp
    >>> len(least_total_paths(mmlp.grid(4), k=2))
    2
    """
    graph = prepare(network, k, MAX_SOLVING_K).graph
    return lightest_paths(graph, np.array([law.mean() for law in network.laws()]), int(k))


def _within(work: float, steps: Iterator[float]) -> Iterator[float]:
    """Take steps until their work adds up to ``work``. The rest can be taken later."""
    return itertools.takewhile(lambda spent: spent < work, itertools.accumulate(steps))


def _search(problem: Problem, method: str) -> Iterator[float]:
    """The whole search, in steps that are short enough to stop between."""
    yield 0.0
    proof = iter(()) if method == "approx" else BranchAndBound(problem).search()
    yield from _within(_QUICK_PROOF_WORK, proof)
    yield from _within(_LOCAL_SEARCH_WORK / 8, problem.improve(4))
    yield from certify(problem)
    yield from _within(_LOCAL_SEARCH_WORK, problem.improve(200))
    if not problem.is_solved():
        yield from _within(_AUTO_PROOF_WORK if method == "auto" else math.inf, proof)
    if method != "approx" and problem.is_solved() and not problem.is_proven():
        yield from _within(_AUTO_PROOF_WORK / 4, BranchAndBound(problem).rule_out_rivals())


def _solution(network: Network, problem: Problem, lattice_size: int | None) -> Solution:
    paths = tuple(sorted(read_paths(problem.best)))
    cost, error = cost_and_error(network.laws(), paths, lattice_size)
    if problem.is_proven():
        return Solution(paths, cost, max(cost - error, 0.0), True, error)
    bound = max(problem.bound - problem.error, problem.mean_bound) * problem.lattice.step
    return Solution(paths, cost, min(bound, cost), False, error)
