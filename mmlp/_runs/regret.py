"""Measuring a run's regret under the true laws.

Every round adds the gap of the set played: its cost less the best set's. The cost is the expected
finishing time, or under a deadline the chance to be late. Late in a run the gaps are tiny beside
the costs, so each gap must be precise as a share of itself. It is found in up to three stages:

1. A policy plays few sets many times, so the gap is usually in a cache.
2. Otherwise the set is scored on one lattice, at the cost of a convolution per hop. That settles
   the gap if the lattice is exact, or if its estimated error is small beside the gap.
3. Otherwise compiled code hands the set back to ``RegretMeter``, which costs it and the best set
   on their own, ever more finely.

A gap depends on the set alone, and never on what the cache holds. So a run that is restored from
its totals goes on exactly as it would have.
"""

import math
from collections import Counter

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths, set_digest, write_paths
from mmlp._graphs.problem import Problem
from mmlp._lattice.axis import width_at
from mmlp._lattice.builders import lattice_for_regret
from mmlp._lattice.error_bounds import merging_errors
from mmlp._lattice.lattice import Lattice
from mmlp._lattice.law_table import means_of
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.laws import Law
from mmlp._model.network import Paths
from mmlp._model.objective import Objective
from mmlp._runs.run import REGRET_TOLERANCE
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    deadline_point,
    new_objective_weights,
)
from mmlp._scoring.many_sets.ragged_rows import row_of
from mmlp._scoring.many_sets.scorer import Scorer, score_set, scorer_on
from mmlp._scoring.one_set.accuracy import PRECISIONS, Accuracy
from mmlp._scoring.one_set.miss_chance import miss_chance
from mmlp._scoring.one_set.results import Interval
from mmlp._scoring.one_set.set_cost import true_cost
from mmlp._solving.solution import Solution

# The cache takes 200 kB. Its size changes no result, and must be a power of two.
_CACHED_SETS = 2**13
# Each gap may be off by this share. Half of what a run promises leaves room for the few gaps that
# even the finest costing cannot settle.
_ALLOWED_ERROR = REGRET_TOLERANCE / 2
# Under a deadline, a gap's error is estimated only once it is proven to be less than this.
_MAX_ESTIMATED_ERROR = 2e-3
# A gap below this share of the best set's cost is rounding, and counts as 0.
NEGLIGIBLE_GAP = 1e-12


class RegretTotals(Struct):
    """A run's running totals, and what compiled code needs to add to them.

    Attributes
    ----------
    scorer : Scorer
        It scores sets under the true laws, on one lattice.
    unit : float
        What a cost of 1 from the scorer stands for: a step of time, or a chance of 1.
    exact : bool
        Whether the lattice holds the laws exactly.
    best_cost, best_error : float
        The best set's cost on the lattice and its estimated error, in ``unit``.
    digests, gaps, errors : (_CACHED_SETS,)
        A direct-mapped cache of sets. A slot holds a set's digest, its gap, and the gap's error.
    regret, error, realised : (1,) float
        The sums over the rounds of the gaps, of their errors, and of the finishing times drawn.
    """

    scorer: Scorer
    unit: float
    exact: bool
    best_cost: float
    best_error: float
    digests: Ints
    gaps: Floats
    errors: Floats
    regret: Floats
    error: Floats
    realised: Floats


@inlined
def _mass_at(cdf: Floats, index: int) -> float:
    return cdf[index] - (cdf[index - 1] if index else 0.0)


@helper
def _lattice_error(scorer: Scorer, paths: PathSet) -> float:
    """Estimate generously what the lattice added to the cost of ``paths``, which were just scored.

    A path's total is rounded twice per hop. Each rounding adds at most a quarter of a cell's width,
    and only if the path ends in the same cell as the slowest of the others. The law of the job's
    finishing time stands in for the law of that slowest path.
    """
    if scorer.weights.miss_weight:  # The chance to be late can jump within a cell.
        return math.inf
    if len(paths.hops) == 1:  # The cost is a mean, which the lattice keeps.
        return 0.0
    path_cdfs = scorer.cdfs
    job_cdf = scorer.scratch[0]
    job_low, job_stop = scorer.window[0], scorer.window[1]
    error = 0.0
    for j in range(len(paths.hops)):
        cdf = row_of(path_cdfs, j)
        low = path_cdfs.low[j]
        for point in range(max(low, job_low), min(low + len(cdf), job_stop)):
            same_cell = _mass_at(cdf, point - low) * _mass_at(job_cdf, point - job_low)
            error += paths.hops[j] / 2 * same_cell * width_at(scorer.laws.pmfs.axis, point)
    return error


@kernel
def _cost_and_error(scorer: Scorer, paths: PathSet) -> tuple[float, float]:
    return score_set(scorer, paths), _lattice_error(scorer, paths)


@inlined
def _cache_slot(played: PathSet) -> tuple[int, int]:
    """Return a set's slot and its digest.

    The order of the paths can change the last bit of a cost, so it is part of the digest.
    """
    digest = set_digest(played, True)
    return digest & (_CACHED_SETS - 1), digest


@kernel
def try_add_gap(totals: RegretTotals, played: PathSet) -> bool:
    """Add a round's gap to the totals. Return False, and add nothing, if it needs stage 3."""
    slot, digest = _cache_slot(played)
    if totals.digests[slot] != digest:
        gap = score_set(totals.scorer, played) - totals.best_cost
        error = 0.0
        if not totals.exact:
            error = _lattice_error(totals.scorer, played) + totals.best_error
            if error >= _ALLOWED_ERROR * abs(gap):
                return False
        # Under a deadline the weight of a miss is 1, and sets the scale even if the best cost is 0.
        negligible = NEGLIGIBLE_GAP * (totals.best_cost + totals.scorer.weights.miss_weight)
        totals.digests[slot] = digest
        totals.gaps[slot] = gap * totals.unit if gap > negligible else 0.0
        totals.errors[slot] = error * totals.unit if gap > 0 else 0.0
    totals.regret[0] += totals.gaps[slot]
    totals.error[0] += totals.errors[slot]
    return True


@kernel
def _cache_gap(totals: RegretTotals, played: PathSet, gap: float, error: float) -> None:
    slot, digest = _cache_slot(played)
    totals.digests[slot] = digest
    totals.gaps[slot] = gap
    totals.errors[slot] = error


def _regret_weights(lattice: Lattice, objective: Objective) -> ObjectiveWeights:
    """Return weights for the expected finishing time, or for the chance to be late alone."""
    if objective.deadline is None:
        return new_objective_weights(objective.spare)
    point = deadline_point(lattice.pmfs.axis, objective.deadline, lattice.step)
    return new_objective_weights(objective.spare, point, miss_weight=1.0, time_weight=0.0)


def _merging_error_of_any_set(problem: Problem, lattice: Lattice) -> float:
    """Bound in steps how far merged tails move a set's cost. It can be large only with a spare."""
    graph = problem.graph
    edge_means = means_of(problem.laws())[graph.out_edges]
    max_cost = problem.k * np.sort(edge_means)[-graph.max_hops :].sum() / lattice.step
    errors = merging_errors(lattice, graph.out_edges, max_cost)
    return problem.k * float(np.sort(errors)[-graph.max_hops :].sum())


def new_regret_totals(problem: Problem, best: Solution) -> RegretTotals:
    """Return totals of zero, on a lattice that is fitted to the cost of ``best``."""
    graph = problem.graph
    lattice = lattice_for_regret(
        problem.deadline_laws(),
        np.sort(graph.out_edges),
        max_hops=graph.max_hops,
        typical_hops=max(map(len, best.paths)),
        cost=best.expected_longest,
    )
    weights = _regret_weights(lattice, problem.objective)
    scorer = scorer_on(lattice, weights, problem.k, graph.max_hops)
    best_set = write_paths(best.paths, new_path_set(problem.k, graph.max_hops))
    if lattice.is_exact():  # The error is not read, so its kernel need not be compiled.
        best_cost, best_error = score_set(scorer, best_set), 0.0
    else:
        best_cost, best_error = _cost_and_error(scorer, best_set)
        if problem.objective.spare:
            best_error += 2 * _merging_error_of_any_set(problem, lattice)  # A gap has two sets.
    return RegretTotals(
        scorer=scorer,
        unit=float(lattice.step) if problem.objective.deadline is None else 1.0,
        exact=lattice.is_exact(),
        best_cost=best_cost,
        best_error=best_error,
        digests=int_zeros(_CACHED_SETS),
        gaps=float_zeros(_CACHED_SETS),
        errors=float_zeros(_CACHED_SETS),
        regret=float_zeros(1),
        error=float_zeros(1),
        realised=float_zeros(1),
    )


class RegretMeter:
    """Adds the gaps of any sets to ``totals``, also those that need stage 3.

    If ``best`` is not proven optimal, a set that beats it has a gap of 0.
    """

    def __init__(self, problem: Problem, best: Solution) -> None:
        self.totals = new_regret_totals(problem, best)
        self._laws = problem.deadline_laws()
        self._objective = problem.objective
        self._best = best.paths
        self._costs: dict[tuple[Paths, float], Interval] = {}

    def add_gap(self, played: PathSet) -> None:
        """Add a round's gap, however small it is."""
        while not try_add_gap(self.totals, played):
            gap, error = self._precise_gap(tuple(sorted(read_paths(played))))
            _cache_gap(self.totals, played, float(gap), float(error))

    def _precise_gap(self, paths: Paths) -> tuple[float, float]:
        """Return the gap of ``paths``, and how far it can be off."""
        if self._laws_by_path(paths) == self._laws_by_path(self._best):
            return 0.0, 0.0  # No precision could show that these costs are equal.
        has_deadline = self._objective.deadline is not None
        coarser_gap = coarser_error = math.inf
        for precision in PRECISIONS[:-1]:
            cost = self._cost(paths, precision)
            best = self._cost(self._best, max(precision, 1.0))
            negligible = NEGLIGIBLE_GAP * (1.0 if has_deadline else best.value)
            gap = cost.value - best.value
            if gap <= negligible:
                gap = 0.0
            largest_gap = cost.high - best.low
            smallest_gap = max(cost.low - best.high, 0)
            error = max(largest_gap - gap, gap - smallest_gap, 0)
            if has_deadline:
                # Where the laws are smooth, the proven interval of a chance shrinks with the step,
                # and is far wider than the error. How much the gap moved since the last precision
                # is then a better estimate.
                is_smooth = cost.error <= coarser_error / 2 and error <= _MAX_ESTIMATED_ERROR
                if is_smooth:
                    error = min(error, 2 * abs(gap - coarser_gap))
                coarser_gap, coarser_error = gap, cost.error
            if error <= max(_ALLOWED_ERROR * gap, negligible):
                break
        return gap, error if error > negligible else 0.0

    def _laws_by_path(self, paths: Paths) -> Counter[frozenset[tuple[Law, int]]]:
        """Return the laws that each path adds up, whatever the order of the paths and the hops."""
        law_counts = (Counter(self._laws[edge] for edge in path) for path in paths)
        return Counter(frozenset(counts.items()) for counts in law_counts)

    def _cost(self, paths: Paths, precision: float) -> Interval:
        if len(self._costs) > _CACHED_SETS:
            self._costs.clear()
        if (paths, precision) not in self._costs:
            if self._objective.deadline is None:
                cost = true_cost(self._laws, paths, self._objective, Accuracy(precision)).time
            else:
                cost, _ = miss_chance(self._laws, paths, self._objective, precision)
            self._costs[paths, precision] = cost
        return self._costs[paths, precision]
