"""Keeping score: a run's regret under the true laws."""

import math
import operator
from collections import Counter

import numpy as np

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, new_path_set, read_paths, set_digest, write_paths
from mmlp._graphs.problem import Problem
from mmlp._lattice.axis import width_at
from mmlp._lattice.builders import lattice_for_regret
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._model.network import Paths
from mmlp._scoring.convolution import Scorer, row_of, score_set, scorer_on
from mmlp._scoring.objective_weights import deadline_point, new_objective_weights
from mmlp._scoring.set_cost import PRECISIONS, Accuracy, Interval, true_cost
from mmlp._solving.solve import Solution

_REMEMBERED_SETS = 2**13
_ALLOWED_DOUBT = 0.005  # As a share of a set's gap.
_NO_GAP = 1e-12  # As a share of the optimum.


class RegretTally(Struct):
    """A set's gap is its cost less the best set's: in time, or under a deadline in chance.

    It depends on the set alone, never on when it was first met, so a run goes on from its totals.
    """

    scorer: Scorer
    unit: float  # Of the scorer's costs: a step, or 1 for a chance.
    exact: bool
    optimum: Floats  # The best set's cost on the lattice, and the doubt in that, in steps.
    digests: Ints  # A cache of the sets played, with their gaps and the doubt in each.
    gaps: Floats
    doubts: Floats
    regret: Floats  # (1,)
    doubt: Floats  # (1,) how far ``regret`` can be off.
    realised: Floats  # (1,) the sum of the longest times that were drawn.


@helper
def _lattice_doubt(scorer: Scorer, paths: PathSet) -> float:
    """A generous estimate of what the lattice added to the cost of the set just scored.

    Each of a path's two roundings per hop adds at most a quarter of a cell, and only if the path
    ends in the same cell as the slowest of the others. The job's own end stands in for that.
    """
    cdfs, ended, doubt = scorer.cdfs, scorer.scratch[0], 0.0
    if scorer.weights.miss_weight:  # A chance can jump within a cell.
        return math.inf
    low, stop = scorer.window[0], scorer.window[1]
    for j in range(len(paths.hops)):
        cdf = row_of(cdfs, j)
        for x in range(max(low - cdfs.low[j], 0), min(len(cdf), stop - cdfs.low[j])):
            at = x + cdfs.low[j] - low
            both = (cdf[x] - (cdf[x - 1] if x else 0.0)) * (
                ended[at] - (ended[at - 1] if at else 0.0)
            )
            doubt += paths.hops[j] / 2 * both * width_at(scorer.laws.pmfs.axis, low + at)
    return doubt if len(paths.hops) > 1 else 0.0


@kernel
def _cost_and_doubt(scorer: Scorer, paths: PathSet) -> tuple[float, float]:
    return score_set(scorer, paths), _lattice_doubt(scorer, paths)


@inlined
def _slot_of(played: PathSet) -> tuple[int, int]:
    """The order of the paths can change the last bit of a cost, so it is part of the digest."""
    digest = set_digest(played, True)
    return digest & (_REMEMBERED_SETS - 1), digest


@kernel
def charge(tally: RegretTally, played: PathSet) -> bool:
    """Add a round's gap. False if the lattice cannot tell it, and the scorekeeper must."""
    slot, digest = _slot_of(played)
    if tally.digests[slot] != digest:
        gap = score_set(tally.scorer, played) - tally.optimum[0]
        doubt = 0.0 if tally.exact else _lattice_doubt(tally.scorer, played) + tally.optimum[1]
        if not tally.exact and doubt >= _ALLOWED_DOUBT * abs(gap):
            return False
        tally.digests[slot] = digest
        tally.gaps[slot] = (
            gap * tally.unit
            if gap > _NO_GAP * (tally.optimum[0] + tally.scorer.weights.miss_weight)
            else 0.0
        )
        tally.doubts[slot] = doubt * tally.unit * (gap > 0)
    tally.regret[0] += tally.gaps[slot]
    tally.doubt[0] += tally.doubts[slot]
    return True


@kernel
def _remember_gap(tally: RegretTally, played: PathSet, gap: float, doubt: float) -> None:
    slot, digest = _slot_of(played)
    tally.digests[slot], tally.gaps[slot], tally.doubts[slot] = digest, gap, doubt


class Scorekeeper:
    """Measures sets against ``best``. A set that beats an unproven one adds no regret."""

    def __init__(self, problem: Problem, best: Solution) -> None:
        self._laws, self._best, graph = problem.network.laws(), best.paths, problem.graph
        edges, hops = np.sort(graph.out_edges), graph.max_hops
        lattice = lattice_for_regret(
            self._laws,
            edges,
            max_hops=hops,
            typical_hops=max(map(len, best.paths)),
            cost=best.expected_longest,
        )
        spare, deadline = self._objective = problem.objective
        weights = new_objective_weights(spare)
        if deadline is not None:
            point = deadline_point(lattice.pmfs.axis, deadline, lattice.step)
            weights = new_objective_weights(spare, point, miss_weight=1.0, time_weight=0.0)
        scorer = scorer_on(lattice, weights, problem.k, hops)
        written = write_paths(best.paths, new_path_set(problem.k, hops))
        sure = lattice.is_exact() and weights.is_expected_longest
        optimum = (score_set(scorer, written), 0.0) if sure else _cost_and_doubt(scorer, written)
        self.tally = RegretTally(
            scorer,
            float(lattice.step) if deadline is None else 1.0,
            lattice.is_exact(),
            np.array(optimum),
            digests=int_zeros(_REMEMBERED_SETS),
            gaps=float_zeros(_REMEMBERED_SETS),
            doubts=float_zeros(_REMEMBERED_SETS),
            regret=float_zeros(1),
            doubt=float_zeros(1),
            realised=float_zeros(1),
        )
        self._costs: dict[tuple[Paths, float], Interval] = {}

    def _cost(self, paths: Paths, precision: float) -> Interval:
        if len(self._costs) > _REMEMBERED_SETS:
            self._costs.clear()
        if (paths, precision) not in self._costs:
            time, miss, _ = true_cost(self._laws, paths, self._objective, Accuracy(precision))
            self._costs[paths, precision] = time if self._objective.deadline is None else miss
        return self._costs[paths, precision]

    def _precise_gap(self, paths: Paths) -> tuple[float, float]:
        """The gap, and how far it can be off."""
        same_laws = (
            Counter(frozenset(Counter(self._laws[e] for e in path).items()) for path in each)
            for each in (paths, self._best)
        )
        if operator.eq(*same_laws):
            return 0.0, 0.0
        coarser = math.inf
        for precision in PRECISIONS[:-1]:
            own, best = self._cost(paths, precision), self._cost(self._best, max(precision, 1.0))
            nothing = _NO_GAP * (best.value if self._objective.deadline is None else 1.0)
            gap = own.value - best.value if own.value - best.value > nothing else 0.0
            doubt = max(own.high - best.low - gap, gap - max(own.low - best.high, 0), 0)
            if self._objective.deadline is not None:
                # A chance's proven bracket is far wider than its error, which refining shows.
                doubt, coarser = min(doubt, 2 * abs(gap - coarser)), gap
            if doubt <= max(_ALLOWED_DOUBT * gap, nothing):
                break
        return gap, doubt if doubt > nothing else 0.0

    def charge(self, played: PathSet) -> None:
        """Add a round's gap, however close it is."""
        while not charge(self.tally, played):
            gap, doubt = self._precise_gap(tuple(sorted(read_paths(played))))
            _remember_gap(self.tally, played, float(gap), float(doubt))
